"""Giving a model a curve of false alarms from the user's own wearers."""

import logging
import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from falldet_cli.config.components import build
from falldet_cli.errors import InputError
from falldet_cli.evaluation.data import load_data
from falldet_cli.executor import Executor
from falldet_cli.pipeline.model_file import check_replaceable
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.pipeline.provenance import mark
from falldet_cli.pipeline.thresholds import FEW_ALARMS, AlarmCurve
from falldet_cli.protocols.tasks import Direction
from falldet_cli.protocols.thresholds import FalseAlarms
from falldet_cli.reporting.labels import SIMULATED, data_name
from falldet_cli.reporting.summary import data_warnings
from falldet_cli.wording import counted
from falldet_cli.workflow.evaluating import on_datasets, trained_on

LEAST_HOURS = 1

log = logging.getLogger("falldet")


@dataclass(frozen=True)
class Calibration:
    """What a calibration found. `lowest_per_day` is the rate of a single alarm in the `worn_hours`."""

    wearers: int
    worn_hours: float
    alarms_per_day: float
    lowest_per_day: float
    threshold: float
    alarms: int
    old_threshold: float
    old_alarms: int

    def sentences(self) -> list[str]:
        """Return what `falldet calibrate` prints."""
        lines = [
            f"The threshold for {self.alarms_per_day:g} a day is now {self.threshold:g}, which raises "
            f"{counted(self.alarms, 'alarm')} in {self.worn_hours:.1f} worn hours of "
            f"{counted(self.wearers, 'wearer')}. "
            f"It was {self.old_threshold:g}, which raised {self.old_alarms}.",
            f"These hours can support no rate below {_rounded_up(self.lowest_per_day):g} a day, which is one "
            f"alarm. Below {_rounded_up(FEW_ALARMS * self.lowest_per_day):g} a day, a threshold rests on "
            f"fewer than {FEW_ALARMS} alarms and is rough.",
        ]
        if self.alarms_per_day < self.lowest_per_day:
            lines.append(
                f"So the rate of {self.alarms_per_day:g} a day is NOT supported: its threshold is just above "
                "the highest score here, and the true rate may be much higher. Add more hours."
            )
        return [*lines, "The threshold also decides which falls are found; `falldet evaluate` measures that."]


def _rounded_up(per_day: float) -> float:
    return math.ceil(per_day * 100) / 100


def calibrate_model(
    word: str | Path | None,
    datasets: list[dict[str, Any]],
    output: Path,
    per_day: float | None,
    executor: Executor,
) -> Calibration:
    """Write the model to `output`, with the curve of these data sets and its threshold for `per_day`.

    Without `per_day`, the model keeps the rate that it was trained for, or else gets one alarm a day.
    """
    model = Pipeline.load(word)
    if model.classifier is None or isinstance(model.task, Direction):
        raise InputError(f"{word} has no threshold to set. Calibrate a model whose classifier scores falls.")
    per_day = model.config["threshold"].get("per_day", FalseAlarms().per_day) if per_day is None else per_day
    rule = build("threshold", {"name": "false_alarms", "per_day": per_day}, "--alarms-per-day")
    check_replaceable(output)
    experiment = on_datasets(model, datasets)
    if {dataset.holds for dataset in experiment.datasets} not in ({"free_living"}, {"nights"}):
        raise InputError(
            "A rate of false alarms is measured on long recordings without falls: either daily life or "
            "nights, and no trials or scripted activities. Name only such data in --dataset."
        )
    data = load_data(experiment)
    candidates = model.candidates(data.cohort.everything, replace(executor, title="calibrating"))
    table = model.scored(candidates)
    notes = [note for found in candidates for note in found.reading.notes]
    for line in data_warnings(data.facts | {"repaired": data.facts["repaired"] + notes}, most=5):
        log.warning("Warning: %s", line)
    if known := trained_on(model, experiment, data):
        log.warning(
            "Warning: the model was trained on %s, so new wearers will raise more alarms.", ", ".join(known)
        )
    if data.cohort.simulated:
        log.warning("%s", SIMULATED)
    curve = AlarmCurve.of(table, model.refractory_s)
    if curve.worn_hours < LEAST_HOURS or not any(map(len, candidates)):
        raise InputError(
            f"These recordings have {curve.worn_hours:.2f} worn hours and "
            f"{counted(sum(map(len, candidates)), 'candidate')}. A curve needs at least an hour of wear, "
            "with movement in it. Check them with `falldet data inspect`."
        )
    threshold = curve.threshold(per_day)
    found = Calibration(
        wearers=len(data.cohort.participants),
        worn_hours=curve.worn_hours,
        alarms_per_day=per_day,
        lowest_per_day=curve.least_per_day,
        threshold=threshold,
        alarms=sum(len(scored.alarms(model.refractory_s, threshold)) for scored in table),
        old_threshold=model.threshold,
        old_alarms=sum(len(scored.alarms(model.refractory_s)) for scored in table),
    )
    record = asdict(found) | {
        "data": data_name(experiment.resolved),
        "marks": list(map(mark, data.cohort.everything)),
    }
    simulated = model.provenance["simulated"] or data.cohort.simulated
    provenance = model.provenance | {"calibration": record, "simulated": simulated}
    config = model.config | {"threshold": rule.resolved}
    replace(model, config=config, curve=curve, threshold=threshold, provenance=provenance).save(output)
    return found
