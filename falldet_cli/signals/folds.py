"""Folds inside a training side, for choosing parameters and thresholds."""

import numpy as np

from falldet_cli.recording import Array


def participant_folds(labels: Array, groups: Array | None, count: int) -> list[Array]:
    """Masks of the rows to hold out, each leaving every label to learn from.

    Whole participants are dealt out in turn, those with most of the rarest label first. With one
    participant, or none named, rows are dealt out label by label instead.
    """
    kinds, labels = np.unique(labels, return_inverse=True)
    turns = [np.argsort(np.argsort(labels, kind="stable"))]
    if groups is not None:
        groups = np.unique(groups, return_inverse=True)[1]
        rare = np.bincount(groups, labels == np.bincount(labels).argmin())
        turns.insert(0, np.argsort(np.argsort(-rare, kind="stable"))[groups])
    for turn in turns:
        masks = [mask for fold in range(count) if (mask := turn % count == fold).any()]
        if all(len(np.unique(labels[~mask])) == len(kinds) for mask in masks):
            return masks
    return []
