"""What is measured of a recording while its pieces pass: its worn time, its range and its rates."""

from collections.abc import Iterable, Iterator

from falldet_cli.recording import HOUR_S, Signal
from falldet_cli.signals.quality import Ceiling
from falldet_cli.signals.wear import WearMeter


class Meter:
    """Its attributes hold for the pieces that have passed through `watch` so far."""

    def __init__(self) -> None:
        self.wear = WearMeter()
        self.ceiling = Ceiling()
        self.rates_hz: list[float] = []  # one for each stretch

    @classmethod
    def of(cls, pieces: Iterable[Signal]) -> "Meter":
        """Measure all of these pieces."""
        meter = cls()
        for _ in meter.watch(pieces):
            pass
        return meter

    def watch(self, pieces: Iterable[Signal]) -> Iterator[Signal]:
        """Yield the pieces unchanged."""
        for piece in pieces:
            self.wear.add(piece)
            self.ceiling = self.ceiling.including(piece.values)
            if piece.offset == 0:
                self.rates_hz.append(float(piece.rate_hz))
            yield piece

    @property
    def lowest_hz(self) -> float | None:
        """The rate of the slowest stretch."""
        return min(self.rates_hz, default=None)

    @property
    def hours(self) -> float:
        """The hours of signal, worn or not."""
        return self.wear.scanned_s / HOUR_S

    @property
    def worn_hours(self) -> float:
        """The hours in which the sensor was on someone."""
        return self.wear.worn_s / HOUR_S
