import os
import shlex
import signal
import socket
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from falldet_cli.cli import main
from falldet_cli.config import plugins, registry

REAL_DATA = os.environ.get("FALLDET_DATA_DIR") and Path(os.environ["FALLDET_DATA_DIR"]).absolute()

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "real_data" in item.fixturenames:
            item.add_marker("thorough")


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """An empty working folder, no data, no downloads, and no plug-in left by another test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FALLDET_DATA_DIR", str(tmp_path / "_data"))
    monkeypatch.setenv("FALLDET_CACHE_DIR", str(tmp_path / "_cache"))
    monkeypatch.setenv("FALLDET_OFFLINE", "1")
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # folds run in this process unless a test gives --jobs
    yield
    for known in (*registry.added.values(), plugins.loaded):
        known.clear()


@pytest.fixture
def falldet():
    """`falldet("run maxpeak", "--out", path, status=0)`: a command's stdout, stderr and exit status.

    The first argument is split like a shell's; lists among the rest are flattened.
    """

    def invoke(line, *more, status=0, input=None):
        rest = [str(word) for part in more for word in (part if isinstance(part, list) else [part])]
        result = CliRunner().invoke(main, [*shlex.split(line), *rest], input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def small():
    """Arguments that put any config on three simulated people."""
    return ["--dataset", "simulated", "--set", "dataset.participants=3", "--set", "dataset.trials=2"]


@pytest.fixture
def real_data(monkeypatch, tmp_path_factory):
    """`real_data("umafall")` points falldet at the real data sets and gives that one's folder, or skips."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own  # by all the workers of this run

    def use(name):
        if not REAL_DATA or not (REAL_DATA / name).is_dir():
            pytest.skip(f"the real {name} is not in FALLDET_DATA_DIR")
        monkeypatch.setenv("FALLDET_DATA_DIR", str(REAL_DATA))
        monkeypatch.setenv("FALLDET_CACHE_DIR", str(shared / "real-cache"))
        return REAL_DATA / name

    return use


@pytest.fixture
def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
