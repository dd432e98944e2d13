"""Running folds in this process or in local ones. Each fold uses one thread, so results never depend
on the number of jobs."""

import os
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import TypeAlias

from falldet_cli import progress
from falldet_cli.errors import FalldetError
from falldet_cli.evaluation.fold import Outcome, run_fold
from falldet_cli.evaluation.job import Job
from falldet_cli.protocols.splits import Fold

Status: TypeAlias = Callable[[int, str], None]  # a fold's number, and where it is


@contextmanager
def one_thread(listener: Callable[[str], None]) -> Iterator[None]:
    # Loaded first: a limit reaches only the numerical libraries that are there when it is set.
    import sklearn.base  # noqa: F401
    from threadpoolctl import threadpool_limits

    token = progress.listener.set(listener)
    try:
        with threadpool_limits(1):
            yield
    finally:
        progress.listener.reset(token)


def work(job: Job, fold: Fold, listener: Callable[[str], None]) -> Outcome:
    with one_thread(listener):
        return run_fold(job, fold)


def run_locally(
    job: Job, folds: dict[int, Fold], jobs: int | None, status: Status
) -> Iterator[tuple[int, Outcome]]:
    import cloudpickle
    import joblib
    from joblib.externals.loky import BrokenProcessPool

    jobs = min(jobs or joblib.cpu_count(), len(folds))
    if jobs <= 1:
        for number, fold in folds.items():
            yield number, work(job, fold, lambda text, number=number: status(number, text))  # type: ignore[misc]
        return
    # joblib takes the import of PyTorch for a leak and renews that worker between folds, which loses nothing.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
    with tempfile.TemporaryDirectory(prefix="falldet-") as scratch, _watching(Path(scratch), status):
        Path(scratch, "job").write_bytes(cloudpickle.dumps(job))  # read once by each worker
        tasks = (
            joblib.delayed(_in_worker)(scratch, os.getpid(), number, fold) for number, fold in folds.items()
        )
        try:
            yield from joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)(tasks)
        except BrokenProcessPool as error:
            raise FalldetError(
                "A worker process died, perhaps for lack of memory. Finished folds are saved: "
                "run the same command again to continue, with fewer --jobs if it recurs."
            ) from error


@contextmanager
def _watching(scratch: Path, status: Status) -> Iterator[None]:
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            for path in scratch.glob("*.status"):
                status(int(path.stem), path.read_text())

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _in_worker(scratch: str, parent: int, number: int, fold: Fold) -> tuple[int, Outcome]:
    _end_with(parent)

    def listener(text: str) -> None:
        Path(scratch, f"{number}.status").write_text(text)

    return number, work(_job_in(scratch), fold, listener)


@lru_cache(maxsize=1)
def _job_in(scratch: str) -> Job:
    import cloudpickle

    return cloudpickle.loads(Path(scratch, "job").read_bytes())


@cache
def _end_with(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive its `kill -9`."""
    import signal

    if os.getpid() == parent or sys.platform == "win32":  # joblib ran the task in the parent itself
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
