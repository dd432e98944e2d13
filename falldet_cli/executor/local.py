"""Running tasks in this process, or in worker processes on this machine."""

import os
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import IO, Any, TypeAlias

from falldet_cli import progress
from falldet_cli.errors import FalldetError

WATCH_S = 0.5  # between two looks at the workers' progress, or at whether their parent lives
IDLE_S = 300  # for which unused workers wait for the next call
MOST_JOBS_ON_WINDOWS = 60
USE_OPENMP = {"sklearn", "torch"}  # whose threads do not survive a fork

Report: TypeAlias = Callable[[int, str], None]  # takes a task's number, and a few words on where it is
Outcomes: TypeAlias = Generator[tuple[int, Any], None, None]  # each with its task's number


class WorkerDiedError(FalldetError):
    """A worker process ended without an outcome, as when the system kills it for lack of memory."""


class NoScratchError(FalldetError):
    """The temporary folder that workers need is full."""


def run(
    function: Callable[[Any], Any], tasks: Sequence[Any], jobs: int | None, may_fork: bool, report: Report
) -> Outcomes:
    """Yield the outcomes as they come, from `jobs` processes or from one for each core."""
    jobs = 1 if len(tasks) == 1 else min(jobs or _cores(), len(tasks))
    if jobs == 1:
        for number, task in enumerate(tasks):
            with progress.listening(partial(report, number)):
                outcome = function(task)
            yield number, outcome
        return
    from concurrent import futures

    import cloudpickle

    with scratch_folder(partial(cloudpickle.dump, function)) as scratch:  # each worker reads that once
        forks = may_fork and _is_safe_to_fork()
        pool = _pool(min(jobs, MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else jobs, forks)
        has_finished = False
        try:
            pending = {pool.submit(_in_worker, scratch, os.getpid(), *task) for task in enumerate(tasks)}
            while pending:
                ended, pending = futures.wait(pending, WATCH_S, futures.FIRST_COMPLETED)
                for path in Path(scratch).glob("*.status"):
                    report(int(path.stem), path.read_text())
                for future in sorted(ended, key=lambda future: future.exception() is not None):
                    yield future.result()
            has_finished = True
        except futures.BrokenExecutor as error:
            raise WorkerDiedError(
                "A worker process died, perhaps for lack of memory. Finished folds are saved: "
                "run the same command again to continue, with fewer --jobs if it recurs."
            ) from error
        finally:
            if forks or not has_finished:
                pool.shutdown(kill_workers=not has_finished)


@contextmanager
def scratch_folder(write_function: Callable[[IO[bytes]], None] = lambda file: None) -> Iterator[str]:
    """Yield a temporary folder through which processes talk."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="falldet-", ignore_cleanup_errors=True)
            )
            with Path(folder, "function").open("wb") as file:
                write_function(file)
        except OSError as error:
            raise NoScratchError(
                f"The temporary folder {tempfile.tempdir or ''} cannot be written to ({error.strerror}). "
                "Free some space there, set TMPDIR, or use --jobs 1."
            ) from error
        yield folder


def _cores() -> int:
    import joblib  # it knows a container's limit

    return int(joblib.cpu_count())


def _is_safe_to_fork() -> bool:
    has_plugins = any(name.startswith("falldet_plugin") for name in sys.modules)  # they may hold anything
    has_threads = threading.active_count() > 1 or USE_OPENMP & sys.modules.keys() or has_plugins
    return sys.platform == "linux" and not has_threads


def _pool(jobs: int, forks: bool) -> Any:
    """joblib's pools, unlike the standard library's, do not run the user's script again in each worker."""
    import multiprocessing

    from joblib.externals import loky

    # loky takes the import of PyTorch for a leak and renews that worker between tasks, which loses nothing.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
    if forks:
        return loky.ProcessPoolExecutor(jobs, context=multiprocessing.get_context("fork"))
    return loky.get_reusable_executor(jobs, timeout=IDLE_S)


def _in_worker(scratch: str, parent: int, number: int, task: Any) -> tuple[int, Any]:
    _end_with(parent)
    with progress.listening(Path(scratch, f"{number}.status").write_text):
        return number, _function_in(scratch)(task)


@lru_cache(maxsize=1)
def _function_in(scratch: str) -> Any:
    import pickle

    with Path(scratch, "function").open("rb") as file:
        return pickle.load(file)


@cache
def _end_with(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive its `kill -9`."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    if sys.platform == "win32":  # where a process keeps its parent's number, whatever becomes of that
        return

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(WATCH_S)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
