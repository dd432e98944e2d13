"""What `falldet run` prints: each result's tables and warnings, and a sweep's table."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from falldet_cli.evaluation.metrics import COUNTS, RATES
from falldet_cli.reporting import unseen
from falldet_cli.reporting.labels import heading, labelled, origin, setting
from falldet_cli.reporting.layouts import general_tables
from falldet_cli.reporting.tables import Document, Table, records
from falldet_cli.results.figures import figure
from falldet_cli.results.folder import Result
from falldet_cli.results.unseen import is_by_dataset, left_out

FEW = 6  # fewer participants say little about how people differ
INDICATIVE = f"With fewer than {FEW} participants, these figures are indicative only."
BEST_IS_OPTIMISTIC = (
    "The best row of a sweep is an optimistic estimate: it was picked on the test folds. "
    "For a figure to report, write tune in place of grid: each fold then chooses on its own training side."
)
DUPLICATES_NAMED = 3

Layout = Callable[[Result], list[Table]]


def has_few_people(result: Result) -> bool:
    """Whether there are too few participants to trust an interval."""
    *people, _total = result.tables.detection
    return 0 < len(people) < FEW


def data_warnings(data: dict[str, Any], most: int | None = None) -> list[str]:
    """What `data` of run.json says was left out, found twice or repaired.

    For a terminal, give `most`: only that many repairs are named, and none that is routine.
    """
    routine = set(data.get("routine", ()) if most else ())
    repairs = [repair for repair in data["repaired"] if repair not in routine]
    lines = [*data["incomplete"], *data["skipped"], *repairs[:most]]
    if most is not None and len(repairs) > most:
        lines.append(f"{len(repairs) - most} more repairs are in run.json and `falldet data inspect --all`")
    if across := [group for group in data["duplicates"] if len(group["participants"]) > 1]:
        example = " = ".join(across[0]["recordings"][:DUPLICATES_NAMED])
        lines.append(
            f"{len(across)} sets of duplicate recordings span participants and can leak between folds, as in "
            f"{example}; `falldet data inspect` lists them"
        )
    if within := len(data["duplicates"]) - len(across):
        lines.append(
            f"{within} sets of duplicate recordings lie within one participant, and are counted twice"
        )
    if data["long_gaps"] or (data["gaps_bridged"] and not most):
        lines.append(
            f"{data['gaps_bridged']} short gaps were bridged, "
            f"and {data['long_gaps']} long gaps split recordings"
        )
    return lines


def routine_notes(data: dict[str, Any], most: int = 3) -> list[str]:
    """The first few routine repairs, which a terminal shows as notes and not as warnings."""
    routine = data["routine"]
    more = [f"{len(routine) - most:,} more routine repairs are in run.json"] if len(routine) > most else []
    return [*routine[:most], *more]


def warnings(result: Result) -> list[str]:
    """All that tables.md and the report list about the data and the run."""
    return data_warnings(result.run["data"]) + run_warnings(result) + run_notes(result)


def run_notes(result: Result) -> list[str]:
    """How the recordings were read and resampled, which is routine."""
    run, lines = result.run, []
    if any("(from" in unit for unit in run["data"]["units"]):
        lines.append(
            "units read: " + "; ".join(f"{unit} in {n} files" for unit, n in run["data"]["units"].items())
        )
    if run["resampled"]:
        lines.append(f"{result.name}: {run['resampled']} recordings were resampled to {run['rate_hz']:g} Hz")
    return lines


def run_warnings(result: Result) -> list[str]:
    """The warnings that are printed after the folds; `data_warnings` come before them."""
    run = result.run
    lines = list(run["caveats"])
    if people := run["uncalibrated"]:
        fallback = result.config["detector"].get("fallback_g")
        lines.append(
            f"participants {', '.join(people)} have no walking recording to calibrate on, "
            f"so the detector's fallback is used{f' (detector.fallback_g = {fallback})' if fallback else ''}"
        )
    for target in dict.fromkeys(fold["target"] for fold in run["folds"] if fold.get("untrained")):
        lines.append(f"some folds had no {target} fall to learn from; that model answers no in them")
    return lines


def result_tables(result: Result, paper_layout: Layout | None = None) -> list[Table]:
    """A result's tables: by data set if it has such figures, or else in its paper's layout."""
    if is_by_dataset(result):
        by_person = [replace(table, detail=left_out(result)) for table in general_tables(result)]
        tables = [*unseen.tables(result), *(by_person if result.tables.predictions else ())]
    else:
        tables = (paper_layout(result) if paper_layout else []) or general_tables(result)
    return labelled([*tables, *_tuning(result)], [result])


def _tuning(result: Result) -> list[Table]:
    """Return the table of each fold's choice, if the run was tuned."""
    rows = [
        {"fold": fold["fold"]}
        | ({"repeat": fold["repeat"]} if "repeat" in fold else {})
        | {key: _setting_cell(value) for key, value in fold["chosen"].items()}
        | {"inner score": fold["merit"]}
        for fold in result.run["folds"]
        if "chosen" in fold and fold["target"] in ("fall", "direction")
    ]
    return (
        [records("tuning", "What each fold chose, by inner folds of its training side", rows)] if rows else []
    )


