"""Warnings and errors on stderr: each said once, and none with a traceback."""

import io
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import click

from falldet_cli.errors import FalldetError


class _Once(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self.said:
            self.said.add(text)
            click.echo(text, err=True)


def _fail(message: object, status: int) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    raise click.exceptions.Exit(status)


@contextmanager
def reporting_failures() -> Iterator[None]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("falldet"), _Once()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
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
