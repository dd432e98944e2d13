"""Methods ranked by their sensitivity over several data sets, at equal false alarms and at their own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from falldet_cli.evaluation.statistics import Estimate
from falldet_cli.reporting.layouts import interval_columns, with_interval
from falldet_cli.reporting.tables import Table
from falldet_cli.reporting.unseen import NO_FREE_LIVING, a_day, basis, span
from falldet_cli.results import unseen
from falldet_cli.results.figures import figure
from falldet_cli.results.folder import Result

MEAN = "Mean of the data sets"
NOTE = (
    "Data sets weigh equally in a mean. Neither intervals nor p cover other devices or other training seeds."
)


@dataclass(frozen=True)
class Panel:
    """One chart: each method's sensitivity at each rate of false alarms, the best method first."""

    title: str
    lines: dict[str, list[Any]]


@dataclass(frozen=True)
class Ranking:
    """Results on the same data. Differences are from the first."""

    results: Sequence[Result]

    @cached_property
    def rates(self) -> list[int]:
        """The false alarms a day that have a threshold; none without free living."""
        return list(unseen.thresholds(self.results[0]))

    @property
    def _dataset(self) -> str:
        return "unseen data set" if unseen.left_out(*self.results) else "data set"

    def ranked(self, per_day: Sequence[int]) -> list[Result]:
        """Best first, by mean sensitivity at these alarm rates or else at the runs' own thresholds."""
        return sorted(self.results, key=lambda result: -(unseen.mean_sensitivity(result, per_day).value or 0))

    def tables(self) -> list[Table]:
        """By false alarms a day, at the runs' own thresholds, and the paired tests of both."""
        if not unseen.falls(self.results[0]):
            rows = [[r.name, with_interval(unseen.daily_alarms(r), digits=1)] for r in self.results]
            return [
                Table(
                    "own_thresholds",
                    "False alarms at each one's own threshold",
                    ["Method", "Alarms a day"],
                    rows,
                )
            ]
        by_rate = [self._by_rate()] if self.rates else []
        return [*by_rate, self._own_thresholds(), self._paired(), *map(self._at, self.rates)]

    def panels(self) -> list[Panel]:
        """Sensitivity against false alarms a day: the mean, and then each data set."""
        results = self.ranked(self.rates)
        keys = {MEAN: "sensitivity"} | {
            name: f"{name}.sensitivity" for name in unseen.sensitivities(results[0])
        }
        return [
            Panel(
                title, {r.name: [figure(r, f"tradeoff.{rate}.{key}") for rate in self.rates] for r in results}
            )
            for title, key in keys.items()
        ]

    def columns(self, result: Result) -> dict[str, Any]:
        """One method's figures as columns of CSV."""
        columns = self._tested(result, "tradeoff_sensitivity", self.rates) if self.rates else {}
        columns |= self._tested(result, "mean_sensitivity", [])
        for rate in self.rates:
            columns[f"sensitivity_at_{rate}"] = figure(result, f"tradeoff.{rate}.sensitivity")
        return columns | interval_columns("alarms_per_day", unseen.daily_alarms(result))

    def _tested(self, result: Result, name: str, per_day: Sequence[int]) -> dict[str, Any]:
        base = self.results[0]
        gain = Estimate(None) if result is base else unseen.sensitivity_gain(base, result, per_day)
        mean = interval_columns(name, unseen.mean_sensitivity(result, per_day))
        return mean | {f"{name}_difference": gain.value, f"{name}_p": gain.p}

    def _by_rate(self) -> Table:
        rows = [
            [
                result.name,
                *(figure(result, f"tradeoff.{rate}.sensitivity") for rate in self.rates),
                with_interval(unseen.mean_sensitivity(result, self.rates)),
            ]
            for result in self.ranked(self.rates)
        ]
        return Table(
            "ranking",
            f"Mean sensitivity on the {self._dataset}s, ranked over {span(self.rates)}",
            ["Method", *map(a_day, self.rates), "Mean"],
            rows,
            note=basis(self.results[0]),
            digits=3,
        )

    def _by_dataset(self, id: str, title: str, per_day: Sequence[int]) -> Table:
        rows = [
            [
                result.name,
                *(part.value for part in unseen.sensitivities(result, per_day).values()),
                with_interval(unseen.mean_sensitivity(result, per_day)),
            ]
            for result in self.ranked(per_day)
        ]
        return Table(id, title, ["Method", *unseen.sensitivities(self.results[0]), "Mean"], rows, digits=3)

    def _at(self, rate: int) -> Table:
        title = f"Sensitivity on each {self._dataset}, at false alarms of {a_day(rate)}"
        return replace(self._by_dataset(f"at_{rate}", title, [rate]), detail=True)

    def _own_thresholds(self) -> Table:
        title = f"Sensitivity on each {self._dataset} at each run's own thresholds, ranked by the mean"
        table = self._by_dataset("own_thresholds", title, [])
        costs = [
            [figure(result, "datasets.specificity"), with_interval(unseen.daily_alarms(result), digits=1)]
            for result in self.ranked([])
        ]
        unequal = (
            "These thresholds give unequal false alarms, so a higher sensitivity may be bought with them."
        )
        return replace(
            table,
            columns=[*table.columns, "Specificity", "Alarms a day"],
            rows=[[*row, *cost] for row, cost in zip(table.rows, costs, strict=True)],
            note=unequal if self.rates else f"{unequal}\n{NO_FREE_LIVING}",
        )

    def _paired(self) -> Table:
        base, *others = self.results
        choices: dict[str, list[int]] = {span(self.rates): self.rates} if self.rates else {}
        choices["own thresholds"] = []
        rows = []
        for label, per_day in choices.items():
            for other in others:
                gain = unseen.sensitivity_gain(base, other, per_day)
                rows.append([other.name, label, with_interval(gain, sign="+"), gain.p])
        title = f"Mean sensitivity: paired with {base.name}"
        return Table("ranking_paired", title, ["Method", "At", "Difference", "p"], rows)
