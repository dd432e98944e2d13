"""A task is the question that an experiment asks of each recording."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

from annotated_types import MinLen

from falldet_cli.stages import Seconds

TYPED_TARGETS = ("lateral", "forward", "backward")  # in the order of Villar's Table 2


@dataclass(frozen=True)
class Falls:
    """Does the recording hold a fall? It does if any candidate is called one."""

    by_type: Annotated[bool, "Also train one model for each fall direction."] = False


@dataclass(frozen=True)
class Direction:
    """Which class is the recording's strongest candidate? Other classes' recordings are left out."""

    classes: Annotated[
        tuple[str, ...], MinLen(2), "These are told apart: fall types, sitting, walking or adl."
    ] = (
        "forward",
        "backward",
        "lateral",
        "sitting",
    )

    def __post_init__(self) -> None:
        if len(set(self.classes)) < len(self.classes):
            raise ValueError("a class is named twice")


@dataclass(frozen=True)
class Events:
    """When are the falls in a long recording? An alarm matches at most one labelled fall."""

    tolerance_s: Annotated[Seconds, "An alarm may be this far outside a labelled fall."] = 1.0
    hold_s: Annotated[Seconds, "This is the refractory period, in which no second alarm is raised."] = 5.0


Task: TypeAlias = Falls | Direction | Events


def refractory_s(task: Task) -> float:
    """Return the refractory period: the time after an alarm in which no other is raised."""
    return (task if isinstance(task, Events) else Events()).hold_s
