"""Scanning many files, several at once. What is printed does not depend on the number of jobs."""

import logging
import signal
from collections.abc import Callable, Generator, Sequence
from contextlib import chdir, closing
from functools import partial
from pathlib import Path

from falldet_cli.errors import InputError
from falldet_cli.executor import Executor
from falldet_cli.executor.local import NoScratchError, WorkerDiedError, scratch_folder
from falldet_cli.reporting.scans.found import Fall, Scanned
from falldet_cli.workflow.detecting import Scanner, is_pipe

STOPS = (signal.SIGINT, signal.SIGTERM)

log = logging.getLogger("falldet")


def scan_files(
    scanner: Scanner, files: Sequence[str], jobs: int | None, on_fall: Callable[[Fall], None]
) -> Generator[Scanned, None, None]:
    """Yield each file's scan in the order of the files, after `on_fall` was called with its falls.

    `jobs` is all cores if None. Ctrl-C is raised once the files that were begun have been yielded.
    """
    done = 0
    if len(files) > 1 and jobs != 1 and not any(map(is_pipe, files)):
        try:
            for scanned in _in_workers(scanner, files, jobs):
                for fall in scanned.falls:
                    on_fall(fall)
                yield scanned
                done += 1
        except (WorkerDiedError, NoScratchError):  # here a file either succeeds, or fails as with one job
            log.warning("Warning: a worker failed, so its files are scanned one by one.")
    for file in files[done:]:
        yield (scanned := scanner.scan(file, on_fall))
        if isinstance(scanned.stop, KeyboardInterrupt):
            raise scanned.stop


def _in_workers(scanner: Scanner, files: Sequence[str], jobs: int | None) -> Generator[Scanned, None, None]:
    """Ctrl-C makes a file that tells the workers to stop, so that what they have scanned is not lost."""
    with scratch_folder() as scratch:
        called_off = Path(scratch, "called-off")
        usual = {stop: signal.signal(stop, lambda *_: called_off.touch()) for stop in STOPS}
        scans = Executor(jobs, may_fork=True).as_completed(
            partial(_scan, scanner, Path.cwd(), called_off), dict(enumerate(files)), "file"
        )
        try:
            with closing(scans):
                waiting: dict[int, Scanned | None] = {}
                for turn in range(len(files)):
                    while turn not in waiting:
                        waiting.update([next(scans)])
                    if scanned := waiting.pop(turn):
                        yield scanned
                next(scans, None)  # which lets the workers end in order
        finally:
            for stop, handler in usual.items():
                signal.signal(stop, handler)
        if called_off.exists():
            raise KeyboardInterrupt


def _scan(scanner: Scanner, folder: Path, called_off: Path, file: str) -> Scanned | None:
    """Return None if the scan was called off before this file. A worker may have begun in another folder."""
    if called_off.exists():
        return None
    with chdir(folder):
        scanned = scanner.scan(file, is_called_off=called_off.exists)
    if scanned.stop and not isinstance(scanned.stop, InputError | KeyboardInterrupt):
        raise scanned.stop
    return scanned
