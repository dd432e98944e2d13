"""Scanning users' files and streams with a model."""

import logging
import sys
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from falldet_cli import readers
from falldet_cli.config import plugins
from falldet_cli.evaluation.candidates import prepare
from falldet_cli.evaluation.scanning import Model, Scan
from falldet_cli.reporting.alarms import Fall, Scanned
from falldet_cli.results.model import SHIPPED, ModelFile, load_model

log = logging.getLogger("falldet")


def open_model(
    path: str | Path | None, walking: str | Path | None, options: readers.ReadOptions
) -> ModelFile:
    file = load_model(Path(path) if path else SHIPPED)
    model = file.model
    for name, digest in plugins.versions(file.config).items():
        if digest != file.provenance["plugins"].get(name):
            log.warning("Warning: the plug-in with the %s was edited after this model was trained.", name)
    signals = readers.read_recording(Path(walking), options)[0] if walking else ()
    detector = model.detector.calibrated([prepare(signal, model.detector, model.rates) for signal in signals])
    if detector is None:
        log.warning(
            "Warning: this detector calibrates on the wearer's walking. Its fallback is used; see --walking."
        )
    elif walking and detector is model.detector:
        log.warning("Warning: this model does not calibrate, so --walking has no effect.")
    return replace(file, model=replace(model, detector=detector or model.detector))


def scan_file(
    model: Model,
    name: str,
    options: readers.ReadOptions,
    on_fall: Callable[[Fall], None],
    chunk_bytes: int | None = None,
) -> Scanned:
    source, label = (sys.stdin.buffer, "standard input") if name == "-" else (Path(name), name)
    stream = readers.stream_recording(source, options, label, *([chunk_bytes] if chunk_bytes else []))
    scan, falls = Scan(model), 0
    try:
        for alarm in scan.alarms(stream):
            clock = stream.facts.start and stream.facts.start + timedelta(seconds=alarm.time_s)
            on_fall(Fall(name, alarm.time_s, clock, alarm.score))
            falls += 1
            for note in scan.warnings() if name == "-" else ():  # a stream may never end
                log.warning("Warning: %s: %s.", label, note)
    except KeyboardInterrupt:
        if name != "-":
            raise
    facts = stream.facts
    for note in (*facts.repairs, *scan.warnings()):
        log.warning("Warning: %s: %s.", label, note.rstrip("."))
    lost_s = sum(end - start for start, end in facts.long_gaps)
    units = f"{facts.units} (from {facts.units_from})"
    return Scanned(
        name, scan.seconds / 3600, falls, facts.bridged, len(facts.long_gaps), lost_s, facts.rate_hz, units
    )
