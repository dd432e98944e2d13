"""The tables by data set of one run: one that leaves out each in turn, or that has long recordings."""

from collections import defaultdict
from collections.abc import Callable
from statistics import fmean
from typing import Any

from falldet_cli.evaluation.metrics import COUNTS
from falldet_cli.evaluation.statistics import Estimate
from falldet_cli.evaluation.tables import Row
from falldet_cli.evaluation.tradeoff import TABLE, Tradeoff
from falldet_cli.pipeline.thresholds import FEW_ALARMS
from falldet_cli.reporting.labels import stored_model
from falldet_cli.reporting.layouts import with_interval
from falldet_cli.reporting.tables import Table, shown
from falldet_cli.results import unseen
from falldet_cli.results.figures import figure
from falldet_cli.results.folder import Result
from falldet_cli.signals.stillness import REPORTED_S
from falldet_cli.wording import counted

WEAR = {"free_living": "free living", "nights": "nights", "scripted": "scripted"}
NO_FREE_LIVING = "There is no free living in the data, so there is no table by false alarms a day."
FEW_MARK = "*"


def tables(result: Result) -> list[Table]:
    """Return those by data set at the run's own thresholds, by false alarms a day, and by kind of fall."""
    every = [
        _datasets(result),
        _alarms(result),
        *(_tradeoff(result, holds) for holds in TABLE),
        _kinds(result),
    ]
    return [table for table in every if table.rows]


def a_day(tradeoff: Tradeoff, rate: float) -> str:
    """Return the name of the column for a rate of false alarms, marked if it allows too few."""
    return f"{rate:g} a day{FEW_MARK if tradeoff.has_few_alarms(rate) else ''}"


def span(tradeoff: Tradeoff) -> str:
    """Return the leading rates in words."""
    rates = tradeoff.leading_rates
    ends = " to ".join(dict.fromkeys(f"{rate:g}" for rate in (min(rates), max(rates))))
    of_nights = " of nights" if tradeoff.holds == "nights" else ""
    return f"{ends} false alarms a day{of_nights}{FEW_MARK if tradeoff.has_few_alarms(min(rates)) else ''}"


def by_rate(tradeoff: Tradeoff, cell: Callable[[float], Any], mean: Any) -> list[Any]:
    """Return a row's cells: the leading rates, their mean, and last the rates that allow too few alarms."""
    leading = tradeoff.leading_rates
    return [*map(cell, leading), mean, *(cell(rate) for rate in tradeoff.thresholds if rate not in leading)]


def basis(tradeoff: Tradeoff) -> str:
    """Say how the thresholds came about, and on how little they may rest."""
    lines = [
        f"Each threshold is where the tested wearers' scores give that rate, in {tradeoff.hours:.1f} worn "
        f"hours of {WEAR[tradeoff.holds]}.",
        "The intervals include the uncertainty of those thresholds.",
    ]
    if few := [rate for rate in tradeoff.thresholds if tradeoff.has_few_alarms(rate)]:
        allowed = counted(tradeoff.allowed(min(few)), "alarm")
        lines.append(
            f"{FEW_MARK} This rate allows fewer than {FEW_ALARMS} alarms in those hours, so its figures are "
            f"mostly luck: {min(few):g} a day allows {allowed}."
        )
    return "\n".join(lines)


def _own_thresholds(result: Result) -> str:
    return "the model's threshold" if stored_model(result) else "the run's own thresholds"


def _stored(row: Row, column: str, digits: int = 3) -> str:
    return with_interval(Estimate(*(row.get(column + end) for end in ("", "_low", "_high"))), digits=digits)


def _datasets(result: Result) -> Table:
    rows = [
        [row["dataset"], *(row[n] for n in COUNTS), _stored(row, "sensitivity"), _stored(row, "specificity")]
        for row in unseen.holding(result, "trials")
    ]
    if len(rows) > 1:
        means = with_interval(unseen.mean_sensitivity(result)), figure(result, "datasets.specificity")
        rows.append(["Mean", *("" for _ in COUNTS), *means])
    never_met = ", by a model that never met it," if unseen.left_out(result) else ""
    return Table(
        "datasets",
        f"Each data set{never_met} at {_own_thresholds(result)}",
        ["Data set", *COUNTS, "Sensitivity", "Specificity"],
        rows,
        note="" if result.tables.tradeoff or stored_model(result) else NO_FREE_LIVING,
        digits=3,
    )


