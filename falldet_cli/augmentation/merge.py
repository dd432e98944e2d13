"""Algorithm 1 of García and others 2022: a daily activity is joined to the start of a fall.

Steps, for each copy of a fall:
1. Draw a partner: a daily activity that can come just before this kind of fall (`compatibility.yaml`).
2. The join, i1, is `lead_s` before the fall's peak, i0. Find the partner's sample i2 that is nearest to it.
3. Replace the fall's samples before i1 with the partner's before i2.
4. Scale the differences between samples (equation 1), and shift the copy circularly.
A copy of a daily activity takes step 4 only.

Departures from the paper:
- The peak is the highest magnitude. The paper finds it with MAX-PEAK's S1, without saying which of several
  peaks is the fall.
- A merged fall is scaled and shifted, as the text says and the listing omits.
- The originals stay in the training side, as the text says and Table 3 omits.
- The paper has one data set. In a pool, a partner comes from the fall's own, because another device's axes
  point elsewhere: the join would be a sudden turn that no wrist made.

Reference: E. García, M. Villar, M. Fañez, J. R. Villar, E. de la Cal and S.-B. Cho, Towards effective
detection of elderly falls with CNN-LSTM neural networks, Neurocomputing, 2022, section 3.1.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import yaml
from annotated_types import Ge, Le

from falldet_cli.recording import Array, Recording, Signal
from falldet_cli.signals.resample import resample
from falldet_cli.stages import Augmentation, Copies, Seconds, Share

CopiesByKind = Copies | dict[str, Copies]
OTHER_KINDS = "other"  # the key, in a mapping of copies, for every kind that it does not name
FALL_COPIES = 10  # the paper's Table 2
ADL_COPIES = 1  # the paper gives no number


@dataclass(frozen=True, eq=False, kw_only=True)
class Recipe:
    """A recipe describes one copy in a few numbers. Calling it makes the copy, so no samples are kept."""

    source: Recording
    signal: Signal  # the stretch of the source that is copied
    peak: int  # i0
    join: int  # i1
    partner: Signal | None
    lead: slice  # the partner's samples that are taken, at the source's rate: t_n[i2 - i1 : i2]
    rho: float  # of equation 1
    shift: int  # in samples
    rotation: Array | None  # a 3 x 3 matrix

    def merged(self) -> Array:
        """Join the partner's lead to the rest of the source, before any scaling or shifting."""
        if self.partner is None:
            return self.signal.values
        lead = resample(self.partner, self.signal.rate_hz).values[self.lead]
        return np.concatenate([lead, self.signal.values[self.join :]])

    def __call__(self) -> Recording:
        merged = self.merged()
        values = merged.copy()
        values[1:] += self.rho * np.diff(merged, axis=0)  # equation 1
        if self.rotation is not None:
            values = values @ self.rotation.T
        signal = Signal(np.roll(values, self.shift, axis=0), self.signal.rate_hz)
        lost = len(self.signal) - len(signal)  # where a short partner gave a short lead
        peak_s = (self.peak - lost + self.shift) % len(signal) / signal.rate_hz
        falls_s = ((peak_s, peak_s),) if self.source.is_fall else ()
        return replace(self.source, signals=(signal,), falls_s=falls_s)


