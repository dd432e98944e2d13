"""What a data set really holds."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from falldet_cli.evaluation.data import Data
from falldet_cli.recording import Array, Cohort, Recording, Signal
from falldet_cli.reporting.summary import SIMULATED
from falldet_cli.reporting.tables import Document, Table
from falldet_cli.signals.quality import Ceiling
from falldet_cli.signals.tags import reports


def inspection(name: str, cohort: Cohort, labelled: bool = True) -> Document:
    recordings, facts = cohort.recordings, Data(cohort).facts
    tables = [_signals(cohort, facts)]
    notes = [f"Repaired: {note}" for note in cohort.repaired]
    notes += [f"Not read: {note}" for note in cohort.skipped]
    if labelled:
        tables = [_people(cohort), _activities(recordings), *tables]
        sizes = {
            "recording": len(recordings),
            "fall": _falls(recordings),
            "participant": facts["participants"],
        }
        name += ": " + ", ".join(_counted(n, what) for what, n in sizes.items())
    elif len(recordings) + len(cohort.skipped) > 1:
        tables.insert(0, _files(recordings))
        name += f": {_counted(len(recordings), 'recording')}, and no manifest.csv to label them"
    if twins := facts["duplicates"]:
        rows = [
            [
                ", ".join(g["recordings"]),
                ("yes" if len(g["participants"]) > 1 else "no") if labelled else None,
            ]
            for g in twins
        ]
        tables.append(
            Table("duplicates", "Duplicates: identical samples", ["recordings", "across participants"], rows)
        )
    heading = [name, *[SIMULATED] * cohort.simulated, *(f"{note}." for note in cohort.incomplete)]
    return Document(heading, tables, tables[0], notes)


def _counted(count: int, what: str) -> str:
    return f"{count} {what}{'s' * (count != 1)}"


def _falls(recordings: Sequence[Recording]) -> int:
    """A long recording may hold several."""
    return sum(max(1, len(r.falls_s)) for r in recordings if r.is_fall)


def _people(cohort: Cohort) -> Table:
    types = sorted({r.fall_type for r in cohort.recordings if r.is_fall} - {""})
    groups: dict[str, list[Recording]] = {person: [] for person in cohort.participants}
    for recording in cohort.recordings:
        groups[recording.participant].append(recording)
    rows = []
    for person, own in [*groups.items(), ("Total", list(cohort.recordings))]:
        by_type = (_falls([r for r in own if r.fall_type == kind]) for kind in types)
        rows.append([person, len(own), sum(not r.is_fall for r in own), _falls(own), *by_type])
    columns = ["participant", "recordings", "adl", "falls"]
    columns += [f"type {kind}" if kind in columns else kind for kind in types]
    return Table("participants", "Recordings by participant and class", columns, rows)


def _activities(recordings: Sequence[Recording]) -> Table:
    counts = sorted(Counter((r.activity, r.kind) for r in recordings).items())
    rows = [[activity, kind, n] for (activity, kind), n in counts]
    return Table("activities", "Activities", ["activity", "class", "recordings"], rows)


def _files(recordings: Sequence[Recording]) -> Table:
    rows = [
        [
            r.id,
            r.duration_s,
            float(r.signals[0].rate_hz),
            max(float(s.magnitude.max()) for s in r.signals),
            len(r.signals) - 1,
        ]
        for r in recordings
    ]
    return Table("files", "Files", ["file", "duration_s", "rate_hz", "peak_g", "long_gaps"], rows, digits=1)


def _signals(cohort: Cohort, facts: dict[str, Any]) -> Table:
    signals = [s for r in cohort.recordings for s in r.signals]
    stamps = [times for s in signals for times in _stamps(s) if len(times) > 1 and times[-1] > times[0]]
    seconds = sum(r.duration_s for r in cohort.recordings)
    units = "; ".join(f"{unit}: {_counted(n, 'recording')}" for unit, n in cohort.units.items())
    found = [
        ("Duration", f"{seconds / 3600:.2f} h" if seconds >= 1800 else f"{seconds:.1f} s"),
        ("Rate used", _spread([s.rate_hz for s in signals], "Hz")),
        ("Rate measured", _spread([(len(t) - 1) / (t[-1] - t[0]) for t in stamps], "Hz") or "no timestamps"),
        ("Units in the files", units or "g"),
        *_acceleration([r for r in cohort.recordings if r.signals[0].tags is None]),
        ("Longest step in time", f"{max(np.diff(t).max() for t in stamps):.2f} s" if stamps else "NA"),
        ("Short gaps bridged", facts["gaps_bridged"]),
        ("Long gaps, which split", facts["long_gaps"]),
        ("Duplicate recordings", sum(len(group["recordings"]) - 1 for group in facts["duplicates"])),
        ("Fingerprint", cohort.fingerprint),
    ]
    return Table("signals", "Signals", ["what", "found"], found)


def _stamps(signal: Signal) -> list[Array]:
    if signal.tags is not None:
        return [times for times, _ in reports(signal)]
    return [] if signal.stamps_s is None else [signal.stamps_s]


def _spread(values: list[float], unit: str) -> str:
    if not values:
        return ""
    low, middle, high = (f"{value:.4g}" for value in np.percentile(values, [0, 50, 100]))
    return f"{middle} {unit}" + (f" (from {low} to {high})" if low != high else "")


def _ceiling(recording: Recording) -> Ceiling:
    values = np.concatenate([s.values for s in recording.signals])
    fresh = np.append(True, (values[1:] != values[:-1]).any(axis=1))  # a packet sent again is no clipping
    return Ceiling().including(values[fresh])


def _acceleration(recordings: Sequence[Recording]) -> list[tuple[str, str]]:
    if not recordings:
        return []
    ceilings = list(map(_ceiling, recordings))
    reached: Counter[float] = Counter()
    for ceiling in ceilings:
        reached[ceiling.level_g] += ceiling.count
    top = max(reached)
    clipped = [
        c.level_g
        for c in ceilings
        if c.clips or (c.level_g > 0.99 * top and Ceiling(c.level_g, reached[c.level_g]).clips)
    ]
    medians = [float(np.median(s.magnitude)) for r in recordings for s in r.signals]
    clipping = (
        f"{_counted(len(clipped), 'recording')}, at {_spread(clipped, 'g')}"
        if clipped
        else f"none; the highest reading on an axis is {top:.3g} g"
    )
    return [("Median magnitude", _spread(medians, "g")), ("Clipping", clipping)]
