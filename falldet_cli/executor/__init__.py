"""The one way in which work is spread over local cores or a Dask cluster. It never changes a result."""

import sys
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from falldet_cli.executor import cluster, local

TASKS_NAMED = 3  # beside the progress bar

Key = TypeVar("Key")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Executor:
    """Calls one function on many items.

    Attributes:
        jobs: The number of local processes; one for each core by default. With 1, this process does the work.
        scheduler: The address of a Dask cluster to use instead.
        title: What the progress bar is called. Without a title there is no bar.
        may_fork: Workers may be copies of this process, which start sooner but serve one call only.
    """

    jobs: int | None = None
    scheduler: str | None = None
    title: str = ""
    may_fork: bool = False

    def as_completed(
        self, function: Callable[[Item], Outcome], items: Mapping[Key, Item], unit: str, done: int = 0
    ) -> Generator[tuple[Key, Outcome], None, None]:
        """Yield each item's key and outcome as it ends. Closing the generator stops the workers.

        Args:
            function: It is sent to each worker once, so a `partial` can carry what all items share.
            unit: What the progress bar calls an item, such as "fold".
            done: How many further items the bar should count as done already.
        """
        if not items:
            return
        keys, tasks = list(items), list(items.values())
        running: dict[int, str] = {}
        ended: set[int] = set()
        with _progress_bar(self.title, unit, done + len(items), done) as bar:

            def report(number: int, text: str) -> None:
                running[number] = text
                busy = [f"{unit} {keys[n]}: {at}" for n, at in list(running.items()) if at and n not in ended]
                if bar:
                    bar.set_postfix_str(", ".join(busy[:TASKS_NAMED]))

            if self.scheduler:
                outcomes = cluster.run(function, tasks, self.scheduler, report)
            else:
                outcomes = local.run(function, tasks, self.jobs, self.may_fork, report)
            with closing(outcomes):
                for number, outcome in outcomes:
                    yield keys[number], outcome
                    ended.add(number)
                    if bar:
                        bar.update()


@contextmanager
def _progress_bar(title: str, unit: str, total: int, done: int) -> Iterator[Any]:
    if not title or not sys.stderr or not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(desc=title, total=total, initial=done, unit=unit, smoothing=0, leave=False) as bar:
        yield bar
