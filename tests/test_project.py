"""The files at the top of the project agree with each other, and the docstrings' examples hold."""

import doctest
import graphlib
import json
import tomllib
from importlib import import_module

import grimp
import pytest
import yaml
from manual import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import falldet_cli

LINES = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
PINS = dict(line.split("==") for line in LINES if not line.startswith("#"))
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "falldet_cli").rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


def test_every_dependency_is_pinned_inside_its_range():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [
        line for extra in ("deep", "cluster", "dev") for line in project["optional-dependencies"][extra]
    ]
    for requirement in map(Requirement, [*project["dependencies"], *extras]):
        assert PINS[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_pins_are_the_versions_that_made_the_references():
    runs = [json.loads(path.read_bytes()) for path in (ROOT / "results/reference").glob("*/run.json")]
    own = [run for run in runs if not run["plugins"]]  # a plug-in's library may need other versions
    used = {(name, version.partition("+")[0]) for run in own for name, version in run["libraries"].items()}
    assert ("numpy", PINS["numpy"]) in used
    assert {(name, version) for name, version in used if name in PINS} <= PINS.items()


def test_no_module_is_in_an_import_cycle():
    """Imports for type checking count too. The package's own `__init__` imports its names lazily."""
    graph = grimp.build_graph("falldet_cli", cache_dir=None)
    imports = {
        name: graph.find_modules_directly_imported_by(name) for name in graph.modules - {"falldet_cli"}
    }
    graphlib.TopologicalSorter(imports).prepare()


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == falldet_cli.__version__


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_in_docstrings(module):
    result = doctest.testmod(import_module(module))
    assert result.attempted and not result.failed


@pytest.mark.parametrize("name", falldet_cli.__all__)
def test_every_public_name_has_an_example(name):
    assert ">>>" in getattr(falldet_cli, name).__doc__