def _alarms(result: Result) -> Table:
    rows: list[list[Any]] = []
    for holds, kind in WEAR.items():
        own = unseen.holding(result, holds)
        for row in own:
            daily, weekly = _stored(row, "alarms_per_day", 1), _stored(row, "still_alarms_per_week", 1)
            rows.append([row["dataset"], kind, row["hours"], row["alarms"], daily, weekly])
        if len(own) > 1 and holds != "scripted":
            alarms, hours = unseen.alarms_and_hours(result, holds)
            rows.append(
                [
                    "Together",
                    kind,
                    hours,
                    alarms,
                    with_interval(unseen.daily_alarms(result, holds), digits=1),
                    "",
                ]
            )
    scripted = unseen.holding(result, "scripted")
    return Table(
        "alarms",
        f"False alarms in long recordings without falls, at {_own_thresholds(result)}",
        ["Data set", "Kind", "Worn hours", "Alarms", "Alarms a day", f"Still for {REPORTED_S:g} s, a week"],
        rows,
        note="Scripted activities are denser than life, so theirs is no rate of daily life."
        if scripted
        else "",
        digits=1,
    )


def _tradeoff(result: Result, holds: str) -> Table:
    tradeoff = result.tradeoff(holds)
    if not tradeoff.rows or not unseen.falls(result):
        return Table(TABLE[holds], "", [], [])
    stored = {(row["dataset"], row["alarms_per_day"]): row for row in tradeoff.rows}
    leading, worn = tradeoff.leading_rates, unseen.holding(result, *WEAR)

    def of_dataset(label: str, name: str, column: str, mean: str = "") -> list[Any]:
        return [label, *by_rate(tradeoff, lambda rate: _cell(stored[name, rate][column], column), mean)]

    def of_all(label: str, column: str, mean: str = "") -> list[Any]:
        return [
            label,
            *by_rate(tradeoff, lambda rate: figure(result, f"{TABLE[holds]}.{rate:g}.{column}"), mean),
        ]

    def still_alarms(rate: float) -> str:
        lived = [stored[row["dataset"], rate] for row in worn if row["holds"] != "scripted"]
        return _cell(sum(row["still_alarms"] for row in lived), "alarms")

    sensitivities = tradeoff.sensitivities(leading)
    rows = [
        of_dataset(name, name, "sensitivity", with_interval(mean)) for name, mean in sensitivities.items()
    ]
    if len(rows) > 1:
        rows.append(of_all("Mean", "sensitivity", with_interval(tradeoff.mean_sensitivity(leading))))
    rows.append(of_all("Mean specificity", "specificity"))
    rows += [
        of_dataset(f"Alarms in {row['hours']:.0f} h of {row['dataset']}", row["dataset"], "alarms")
        for row in worn
    ]
    if "still_alarms" in tradeoff.rows[0]:
        rows.append(
            [f"Alarms still for {REPORTED_S:g} s, day and night", *by_rate(tradeoff, still_alarms, "")]
        )
    columns = ["Data set", *by_rate(tradeoff, lambda rate: a_day(tradeoff, rate), "Mean")]
    return Table(
        TABLE[holds], f"Sensitivity at {span(tradeoff)}", columns, rows, note=basis(tradeoff), digits=3
    )


def _cell(value: Any, column: str) -> Any:
    """A mean count of alarms has one decimal, in a table whose rates have three."""
    return shown(value, 1) if column == "alarms" and isinstance(value, float) else value


def _kinds(result: Result) -> Table:
    kinds = defaultdict(list)
    for fall in unseen.falls(result):
        for trait in unseen.traits(fall):
            kinds[trait].append(fall)
    tradeoff = result.tradeoff()
    rates = sorted(tradeoff.thresholds, key=tradeoff.has_few_alarms)

    def found(falls: list[Row], threshold: float) -> float:
        return fmean(row["candidates"] > 0 and row["score"] >= threshold for row in falls)

    rows = [
        [
            *(kind, len(falls) // result.tables.repeats, fmean(row["decision"] == "fall" for row in falls)),
            *(found(falls, tradeoff.thresholds[rate]) for rate in rates),
        ]
        for kind, falls in sorted(kinds.items())
    ]
    note = "A fall can be of several kinds, or of none. A kind is pooled over the data sets that name it."
    if any(map(tradeoff.has_few_alarms, rates)):
        note += f"\n{FEW_MARK} This rate allows fewer than {FEW_ALARMS} alarms."
    columns = ["Kind", "Falls", "Own threshold", *(a_day(tradeoff, rate) for rate in rates)]
    return Table("kinds", "Sensitivity by kind of fall", columns, rows, note=note, digits=3)
