"""Counts and rates. Counts are always TN, FP, FN, TP, the order of Villar's Table 1."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from falldet_cli.protocols.tasks import TYPED_TARGETS
from falldet_cli.recording import AnyRecording, Array, Recording

COUNTS = ("TN", "FP", "FN", "TP")
RATES = ("sensitivity", "specificity", "precision", "f1", "accuracy", "balanced_accuracy")


def confusion_counts(truth: Any, called: Any) -> Array:
    """TN, FP, FN and TP, from booleans or arrays of them: what is a fall, and what was called one."""
    is_fall, is_called = np.asarray(truth, bool), np.asarray(called, bool)
    cells = (~is_fall & ~is_called, ~is_fall & is_called, is_fall & ~is_called, is_fall & is_called)
    return np.array([np.count_nonzero(cell) for cell in cells])


def rates(counts: Array) -> dict[str, Array]:
    """The rates of counts along the last axis. An undefined rate is NaN."""
    tn, fp, fn, tp = np.moveaxis(np.asarray(counts, dtype=float), -1, 0)
    with np.errstate(invalid="ignore"):
        sensitivity, specificity = tp / (tp + fn), tn / (tn + fp)
        return {
            "sensitivity": sensitivity,
            "specificity": specificity,
            "precision": tp / (tp + fp),
            "f1": 2 * tp / (2 * tp + fp + fn),
            "accuracy": (tp + tn) / (tp + tn + fp + fn),
            "balanced_accuracy": (sensitivity + specificity) / 2,
        }


def defined(value: Any) -> float | None:
    """A number as a float, or None for NaN and None."""
    return None if value is None or math.isnan(value) else float(value)


def mean_count(count: float) -> float:
    """Return a count as a whole number, unless it is a mean over repeats that is none."""
    return round(count) if math.isclose(count, round(count)) else float(count)


def count_row(counts: Array) -> dict[str, Any]:
    """TN, FP, FN and TP by name, and their rates, as a table's cells. What is undefined is None."""
    whole = {name: None if math.isnan(n) else mean_count(n) for name, n in zip(COUNTS, counts, strict=True)}
    return whole | {name: defined(value) for name, value in rates(counts).items()}


def counts_of(rows: Sequence[dict[str, Any]]) -> Array:
    """TN, FP, FN and TP of each of a table's rows, with NaN for None."""
    return np.array([[row[name] for name in COUNTS] for row in rows], dtype=float).reshape(-1, len(COUNTS))


def concerns(recording: AnyRecording, target: str) -> bool:
    """Return whether a model for this target meets the recording. One of a type never meets other falls."""
    if target in TYPED_TARGETS and isinstance(recording, Recording) and recording.is_fall:
        return recording.fall_type == target
    return True


def match_events(
    alarms_s: Sequence[float], falls_s: Sequence[tuple[float, float]], tolerance_s: float
) -> dict[int, int]:
    """For each fall that has an alarm within `tolerance_s` of it, that alarm: positions, one to one.

    Giving the earliest free alarm to the fall that ends first matches the most.
    """
    matched: dict[int, int] = {}
    ends_s = [end_s for _, end_s in falls_s]
    for fall in sorted(range(len(falls_s)), key=lambda i: ends_s[i]):
        start, end = falls_s[fall]
        inside = (
            i for i, time_s in enumerate(alarms_s) if start - tolerance_s <= time_s <= end + tolerance_s
        )
        if (alarm := next((i for i in inside if i not in matched.values()), None)) is not None:
            matched[fall] = alarm
    return matched
