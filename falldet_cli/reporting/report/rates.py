"""The report's rates: the headline, each participant's, and the errors of each activity."""

from collections import Counter
from dataclasses import dataclass

from falldet_cli.evaluation.metrics import counts_of, mean_count
from falldet_cli.evaluation.statistics import Estimate, estimates, wilson
from falldet_cli.evaluation.tables import Row
from falldet_cli.evaluation.tradeoff import TABLE
from falldet_cli.recording import HOUR_S, natural_order
from falldet_cli.reporting.report.cases import FALSE_ALARM, MISS, WRONG_CLASS
from falldet_cli.reporting.report.method import Method
from falldet_cli.reporting.unseen import span
from falldet_cli.results import unseen

# A rate is its first count over the sum of both.
PARTS = {"sensitivity": ("TP", "FN"), "specificity": ("TN", "FP"), "precision": ("TP", "FP")}
MOST_BARS = 40


@dataclass(frozen=True)
class Share:
    """One participant's rate: `hits` out of `total`."""

    hits: float
    total: float
    estimate: Estimate


@dataclass(frozen=True)
class People:
    """Each participant's rates for one target."""

    target: str
    pooled: dict[str, float | None]
    rows: list[tuple[str, list[Share]]]


@dataclass(frozen=True)
class Bar:
    """The errors on one kind of recording."""

    name: str
    count: int
    out_of: str
    length: float  # from 0 to 1


@dataclass(frozen=True)
class Breakdown:
    """Bars under one title. Those of activities link to their cases."""

    title: str
    kind: str  # of its cases
    by_activity: bool
    bars: list[Bar]
    more: int  # rows left out; none has more errors than the last one shown


def _measures(method: Method) -> tuple[str, str]:
    """Events have no true negatives, and so no specificity."""
    return "sensitivity", "precision" if method.result.task == "events" else "specificity"


def headline(method: Method) -> dict[str, Estimate]:
    """The few figures that the summary shows large, by their labels."""
    result = method.result
    if unseen.is_by_dataset(result):
        figures = {"Mean sensitivity": unseen.mean_sensitivity(result)} if unseen.falls(result) else {}
        for holds in TABLE:
            if unseen.holding(result, holds):
                figures["False alarms/day" + (" of nights" if holds == "nights" else "")] = (
                    unseen.daily_alarms(result, holds)
                )
        if (tradeoff := result.tradeoff()).rows and unseen.falls(result):
            figures[f"Sensitivity at {span(tradeoff)}"] = tradeoff.mean_sensitivity(tradeoff.leading_rates)
        return figures
    if result.task == "direction":
        return {f"Mean {name}": Estimate(result.figure(name)) for name in _measures(method)}
    *participants, _total = result.rows()
    pooled = estimates(counts_of(participants))
    figures = {name.capitalize(): pooled[name] for name in _measures(method)}
    if result.task == "events":
        return figures | {"False alarms/h": Estimate(result.figure("false_alarms_per_hour"))}
    return figures | {"Balanced accuracy": pooled["balanced_accuracy"]}


def people(method: Method) -> list[People]:
    """Each participant's rates with their intervals, for each target."""
    tables = []
    for target in method.result.targets:
        *rows, total = method.result.rows(target)
        shares = [(row["participant"], [_share(row, name) for name in _measures(method)]) for row in rows]
        tables.append(People(target, {name: total[name] for name in _measures(method)}, shares))
    return tables


def _share(row: Row, measure: str) -> Share:
    hits, others = (row[count] for count in PARTS[measure])
    return Share(round(hits, 1), mean_count(round(hits + others, 1)), wilson(hits, hits + others))


def breakdowns(method: Method) -> list[Breakdown]:
    """The method's errors by the kinds of recording that its data names."""
    rows = method.listed.predictions
    if method.result.task == "events":
        return _of_events(method)
    if method.result.task == "direction":
        return [
            _tallied("Wrong answers by class", WRONG_CLASS, [(row["truth"], row) for row in rows]),
            _by_activity("Wrong answers by activity", WRONG_CLASS, rows),
        ]
    falls = [row for row in rows if row["truth"] == "fall"]
    named = {
        "data set": [(row["dataset"], row) for row in falls if row.get("dataset")],
        "kind of fall": [(trait, row) for row in falls for trait in unseen.traits(row)],
    }
    return [
        *(_tallied(f"Missed falls by {what}", MISS, pairs) for what, pairs in named.items() if pairs),
        _tallied("Missed falls by fall type", MISS, [(_fall_type(row), row) for row in falls]),
        _by_activity(
            "False alarms by activity", FALSE_ALARM, [row for row in rows if row["truth"] != "fall"]
        ),
    ]


def _tallied(title: str, kind: str, named: list[tuple[str, Row]], by_activity: bool = False) -> Breakdown:
    """A bar for each name, from predictions that are each paired with one."""
    wrong = Counter(name for name, row in named if row["truth"] != row["decision"])
    every = Counter(name for name, _row in named)
    return _breakdown(title, kind, _shares(wrong, every), by_activity)


def _by_activity(title: str, kind: str, rows: list[Row]) -> Breakdown:
    return _tallied(title, kind, [(row["activity"], row) for row in rows], by_activity=True)


def _of_events(method: Method) -> list[Breakdown]:
    missed, falls, alarms = Counter[str](), Counter[str](), Counter[str]()
    hours: dict[str, float] = {}
    for row in method.listed.predictions:
        outcomes = Counter(event["outcome"] for event in method.events[row["recording"]])
        missed[_fall_type(row)] += outcomes["FN"]
        falls[_fall_type(row)] += outcomes["FN"] + outcomes["TP"]
        alarms[row["activity"]] += outcomes["FP"]
        hours[row["activity"]] = hours.get(row["activity"], 0) + row["duration_s"] / HOUR_S
    most = max(alarms[name] / hours[name] for name in hours) or 1
    bars = [Bar(name, alarms[name], f"in {h:.2f} h", alarms[name] / h / most) for name, h in hours.items()]
    return [
        _breakdown("Missed falls by fall type", MISS, _shares(missed, +falls), by_activity=False),
        _breakdown("False alarms by activity", FALSE_ALARM, bars, by_activity=True),
    ]


def _fall_type(row: Row) -> str:
    return row["fall_type"] or "type not given"


def _shares(wrong: Counter[str], every: Counter[str]) -> list[Bar]:
    return [Bar(name, wrong[name], f"of {total}", wrong[name] / total) for name, total in every.items()]


def _breakdown(title: str, kind: str, bars: list[Bar], by_activity: bool) -> Breakdown:
    kept = sorted(bars, key=lambda bar: -bar.count)[:MOST_BARS]
    kept.sort(key=lambda bar: (-bar.length, natural_order(bar.name)))
    return Breakdown(title, kind, by_activity, kept, len(bars) - len(kept))
