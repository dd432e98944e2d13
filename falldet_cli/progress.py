"""A way for training code to say where it is, whichever process or machine it runs in."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], object]] = ContextVar("listener", default=lambda text: None)


def report(text: str) -> None:
    """Show a few words, such as "epoch 3/25", beside the progress bar, if there is one."""
    _listener.get()(text)


@contextmanager
def listening(listener: Callable[[str], object]) -> Iterator[None]:
    """Inside, `report` calls the listener."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
