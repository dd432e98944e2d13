"""What a classifier learns from: the labelled candidates of one training side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from falldet_cli.errors import InputError
from falldet_cli.recording import Array, Holds

FALL, NOT_FALL, UNSURE = 1, 0, -1  # candidates' labels; UNSURE ones are neither learned nor counted
TRUTH = {FALL: "fall", NOT_FALL: "adl", UNSURE: "unsure"}  # as the tables write them

# Varies a batch of windows. Its second argument draws any number of windows without a fall to borrow from.
Vary: TypeAlias = Callable[[Array, Callable[[int], Array], np.random.Generator], Array]


@dataclass(frozen=True)
class Example:
    """The candidates of one trial or of an augmented copy of it, or a few of one wearer's candidates.

    Attributes:
        make: Returns their rows of features and their labels. A copy may be made anew at each call.
    """

    make: Callable[[], tuple[Array, Array]]
    participant: str = ""
    dataset: str = ""
    holds: Holds = "trials"


class TrainingSet(Sequence[tuple[Array, Array]]):
    """The examples of a training side, which a classifier can read in three ways.

    - All at once: `inputs()` and `labels` are scikit-learn's X and y.
    - In batches that are augmented afresh: `draw(positions, rng)`.
    - One example at a time: `training[i]` gives the rows and the labels of example i.

    Attributes:
        labels, participants, datasets, holds: An entry for each row. Names are replaced by numbers.

    Args:
        transform: Turns rows of features into the classifier's inputs.
        vary: The augmentation of each batch, if there is one.
        keeps_rows: False if the rows are only read an example at a time, so that they need not fit in memory.
    """

    def __init__(
        self,
        examples: Sequence[Example],
        transform: Callable[[Array], Array] = np.asarray,
        vary: Vary | None = None,
        keeps_rows: bool = True,
    ) -> None:
        self._examples, self._transform, self._vary = examples, transform, vary
        rows, labels = [], []
        for own_rows, own_labels in self:
            labels.append(own_labels)
            if keeps_rows and len(own_labels):
                rows.append(own_rows)
        sizes = [len(own) for own in labels]
        self.rows = stacked(rows)
        self.labels = np.concatenate([np.empty(0, int), *labels])
        self.participants = numbered([example.participant for example in examples]).repeat(sizes)
        self.datasets = numbered([example.dataset for example in examples]).repeat(sizes)
        self.holds = np.repeat([example.holds for example in examples], sizes)

    @classmethod
    def of(cls, X: Array, y: Array) -> "TrainingSet":
        """Return the training set in which each row of `X` is an example of its own."""

        def example(i: int) -> Example:
            return Example(lambda: (X[i : i + 1], y[i : i + 1]))

        return cls([example(i) for i in range(len(X))])

    def __len__(self) -> int:
        return len(self._examples)

    def __getitem__(self, position: Any) -> Any:
        return self._examples[position].make()

    def inputs(self, rows: slice = slice(None)) -> Array:
        """Return the classifier's input for every row, or for some."""
        return self._transform(self.rows[rows])

    def draw(self, positions: Array, rng: np.random.Generator) -> Array:
        """Return the classifier's inputs for the rows at these positions, each augmented afresh."""

        def others(count: int) -> Array:
            offers = np.array([rng.choice(lender, count) for lender in self._lenders])
            return self.rows[offers[rng.integers(len(self._lenders), size=count), np.arange(count)]]

        rows = self.rows[positions]
        return self._transform(self._vary(rows, others, rng) if self._vary else rows)

    @cached_property
    def _lenders(self) -> list[Array]:
        """The rows whose movements an augmentation may borrow: days and nights as often as the others."""
        is_free_living = np.isin(self.holds, ("free_living", "nights"))
        groups = [np.flatnonzero((self.labels != FALL) & side) for side in (is_free_living, ~is_free_living)]
        return [group for group in groups if len(group)]


def stacked(rows: Sequence[Array]) -> Array:
    """Return several recordings' rows of features as one array."""
    if not rows:
        return np.empty(0)
    if len({part.shape[1:] for part in rows}) > 1:
        raise InputError("The features' extract must return rows of one length for every recording.")
    return np.concatenate(rows)


def numbered(names: Sequence[str]) -> Array:
    """Return a number for each name, by first appearance, so that the names themselves do not matter."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], dtype=int)
