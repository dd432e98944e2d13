"""Tables 1 and 2 of Villar and Villar 2019."""

from dataclasses import replace
from statistics import fmean
from typing import Any

from falldet_cli.evaluation.scoring import COUNTS
from falldet_cli.reporting.layouts import counts_table, side_by_side
from falldet_cli.reporting.tables import Table
from falldet_cli.results.folder import Result
from falldet_cli.results.published import published, table1

NETWORKS = {"fall": "NN", "lateral": "L-NN", "forward": "F-NN", "backward": "B-NN"}
RATES = ("sensitivity", "specificity")
DATA_NOTE = (
    "The paper counts a 20th fall for Pid 1 that has no file, and one of Pid 11's daily activities as a fall."
)


def tables(result: Result) -> list[Table]:
    if result.task != "falls":
        return []
    first = [detection(result)]
    return (
        [*first, *classification(result), counts_table(result, "recording")]
        if result.config["classifier"]
        else first
    )


def distance(result: Result) -> str:
    paper = table1(result)
    if paper is None:
        return ""
    moved = {person: n for person, n in paper.different.items() if n}
    if not moved:
        return f"{result.name} equals the published Table 1 in every cell, two data differences aside."
    return (
        f"{result.name} differs from the published Table 1 in {sum(moved.values())} recordings "
        f"(Pid {', '.join(moved)}), two data differences aside."
    )


def detection(result: Result) -> Table:
    paper = table1(result)
    if paper is None:
        return counts_table(result, "detector")
    ours = result.tables.detection
    theirs = [paper.rows[row["participant"]] for row in ours]
    table = side_by_side(
        "detector", "Table 1: event detection, by recording", {"ours": ours, "paper": theirs}
    )
    marked = {
        (r, 1 + c) for r, row in enumerate(ours) for c, key in enumerate(COUNTS) if row[key] != theirs[r][key]
    }
    note = f"{distance(result)}\n{DATA_NOTE}"
    return replace(table, columns=["Pid", *table.columns[1:]], marked=frozenset(marked), note=note)


def classification(result: Result) -> list[Table]:
    targets = [target for target in NETWORKS if result.rows(target, "candidate")]
    is_network = result.config["classifier"]["name"] == "mlp"
    names = {target: NETWORKS[target] if is_network else target for target in targets}
    ours = {names[target]: result.rows(target, "candidate") for target in targets}
    table = side_by_side("candidate", "Table 2: classification, by peak", ours, RATES)
    table = replace(table, note="A fall with no peak counts as missed. NA: the participant has no such fall.")
    if not (table1(result) and result.config["detector"]["name"] == "maxpeak"):
        return [table]
    figures = {(row["target"], row["participant"]): row for row in published("villar2019_table2")}
    theirs = [
        [row[0], *(figures[target, row[0]][rate] for target in targets for rate in RATES)]
        for row in table.rows[:-1]
    ]
    pairs = [
        [(a[c], b[c]) for a, b in zip(table.rows, theirs, strict=False)] for c in range(1, len(table.columns))
    ]
    footer: list[list[Any]] = [
        ["Mean", *(_mean([a for a, _ in column]) for column in pairs)],
        ["Paper's mean", *(_mean([b for _, b in column]) for column in pairs)],
        [
            "Mean distance",
            *(_mean([abs(a - b) for a, b in column if None not in (a, b)]) for column in pairs),
        ],
    ]
    marked = {
        (r, c)
        for c, column in enumerate(pairs, 1)
        for r, (a, b) in enumerate(column)
        if (a and round(a, 4)) != b
    }
    columns = ["Pid", *table.columns[1:]]
    note = (
        f"{table.note}\nTotal pools the peaks; Mean averages the participants; Mean distance is from the "
        "paper's cells.\nThe paper had several times more peaks, so cells are not expected to match."
    )
    return [
        replace(table, columns=columns, rows=[*table.rows, *footer], marked=frozenset(marked), note=note),
        Table("published", "Table 2 as published", columns, theirs, detail=True),
    ]


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
