"""The tables by data set of one run: one that leaves out each in turn, or that has long recordings."""

from collections import defaultdict
from statistics import fmean

from falldet_cli.evaluation.metrics import COUNTS
from falldet_cli.evaluation.statistics import Estimate
from falldet_cli.evaluation.tables import Row
from falldet_cli.recording import HOURS_A_DAY
from falldet_cli.reporting.labels import stored_model
from falldet_cli.reporting.layouts import with_interval
from falldet_cli.reporting.tables import Table
from falldet_cli.results import unseen
from falldet_cli.results.figures import figure
from falldet_cli.results.folder import Result
from falldet_cli.wording import counted

WEAR = {"free_living": "free living", "nights": "nights", "scripted": "scripted"}
NO_FREE_LIVING = "There is no free living in the data, so there is no table by false alarms a day."


def tables(result: Result) -> list[Table]:
    """By data set at the run's own thresholds, then by false alarms a day, then by kind of fall."""
    every = [_datasets(result), _alarms(result), _tradeoff(result), _kinds(result)]
    return [table for table in every if table.rows]


def a_day(rate: int) -> str:
    """The name of the column for a rate of false alarms."""
    return f"{rate} a day"


def span(rates: list[int]) -> str:
    """The rates that a mean is over, in words."""
    return f"{min(rates)} to {max(rates)} false alarms a day"


def basis(result: Result) -> str:
    """How the thresholds of tradeoff.csv came about, and on how little they may rest."""
    _alarms, hours = unseen.free_living(result)
    lowest = min(unseen.thresholds(result))
    allowed = counted(int(lowest * hours / HOURS_A_DAY), "alarm")
    return (
        f"Each threshold is where the scores give that rate in {hours:.1f} worn hours of free "
        f"living.\nThere, {a_day(lowest)} allows {allowed}. The intervals take the thresholds as given."
    )


def _own_thresholds(result: Result) -> str:
    return "the model's threshold" if stored_model(result) else "the run's own thresholds"


def _stored(row: Row, column: str, digits: int = 3) -> str:
    return with_interval(Estimate(row[column], row[f"{column}_low"], row[f"{column}_high"]), digits=digits)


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
    def rows_of(contents: str) -> list[list[object]]:
        return [
            [row["dataset"], WEAR[contents], row["hours"], row["alarms"], _stored(row, "alarms_per_day", 1)]
            for row in unseen.holding(result, contents)
        ]

    living, scripted = rows_of("free_living"), rows_of("scripted")
    if len(living) > 1:
        alarms, hours = unseen.free_living(result)
        pooled = with_interval(unseen.daily_alarms(result), digits=1)
        living.append(["Together", WEAR["free_living"], hours, alarms, pooled])
    return Table(
        "alarms",
        f"False alarms of wearers who did not fall, at {_own_thresholds(result)}",
        ["Data set", "Kind", "Worn hours", "Alarms", "Alarms a day"],
        living + rows_of("nights") + scripted,
        note="Scripted activities are denser than life, so theirs is no rate of daily life."
        if scripted
        else "",
        digits=1,
    )


def _tradeoff(result: Result) -> Table:
    rates = list(unseen.thresholds(result))
    if not rates or not unseen.falls(result):
        return Table("tradeoff", "", [], [])

    def at_each_rate(key: str) -> list[float | None]:
        return [figure(result, f"tradeoff.{rate}.{key}") for rate in rates]

    stored = {(row["dataset"], row["alarms_per_day"]): row for row in result.tables.tradeoff}
    rows: list[list[object]] = [
        [name, *(stored[name, rate]["sensitivity"] for rate in rates), with_interval(mean)]
        for name, mean in unseen.sensitivities(result, rates).items()
    ]
    rows.append(["Mean", *at_each_rate("sensitivity"), with_interval(unseen.mean_sensitivity(result, rates))])
    rows.append(["Mean specificity", *at_each_rate("specificity"), ""])
    for name in (row["dataset"] for row in unseen.holding(result, *WEAR)):
        rows.append([f"Alarms in {name}", *(stored[name, rate]["alarms"] for rate in rates), ""])
    return Table(
        "tradeoff",
        f"Sensitivity at {span(rates)}",
        ["Data set", *map(a_day, rates), "Mean"],
        rows,
        note=basis(result),
        digits=3,
    )


def _kinds(result: Result) -> Table:
    kinds = defaultdict(list)
    for fall in unseen.falls(result):
        for trait in unseen.traits(fall):
            kinds[trait].append(fall)
    choices: dict[str, list[int]] = {"Own threshold": []}
    choices |= {a_day(rate): [rate] for rate in unseen.thresholds(result)}
    judges = [unseen.found(result, per_day) for per_day in choices.values()]
    rows = [
        [kind, len(falls), *(fmean(map(judge, falls)) for judge in judges)]
        for kind, falls in sorted(kinds.items())
    ]
    return Table(
        "kinds",
        "Sensitivity by kind of fall",
        ["Kind", "Falls", *choices],
        rows,
        note="A fall can be of several kinds, or of none. A kind is pooled over the data sets that name it.",
        digits=3,
    )
