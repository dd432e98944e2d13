"""The report's rates: the headline, each participant's, and the errors of each activity."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from falldet_cli.evaluation.scoring import counts_of
from falldet_cli.evaluation.statistics import Estimate, estimates, wilson
from falldet_cli.evaluation.tally import Row
from falldet_cli.recording import natural_order
from falldet_cli.reporting.report.cases import FALSE_ALARM, MISS, WRONG_CLASS
from falldet_cli.reporting.report.method import Method

# A rate is its first count over the sum of both.
PARTS = {"sensitivity": ("TP", "FN"), "specificity": ("TN", "FP"), "precision": ("TP", "FP")}
MOST_BARS = 40


@dataclass(frozen=True)
class Share:
    hits: int
    total: int
    estimate: Estimate


@dataclass(frozen=True)
class People:
    """Each participant's rates for one target."""

    target: str
    pooled: dict[str, float | None]
    rows: list[tuple[str, list[Share]]]


@dataclass(frozen=True)
class Bar:
    name: str
    count: int
    out_of: str
    length: float  # from 0 to 1


@dataclass(frozen=True)
class Breakdown:
    title: str
    kind: str  # of its cases
    by_activity: bool
    bars: list[Bar]
    more: int  # rows left out; none has more errors than the last one shown


def _measures(method: Method) -> tuple[str, str]:
    """Events have no true negatives, and so no specificity."""
    return "sensitivity", "precision" if method.result.task == "events" else "specificity"


def headline(method: Method) -> dict[str, Estimate]:
    result = method.result
    if result.task == "direction":
        return {f"Mean {name}": Estimate(result.figure(name)) for name in _measures(method)}
    pooled = estimates(counts_of(result.rows()[:-1]))
    figures = {name.capitalize(): pooled[name] for name in _measures(method)}
    if result.task == "events":
        return figures | {"False alarms/h": Estimate(result.figure("false_alarms_per_hour"))}
    return figures | {"Balanced accuracy": pooled["balanced_accuracy"]}


def people(method: Method) -> list[People]:
    tables = []
    for target in method.result.targets:
        *rows, total = method.result.rows(target)
        shares = [(row["participant"], [_share(row, name) for name in _measures(method)]) for row in rows]
        tables.append(People(target, {name: total[name] for name in _measures(method)}, shares))
    return tables


def _share(row: Row, measure: str) -> Share:
    hits, others = (row[count] for count in PARTS[measure])
    return Share(hits, hits + others, wilson(hits, hits + others))


def breakdowns(method: Method) -> list[Breakdown]:
    rows = method.result.tables.predictions
    if method.result.task == "events":
        return _of_events(method)

    def tallied(title: str, kind: str, chosen: list[Row], key: Callable[[Row], str]) -> Breakdown:
        wrong = Counter(key(row) for row in chosen if row["truth"] != row["decision"])
        return _breakdown(title, kind, key is _activity, _shares(wrong, Counter(map(key, chosen))))

    if method.result.task == "direction":
        return [
            tallied("Wrong answers by class", WRONG_CLASS, rows, lambda row: row["truth"]),
            tallied("Wrong answers by activity", WRONG_CLASS, rows, _activity),
        ]
    return [
        tallied("Missed falls by fall type", MISS, [r for r in rows if r["truth"] == "fall"], _fall_type),
        tallied(
            "False alarms by activity", FALSE_ALARM, [r for r in rows if r["truth"] != "fall"], _activity
        ),
    ]


def _of_events(method: Method) -> list[Breakdown]:
    missed, falls, alarms = Counter[str](), Counter[str](), Counter[str]()
    hours: dict[str, float] = {}
    for row in method.result.tables.predictions:
        outcomes = Counter(event["outcome"] for event in method.events[row["recording"]])
        missed[_fall_type(row)] += outcomes["FN"]
        falls[_fall_type(row)] += outcomes["FN"] + outcomes["TP"]
        alarms[_activity(row)] += outcomes["FP"]
        hours[_activity(row)] = hours.get(_activity(row), 0) + row["duration_s"] / 3600
    most = max(alarms[name] / hours[name] for name in hours) or 1
    bars = [Bar(name, alarms[name], f"in {h:.2f} h", alarms[name] / h / most) for name, h in hours.items()]
    return [
        _breakdown("Missed falls by fall type", MISS, False, _shares(missed, +falls)),
        _breakdown("False alarms by activity", FALSE_ALARM, True, bars),
    ]


def _activity(row: Row) -> str:
    return row["activity"]


def _fall_type(row: Row) -> str:
    return row["fall_type"] or "type not given"


def _shares(wrong: Counter[str], every: Counter[str]) -> list[Bar]:
    return [Bar(name, wrong[name], f"of {total}", wrong[name] / total) for name, total in every.items()]


def _breakdown(title: str, kind: str, by_activity: bool, bars: list[Bar]) -> Breakdown:
    kept = sorted(bars, key=lambda bar: -bar.count)[:MOST_BARS]
    kept.sort(key=lambda bar: (-bar.length, natural_order(bar.name)))
    return Breakdown(title, kind, by_activity, kept, len(bars) - len(kept))
