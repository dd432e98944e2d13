"""What one training side offers a classifier."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from falldet_cli.evaluation.candidates import Candidates
from falldet_cli.evaluation.job import Job, same
from falldet_cli.recording import Array
from falldet_cli.training_set import NOT_FALL, UNSURE, Example

DAILY_ROWS = 16  # of a wearer in one example: about what a trial has, for a classifier that batches those


def examples_of(job: Job, side: Sequence[int], wearers: Sequence[str] = ()) -> list[Example]:
    """The examples of the trials `side` and of `wearers`."""
    training = [job.recordings[i] for i in side]
    items = []
    for i, trial in zip(side, training, strict=True):
        makers: list[Callable[[], Candidates]] = [partial(same, job.found[i]), *job.plan(i, training)]
        items += [Example(partial(_of_trial, job, i, m), trial.participant, trial.dataset) for m in makers]
    for wearer in wearers:
        rows = job.daily_rows.get(wearer, np.empty(0))
        recording, *_ = job.long_recordings_of(wearer)
        for start in range(0, len(rows), DAILY_ROWS):
            make = partial(_of_daily_life, rows[start : start + DAILY_ROWS])
            items.append(Example(make, wearer, recording.dataset, recording.holds))
    return items


def _of_trial(job: Job, i: int, make: Callable[[], Candidates]) -> tuple[Array, Array]:
    found = make()
    labels = job.truth(i, found)
    if found.rows is None:
        return np.empty(0), labels
    sure = labels != UNSURE
    return (found.rows, labels) if sure.all() else (found.rows[sure], labels[sure])


def _of_daily_life(rows: Array) -> tuple[Array, Array]:
    return rows, np.full(len(rows), NOT_FALL)
