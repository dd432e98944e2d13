"""Tables 3, 4 and 5 of García and others 2022."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from falldet_cli.config.experiment import listed
from falldet_cli.evaluation.scoring import rates
from falldet_cli.reporting.layouts import SHORT, counts_table, side_by_side
from falldet_cli.reporting.tables import Table
from falldet_cli.results.folder import Result
from falldet_cli.results.published import published

INDEXES = ("accuracy", "sensitivity", "specificity")


def tables(result: Result) -> list[Table]:
    if result.task != "falls" or not result.config["classifier"]:
        return []
    return [table3(result), table4(result), table5([result]), counts_table(result, "recording")]


def _folds(result: Result) -> list[dict[str, Any]]:
    return [fold for fold in result.run["folds"] if fold["target"] == "fall"]


def _augmented(result: Result) -> str:
    return "yes" if result.config["augmentation"] else "no"


def table3(result: Result) -> Table:
    tn, fp, fn, tp = np.sum([fold["train"] for fold in _folds(result)], axis=0).tolist()
    others, falls = np.sum([fold["rows"] for fold in _folds(result)], axis=0).tolist()
    copies = (result.config["augmentation"] or {}).get("copies", 0)
    rows = [
        ["ours, summed over the folds", fn + tp, tn + fp, copies, falls, others],
        ["paper, on UCI-FALL", *map(int, published("garcia2022_table3")[0].values())],
    ]
    columns = ["", "Before\nFall", "Before\nNot fall", "Copies", "After\nFall", "After\nNot fall"]
    return Table("table3", "Table 3: training windows before and after augmentation", columns, rows)


def table4(result: Result) -> Table:
    inputs = result.config["features"].get("inputs")
    paper = {
        (row["side"], row["index"]): row
        for row in published("garcia2022_table4")
        if (row["inputs"], row["augmented"]) == (inputs, _augmented(result))
    }
    rows = []
    for side in ("train", "test"):
        by_fold = rates(np.array([fold[side] for fold in _folds(result)]))
        for index in INDEXES:
            theirs = [paper.get((side, index), {}).get(name) for name in ("min", "mean", "median")]
            rows.append([side, SHORT[index], *_over(by_fold[index], np.min, np.mean, np.median), *theirs])
    columns = [
        "Side",
        "Index",
        *(f"{who}\n{name}" for who in ("ours", "paper") for name in ("Min", "Avg", "Median")),
    ]
    note = "The paper's figures are on UCI-FALL. Both sides are counted without augmented copies."
    if result.config["validation"]["name"] == "nested":
        note += " Test means the inner folds."
    return Table("table4", "Table 4: by window, over the folds", columns, rows, note)


def table5(results: Sequence[Result]) -> Table:
    groups = {result.name: result.rows() for result in results}
    table = side_by_side("table5", "Table 5: by recording, for each participant left out", groups, INDEXES)
    people = table.rows[:-1]
    values = np.array([row[1:] for row in people], dtype=float)
    footer = zip(
        ("Average", "Median", "STD"),
        zip(*(_over(c, np.mean, np.median, np.std) for c in values.T), strict=True),
        strict=True,
    )
    paper = {(row["augmented"], row["participant"]): row for row in published("garcia2022_table5")}

    def theirs(person: str) -> list[Any]:
        return [paper[_augmented(result), person][index] for result in results for index in INDEXES]

    rows = [*people, *([name, *row] for name, row in footer), ["Paper's average", *theirs("Average")]]
    if any(spec["name"] == "ucifall" for spec in listed(results[0].config["dataset"])):
        rows += [[f"Paper's {row[0]}", *theirs(row[0])] for row in people if ("no", row[0]) in paper]
    return replace(table, rows=rows, note="The paper's figures are on UCI-FALL, with XYZM.")


def _over(values: Any, *summaries: Any) -> list[float | None]:
    known = values[~np.isnan(values)]
    return [float(summary(known)) if len(known) else None for summary in summaries]
