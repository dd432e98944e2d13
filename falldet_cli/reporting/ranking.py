"""Methods ranked by their sensitivity over several data sets, at equal false alarms and at their own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from falldet_cli.evaluation.statistics import Estimate
from falldet_cli.evaluation.tradeoff import TABLE, Tradeoff
from falldet_cli.reporting.layouts import with_interval
from falldet_cli.reporting.tables import Table
from falldet_cli.reporting.unseen import NO_FREE_LIVING, WEAR, a_day, basis, by_rate, span
from falldet_cli.results import unseen
from falldet_cli.results.figures import figure
from falldet_cli.results.folder import Result

MEAN = "Mean of the data sets"
NOTE = "Data sets weigh equally in a mean. Neither intervals nor p cover other devices."


@dataclass(frozen=True)
class Panel:
    """One chart: each method's sensitivity at each rate of false alarms, the best method first."""

    title: str
    lines: dict[str, list[Any]]


@dataclass(frozen=True)
class Ranking:
    """Results on the same data, by the false alarms of free living or of nights.

    Differences are from the first result.
    """

    results: Sequence[Result]
    holds: str = "free_living"

    @property
    def tradeoff(self) -> Tradeoff:
        """The first result's, whose rates and hours are those of all."""
        return self.results[0].tradeoff(self.holds)

    def mean(self, result: Result) -> Estimate:
        """Return its mean sensitivity over the leading rates or, without any, at its own thresholds."""
        if not self.tradeoff.rows:
            return unseen.mean_sensitivity(result)
        return result.tradeoff(self.holds).mean_sensitivity(self.tradeoff.leading_rates)

    def gain(self, base: Result, other: Result) -> Estimate:
        """Return the paired difference of `mean`."""
        if not self.tradeoff.rows:
            return unseen.sensitivity_gain(base, other)
        return other.tradeoff(self.holds).gain_over(base.tradeoff(self.holds), self.tradeoff.leading_rates)

    def ranked(self) -> list[Result]:
        """Return the results, the best first."""
        return sorted(self.results, key=lambda result: -(self.mean(result).value or 0))

    def tables(self) -> list[Table]:
        """Return those by false alarms a day and at the runs' own thresholds, and the paired tests."""
        if not unseen.falls(self.results[0]):
            return [self._alarms_alone()]
        rankings = self._rankings()
        details = [self._at(rate) for rate in self.tradeoff.thresholds]
        return [
            *(ranking._by_rate() for ranking in rankings),
            self._own_thresholds(),
            self._paired(),
            *details,
        ]

    def panels(self) -> list[Panel]:
        """Return sensitivity against false alarms a day: the mean, and then each data set."""
        names = {MEAN: ""} | {name: name for name in unseen.sensitivities(self.results[0])}
        rates, results = list(self.tradeoff.thresholds), self.ranked()
        return [
            Panel(title, {r.name: [self._figure(r, rate, name) for rate in rates] for r in results})
            for title, name in names.items()
        ]

    def columns(self, result: Result) -> dict[str, Any]:
        """Return one method's figures as columns of CSV."""
        base, rates = self.results[0], list(self.tradeoff.thresholds)

        def tested(name: str, mean: Estimate, gain: Callable[[], Estimate]) -> dict[str, Any]:
            change = Estimate(None) if result is base else gain()
            return mean.columns(name) | {f"{name}_difference": change.value, f"{name}_p": change.p}

        columns: dict[str, Any] = {}
        if rates:
            own = result.tradeoff()
            columns |= tested(
                "tradeoff_sensitivity",
                own.mean_sensitivity(rates),
                partial(own.gain_over, base.tradeoff(), rates),
            )
        columns |= tested(
            "mean_sensitivity",
            unseen.mean_sensitivity(result),
            partial(unseen.sensitivity_gain, base, result),
        )
        columns |= {f"sensitivity_at_{rate}": self._figure(result, rate) for rate in rates}
        columns |= unseen.daily_alarms(result).columns("alarms_per_day")
        for ranking in self._rankings():
            name = "night_sensitivity" if ranking.holds == "nights" else "ranked_sensitivity"
            columns |= tested(name, ranking.mean(result), partial(ranking.gain, base, result))
        if rates:
            columns["few_alarms_at"] = " ".join(
                f"{rate:g}" for rate in rates if self.tradeoff.has_few_alarms(rate)
            )
        return columns

    def _rankings(self) -> list["Ranking"]:
        """Return a ranking for each kind of trade-off that all the results have, on equal hours."""
        hours = {holds: {round(r.tradeoff(holds).hours, 2) for r in self.results} for holds in TABLE}
        shared = [
            holds
            for holds in TABLE
            if len(hours[holds]) == 1 and all(r.tradeoff(holds).rows for r in self.results)
        ]
        return [replace(self, holds=holds) for holds in shared]

    def _figure(self, result: Result, rate: float, dataset: str = "") -> float | None:
        rows = [row for row in result.tradeoff(self.holds).rows if row["alarms_per_day"] == rate]
        values = [
            row["sensitivity"]
            for row in rows
            if row["sensitivity"] is not None and dataset in ("", row["dataset"])
        ]
        return sum(values) / len(values) if values else None

    @property
    def _dataset(self) -> str:
        return "unseen data set" if unseen.left_out(*self.results) else "data set"

    def _by_rate(self) -> Table:
        tradeoff = self.tradeoff
        rows = [
            [result.name, *by_rate(tradeoff, partial(self._figure, result), with_interval(self.mean(result)))]
            for result in self.ranked()
        ]
        return Table(
            "night_ranking" if self.holds == "nights" else "ranking",
            f"Mean sensitivity on the {self._dataset}s, ranked over {span(tradeoff)}",
            ["Method", *by_rate(tradeoff, partial(a_day, tradeoff), "Mean")],
            rows,
            note=basis(tradeoff),
            digits=3,
        )

    def _by_dataset(
        self, id: str, title: str, figures: dict[Result, tuple[dict[str, Estimate], Estimate]]
    ) -> Table:
        """`figures` has each result's sensitivities and their mean, by which the rows are sorted."""
        ranked = sorted(figures.items(), key=lambda item: -(item[1][1].value or 0))
        rows = [
            [r.name, *(part.value for part in parts.values()), with_interval(mean)]
            for r, (parts, mean) in ranked
        ]
        return Table(id, title, ["Method", *unseen.sensitivities(self.results[0]), "Mean"], rows, digits=3)

    def _at(self, rate: float) -> Table:
        title = f"Sensitivity on each {self._dataset}, at false alarms of {a_day(self.tradeoff, rate)}"
        figures = {
            r: (r.tradeoff().sensitivities([rate]), r.tradeoff().mean_sensitivity([rate]))
            for r in self.results
        }
        return replace(self._by_dataset(f"at_{rate}", title, figures), detail=True)

    def _own_thresholds(self) -> Table:
        title = f"Sensitivity on each {self._dataset} at each run's own thresholds, ranked by the mean"
        figures = {r: (unseen.sensitivities(r), unseen.mean_sensitivity(r)) for r in self.results}
        table = self._by_dataset("own_thresholds", title, figures)
        costs = {
            r.name: [figure(r, "datasets.specificity"), with_interval(unseen.daily_alarms(r), digits=1)]
            for r in self.results
        }
        unequal = (
            "These thresholds give unequal false alarms, so a higher sensitivity may be bought with them."
        )
        return replace(
            table,
            columns=[*table.columns, "Specificity", "Alarms a day"],
            rows=[[*row, *costs[row[0]]] for row in table.rows],
            note=unequal if self.tradeoff.rows else f"{unequal}\n{NO_FREE_LIVING}",
        )

    def _alarms_alone(self) -> Table:
        kinds = [holds for holds in WEAR if unseen.holding(self.results[0], holds)]
        rows = [
            [r.name, *(with_interval(unseen.daily_alarms(r, holds), digits=1) for holds in kinds)]
            for r in self.results
        ]
        return Table(
            "own_thresholds",
            "False alarms a day, each at its own threshold",
            ["Method", *map(WEAR.__getitem__, kinds)],
            rows,
        )

    def _paired(self) -> Table:
        base, *others = self.results
        gains = {span(ranking.tradeoff): ranking.gain for ranking in self._rankings()}
        rows = [
            [other.name, label, with_interval(gain := gain_of(base, other), sign="+"), gain.p]
            for label, gain_of in (gains | {"own thresholds": unseen.sensitivity_gain}).items()
            for other in others
        ]
        title = f"Mean sensitivity: paired with {base.name}"
        return Table("ranking_paired", title, ["Method", "At", "Difference", "p"], rows)
