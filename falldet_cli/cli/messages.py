"""Warnings and errors on stderr: each said once, and none with a traceback."""

import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import NoReturn, TextIO

import click

from falldet_cli.errors import FalldetError
from falldet_cli.wording import printable


class _Once(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self.said:
            self.said.add(text)
            click.echo(printable(text), err=True)


@contextmanager
def diverted_stdout() -> Iterator[TextIO]:
    """Yields standard output, while what plug-ins, libraries and workers print goes to standard error."""
    with ExitStack() as stack:
        results: TextIO = sys.stdout
        if results and results is sys.__stdout__:
            results.flush()
            results = os.fdopen(os.dup(1), "w", encoding=results.encoding, errors=results.errors)
            stack.callback(_close, results)
            os.dup2(2, 1)
            stack.callback(os.dup2, results.fileno(), 1)
        stack.enter_context(redirect_stdout(sys.stderr))
        yield results


def _close(results: TextIO) -> None:
    with suppress(BrokenPipeError):  # whoever was reading has left
        results.close()


def _fail(message: object, status: int) -> NoReturn:
    click.echo(printable(f"Error: {message}"), err=True)
    raise click.exceptions.Exit(status)


@contextmanager
def reporting_failures() -> Iterator[None]:
    """Inside, warnings reach standard error, and an expected failure is one message and an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("falldet"), _Once()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # it acts as Ctrl-C does
    try:
        yield
    except FalldetError as error:
        _fail(error, error.exit_status)
    except KeyboardInterrupt:
        _fail("interrupted. Any finished folds are saved, and the same command continues from them.", 130)
    except (BrokenPipeError, click.ClickException, click.exceptions.Exit):
        raise
    except Exception as error:
        from falldet_cli.config.plugins import failure

        if place := failure(error):
            _fail(f"a plug-in failed: {place}", 1)
        if isinstance(error, OSError | MemoryError):
            _fail(str(error) or "out of memory", 1)
        raise
    finally:
        log.removeHandler(handler)
