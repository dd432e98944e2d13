"""Reruns configs and holds them to the reference results and the published figures."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from falldet_cli import places
from falldet_cli.config.experiment import Experiment
from falldet_cli.errors import DataUnavailableError, InputError, nearest
from falldet_cli.evaluation.data import load_data
from falldet_cli.evaluation.runner import Where
from falldet_cli.evaluation.scoring import COUNTS, RATES
from falldet_cli.reporting.tables import shown
from falldet_cli.results.folder import Result, read_result
from falldet_cli.results.published import table1
from falldet_cli.results.writing import claim, publish
from falldet_cli.workflow.running import Options, run_experiment

LOCAL = Path("results/reference")
CELL_SLACK = 2  # recordings or candidates that a trained model may move in any one cell


@dataclass(frozen=True)
class Verdict:
    name: str
    status: str  # verified, failed, skipped or updated
    detail: str = ""
    moved: list[str] = field(default_factory=list)


def reference_folder(name: str, for_writing: bool) -> Path:
    """A project's own `results/reference` comes before the shipped one, which an install never rewrites."""
    local, shipped = LOCAL / name, places.shipped("results/reference") / name
    if for_writing:
        return local if LOCAL.is_dir() or shipped.is_relative_to(places.PACKAGE) else shipped
    return local if local.is_dir() else shipped


@contextmanager
def _no_downloads() -> Iterator[None]:
    before = os.environ.get("FALLDET_OFFLINE", "")
    os.environ["FALLDET_OFFLINE"] = "1"
    try:
        yield
    finally:
        os.environ["FALLDET_OFFLINE"] = before


def verify(experiment: Experiment, where: Where, update: bool) -> Verdict:
    for key in experiment.checks.at_least or {}:
        if (figure := key.rpartition(".")[2]) not in (*COUNTS, *RATES):
            raise InputError(f"{experiment.source}: verify.at_least: {nearest(figure, (*COUNTS, *RATES))}")
    name, folder = experiment.name, reference_folder(experiment.name, update)
    if not update and not folder.is_dir():
        return Verdict(name, "skipped", "there is no reference result; --update writes one")
    try:
        with _no_downloads():
            data = load_data(experiment)
    except DataUnavailableError:
        return Verdict(name, "skipped", "its data is absent; see `falldet data get`")
    expected = None if update else read_result(folder, edited_too=True)
    if (
        expected
        and expected.run["data"]["incomplete"]
        and data.facts["recordings"] > expected.run["data"]["recordings"]
    ):
        return Verdict(name, "skipped", "the reference is of a part of the data set, and there is more here")
    scratch = places.cache_dir() / "verify"
    result = run_experiment(experiment, Options(scratch, where, force=True), data)
    moved = _against_claims(result, experiment)
    if expected:
        moved += _against_reference(result, expected, experiment.checks.tolerance)
    figures = ", ".join(f"{key} {shown(result.figure(key), 3)}" for key in ("sensitivity", "specificity"))
    figures += " (simulated data)" * result.run["data"]["simulated"]
    if update and not moved:
        with claim(folder) as work:
            publish(
                folder, work, result.run, {n: (scratch / name / n).read_bytes() for n in result.run["files"]}
            )
        shutil.rmtree(work.parent, ignore_errors=True)
    return Verdict(name, "failed" if moved else "updated" if update else "verified", figures, moved)


def _against_claims(result: Result, experiment: Experiment) -> list[str]:
    moved, checks = [], experiment.checks
    for key, floor in (checks.at_least or {}).items():
        level, _, figure = key.rpartition(".")
        rows = result.rows(result.targets[0], level or None)
        value = result.figure(figure, level or None) if rows and figure in rows[-1] else None
        if value is None or value < floor:
            moved.append(f"{key} is {shown(value)}, below its floor of {floor:g}")
    if checks.published_within is not None:
        paper = table1(result)
        if paper is None:
            moved.append(
                "verify.published_within is set, but no published table is of this detector and data"
            )
        elif sum(paper.different.values()) > checks.published_within:
            ours = {row["participant"]: row for row in result.tables.detection}
            moved += [
                f"published Table 1, Pid {person}, {key}: "
                f"{paper.rows[person][key]} in the paper, {value} here"
                for person, count in paper.different.items()
                for key in COUNTS
                if count and (value := ours.get(person, {}).get(key)) != paper.rows[person][key]
            ]
    return moved


def _against_reference(result: Result, expected: Result, tolerance: float) -> list[str]:
    moved = []
    if result.run["data"]["recordings"] != expected.run["data"]["recordings"]:
        moved.append(
            f"recordings: {expected.run['data']['recordings']} in the reference, "
            f"{result.run['data']['recordings']} now"
        )
    for table in ("detection", "classification"):
        exact = table == "detection" or not result.config["classifier"]
        was, now = (
            {
                (row.get("target"), row.get("level"), row["participant"]): row
                for row in getattr(r.tables, table)
            }
            for r in (expected, result)
        )
        for key in was | now:
            place = f"{table}.csv, {' '.join(filter(None, key))}"
            if key not in was or key not in now:
                moved.append(f"{place}: only in {'the reference' if key in was else 'the new result'}")
                continue
            for cell, pair in zip(COUNTS, (("TN", "FP"),) * 2 + (("FN", "TP"),) * 2, strict=True):
                old, new = was[key].get(cell), now[key][cell]
                size = sum(now[key][name] or 0 for name in pair)
                # One participant's few recordings move more than the pool does.
                share = tolerance * (1 if key[2] == "Total" else 5)
                slack = 0 if exact or not tolerance else max(CELL_SLACK, size * share)
                if old != new and (old is None or new is None or abs(old - new) > slack):
                    moved.append(f"{place}, {cell}: {shown(old)} in the reference, {shown(new)} now")
    return moved
