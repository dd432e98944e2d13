"""Threads: working ahead in a long file, and keeping numerical libraries to one."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def with_results(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[tuple[Item, Result]]:
    """Each item and the result of `work` on it, in order.

    This pays because NumPy and Arrow release the interpreter.
    As many items as there are threads are taken early, so a live stream, whose next item may be long in
    coming, needs `threads=0`. If the items end in an error, it is raised after the results of those before.

    >>> list(with_results(len, ["a", "bc"], threads=2))
    [('a', 1), ('bc', 2)]
    """
    if not threads:
        yield from ((item, work(item)) for item in items)
        return
    begun: deque[tuple[Item, Future[Result]]] = deque()
    remaining, stop = iter(items), None
    with ThreadPoolExecutor(threads) as pool:
        while True:
            try:
                item = next(remaining)
            except StopIteration:
                break
            except (Exception, KeyboardInterrupt) as error:
                stop = error
                break
            begun.append((item, pool.submit(work, item)))
            if len(begun) > threads:
                item, future = begun.popleft()
                yield item, future.result()
        for item, future in begun:
            yield item, future.result()
    if stop:
        raise stop


@contextmanager
def one_thread() -> Iterator[None]:
    """Inside, numerical libraries keep to one thread, so that no result depends on the number of cores."""
    # Loaded first: a limit reaches only the numerical libraries that are there when it is set.
    import sklearn.base  # noqa: F401
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield
