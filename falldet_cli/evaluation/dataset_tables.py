"""The tables by data set: what a method finds on each device, and its false alarms in long recordings.

With several repeats, counts are means over them, and a trade-off's thresholds come from all their scores.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from falldet_cli.evaluation.metrics import COUNTS, confusion_counts, count_row, defined, mean_count
from falldet_cli.evaluation.poisson import alarms_per_day
from falldet_cli.evaluation.statistics import Estimate, estimates
from falldet_cli.evaluation.tables import Row, Tables
from falldet_cli.evaluation.tradeoff import LISTED, PER_DAY, TABLE, Tradeoff
from falldet_cli.pipeline.candidates import Scored
from falldet_cli.pipeline.thresholds import DECIMALS, AlarmCurve
from falldet_cli.signals.stillness import REPORTED_S

DAYS_A_WEEK = 7
RATES = ("sensitivity", "specificity")
ENDS = ("low", "high")
DATASET_COLUMNS = (
    *("dataset", *COUNTS, *RATES, "hours", "alarms", "alarms_per_day"),
    *(f"{figure}_{end}" for figure in (*RATES, "alarms_per_day") for end in ENDS),
    *("holds", "still_alarms", "still_alarms_per_week", *(f"still_alarms_per_week_{end}" for end in ENDS)),
)
TRADEOFF_COLUMNS = (
    *("alarms_per_day", "dataset", *RATES, "threshold", "hours", "alarms"),
    *("sensitivity_low", "sensitivity_high", "few_alarms", "still_alarms"),
)


@dataclass(frozen=True)
class DatasetTables:
    """Adds the tables by data set to the trials' tables."""

    tables: Tables
    refractory_s: float
    repeats: int

    def add(self, table: Sequence[Scored], with_tradeoffs: bool) -> None:
        """Add them from the table of scores, and give each prediction its data set and kinds of fall."""
        trials = [scored for scored in table if scored.candidates.is_trial]
        worn = [scored for scored in table if not scored.candidates.is_trial]
        for row, scored in zip(self.tables.predictions, trials, strict=True):
            row |= {"dataset": scored.trial.dataset, "traits": "; ".join(scored.trial.traits)}
        datasets: dict[tuple[str, str], list[Scored]] = defaultdict(list)
        for scored in table:
            datasets[scored.recording.dataset, scored.recording.holds].append(scored)
        self.tables.wearers = [self._wearer_row(scored) for scored in worn]
        for (name, holds), own in datasets.items():
            row = self._trials_row(own) if holds == "trials" else self._worn_row(own)
            self.tables.datasets.append(
                dict.fromkeys(DATASET_COLUMNS) | {"dataset": name, "holds": holds} | row
            )

        kinds = {holds: [scored for scored in worn if scored.recording.holds == holds] for holds in PER_DAY}
        curves = {
            holds: AlarmCurve.of(own, self.refractory_s)
            for holds, own in kinds.items()
            if with_tradeoffs and any(scored.worn_hours for scored in own)
        }
        listed_from = {
            holds: curve.threshold(LISTED * max(PER_DAY[holds])) for holds, curve in curves.items()
        }
        if "free_living" in curves:
            listed_from["scripted"] = curves["free_living"].threshold(max(PER_DAY["free_living"]))
        for scored in worn:
            self.tables.alarms += self._alarm_rows(scored, listed_from.get(scored.recording.holds, math.inf))
        for holds, curve in curves.items():
            self._add_tradeoff(holds, curve, list(datasets.values()))

    def _add_tradeoff(self, holds: str, curve: AlarmCurve, datasets: Sequence[Sequence[Scored]]) -> None:
        rows: list[Row] = vars(self.tables)[TABLE[holds]]
        for per_day in PER_DAY[holds]:
            point = dict.fromkeys(TRADEOFF_COLUMNS) | {
                "alarms_per_day": per_day,
                "threshold": curve.threshold(per_day),
            }
            rows += [point | self._at_threshold(own, curve.threshold(per_day)) for own in datasets]
        tradeoff = Tradeoff(self.tables, holds)
        sensitivities = {per_day: tradeoff.sensitivities([per_day]) for per_day in PER_DAY[holds]}
        for row in rows:
            row["few_alarms"] = int(tradeoff.has_few_alarms(row["alarms_per_day"]))
            if row["sensitivity"] is not None:
                found = sensitivities[row["alarms_per_day"]][row["dataset"]]
                row |= {"sensitivity_low": found.low, "sensitivity_high": found.high}

    def _trials_row(self, trials: Sequence[Scored]) -> Row:
        by_person: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(COUNTS), int))
        for scored in trials:
            by_person[scored.trial.participant] += confusion_counts(scored.trial.is_fall, scored.called.any())
        counts = np.array(list(by_person.values())) / self.repeats
        row: Row = dict(zip(COUNTS, map(mean_count, counts.sum(axis=0)), strict=True))
        found = estimates(counts)
        for rate in RATES:
            row |= found[rate].columns(rate)
        return row

    def _worn_row(self, recordings: Sequence[Scored]) -> Row:
        row = self._hours_and_alarms(recordings, self.repeats)
        daily = Estimate(*map(defined, alarms_per_day(row["alarms"], row["hours"])))
        weekly = Estimate(*map(defined, alarms_per_day(row["still_alarms"], row["hours"] / DAYS_A_WEEK)))
        return row | daily.columns("alarms_per_day") | weekly.columns("still_alarms_per_week")

    def _hours_and_alarms(
        self, recordings: Sequence[Scored], repeats: int, threshold: float | None = None
    ) -> Row:
        raised = [(scored.candidates, scored.alarms(self.refractory_s, threshold)) for scored in recordings]
        still = sum(int(found.may_be_still(REPORTED_S)[alarms].sum()) for found, alarms in raised)
        return {
            "hours": math.fsum(scored.worn_hours for scored in recordings) / repeats,
            "alarms": mean_count(sum(len(alarms) for _, alarms in raised) / repeats),
            "still_alarms": mean_count(still / repeats),
        }

    def _at_threshold(self, dataset: Sequence[Scored], threshold: float) -> Row:
        """Return a data set's figures with one threshold in place of the folds' own."""
        row = {"dataset": dataset[0].recording.dataset}
        if not dataset[0].candidates.is_trial:
            return row | self._hours_and_alarms(dataset, self.repeats, threshold)
        called = [round(float(scored.scores.max(initial=-1)), DECIMALS) >= threshold for scored in dataset]
        figures = count_row(confusion_counts([scored.trial.is_fall for scored in dataset], called))
        return row | {rate: figures[rate] for rate in RATES}

    def _wearer_row(self, scored: Scored) -> Row:
        counted = self._hours_and_alarms([scored], repeats=1)
        return _whose(scored) | {
            "fold": scored.fold,
            "hours_scanned": scored.candidates.reading.hours,
            "hours": counted["hours"],
            "alarms": counted["alarms"],
            "threshold": scored.threshold,
            "still_alarms": counted["still_alarms"],
            "repeat": scored.repeat,
        }

    def _alarm_rows(self, scored: Scored, lowest_threshold: float) -> list[Row]:
        """Return the alarms that the run raised, and the other moments that a lower threshold would."""
        found, raised = scored.candidates, scored.alarms(self.refractory_s)
        near_misses = [
            i
            for i in scored.alarms(self.refractory_s, lowest_threshold)
            if np.abs(found.times_s[raised] - found.times_s[i]).min(initial=math.inf) > self.refractory_s
        ]
        was_raised = dict.fromkeys(raised.tolist(), 1) | dict.fromkeys(near_misses, 0)
        return [
            _whose(scored)
            | {"time_s": float(found.times_s[i]), "score": float(scored.scores[i]), "raised": flag}
            | {"still_s": None if found.is_cut_short[i] else float(found.still_s[i]), "repeat": scored.repeat}
            for i, flag in sorted(was_raised.items())
        ]


def _whose(scored: Scored) -> Row:
    recording = scored.recording
    return {"recording": recording.id, "participant": recording.participant, "dataset": recording.dataset}
