"""A run that is stopped in any way continues, and ends with the tables of an unbroken one."""

import errno
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from outputs import tables

from falldet_cli.evaluation import cross_validate

# These tests signal process groups and open terminals, which Windows has neither of.
pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
pytestmark = pytest.mark.thorough

# A classifier that says which process it is in, and from the third fold on waits at a gate.
PLUGIN = """
import os, time, uuid
from dataclasses import dataclass
from pathlib import Path
import numpy as np
from falldet_cli import Classifier

HERE = Path(__file__).parent

@dataclass
class Gated(Classifier):
    name = "gated"

    def fit(self, X, y, groups=None):
        (HERE / f"began-{os.getpid()}-{uuid.uuid4().hex}").touch()
        while len(list(HERE.glob("began-*"))) > 2 and not (HERE / "open").exists():
            if list(HERE.glob("results/.work/a/*/fold-*")):
                (HERE / f"waiting-{os.getpid()}").touch()
            time.sleep(0.02)
        self.classes_, self.middle_ = np.unique(y), np.median(X[:, 0])
        return self

    def predict_proba(self, X):
        score = X[:, 0] / (X[:, 0] + self.middle_)
        return np.column_stack([1 - score, score])
"""
CONFIG = """
dataset: {name: simulated, participants: 8, trials: 1}
detector: abbate
features: abbate
classifier: gated
"""
RUN = "run a.yaml --plugin gated.py"


@pytest.fixture
def unbroken(falldet):
    Path("gated.py").write_text(PLUGIN)
    Path("a.yaml").write_text(CONFIG)
    Path("open").touch()
    falldet(RUN, "--out", "unbroken")
    for path in [Path("open"), *Path().glob("began-*")]:
        path.unlink()
    return tables("unbroken/a")


@pytest.fixture
def start():
    """Starts a Python module in its own process group, which is killed when the test ends."""

    def kill(process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def begin(line, module="falldet_cli", **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
        process = subprocess.Popen(
            [sys.executable, "-m", module, *line.split()], start_new_session=True, **options
        )
        stack.callback(kill, process)
        return process

    with ExitStack() as stack:
        yield begin


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def waiting_process():
    return int(until(lambda: list(Path().glob("waiting-*")))[0].name.removeprefix("waiting-"))


def assert_continues(falldet, unbroken):
    assert not Path("results/a").exists()
    Path("open").touch()
    assert "continuing after" in falldet(RUN).stderr
    assert tables("results/a") == unbroken


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_continues(falldet, unbroken, start, stop, status):
    process = start(f"{RUN} --jobs 1")
    waiting_process()
    os.killpg(process.pid, stop)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    assert_continues(falldet, unbroken)
    assert len(list(Path().glob("began-*"))) == 8 + 1  # only the fold that was cut ran twice


def test_a_dead_worker_is_reported_and_the_run_continues(falldet, unbroken, start):
    process = start(f"{RUN} --jobs 2")
    os.kill(waiting_process(), signal.SIGKILL)
    message = process.communicate()[1]
    assert process.returncode == 1
    assert "A worker process died" in message
    assert_continues(falldet, unbroken)


def test_a_full_disk_loses_no_finished_fold(falldet, unbroken, monkeypatch):
    Path("open").touch()
    write = cross_validate.save_arrays

    def filling(path, *data, **options):
        if path.name == "fold-3":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(path, *data, **options)

    with monkeypatch.context() as patch:
        patch.setattr(cross_validate, "save_arrays", filling)
        assert "No space left" in falldet(RUN, status=1).stderr
    next(Path("results/.work").rglob("fold-1")).write_bytes(b"damaged")
    assert_continues(falldet, unbroken)


def test_a_second_run_into_one_folder_waits_for_the_first(unbroken, start):
    first = start(f"{RUN} --jobs 1")
    waiting_process()
    second = start(f"{RUN} --jobs 1")
    assert "Another run is writing" in second.stderr.readline()
    Path("open").touch()
    assert (first.wait(), second.wait()) == (0, 0)
    assert "reused" in second.stderr.read()
    assert tables("results/a") == unbroken


def test_a_terminal_shows_folds_epochs_and_time_left(start):
    pytest.importorskip("torch")
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 120))
    settings = "--set dataset.participants=2 --set dataset.trials=1 --set classifier.epochs=2"
    settings += " --set classifier.filters=4 --set classifier.lstm=4"
    start(f"run cnn_lstm_noaug_uma --dataset simulated {settings} --jobs 1", stderr=theirs)
    os.close(theirs)
    shown = b""
    with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
        while part := terminal.read(4096):
            shown += part
    assert b"fold sim2: epoch 2/2" in shown
    assert b"1/2 [00:" in shown
    assert b"<00:" in shown


def test_a_cluster_that_loses_a_worker_gives_the_local_tables(unbroken, start, free_port, tmp_path_factory):
    pytest.importorskip("distributed")
    address = f"tcp://127.0.0.1:{free_port}"
    elsewhere = tmp_path_factory.mktemp("worker")  # where neither the plug-in nor the config is
    quiet = {"stderr": subprocess.DEVNULL, "cwd": elsewhere}
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    start(f"scheduler {local} --port {free_port}", "dask", **quiet)
    for _ in range(2):
        start(f"worker {address} {local} --nthreads 1 --no-nanny", "dask", **quiet)
    process = start(f"{RUN} --scheduler {address}")
    killed = waiting_process()
    os.kill(killed, signal.SIGKILL)
    Path("open").touch()
    assert process.wait() == 0, process.stderr.read()
    assert tables("results/a") == unbroken
    workers = {int(path.name.split("-")[1]) for path in Path().glob("began-*")}
    assert len(workers - {process.pid}) == 2


def test_an_absent_scheduler_is_named(falldet, small, free_port, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("falldet_cli.executor.cluster.CONNECT_S", 0.2)
    message = falldet(f"run abbate --scheduler tcp://127.0.0.1:{free_port}", small, status=2).stderr
    assert "no Dask scheduler answers" in message
