"""Scanning those files of a study that are new or changed, as `detect` does, and keeping each scan."""

import hashlib
import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from falldet_cli import readers
from falldet_cli.datasets.cache import short_hash
from falldet_cli.errors import InputError
from falldet_cli.pipeline.alarms import Alarm, raise_alarms
from falldet_cli.pipeline.pipeline import Pipeline
from falldet_cli.places import code_version
from falldet_cli.protocols.thresholds import MOST_ALARMS_A_DAY
from falldet_cli.recording import Array, Signal
from falldet_cli.reporting.scans.found import Fall, Scanned
from falldet_cli.signals.spans import within
from falldet_cli.studies.scans import PICTURE_POINTS, PICTURE_S, FileScan, Traces, outline_of, picture_of
from falldet_cli.wording import counted
from falldet_cli.workflow.batch import scan_files
from falldet_cli.workflow.detecting import Scanner

MARK_SAMPLES, MARK_DIGITS = 50, 10

log = logging.getLogger("falldet")


@dataclass
class _Collector:
    """Takes from one file's pieces all that any threshold will need."""

    model: Pipeline
    first_samples: Array = field(default_factory=lambda: np.empty((0, 3)))
    outline: list[tuple[Array, Array]] = field(default_factory=list)
    candidates: list[tuple[Array, Array]] = field(default_factory=list)
    pictures: list[Array] = field(default_factory=list)
    aftermaths: list[tuple[float | None, ...]] = field(default_factory=list)

    def collect(self, pieces: Iterator[Signal]) -> Sequence[Alarm]:
        """Every candidate that some --alarms-per-day would call gets a picture. No alarm is passed on."""
        model, curve = self.model, self.model.curve
        lowest = replace(
            model, threshold=min(model.threshold, curve.threshold(MOST_ALARMS_A_DAY) if curve else 1)
        )
        called = raise_alarms(
            self._watch(pieces), model.finder, lowest.predict, 0, on_scores=self.candidates.append
        )
        for alarm in called:
            self.pictures.append(picture_of([alarm.excerpt], 0))
            self.aftermaths.append((alarm.time_s, alarm.impact_g, alarm.moved, alarm.still_s))
        return ()

    def _watch(self, pieces: Iterator[Signal]) -> Iterator[Signal]:
        for piece in filter(len, pieces):
            if wanted := MARK_SAMPLES - len(self.first_samples):
                self.first_samples = np.vstack([self.first_samples, piece.values[:wanted]])
            self.outline.append(outline_of(piece))
            yield piece

    def traces(self) -> Traces:
        times_s, scores = (np.concatenate([[], *(pair[i] for pair in self.candidates)]) for i in (0, 1))
        bins, levels = (
            np.concatenate([np.empty(0, np.uint8), *(pair[i] for pair in self.outline)]) for i in (0, 1)
        )
        order = np.lexsort((-levels.astype(int), bins))  # two pieces can share a bin
        bins, highest = np.unique(bins[order], return_index=True)
        aftermaths = np.array(self.aftermaths, float).reshape(-1, 4)
        pictures = np.array(self.pictures, np.int16).reshape(-1, PICTURE_POINTS, 3)
        return Traces(
            times_s,
            scores,
            bins.astype(int),
            levels[order[highest]],
            aftermaths[:, 0],
            pictures,
            aftermaths[:, 1:],
        )


