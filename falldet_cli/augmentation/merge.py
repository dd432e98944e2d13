"""Algorithm 1 of García and others 2022: a daily activity is joined to the start of a fall.

Deviation: the peak is the highest magnitude. The paper finds it with MAX-PEAK's S1, without saying
which of several peaks is the fall. A merged fall is scaled and shifted, as the text says and the
listing omits, and the originals stay in the training side, as the text says and Table 3 omits.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import yaml
from annotated_types import Ge, Le

from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.signals.resample import resample
from falldet_cli.stages import Augmentation, Copies, Seconds, Share


@cache
def _shipped() -> dict[str, list[str]]:
    return yaml.safe_load(Path(__file__).with_name("compatibility.yaml").read_bytes())


@dataclass(frozen=True, eq=False)
class Recipe:
    """One copy, as a few numbers. Its samples are made again each time it is needed."""

    source: Recording
    signal: Signal
    peak: int  # i0
    partner: Signal | None
    lead: slice  # of the partner: t_n[i2 - i1 : i2]
    join: int  # i1
    rho: float
    shift: int
    rotation: Array | None

    def merged(self) -> Array:
        if self.partner is None:
            return self.signal.values
        lead = resample(self.partner, self.signal.rate_hz).values[self.lead]
        return np.concatenate([lead, self.signal.values[self.join :]])

    def __call__(self) -> Recording:
        merged = self.merged()
        values = merged.copy()
        values[1:] += self.rho * (merged[1:] - merged[:-1])  # equation 1
        if self.rotation is not None:
            values = values @ self.rotation.T
        cut = -self.shift % len(values)
        signal = Signal(np.concatenate([values[cut:], values[:cut]]), self.signal.rate_hz)
        peak_s = (self.peak + len(values) - len(self.signal) + self.shift) % len(values) / signal.rate_hz
        return replace(
            self.source, signals=(signal,), falls_s=((peak_s, peak_s),) if self.source.is_fall else ()
        )


@dataclass(frozen=True)
class Merge(Augmentation):
    """Copies of each fall that begin with a compatible daily activity, scaled and shifted."""

    copies: Annotated[Copies, "of each fall"] = 10
    adl_copies: Annotated[Copies, "of each daily activity, scaled and shifted only"] = 1
    lead_s: Annotated[Seconds, "the join comes this long before the peak"] = 0.5
    scale: Annotated[Share, "P: the greatest factor in equation 1"] = 0.3
    shift: Annotated[Share, "the greatest circular shift, as a share of the length"] = 0.1
    match: Annotated[Literal["magnitude", "axes"], "what must be nearest at the join"] = "magnitude"
    rotation_deg: Annotated[float, Ge(0), Le(180), "the greatest turn about a random axis"] = 0.0
    compatible: Annotated[
        dict[str, tuple[str, ...]] | None, "fall activity -> daily activities; overrides the shipped map"
    ] = None

    @cached_property
    def _map(self) -> dict[str, set[str]]:
        entries = [*_shipped().items(), *(self.compatible or {}).items()]
        return {fall.lower(): {name.lower() for name in names} for fall, names in entries}

    def partners(self, fall: Recording, training: Sequence[Recording]) -> list[Recording]:
        """Compatible activities, the same participant's if possible. An unlisted fall follows walking."""
        names = self._map.get(fall.activity.lower())
        daily = (r for r in training if not r.is_fall)
        fitting = [
            r for r in daily if (r.role == "walking" if names is None else r.activity.lower() in names)
        ]
        return [r for r in fitting if r.participant == fall.participant] or fitting

    def caveats(self, recordings: Sequence[Recording]) -> list[str]:
        falls = {r.activity: r for r in recordings if r.is_fall}
        alone = sorted(name for name, fall in falls.items() if not self.partners(fall, recordings))
        unlisted = sorted(name for name in falls if name.lower() not in self._map and name not in alone)
        notes = {
            "has no compatible activity, so it is only scaled and shifted": alone,
            "is joined to walking": unlisted,
        }
        return [
            f"{', '.join(names)} {what}; see augmentation.compatible"
            for what, names in notes.items()
            if names
        ]

    def plan(
        self, recording: Recording, training: Sequence[Recording], rng: np.random.Generator
    ) -> list[Callable[[], Recording]]:
        if not recording.is_fall:
            signal = max(recording.signals, key=len)
            return [self._recipe(recording, signal, 0, None, rng) for _ in range(self.adl_copies)]
        distances = [np.abs(s.time_s(np.arange(len(s))) - recording.impact_s) for s in recording.signals]
        which = int(np.argmin([d.min() for d in distances]))
        make = partial(self._recipe, recording, recording.signals[which], int(distances[which].argmin()))
        partners = [max(r.signals, key=len) for r in self.partners(recording, training)]
        return [
            make(partners[rng.integers(len(partners))] if partners else None, rng) for _ in range(self.copies)
        ]

    def _recipe(
        self, source: Recording, signal: Signal, i0: int, partner: Signal | None, rng: np.random.Generator
    ) -> Recipe:
        i1, lead = max(0, i0 - round(self.lead_s * signal.rate_hz)), slice(0)
        if partner is not None:
            other = resample(partner, signal.rate_hz)
            length = i1 if i1 < len(other) else len(other) // 2  # a short partner gives a short lead
            if self.match == "axes":
                distance = np.linalg.norm(other.values[length:] - signal.values[i1], axis=1)
            else:
                distance = np.abs(other.magnitude[length:] - signal.magnitude[i1])
            i2 = length + int(distance.argmin())
            lead = slice(i2 - length, i2)
        most = int(self.shift * len(signal))
        rho, shift = rng.uniform(-self.scale, self.scale), int(rng.integers(-most, most + 1))
        return Recipe(source, signal, i0, partner, lead, i1, rho, shift, self._rotation(rng))

    def _rotation(self, rng: np.random.Generator) -> Array | None:
        if not self.rotation_deg:
            return None
        from scipy.spatial.transform import Rotation

        axis = rng.normal(size=3)
        return Rotation.from_rotvec(
            axis / np.linalg.norm(axis) * rng.uniform(0, self.rotation_deg), degrees=True
        ).as_matrix()