def run_document(results: Sequence[Result], tables_of: Layout) -> Document:
    """The results' tables one after another. As CSV, it is every participant's counts at every level."""
    tables = [
        replace(table, id=f"{result.name}.{table.id}", title=f"{result.name}: {table.title}")
        if len(results) > 1
        else table
        for result in results
        for table in tables_of(result)
    ]
    notes = [INDICATIVE] if any(map(has_few_people, results)) else []
    return Document(heading(results), tables, _all_counts(results), notes)


def evaluation_document(result: Result) -> Document:
    """What `falldet evaluate` prints: a row for each data set. As CSV, it is datasets.csv."""
    tables = [
        replace(table, detail=table.id == "kinds") for table in labelled(unseen.tables(result), [result])
    ]
    notes = [INDICATIVE] if has_few_people(result) else []
    return Document(heading([result]), tables, records("datasets", "", result.tables.datasets), notes)


def _all_counts(results: Sequence[Result]) -> Table:
    return records("counts", "", [row for result in results for row in _count_rows(result)])


def _count_rows(result: Result) -> list[dict[str, Any]]:
    keys = ("target", "level", "participant", *COUNTS, *RATES, "false_alarms_per_hour", "delay_s")
    detection = [{"target": "fall", "level": "detector"} | row for row in result.tables.detection]
    whose = origin(result)
    return [whose | {key: row.get(key) for key in keys} for row in detection + result.tables.classification]


def grid_document(name: str, settings: Sequence[dict[str, Any]], results: Sequence[Result]) -> Document:
    """A sweep's table: a row for each combination of `settings`, with the figures of its result."""
    keys = (*COUNTS, "sensitivity", "specificity", "balanced_accuracy")
    by_rate = all(result.tables.tradeoff for result in results)
    rows = [
        {"cell": result.name}
        | {key: _setting_cell(value) for key, value in chosen.items()}
        | {key: result.figure(key) for key in keys}
        | ({"tradeoff_sensitivity": figure(result, "tradeoff.sensitivity")} if by_rate else {})
        | {"data": origin(result)["data"]}
        for chosen, result in zip(settings, results, strict=True)
    ]
    title = f"{name}: the whole pipeline, by {results[0].level}"
    (table,) = labelled([records("grid", title, rows)], results)
    of_all = [line for line in heading(results) if not line.endswith(tuple(map(setting, results)))]
    return Document(of_all, [table], table, [BEST_IS_OPTIMISTIC])


def _setting_cell(value: Any) -> int | str:
    if value is None:
        return "none"
    return value if isinstance(value, int) else str(value)


def with_grids(
    results: Sequence[Result], grids: Sequence[tuple[Document, list[Result]]], tables_of: Layout
) -> Document:
    """One document for all that `run` was given. Its CSV is a sweep's table only if that is all there is."""
    pages = [run_document(results, tables_of)] if results else []
    pages += [page for page, _cells in grids]
    if len(pages) == 1:
        return pages[0]
    tables = [
        replace(table, id=f"grid{number}") if table.id == "grid" else table
        for number, page in enumerate(pages)
        for table in page.tables
    ]
    return Document(
        list(dict.fromkeys(line for page in pages for line in page.heading)),
        tables,
        _all_counts([*results, *(cell for _page, cells in grids for cell in cells)]),
        list(dict.fromkeys(note for page in pages for note in page.notes)),
    )
