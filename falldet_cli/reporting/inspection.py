"""What a data set really holds."""

from collections import Counter
from typing import Any

import numpy as np

from falldet_cli.evaluation.data import Data
from falldet_cli.recording import Cohort, Signal
from falldet_cli.reporting.summary import SIMULATED
from falldet_cli.reporting.tables import Document, Table
from falldet_cli.signals.quality import Ceiling
from falldet_cli.signals.tags import reports


def inspection(name: str, cohort: Cohort, labelled: bool = True) -> Document:
    recordings, facts = cohort.recordings, Data(cohort).facts
    signals = [s for r in recordings for s in r.signals]
    falls = {r.id: r.is_fall * max(1, len(r.falls_s)) for r in recordings}
    kinds = sorted({r.kind for r in recordings if r.is_fall})

    def counted(person: str, own: Any) -> list[Any]:
        by_kind = Counter(r.kind for r in own if r.is_fall)
        return [
            person,
            len(own),
            sum(not r.is_fall for r in own),
            sum(falls[r.id] for r in own),
            *(by_kind[k] for k in kinds if k != "fall"),
        ]

    rows = [counted(p, [r for r in recordings if r.participant == p]) for p in cohort.participants]
    columns = ["participant", "recordings", "adl", "falls", *(k for k in kinds if k != "fall")]
    people = Table(
        "participants", "Recordings by participant and class", columns, [*rows, counted("Total", recordings)]
    )
    activities = Counter((r.activity, r.kind) for r in recordings)
    stamps = [times for s in signals for times in _stamps(s) if len(times) > 1 and times[-1] > times[0]]
    found = [
        ("Duration", f"{sum(r.duration_s for r in recordings) / 3600:.2f} h"),
        ("Rate used", _spread([s.rate_hz for s in signals], "Hz")),
        ("Rate measured", _spread([(len(t) - 1) / (t[-1] - t[0]) for t in stamps], "Hz") or "no timestamps"),
        (
            "Units in the files",
            "; ".join(f"{unit}: {n} recordings" for unit, n in cohort.units.items()) or "g",
        ),
        *([] if signals[0].tags is not None else _acceleration(cohort)),
        ("Longest step in time", f"{max(np.diff(t).max() for t in stamps):.2f} s" if stamps else "NA"),
        ("Short gaps bridged", facts["gaps_bridged"]),
        ("Long gaps, which split", facts["long_gaps"]),
        ("Duplicate recordings", sum(len(group["recordings"]) - 1 for group in facts["duplicates"])),
        ("Fingerprint", cohort.fingerprint),
    ]
    signal_table = Table("signals", "Signals", ["what", "found"], found)
    tables = [
        people,
        Table(
            "activities",
            "Activities",
            ["activity", "class", "recordings"],
            [[*k, n] for k, n in sorted(activities.items())],
        ),
    ]
    tables = [*tables * labelled, signal_table]
    if twins := [
        [", ".join(g["recordings"]), "yes" if len(g["participants"]) > 1 else "no"]
        for g in facts["duplicates"]
    ]:
        tables.append(
            Table("duplicates", "Duplicates: identical samples", ["recordings", "across participants"], twins)
        )
    heading = [
        f"{name}: {len(recordings)} recordings, {sum(falls.values())} falls, {len(rows)} participants"
        if labelled
        else name
    ]
    heading += [SIMULATED] * cohort.simulated + [f"{note}." for note in cohort.incomplete]
    notes = [f"Repaired: {note}" for note in cohort.repaired] + [
        f"Not read: {note}" for note in cohort.skipped
    ]
    return Document(heading, tables, people if labelled else signal_table, notes)


def _stamps(signal: Signal) -> list[Any]:
    if signal.tags is not None:
        return [times for times, _ in reports(signal)]
    return [] if signal.stamps_s is None else [signal.stamps_s]


def _spread(values: list[float], unit: str) -> str:
    if not values:
        return ""
    low, middle, high = (f"{value:.4g}" for value in np.percentile(values, [0, 50, 100]))
    return f"{middle} {unit}" + (f" (from {low} to {high})" if low != high else "")


def _acceleration(cohort: Cohort) -> list[tuple[str, str]]:
    ceilings = [Ceiling().including(np.concatenate([s.values for s in r.signals])) for r in cohort.recordings]
    reached: Counter[float] = Counter()
    for ceiling in ceilings:
        reached[ceiling.level_g] += ceiling.count
    top = max(reached)
    clipped = [
        c.level_g
        for c in ceilings
        if c.clips or (c.level_g > 0.99 * top and Ceiling(c.level_g, reached[c.level_g]).clips)
    ]
    medians = [float(np.median(s.magnitude)) for r in cohort.recordings for s in r.signals]
    clipping = (
        f"{len(clipped)} recordings, at {_spread(clipped, 'g')}"
        if clipped
        else f"none; the highest reading is {top:.3g} g"
    )
    return [("Median magnitude", _spread(medians, "g")), ("Clipping", clipping)]
