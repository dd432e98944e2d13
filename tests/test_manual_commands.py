"""Every command in the manual is run here as it is printed, is run by CI, or is listed with what it needs."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest
from manual import PAGES, ROOT, blocks, save_files
from manual_inputs import write_inputs

from falldet_cli.cli import main
from falldet_cli.config import registry

NEEDS = {
    "the internet": [
        "make data",
        "falldet data get capture24",
        "pip install .",
        "pip install aeon",
        "pip install '.[deep]'",
        "pip install '.[cluster,deep]'",
        "cffconvert --validate",
    ],
    "several machines; test_long_runs.py runs a cluster on one": [
        "dask scheduler",
        "dask worker tcp://HOST:8786 --nworkers 8 --nthreads 1",
        "srun dask worker",
        "falldet run cnn_lstm_uma --scheduler tcp://HOST:8786",
    ],
    "the real data, on which `make verify` runs the same": [
        "falldet verify",
        "falldet verify abbate maxpeak",
    ],
    "the real data, a quiet machine and many minutes": [
        "make bench",
        'make bench ARGS="table1 detect"',
        "python tests/benchmarks/spread.py CONFIG",
    ],
    "leave to rewrite files of the repository": [
        "make figures",
        "make model",
        "make verify ARGS=--update",
        'make verify ARGS="--all --update"',
        "falldet verify NAME --update",
    ],
    "minutes of training": ["falldet run cnn_lstm_grid_uma"],
    "the whole of UCI-FALL": ["unrar x"],
}
UNRUN = {command for commands in NEEDS.values() for command in commands}
# What a reader has done before, where the manual says it in words.
BEFORE = {
    "falldet report old/maxpeak_uma results/maxpeak_uma": "falldet run maxpeak_uma --out old --set seed=1",
}
LONG_RUNS = re.compile(r"_unseen|cnn_lstm_uma")  # they get no data, and so show their stored results
PROGRAMS = "falldet|make|pip|python|dask|srun|cffconvert|unrar|eval"
SHELL_SYNTAX = re.compile(r"[|<*$]")


def parsed(command):
    """Raises click's error unless `falldet ...` has every argument that it needs, and no other."""
    program, words = main, shlex.split(command)[1:]
    while isinstance(program, click.Group) and words and words[0] in program.commands:
        program = program.commands[words.pop(0)]
    return program.make_context(program.name, words)


def is_whole(mention):
    """A sentence may name a command, as in "`falldet run` renews it", without giving its arguments."""
    if not mention.startswith("falldet ") or mention.endswith("--help"):
        return True
    try:
        parsed(mention)
    except click.MissingParameter:
        return False
    return mention != "falldet plot"  # it asks for its config only once it runs


def commands(page):
    """The lines of a page's shell blocks, and then the other commands that its sentences give."""
    lines = [line.partition(" #")[0].strip() for block in blocks(page, "sh") for line in block.splitlines()]
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    mentions = filter(is_whole, re.findall(rf"`((?:{PROGRAMS}) [^`]+)`", prose))
    return list(dict.fromkeys([*lines, *mentions]))


def is_run_by_ci(command):
    script = (ROOT / ".ci/run").read_text(encoding="utf-8")
    return command.startswith("make ") and re.search(rf"^ *{re.escape(command)}\b", script, re.MULTILINE)


def to_run(page):
    return [command for command in commands(page) if command not in UNRUN and not is_run_by_ci(command)]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    write_inputs(folder / "data", folder / "work")
    return folder


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("cc"), reason="it needs a Unix shell and cc")
@pytest.mark.parametrize("page", list(filter(to_run, PAGES)), ids=lambda page: page.name)
def test_a_pages_commands_succeed_in_turn(falldet, page, inputs, monkeypatch):
    pytest.importorskip("torch")
    shutil.copytree(inputs / "work", Path(), dirs_exist_ok=True)
    save_files(page)
    if Path("labfalls.py").exists():  # the page has the reader add it to the registry
        monkeypatch.setitem(registry.added["dataset"], "labfalls", runpy.run_path("labfalls.py")["LabFalls"])
    monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), "bin"]), prepend=os.pathsep)
    steps = [step for command in to_run(page) for step in (BEFORE.get(command), command) if step]
    for command in steps:
        print(command)
        monkeypatch.setenv("FALLDET_DATA_DIR", "none" if LONG_RUNS.search(command) else str(inputs / "data"))
        if command.startswith("falldet ") and not SHELL_SYNTAX.search(command):
            falldet(command.removeprefix("falldet "))
        else:
            subprocess.run(["bash", "-o", "pipefail", "-c", command], check=True)


def test_the_commands_that_are_not_run_stand_in_the_manual_and_have_real_options():
    assert UNRUN | BEFORE.keys() <= {command for page in PAGES for command in commands(page)}
    targets = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
    for command in UNRUN:
        program, first, *_ = command.split()
        if program == "falldet":
            parsed(command)
        assert program != "make" or first in targets