@dataclass(frozen=True)
class _KeepingScanner(Scanner):
    """Saves each scan where it is made, so that an interrupted study loses only the files that were open."""

    places: Mapping[str, Path] = field(default_factory=dict)

    def scan(
        self,
        file: str,
        on_fall: Callable[[Fall], None] = lambda fall: None,
        is_called_off: Callable[[], bool] = lambda: False,
    ) -> Scanned:
        """Scan a file, and save the scan unless it was interrupted."""
        collector = _Collector(self.model)
        scanned = self.follow(file, collector.collect, on_fall, is_called_off)
        if scanned.stop and not isinstance(scanned.stop, InputError):
            return scanned
        facts = scanned.facts
        start = facts.start.isoformat() if facts.start else None
        opening = (
            repr((start, round(facts.rate_hz))).encode()
            + np.rint(100 * collector.first_samples).astype("<i4").tobytes()
        )
        FileScan(
            mark=hashlib.sha256(opening).hexdigest()[:MARK_DIGITS],
            hours=scanned.hours,
            worn_hours=scanned.worn_hours,
            stretches=scanned.stretches,
            worn=scanned.worn,
            start=start,
            clock_shifts=facts.clock_shifts,
            rate_hz=facts.rate_hz,
            units=facts.units,
            is_complete=scanned.row()["complete"],
            warnings=[note.in_full(facts.place) for note in scanned.notes if not note.routine],
            error=str(scanned.stop or ""),
            path=self.places[file],
        ).save(collector.traces())
        return scanned


def scan_study(
    folder: Path,
    wearers: Mapping[str, str],
    scanner: Scanner,
    model_digest: str,
    kept: Path,
    jobs: int | None,
) -> list[FileScan]:
    """Return the scan of each file in `wearers`, from the folder `kept` where it is up to date."""
    method = model_digest, scanner.options, code_version()
    places = {name: kept / f"{short_hash((name, _state(folder / name), method))}.npz" for name in wearers}
    scans = {}
    for name, place in places.items():
        with suppress(ValueError):
            if not (scan := FileScan.load(place, name, wearers[name])).error:  # its cause may have gone
                scans[name] = scan
    pending = {str(folder / name): place for name, place in places.items() if name not in scans}
    log.info("Scanning %s; %d scanned before.", counted(len(pending), "file"), len(scans))
    keeping = _KeepingScanner(**vars(scanner), places=pending)
    with closing(scan_files(keeping, list(pending), jobs, lambda fall: None)) as scanning:
        for scanned in scanning:
            if isinstance(scanned.stop, Exception) and not isinstance(scanned.stop, InputError):
                raise scanned.stop
    for stale in set(kept.glob("*.npz")) - set(places.values()):
        stale.unlink()
    return [scans.get(name) or FileScan.load(places[name], name, wearers[name]) for name in wearers]


def _state(path: Path) -> object:
    try:
        return (status := path.stat()).st_size, status.st_mtime_ns
    except OSError:
        return None  # the scan says why


def copies_among(scans: Sequence[FileScan]) -> dict[FileScan, FileScan]:
    """Return each file that is a copy or an earlier download of another of its wearer's, with that other."""
    alike = defaultdict(list)
    for scan in sorted(scans, key=lambda scan: (-scan.hours, len(scan.name))):
        if scan.hours:
            alike[scan.participant, scan.mark].append(scan)
    copies = {}
    for group in alike.values():
        for i, scan in enumerate(group[1:], 1):
            levels = scan.traces().levels[:-1]  # the last bin may be cut short
            for other in (other for other in group[:i] if other not in copies):
                if np.array_equal(other.traces().levels[: len(levels)], levels):
                    copies[scan] = other
                    break
    return copies


def with_pictures(
    scan: FileScan, traces: Traces, times_s: Sequence[float], path: Path, options: readers.ReadOptions
) -> Traces:
    """Return the traces with a picture at each of these times. The file is read only if one is lacking."""
    if not (lacking_s := sorted(set(times_s) - set(traces.pictured_s.tolist()))):
        return traces
    try:
        cuts = within(
            readers.stream_recording(path, options), [(s + PICTURE_S[0], s + PICTURE_S[1]) for s in lacking_s]
        )
    except InputError as error:
        log.warning("Warning: a reported fall is shown without its signal. %s", error)
        return traces
    aftermaths = [
        (max((s.magnitude.max() for s in cut), default=math.nan), math.nan, math.nan) for cut in cuts
    ]
    traces = replace(
        traces,
        pictured_s=np.append(traces.pictured_s, lacking_s),
        pictures=np.concatenate([traces.pictures, list(map(picture_of, cuts, lacking_s))]),
        aftermaths=np.vstack([traces.aftermaths, aftermaths]),
    )
    scan.save(traces)
    return traces
