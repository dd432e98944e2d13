"""How far a rerun has moved from its reference result. Each kind of figure has a bound of its own.

| Kind | Its noise | It may move by |
|---|---|---|
| What no classifier decides | none | nothing |
| Mean scores, and counts at a given score | rounding in training | `tolerance` of its class |
| Counts at a threshold that a few alarms set | which knock scored highest | `threshold_tolerance` of it |
| The number of alarms | the same | ALARM_FACTOR |

A tolerance is a share of a class: at 0.01, the misses among 300 falls may move by 3.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Literal

from falldet_cli.config.experiment import Checks
from falldet_cli.evaluation.metrics import mean_count
from falldet_cli.evaluation.tables import Row
from falldet_cli.results.folder import FILES, ROW_KEYS, Result

Bound = Literal["exact", "tolerance", "threshold_tolerance", "alarms"]

# Any tolerance but 0 lets a count move this far. Each is one more than was seen: another processor moved a
# total by one recording, and other seeds moved a participant's count by up to four.
FREE_STEPS, FREE_STEPS_OF_A_PARTICIPANT = 2, 5
PARTICIPANT_FACTOR = 5  # one person's few recordings may move by this many times the tolerance
ALARM_FACTOR = 2  # of two counts of alarms, the larger may be this many times the other, plus FREE_STEPS
ANY_TOLERANCE = 1e-9
HOURS_ROUNDING = 1e-3
FALLS, OTHERS = ("FN", "TP"), ("TN", "FP")
CLASS_OF_COUNT = {"TN": OTHERS, "FP": OTHERS, "FN": FALLS, "TP": FALLS}
CLASS_OF_RATE = {"sensitivity": FALLS, "specificity": OTHERS}
TRADEOFFS = ("tradeoff", "tradeoff_night")
ROW_NAMES = {  # the columns that tell a table's rows apart
    "detection": ("participant",),
    "classification": ROW_KEYS,
    "datasets": ("dataset",),
    "tradeoff": ("alarms_per_day", "dataset"),
    "tradeoff_night": ("alarms_per_day", "dataset"),
}


@dataclass(frozen=True)
class Move:
    """A figure that differs between the reference and the rerun.

    Attributes:
        steps: The recordings or candidates that it has moved by.
        out_of: The steps that a tolerance of 1 would allow.
    """

    place: str
    old: Any
    new: Any
    bound: Bound = "exact"
    steps: float = 0
    out_of: float = 0
    free_steps: int = FREE_STEPS

    @property
    def needs(self) -> float:
        """The least value of its tolerance that allows this move."""
        if self.steps <= self.free_steps:
            return ANY_TOLERANCE
        return self.steps / self.out_of if self.out_of else math.inf

    def is_allowed(self, checks: Checks) -> bool:
        """Return whether an honest rerun can move this far. A tolerance of 0 allows nothing."""
        if self.bound == "exact" or not checks.tolerance:
            return False
        if self.bound == "alarms":
            return bool(max(self.old, self.new) <= ALARM_FACTOR * min(self.old, self.new) + FREE_STEPS)
        if self.bound == "threshold_tolerance":
            return self.needs <= max(checks.tolerance, checks.threshold_tolerance)
        return self.needs <= checks.tolerance


def moves(reference: Result, rerun: Result) -> list[Move]:
    """Return every difference between the two results."""
    found = [move for table in ROW_NAMES for move in _in_table(table, reference, rerun)]
    if (old := reference.run["data"]["recordings"]) != (new := rerun.run["data"]["recordings"]):
        found.append(Move("recordings", old, new))
    elif (old := len(reference.tables.predictions)) != (new := len(rerun.tables.predictions)):
        found.append(Move("predictions.csv, rows", old, new))
    else:
        found += [*_in_mean_scores(reference, rerun), *_at_equal_thresholds(reference, rerun)]
    if rerun.config["classifier"] is None:
        return [Move(move.place, move.old, move.new) for move in found if move.old != move.new]
    return [move for move in found if move.old != move.new]


def _in_table(table: str, reference: Result, rerun: Result) -> Iterator[Move]:
    """Compare a table cell by cell."""
    bound: Bound = "exact" if table == "detection" else "tolerance"
    if bound != "exact" and _is_set_by_alarms(table, rerun):
        bound = "threshold_tolerance"
    was, now = _named_rows(reference, table), _named_rows(rerun, table)
    for name in was | now:
        place = _place(table, name)
        if name not in was or name not in now:
            yield Move(place, "a row", "no row") if name in was else Move(place, "no row", "a row")
            continue
        old, new = was[name], now[name]
        for column in CLASS_OF_RATE if table in TRADEOFFS else CLASS_OF_COUNT:
            yield _in_class(f"{place}, {column}", column, old.get(column), new[column], bound, new, rerun)
        if "dataset" in new and (new["hours"] or old["hours"]):
            if abs((old["hours"] or 0) - (new["hours"] or 0)) > HOURS_ROUNDING:
                yield Move(f"{place}, hours", old["hours"], new["hours"])
            yield Move(f"{place}, alarms", old["alarms"] or 0, new["alarms"] or 0, "alarms")


def _is_set_by_alarms(table: str, result: Result) -> bool:
    return table in TRADEOFFS or result.config["threshold"]["name"] == "false_alarms"


def _named_rows(result: Result, table: str) -> dict[tuple[Any, ...], Row]:
    return {tuple(row.get(name) for name in ROW_NAMES[table]): row for row in getattr(result.tables, table)}


def _place(table: str, name: Sequence[Any]) -> str:
    return f"{FILES[table]}, {' '.join(map(str, name))}"


def _in_class(place: str, column: str, old: Any, new: Any, bound: Bound, row: Row, result: Result) -> Move:
    """Return the move of a count or a rate in `row` of `result`, in members of its class."""
    if old is None or new is None:
        return Move(place, old, new)
    if column in CLASS_OF_RATE:
        counts = _named_rows(result, "datasets")[(row["dataset"],)]
        size = sum(counts[cell] or 0 for cell in CLASS_OF_RATE[column])
        return Move(place, old, new, bound, round(abs(new - old) * size), size)
    size = sum(row[cell] or 0 for cell in CLASS_OF_COUNT[column])
    if row.get("participant", "Total") == "Total":
        return Move(place, old, new, bound, abs(new - old), size)
    return Move(
        place, old, new, bound, abs(new - old), size * PARTICIPANT_FACTOR, FREE_STEPS_OF_A_PARTICIPANT
    )


def _in_mean_scores(reference: Result, rerun: Result) -> Iterator[Move]:
    """Compare the mean score of each class in each data set, which no threshold affects."""
    pairs: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for old, new in zip(reference.tables.predictions, rerun.tables.predictions, strict=True):
        pairs[f"{new.get('dataset', '')} {new['truth']}".strip()].append((old["score"], new["score"]))
    for name, scores in pairs.items():
        old_mean, new_mean = map(fmean, zip(*scores, strict=True))
        steps = abs(new_mean - old_mean) * len(scores)
        yield Move(
            f"predictions.csv, {name}, mean score", old_mean, new_mean, "tolerance", steps, len(scores)
        )


def _at_equal_thresholds(reference: Result, rerun: Result) -> Iterator[Move]:
    """Hold the figures that a few alarms decide to the tight tolerance too, by taking those alarms out.

    Each result's figures are compared with the other one's scores, counted at the first one's thresholds.
    """
    for stated, other in ((reference, rerun), (rerun, reference)):
        whose = "the reference's" if stated is reference else "the rerun's"
        for table, name, row in _rows_set_by_alarms(stated):
            recounted = _recounted(row, stated.tables.predictions, other.tables.predictions)
            for column in ("sensitivity", "specificity") if table in TRADEOFFS else ("FP", "TP"):
                figures = row[column], recounted[column]
                old, new = figures if stated is reference else reversed(figures)
                place = f"{_place(table, name)}, {column} at {whose} threshold"
                yield _in_class(place, column, old, new, "tolerance", row, stated)


def _rows_set_by_alarms(result: Result) -> Iterator[tuple[str, tuple[Any, ...], Row]]:
    """Yield the rows that count a whole data set's trials, or all trials, at such a threshold."""
    trial_sets = {row.get("dataset") for row in result.tables.predictions}
    for table in ("classification", "datasets", *TRADEOFFS):
        for name, row in _named_rows(result, table).items() if trial_sets else ():
            counts_trials = name == ("fall", "recording", "Total") or row.get("dataset", "") in trial_sets
            if counts_trials and _is_set_by_alarms(table, result):
                yield table, name, row


def _recounted(row: Row, stated: Sequence[Row], other: Sequence[Row]) -> Row:
    """Return the figures of `row`, from the scores in `other` and the thresholds of `row` or of `stated`."""
    called: dict[bool, list[bool]] = {True: [], False: []}  # by whether the recording is a fall
    for own, theirs in zip(stated, other, strict=True):
        if row.get("dataset") in (None, own.get("dataset")):
            threshold = row.get("threshold", own["threshold"])
            called[own["truth"] == "fall"].append(theirs["candidates"] > 0 and theirs["score"] >= threshold)
    falls, others, repeats = called[True], called[False], stated[-1].get("repeat", 1)
    return {
        "TP": mean_count(round(sum(falls) / repeats, 6)),
        "FP": mean_count(round(sum(others) / repeats, 6)),
        "sensitivity": round(fmean(falls), 6) if falls else None,
        "specificity": round(1 - fmean(others), 6) if others else None,
    }
