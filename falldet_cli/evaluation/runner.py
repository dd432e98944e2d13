"""Runs an experiment's folds, saving each as it ends."""

import json
import logging
import sys
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from falldet_cli.config.experiment import Experiment
from falldet_cli.evaluation.cluster import run_on_cluster
from falldet_cli.evaluation.data import Data
from falldet_cli.evaluation.fold import Outcome
from falldet_cli.evaluation.job import Job
from falldet_cli.evaluation.tally import Tables, tally
from falldet_cli.evaluation.workers import run_locally
from falldet_cli.protocols.splits import Fold
from falldet_cli.storage import write_bytes

log = logging.getLogger("falldet")


@dataclass(frozen=True)
class Where:
    """Where folds run. It never changes a result."""

    jobs: int | None = None  # all cores by default
    scheduler: str | None = None


def evaluate(experiment: Experiment, data: Data, where: Where, saved: Path) -> tuple[Tables, dict[str, Any]]:
    """The tables, and the facts of the run for `run.json`. Folds found in `saved` are not run again."""
    folds = data.folds(experiment)
    job = Job.of(experiment, data)
    outcomes = _outcomes(job, folds, where, saved) if experiment.classifier else None
    learned = [
        {"fold": fold.name, "target": target} | part["learned"]
        for fold, outcome in zip(folds, outcomes or (), strict=False)
        for target, part in outcome.items()
    ]
    native_hz = [r.signals[0].rate_hz for r in data.cohort.recordings]
    facts = {
        "tested": data.tested(experiment),
        "rate_hz": job.rates.usual_hz,
        "resampled": sum(job.rates.working_hz(rate_hz) != rate_hz for rate_hz in native_hz),
        "uncalibrated": job.uncalibrated,
        "caveats": experiment.augmentation.caveats(data.trainable) if experiment.augmentation else [],
        "folds": learned,
    }
    return tally(job, folds, outcomes), facts


def _outcomes(job: Job, folds: list[Fold], where: Where, saved: Path) -> list[Outcome]:
    done = {n: outcome for n in range(len(folds)) if (outcome := _restore(saved / f"fold-{n}")) is not None}
    if done:
        log.warning("%s: continuing after %d of %d saved folds.", job.experiment.name, len(done), len(folds))
    if pending := {n: fold for n, fold in enumerate(folds) if n not in done}:
        with _bar(job.experiment.name, len(folds), len(done)) as bar:
            running: dict[int, str] = {}

            def status(number: int, text: str) -> None:
                running[number] = text
                shown = [
                    f"fold {folds[n].name}: {t}" for n, t in list(running.items()) if n not in done and t
                ]
                bar.set_postfix_str(", ".join(shown[:3]))

            if where.scheduler:
                results = run_on_cluster(job, pending, where.scheduler, status)
            else:
                results = run_locally(job, pending, where.jobs, status)
            with closing(results):  # type: ignore[type-var]
                for number, outcome in results:
                    write_bytes(saved / f"fold-{number}", zlib.compress(json.dumps(outcome).encode()))
                    done[number] = outcome
                    bar.update()
    return [done[n] for n in range(len(folds))]


def _restore(path: Path) -> Outcome | None:
    try:
        return json.loads(zlib.decompress(path.read_bytes()))
    except (OSError, zlib.error, ValueError):  # absent or damaged: the fold runs again
        return None


@contextmanager
def _bar(name: str, total: int, initial: int) -> Iterator[Any]:
    from tqdm import tqdm

    hidden = not sys.stderr.isatty()
    with tqdm(
        desc=name, total=total, initial=initial, unit="fold", smoothing=0, leave=False, disable=hidden
    ) as bar:
        yield bar
