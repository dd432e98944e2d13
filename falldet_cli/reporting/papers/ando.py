"""Tables 2 to 6 of Andò and others 2019."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from falldet_cli.reporting.layouts import SHORT, class_rates, general_tables
from falldet_cli.reporting.tables import Table
from falldet_cli.results.folder import Result
from falldet_cli.results.published import published

CODES = {"forward": "FF", "backward": "BF", "lateral": "LF", "sitting": "SI"}
EXAMPLES = 10  # of each class, as in the paper


def tables(result: Result) -> list[Table]:
    if result.task != "direction":
        return []
    people, confusion, _ = general_tables(result)
    return [*_examples(result), people, confusion, table6([result])]


def table6(results: list[Result]) -> Table:
    table, classes = class_rates(results), results[0].targets
    table = replace(
        table,
        title="Table 6: each class against the others",
        columns=[CODES.get(c, c) for c in table.columns],
    )
    if set(classes) != set(CODES):
        return table
    theirs = [
        [
            f"paper's {row['algorithm'].upper()}",
            SHORT[row["index"]],
            *(row[c] for c in classes),
            row["average"],
        ]
        for row in published("ando2019_table6")
    ]
    note = "The paper's figures are on its private data, with the same people in training and test."
    return replace(table, rows=[*table.rows, *theirs], note=f"{_legend(classes)}\n{note}")


def _legend(classes: Sequence[str]) -> str:
    return ", ".join(f"{CODES[name]}: {name}" for name in classes if name in CODES)


def _examples(result: Result) -> list[Table]:
    """Tables 2 to 5, for the classifiers that have thresholds."""
    classes = result.targets
    limits = {
        fold["fold"]: [fold["thresholds"].get(str(c)) for c in range(len(classes))]
        for fold in result.run["folds"]
        if "thresholds" in fold
    }
    if not limits:
        return []
    means = [fmean(x for x in column if x is not None) for column in zip(*limits.values(), strict=True)]
    scores, passed, answered = [], [], []
    for name in classes:
        own = [row for row in result.tables.predictions if row["truth"] == name]
        for number, row in enumerate(own[:: max(1, len(own) // EXAMPLES)][:EXAMPLES], 1):
            start, values = [CODES.get(name, name), number], [float(row[f"score_{c}"]) for c in classes]
            scores.append([*start, *values])
            bounds = limits.get(row["fold"], means)
            passed.append(
                [
                    *start,
                    *(int(b is not None and v >= round(b, 6)) for v, b in zip(values, bounds, strict=True)),
                ]
            )
            answered.append([*start, *(int(c in row["decision"].split("+")) for c in classes)])
    codes = [CODES.get(name, name) for name in classes]
    columns = ["Event", "Repetition", *codes]
    paper = published("ando2019_table3")[0]
    thresholds = [["ours, mean of the folds", *means], ["paper", *(paper.get(name) for name in classes)]]
    spread = f"Up to {EXAMPLES} test recordings of each class, evenly spread; predictions.csv has them all."
    spread += f"\n{_legend(classes)}".rstrip()
    own_data = "The paper's thresholds are for its own signatures, so ours need not be near them."
    reached = "1: the correlation in Table 2 reaches the threshold learned in that recording's fold."
    decided = "The posture after the event decides the rows of Table 4 that have no 1, or several."
    tables = [
        Table("table2", "Table 2: correlations with each signature", columns, scores, spread, digits=3),
        Table("table3", "Table 3: thresholds", ["", *codes], thresholds, own_data, digits=3),
        Table("table4", "Table 4: TA's answers", columns, passed, reached),
        Table("table5", "Table 5: ATA's answers", columns, answered, decided),
    ]
    return tables if result.config["classifier"]["name"] == "ata" else tables[:3]