@dataclass(frozen=True)
class Merge(Augmentation):
    """Adds copies of each fall that begin with a compatible daily activity, scaled and shifted.

    The numbers of copies may differ by kind, as the paper's nDA_x do. A key is an activity or a fall type,
    and `other` stands for the rest:

        augmentation: {name: merge, copies: {backward: 20, syncope: 5, other: 10}}
    """

    copies: Annotated[
        CopiesByKind, "Each fall gets this many copies. It may be a mapping by activity or fall type."
    ] = FALL_COPIES
    adl_copies: Annotated[CopiesByKind, "Each daily activity gets this many scaled and shifted copies."] = (
        ADL_COPIES
    )
    lead_s: Annotated[Seconds, "The join comes this long before the peak."] = 0.5
    scale: Annotated[Share, "This is P, the greatest scaling factor in the paper's equation 1."] = 0.3
    shift: Annotated[Share, "A copy is shifted circularly by up to this share of its length."] = 0.1
    match: Annotated[
        Literal["magnitude", "axes"], "The join is where the two signals are nearest in this."
    ] = "magnitude"
    rotation_deg: Annotated[
        float, Ge(0), Le(180), "A copy is turned by up to this angle about a random axis."
    ] = 0.0
    compatible: Annotated[
        dict[str, tuple[str, ...]] | None, "This maps a fall to the daily activities that may come before it."
    ] = None

    def copies_of(self, recording: Recording) -> int:
        """Return the number of copies for the activity, or else for the fall type, or else for `other`."""
        given, default = (self.copies, FALL_COPIES) if recording.is_fall else (self.adl_copies, ADL_COPIES)
        if not isinstance(given, Mapping):
            return given
        by_kind = {kind.lower(): count for kind, count in given.items()}
        return next((by_kind[kind] for kind in _kinds(recording) if kind in by_kind), default)

    def partners(self, fall: Recording, training: Sequence[Recording]) -> list[Recording]:
        """Return the daily activities of `training` that may be joined to `fall`.

        They are the same participant's if there are any, and otherwise those of the same data set. Another
        data set serves as a last resort, and only for a fall that the shipped map does not decide: the
        user's own, or one that `compatible` names. A fall that is in no map follows walking.
        """
        activity = fall.activity.lower()
        names = self._compatible.get(activity, _shipped().get(activity))
        daily = (r for r in training if not r.is_fall)
        if names is None:
            fitting = [r for r in daily if r.role == "walking"]
        else:
            fitting = [r for r in daily if r.activity.lower() in names]
        if own := [r for r in fitting if r.participant == fall.participant]:
            return own
        same_device = [r for r in fitting if _data_set(r) == _data_set(fall)]
        is_users_choice = names is None or activity in self._compatible
        return same_device or (fitting if is_users_choice else [])

    def caveats(self, recordings: Sequence[Recording]) -> list[str]:
        """Name the falls that are not merged as the paper would, and the keys of `copies` that are unused."""
        examples = {(_data_set(r), r.activity): r for r in recordings if r.is_fall}
        alone, unlisted, borrowed = set(), set(), set()
        for (data_set, activity), fall in examples.items():
            name = f"{data_set}:{activity}" if data_set else activity
            if not (partners := self.partners(fall, recordings)):
                alone.add(name)
                continue
            if activity.lower() not in {*self._compatible, *_shipped()}:
                unlisted.add(name)
            if any(_data_set(partner) != data_set for partner in partners):
                borrowed.add(name)
        notes = {
            "has no compatible activity, so it is only scaled and shifted": alone,
            "is joined to walking": unlisted,
            "is joined to another data set's activities, whose axes may point elsewhere": borrowed,
        }
        lines = [
            f"{', '.join(sorted(names))} {what}; see augmentation.compatible"
            for what, names in notes.items()
            if names
        ]
        falls, daily = [r for r in recordings if r.is_fall], [r for r in recordings if not r.is_fall]
        return [
            *lines,
            *_unused("copies", self.copies, falls),
            *_unused("adl_copies", self.adl_copies, daily),
        ]

    def plan(
        self, recording: Recording, training: Sequence[Recording], rng: np.random.Generator
    ) -> list[Callable[[], Recording]]:
        """Return a `Recipe` for each copy of `recording`, with partners drawn from `training`."""
        if recording.is_fall:
            signal, peak = _impact(recording)
            partners = [_longest(partner) for partner in self.partners(recording, training)]
        else:
            signal, peak, partners = _longest(recording), 0, []
        join = max(0, peak - round(self.lead_s * signal.rate_hz))
        most_shift = int(self.shift * len(signal))
        recipes: list[Callable[[], Recording]] = []
        for _ in range(self.copies_of(recording)):
            partner = partners[rng.integers(len(partners))] if partners else None
            recipe = Recipe(
                source=recording,
                signal=signal,
                peak=peak,
                join=join,
                partner=partner,
                lead=slice(0) if partner is None else self._lead(partner, signal, join),
                rho=rng.uniform(-self.scale, self.scale),
                shift=int(rng.integers(-most_shift, most_shift + 1)),
                rotation=self._rotation(rng),
            )
            recipes.append(recipe)
        return recipes

    @cached_property
    def _compatible(self) -> dict[str, set[str]]:
        return _lowered(self.compatible or {})

    def _lead(self, partner: Signal, fall: Signal, join: int) -> slice:
        """Choose the partner's samples that end where it is nearest to the fall at the join."""
        partner = resample(partner, fall.rate_hz)
        length = join if join < len(partner) else len(partner) // 2  # a short partner gives a short lead
        if self.match == "axes":
            distance = np.linalg.norm(partner.values[length:] - fall.values[join], axis=1)
        else:
            distance = np.abs(partner.magnitude[length:] - fall.magnitude[join])
        end = length + int(distance.argmin())  # i2
        return slice(end - length, end)

    def _rotation(self, rng: np.random.Generator) -> Array | None:
        if not self.rotation_deg:
            return None
        from scipy.spatial.transform import Rotation

        axis = rng.normal(size=3)
        turn_deg = axis / np.linalg.norm(axis) * rng.uniform(0, self.rotation_deg)
        return Rotation.from_rotvec(turn_deg, degrees=True).as_matrix()


@cache
def _shipped() -> dict[str, set[str]]:
    return _lowered(yaml.safe_load(Path(__file__).with_name("compatibility.yaml").read_bytes()))


def _lowered(compatible: Mapping[str, Sequence[str]]) -> dict[str, set[str]]:
    return {fall.lower(): {name.lower() for name in names} for fall, names in compatible.items()}


def _data_set(recording: Recording) -> str:
    """Return the prefix that pooling gives to the id and the participant. It is empty without pooling."""
    name, colon, _ = recording.participant.partition(":")
    return name if colon and recording.id.startswith(name + colon) else ""


def _kinds(recording: Recording) -> tuple[str, ...]:
    """Return the keys that can give a recording's number of copies, the most specific first."""
    return recording.activity.lower(), recording.kind.lower(), OTHER_KINDS


def _unused(key: str, given: CopiesByKind, recordings: Sequence[Recording]) -> list[str]:
    if not isinstance(given, Mapping):
        return []
    present = {kind for recording in recordings for kind in _kinds(recording)}
    absent = [kind for kind in given if kind.lower() not in present]
    if not absent:
        return []
    return [f"augmentation.{key} names {', '.join(absent)}, but the kinds are: {', '.join(sorted(present))}"]


def _longest(recording: Recording) -> Signal:
    return max(recording.signals, key=len)


def _impact(fall: Recording) -> tuple[Signal, int]:
    """Return the stretch that holds the fall's peak, and the peak's sample number in it."""
    away_s = [np.abs(signal.time_s(np.arange(len(signal))) - fall.impact_s) for signal in fall.signals]
    nearest = int(np.argmin([distances.min() for distances in away_s]))
    return fall.signals[nearest], int(away_s[nearest].argmin())
