"""A validation scheme makes the folds. They split recordings, never a recording's candidates."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, TypeAlias

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from falldet_cli.errors import InputError
from falldet_cli.recording import Array, Cohort, Recording, natural_order
from falldet_cli.stages import Dataset

FoldCount: TypeAlias = Annotated[int, Ge(2), Le(1000)]
ROUNDING = 1e-9  # so that 10 times 0.3 is a whole 3


@dataclass(frozen=True, eq=False)
class Fold:
    """A fold holds positions in `Cohort.everything`: its trials, and after them its long recordings."""

    name: str
    train: Array
    test: Array
    inner_test: Array | None = None  # held out of the training side, in the nested scheme
    repeat: int = 1


@dataclass(frozen=True, kw_only=True)
class Validation:
    """A validation scheme splits labelled recordings into folds."""

    repeats: Annotated[
        int, Ge(1), Le(100), "Run it this many times, with the next seeds and other deals of the wearers."
    ] = 1

    def split(self, recordings: Sequence[Recording], seed: int) -> list[Fold]:
        """Return the folds without wearers. `with_wearers` adds those, alike for every scheme."""
        raise NotImplementedError


def with_wearers(folds: list[Fold], cohort: Cohort, seed: int) -> list[Fold]:
    """Deal the wearers over the folds, so that each is tested in one and trains all the others.

    Each kind is dealt in turn, so that it spreads as evenly as it can. A single fold trains on everyone.
    A wearer who has trials too, as in a study, stays with them: no fold that tests those learns the days.
    """
    rng = np.random.default_rng(seed)
    turns = rng.permutation(len(folds))
    positions: dict[str, list[int]] = defaultdict(list)  # of each wearer's recordings
    for position, recording in enumerate(cohort.long_recordings, start=len(cohort.recordings)):
        positions[recording.participant].append(position)
    deck: list[str] = []
    for *_kind, dataset in sorted({(r.scripted, r.night, r.dataset) for r in cohort.long_recordings}):
        own = {r.participant for r in cohort.long_recordings if r.dataset == dataset}
        wearers = sorted(own, key=natural_order)
        deck += [wearers[i] for i in rng.permutation(len(wearers))]

    def joined(trials: Array, wearers: Iterable[str]) -> Array:
        return np.array([*trials, *(position for wearer in wearers for position in positions[wearer])], int)

    tested = [{cohort.recordings[i].participant for i in fold.test} for fold in folds]
    free = [wearer for wearer in deck if not any(wearer in people for people in tested)]
    hands = [free[turn :: len(folds)] for turn in turns] if len(folds) > 1 else [[]]
    for wearer in (wearer for wearer in deck if wearer not in free):
        next(hand for hand, people in zip(hands, tested, strict=True) if wearer in people).append(wearer)
    return [
        replace(
            fold,
            test=joined(fold.test, hand),
            train=joined(fold.train, (wearer for wearer in deck if wearer not in {*hand, *people})),
        )
        for fold, hand, people in zip(folds, hands, tested, strict=True)
    ]


def _leaving_out(groups: Sequence[str], names: Iterable[str]) -> list[Fold]:
    group = np.array(groups)
    return [Fold(name, np.flatnonzero(group != name), np.flatnonzero(group == name)) for name in names]


@dataclass(frozen=True)
class LeaveOneParticipantOut(Validation):
    """Each participant is tested by a model trained on all the others."""

    def split(self, recordings: Sequence[Recording], seed: int) -> list[Fold]:
        people = [r.participant for r in recordings]
        return _leaving_out(people, sorted(set(people), key=natural_order))


@dataclass(frozen=True)
class LeaveOneDatasetOut(Validation):
    """Each data set of trials is tested by a model trained on the others: another device and laboratory."""

    def split(self, recordings: Sequence[Recording], seed: int) -> list[Fold]:
        datasets = [r.dataset for r in recordings]
        return _leaving_out(datasets, dict.fromkeys(datasets))


@dataclass(frozen=True)
class KFold(Validation):
    """The recordings are split into folds that are stratified by class."""

    folds: Annotated[FoldCount, "There are this many folds."] = 10
    grouped: Annotated[bool, "Keep each participant's recordings in one fold."] = False

    def split(self, recordings: Sequence[Recording], seed: int) -> list[Fold]:
        import warnings

        from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

        kinds = [r.kind for r in recordings]
        people = [r.participant for r in recordings]
        most = len(set(people)) if self.grouped else max(map(kinds.count, set(kinds)))
        if self.folds > most:
            what = "participants" if self.grouped else "recordings of the largest class"
            raise InputError(f"validation.folds is {self.folds}, but there are only {most} {what}. Lower it.")
        scheme = StratifiedGroupKFold if self.grouped else StratifiedKFold
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # a class rarer than the folds
            splitter = scheme(self.folds, shuffle=True, random_state=seed)
            parts = list(splitter.split(kinds, kinds, people if self.grouped else None))
        return [Fold(str(i), train, test) for i, (train, test) in enumerate(parts, 1) if len(test)]


@dataclass(frozen=True)
class Holdout(Validation):
    """A share of each person's repetitions of each class is tested: the same people are on both sides."""

    test_share: Annotated[float, Gt(0), Lt(1), "This share is tested; 0.2 is Andò's 10 of 50."] = 0.2

    def split(self, recordings: Sequence[Recording], seed: int) -> list[Fold]:
        shuffled = np.random.default_rng(seed).permutation(len(recordings))
        order = np.array(sorted(shuffled, key=lambda i: (recordings[i].kind, recordings[i].participant)))
        tested_so_far = np.floor(np.arange(len(order) + 1) * self.test_share + ROUNDING)
        chosen = np.diff(tested_so_far) > 0
        if not chosen.any():
            raise InputError(f"validation.test_share of {self.test_share} leaves nothing to test. Raise it.")
        return [Fold("holdout", np.sort(order[~chosen]), np.sort(order[chosen]))]


@dataclass(frozen=True)
class Nested(Validation):
    """As in García's paper, each participant is scored by the mean of models from folds of the others."""

    folds: Annotated[FoldCount, "The other participants make this many inner folds."] = 10

    def split(self, recordings: Sequence[Recording], seed: int) -> list[Fold]:
        return [
            Fold(f"{outer.name}.{inner.name}", outer.train[inner.train], outer.test, outer.train[inner.test])
            for outer in LeaveOneParticipantOut().split(recordings, seed)
            if len(outer.train)
            for inner in KFold(self.folds).split([recordings[i] for i in outer.train], seed)
        ] or LeaveOneParticipantOut().split(recordings, seed)


@dataclass(frozen=True)
class StoredModel(Validation):
    """Everything is tested by a model that is trained already. Only `evaluate` uses this scheme."""

    name: ClassVar[str] = "stored_model"


@dataclass(frozen=True)
class CrossDataset(Validation):
    """Trains on the config's data set and tests on another."""

    test: Annotated[Dataset, "Test on this data set. Give a name or a mapping, as for dataset."]
