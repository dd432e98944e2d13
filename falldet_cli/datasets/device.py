"""A folder is one device until shown otherwise.

A short, vigorous trial may not show gravity, and a few clumped timestamps may not show the rate. Such a file
is read as its neighbours are. One that clearly differs keeps its own reading, and is named.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any, Self, TypeAlias

from falldet_cli import readers
from falldet_cli.errors import InputError
from falldet_cli.readers.options import PER_G
from falldet_cli.readers.scale import JUDGED_FROM_MOVEMENT
from falldet_cli.recording import Signal

FEWEST_FILES, MAJORITY = 3, 2 / 3  # of those that can be read must agree
SAME_DEVICE = 1.5  # the factor by which one device's files may differ in their rate

Outcome: TypeAlias = tuple[tuple[Signal, ...], readers.ReadFacts] | InputError


def attempt(path: Path, options: readers.ReadOptions, strict: bool = False) -> Outcome:
    """Return a file's signals and facts, or the error that refuses it."""
    try:
        return readers.read_recording(path, options, strict=strict)
    except InputError as error:
        return error


@dataclass(frozen=True)
class Device:
    """What most files of a folder agree on. None is whatever they do not agree on."""

    units: Any = None
    time_unit: str | None = None
    rate_hz: float | None = None

    @classmethod
    def of(cls, facts: Sequence[readers.ReadFacts]) -> Self:
        """Decide from the facts of the files that could be read on their own."""
        enough = max(FEWEST_FILES, MAJORITY * len(facts))

        def agreed(values: list[Any]) -> Any:
            return next((value for value, count in Counter(values).items() if count >= enough), None)

        usual_hz = median(f.rate_hz for f in facts) if facts else 0
        has_usual_rate = sum(_is_near(f.rate_hz, usual_hz) for f in facts) >= enough
        units = agreed([f.units for f in facts if f.units in PER_G and f.units_from == "gravity"])
        return cls(units, agreed([f.time_unit for f in facts]), usual_hz if has_usual_rate else None)

    def settle(
        self, path: Path, options: readers.ReadOptions, own: Outcome, strict: bool = False
    ) -> tuple[readers.ReadOptions, Outcome, str]:
        """Return the options with which to read a file, what they give, and a note if it is unlike the rest.

        Args:
            own: What the file gives with `options` alone.
        """
        if not isinstance(own, InputError) and self._fits(own[1]):
            if self.units and JUDGED_FROM_MOVEMENT in own[1].notes:  # its neighbours bear the judgement out
                options = replace(options, units=self.units)
                own = attempt(path, options, strict)
            return options, own, ""
        units = {} if options.units or options.counts_per_g else {"units": self.units}
        time_unit = {"time_unit": options.time_unit or self.time_unit}
        rate = {"rate_hz": options.rate_hz or self.rate_hz}
        for settings in (units, units | time_unit, units | time_unit | rate):
            with suppress(InputError):
                shared = replace(options, **settings)
                outcome = readers.read_recording(path, shared, strict=strict) if shared != options else None
                if outcome and self._fits(outcome[1]):
                    return (
                        shared,
                        outcome,
                        f"It is unclear on its own, and was read like the rest of its folder, {self}",
                    )
        if isinstance(own, InputError):
            return options, own, ""
        return (
            options,
            own,
            f"It is in {own[1].units} at {own[1].rate_hz:.4g} Hz, unlike the rest of its folder, {self}",
        )

    def _fits(self, facts: readers.ReadFacts) -> bool:
        has_units = self.units in (None, facts.units) or facts.units_from != "gravity"
        return has_units and (self.rate_hz is None or _is_near(facts.rate_hz, self.rate_hz))

    def __str__(self) -> str:
        known = [
            f"in {self.units}" if self.units else "",
            f"at {self.rate_hz:.4g} Hz" if self.rate_hz else "",
        ]
        return " ".join(known).strip()


def _is_near(rate_hz: float, usual_hz: float) -> bool:
    return usual_hz / SAME_DEVICE <= rate_hz <= usual_hz * SAME_DEVICE


def read_as_one_device(
    paths: Sequence[Path], options: readers.ReadOptions, strict: bool = False
) -> list[Outcome]:
    """Read each file, with the help of the others where it needs that."""
    outcomes = [attempt(path, options, strict) for path in paths]
    device = Device.of([outcome[1] for outcome in outcomes if not isinstance(outcome, InputError)])
    settled = [device.settle(path, options, own, strict) for path, own in zip(paths, outcomes, strict=True)]
    for used, outcome, note in settled:
        if isinstance(outcome, InputError):
            continue
        _signals, facts = outcome
        if note:
            facts.repairs.append(f"{note}.")
        if used.units != options.units and facts.units_from == "config":
            facts.units_from = "the folder"
    return [outcome for _, outcome, _ in settled]
