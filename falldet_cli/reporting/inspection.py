"""What a data set really holds."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from falldet_cli.datasets.public import PublicSet
from falldet_cli.datasets.survey import Survey
from falldet_cli.datasets.total import TOTAL
from falldet_cli.recording import HOUR_S, Array, Cohort, Recording, Signal, natural_order
from falldet_cli.reporting.labels import SIMULATED
from falldet_cli.reporting.tables import Document, Table
from falldet_cli.signals.quality import Ceiling
from falldet_cli.signals.tags import reports
from falldet_cli.wording import counted

BY_FILE = ("files", "duplicates", "long_recordings")  # the tables that grow with a folder
MOST_LINES, MOST_OF_A_KIND, KIND_LETTERS = 20, 3, 40
HOURS_FROM_S = 1800  # a longer duration is shown in hours
SAME_LEVEL = 0.99  # of the highest ceiling: such a recording reached the same limit


def inspection(
    name: str,
    cohort: Cohort,
    *,
    labelled: bool = True,
    surveys: Sequence[Survey] = (),
    published: Sequence[PublicSet] = (),
    brief: bool = False,
) -> Document:
    """The tables of `falldet data inspect`.

    `labelled` is false for files without a manifest. `surveys` has an entry for each of the cohort's long
    recordings, and `published` for each public data set in it, whose authors are credited. `brief` leaves
    out long lists of files, and gives the notes by kind.
    """
    tables, sizes = [], []
    if cohort.recordings:
        tables += _trial_tables(cohort, labelled=labelled)
        sizes += _trial_sizes(cohort, labelled=labelled)
    if surveys:
        tables += [_wearers(surveys), _long_recordings(surveys)]
        wearers = {survey.recording.participant for survey in surveys}
        sizes += [counted(len(surveys), "long recording"), counted(len(wearers), "wearer")]
        if not cohort.recordings:
            tables.append(_long_signals(cohort, surveys))
    if published:
        credits = dict.fromkeys((it.folder, it.citation, it.licence) for it in published)
        tables.append(Table("sources", "Sources", ["data set", "cite", "licence"], list(credits)))
    heading = [f"{name}: {', '.join(sizes)}" if sizes else name]
    if cohort.simulated:
        heading.append(SIMULATED)
    heading += [f"{note}." for note in cohort.incomplete]
    notes = [f"Repaired: {note}" for note in cohort.repaired]
    notes += [f"While reading {note}" for survey in surveys for note in survey.notes]
    notes += [f"Not read: {note}" for note in cohort.skipped]
    notes += [f"Not read to its end: {survey.error}" for survey in surveys if survey.error]
    data = tables[0]
    if brief and (len(notes) > MOST_LINES or any(_is_long(table) for table in tables)):
        routine = {f"Repaired: {note}" for note in cohort.routine}
        tables = [table for table in tables if not _is_long(table)]
        notes = [
            *_by_kind("Needs attention", [note for note in notes if note not in routine], MOST_OF_A_KIND),
            *_by_kind("Routine", [note for note in notes if note in routine], shown=1),
            "--all lists every file and every note.",
        ]
    return Document(heading, tables, data, notes)


def _is_long(table: Table) -> bool:
    return table.id in BY_FILE and len(table.rows) > MOST_LINES


def _by_kind(title: str, notes: Sequence[str], shown: int) -> list[str]:
    """Return the first few notes of each kind. Notes are alike but for their files, numbers and details."""
    kinds = defaultdict(list)
    for note in notes:
        _verb, _file, *sentence = [*note.split(": "), ""]
        kinds[re.sub(r"\(.*|[\d.,]+|e?s\b", "", " ".join(sentence))[:KIND_LETTERS]].append(note)
    lines = [f"{title}:"] if notes else []
    for same in list(kinds.values())[:MOST_LINES]:
        lines += [f"  {note}" for note in same[:shown]]
        lines += [f"    and {len(same) - shown:,} more like that."] if len(same) > shown else []
    return lines + ([f"  and {len(kinds) - MOST_LINES} more kinds."] if len(kinds) > MOST_LINES else [])


def _trial_sizes(cohort: Cohort, *, labelled: bool) -> list[str]:
    recordings = counted(len(cohort.recordings), "recording")
    if not labelled:
        return [recordings, "and no manifest.csv to label them"] if _is_several_files(cohort) else []
    people = {recording.participant for recording in cohort.recordings}
    return [recordings, counted(_falls(cohort.recordings), "fall"), counted(len(people), "participant")]


def _is_several_files(cohort: Cohort) -> bool:
    return len(cohort.recordings) + len(cohort.skipped) > 1


def _trial_tables(cohort: Cohort, *, labelled: bool) -> list[Table]:
    facts = cohort.facts()
    tables = [_signals(cohort, facts)]
    if labelled:
        tables = [_people(cohort.recordings), _activities(cohort.recordings), *tables]
    elif _is_several_files(cohort):
        tables = [_files(cohort.recordings), *tables]
    if facts["duplicates"]:
        rows = []
        for group in facts["duplicates"]:
            across = "yes" if len(group["participants"]) > 1 else "no"
            rows.append([", ".join(group["recordings"]), across if labelled else None])
        columns = ["recordings", "across participants"]
        tables.append(Table("duplicates", "Duplicates: identical samples", columns, rows))
    return tables


def _wearers(surveys: Sequence[Survey]) -> Table:
    groups = defaultdict(list)
    for survey in surveys:
        groups[survey.recording.participant].append(survey)
    rows = [
        [wearer, len(own), sum(it.meter.hours for it in own), sum(it.meter.worn_hours for it in own)]
        for wearer, own in [*groups.items(), (TOTAL, list(surveys))]
    ]
    columns = ["wearer", "recordings", "hours", "worn_hours"]
    return Table("wearers", "Hours by wearer", columns, rows, digits=2)


def _long_recordings(surveys: Sequence[Survey]) -> Table:
    rows = [
        [
            survey.recording.id,
            survey.recording.participant,
            survey.meter.hours,
            survey.meter.worn_hours,
            survey.meter.rates_hz[0] if survey.meter.rates_hz else None,
            len(survey.meter.rates_hz),
            survey.meter.ceiling.level_g if survey.meter.rates_hz else None,
            "yes" if survey.meter.ceiling.clips_at_g else "no",
        ]
        for survey in surveys
    ]
    columns = [
        "recording",
        "wearer",
        "hours",
        "worn_hours",
        "rate_hz",
        "stretches",
        "highest_g",
        "clips",
    ]
    return Table("long_recordings", "Long recordings", columns, rows, digits=2)


def _long_signals(cohort: Cohort, surveys: Sequence[Survey]) -> Table:
    found = [
        ("Duration", _duration(sum(survey.meter.hours for survey in surveys) * HOUR_S)),
        ("Rate used", _spread([rate for survey in surveys for rate in survey.meter.rates_hz], "Hz") or "NA"),
        ("Units in the files", _units(Counter(unit for survey in surveys for unit in survey.units))),
        ("Short gaps bridged", sum(survey.gaps_bridged for survey in surveys)),
        ("Fingerprint", cohort.fingerprint),
    ]
    return Table("signals", "Signals", ["what", "found"], found)


def _duration(seconds: float) -> str:
    return f"{seconds / HOUR_S:.2f} h" if seconds >= HOURS_FROM_S else f"{seconds:.1f} s"


def _units(recordings_by_unit: Mapping[str, int]) -> str:
    return "; ".join(f"{unit}: {counted(n, 'recording')}" for unit, n in recordings_by_unit.items()) or "g"


def _falls(recordings: Sequence[Recording]) -> int:
    """A long recording may hold several."""
    return sum(max(1, len(r.falls_s)) for r in recordings if r.is_fall)


def _people(recordings: Sequence[Recording]) -> Table:
    types = sorted({r.fall_type for r in recordings if r.is_fall} - {""})
    groups = defaultdict(list)
    for recording in sorted(recordings, key=lambda recording: natural_order(recording.participant)):
        groups[recording.participant].append(recording)
    rows = []
    for person, own in [*groups.items(), (TOTAL, list(recordings))]:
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
    found = [
        ("Duration", _duration(seconds)),
        ("Rate used", _spread([s.rate_hz for s in signals], "Hz")),
        ("Rate measured", _spread([(len(t) - 1) / (t[-1] - t[0]) for t in stamps], "Hz") or "no timestamps"),
        ("Units in the files", _units(cohort.units)),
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
        if c.clips_at_g
        or (c.level_g > SAME_LEVEL * top and Ceiling(c.level_g, reached[c.level_g]).clips_at_g)
    ]
    medians = [float(np.median(s.magnitude)) for r in recordings for s in r.signals]
    clipping = (
        f"{counted(len(clipped), 'recording')}, at {_spread(clipped, 'g')}"
        if clipped
        else f"none; the highest reading on an axis is {top:.3g} g"
    )
    return [("Median magnitude", _spread(medians, "g")), ("Clipping", clipping)]
