"""wristnet's shape and the settings of its training, which are its config keys."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le, Lt, MaxLen, MinLen

from falldet_cli.stages import Classifier, Count, Positive, Share

Width = Annotated[int, Ge(1), Le(512)]
KERNEL, STRIDE = 5, 2


@dataclass(eq=False)
class Recipe(Classifier):
    """All that `wristnet_training.py` needs to know of the classifier."""

    widths: Annotated[tuple[Width, ...], MinLen(1), MaxLen(8), "The layers have these many filters."] = (
        16,
        24,
        32,
        48,
        48,
    )
    steps: Annotated[int, Ge(0), Le(10_000_000), "AdamW takes this many steps; 0 leaves it untrained."] = 4500
    falls: Annotated[Count, "Each batch has this many falls."] = 16
    others: Annotated[Count, "Each batch has this many candidates that are no fall."] = 48
    daily_life: Annotated[
        Share, "This share of those others comes from days and nights, if there are any."
    ] = 0.7
    mining: Annotated[
        float, Ge(1), "Hard-negative mining draws one that scored like a fall this many times as often."
    ] = 64.0
    learning_rate: Annotated[Positive, "This is the learning rate at its highest."] = 0.004
    decay: Annotated[float, Ge(0), "This is the weight decay."] = 0.05
    dropout: Annotated[float, Ge(0), Lt(1), "This share is dropped before the output, in training."] = 0.3
    averaged: Annotated[
        Share, "The weights are averaged over this last share of the steps, at a steady learning rate."
    ] = 0.0
    random_state: int = 0
