"""What is shown of runs that leave out each data set in turn, against figures worked out by hand."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from manual import ROOT
from outputs import rows
from unseen_samples import SIMULATED, write_unseen

from falldet_cli.config.experiment import Checks
from falldet_cli.errors import InputError
from falldet_cli.papers import tables_of
from falldet_cli.recording import LongRecording, Signal
from falldet_cli.reporting.summary import run_document
from falldet_cli.reporting.tables import render
from falldet_cli.results import figures
from falldet_cli.results.folder import read_result
from falldet_cli.workflow.excerpts import around
from falldet_cli.workflow.verifying import against_reference


@pytest.fixture
def weak():
    """North: one fall is found at every rate, and one has no candidate. South: found at 3 rates of 5."""
    return read_result(write_unseen("weak", north=[0.95, None], south=[0.7]))


def tables(result):
    return json.loads(render(run_document([result], tables_of), "json"))["tables"]


def test_a_run_is_shown_by_data_set_by_rate_and_by_kind(weak):
    shown = tables(weak)
    assert [row["Sensitivity"][:5] for row in shown["datasets"]] == ["0.500", "0.000", "0.250"]
    assert [(row["Kind"], row["Alarms a day"]) for row in shown["alarms"]] == [
        ("free living", "1.0 [0.5, 2.0]"),
        ("scripted", "360.0 [180.0, 720.0]"),
    ]
    north, south, mean, specificity, home, _gym = shown["tradeoff"]
    # In 48 hours, 1 and 2 a day allow fewer than five alarms, so the mean is over 4, 8 and 16.
    assert [row["Mean"][:5] for row in (north, south, mean)] == ["0.500", "1.000", "0.750"]
    assert (mean["2 a day*"], mean["4 a day"], specificity["8 a day"], home["4 a day"]) == (0.25, 0.75, 0, 8)
    assert [(row["Kind"], row["Falls"], row["16 a day"]) for row in shown["kinds"]] == [
        ("from walking", 8, 0.5),
        ("with recovery", 4, 0),  # a threshold of 0 does not find a fall that has no candidate
    ]
    assert "north:1" not in render(run_document([weak], tables_of), "table")
    assert "north:1" in render(run_document([weak], tables_of), "markdown", detail=True)


def test_compare_ranks_by_both_tables_and_pairs_by_participant(falldet, weak):
    write_unseen("steady", north=[0.72, 0.72], south=[0.72])  # below its own threshold, above three others
    write_unseen("lucky", north=[0.76, None], south=[0.76])
    shown = json.loads(falldet("compare weak steady lucky --format json").stdout)["tables"]
    assert [(row["Method"], row["Mean"][:5]) for row in shown["ranking"]] == [
        ("steady", "1.000"),
        ("weak", "0.750"),
        ("lucky", "0.750"),
    ]
    assert [row["Method"] for row in shown["own_thresholds"]] == ["lucky", "weak", "steady"]
    assert shown["own_thresholds"][0]["Alarms a day"] == "1.0 [0.1, 3.6]"  # the gym is not pooled in
    base, steady, _lucky = rows(falldet("compare weak steady lucky --format csv").stdout)
    assert base["tradeoff_sensitivity_p"] == "NA"
    assert float(steady["tradeoff_sensitivity_difference"]) == pytest.approx(0.05)
    assert float(steady["ranked_sensitivity_difference"]) == pytest.approx(0.25)
    assert float(steady["tradeoff_sensitivity_p"]) > 0.05  # eight people and three alarms cannot show it


def test_a_partial_run_says_so_in_every_format_and_pairs_with_no_whole_one(falldet, weak):
    partial = read_result(write_unseen("partial", north=[0.9, 0.9], south=[0.9], missing=["bits2"]))
    document = run_document([partial], tables_of)
    assert "PARTIAL run, without bits2" in render(document, "table")
    assert "falldet data get bits2" in render(document, "latex")
    assert all("(partial run)" in table.title for table in document.tables)
    assert "(partial)" in render(document, "csv")
    assert "partial lacks bits2" in falldet("compare weak partial", status=2).stderr


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("tradeoff.sensitivity", 0.55),
        ("tradeoff.4.sensitivity", 0.75),
        ("tradeoff.south.sensitivity", 0.6),
        ("tradeoff.2.gym.alarms", 60),
        ("tradeoff.3.sensitivity", None),
        ("datasets.sensitivity", 0.25),
        ("datasets.TP", 4),
        ("datasets.alarms_per_day", 1),
        ("datasets.gym.alarms_per_day", 360),
        ("datasets.west.sensitivity", None),
        ("sensitivity", 1 / 3),
    ],
)
def test_a_key_names_a_figure(weak, key, expected):
    figures.check_key(key)
    assert figures.figure(weak, key) == pytest.approx(expected)


def test_a_mistyped_key_gets_the_nearest_one():
    with pytest.raises(InputError, match="Did you mean 'tradeoff'"):
        figures.check_key("tradeof.sensitivity")


def test_verify_gives_each_kind_of_figure_its_own_bound(weak):
    def moved(rerun, **checks):
        return [line.partition(":")[0] for line in against_reference(rerun, weak, Checks(**checks))]

    assert not moved(weak, tolerance=0)
    # No decision at the run's own threshold changes, so only tradeoff.csv can show this.
    worse = read_result(write_unseen("worse", north=[0.76, None], south=[0.1]))
    assert "tradeoff.csv, 4 south, sensitivity" in moved(worse, tolerance=0)
    noisy = read_result(write_unseen("noisy", north=[0.95, None], south=[0.7]))
    _north, _south, home, gym = noisy.tables.datasets
    home["alarms"] = 2 * home["alarms"] + 2
    assert not moved(noisy)
    home["alarms"] += 1
    gym["hours"] += 0.1
    assert moved(noisy) == ["datasets.csv, home, alarms", "datasets.csv, gym, hours"]


def test_an_excerpt_crosses_pieces_breaks_at_gaps_and_reads_no_further_than_it_must():
    def pieces():
        upright = np.tile([0.0, 0.0, 1.0], (100, 1))
        yield Signal(upright, 10.0)
        yield Signal(2 * upright, 10.0, offset=100)
        yield Signal(3 * upright, 10.0, start_s=25.0)
        yield Signal(upright, 10.0, start_s=100.0)
        raise AssertionError("read past the last alarm")

    line = around(LongRecording("a", "1", pieces, ""), [15.0])[15.0]
    assert line.times_s[[0, -1]] == pytest.approx([3, 27])
    assert line.at(np.array([9.9, 10.0, 26.0])).tolist() == [1, 2, 3]
    assert line.times_s[np.isnan(line.values)].tolist() == [25]


def test_the_manuals_blocks_rank_the_references_and_date_the_picture(weak, monkeypatch):
    references = {"abbate_unseen": weak, "quant_unseen": read_result(write_unseen("best", [1, 1], [1]))}
    monkeypatch.setattr("falldet_cli.results.published.reference", references.get)
    refreshed = runpy.run_path(ROOT / "docs/figures.py")["refreshed"]
    drawn = Path("unseen.png").absolute()
    refreshed.__globals__["PICTURE"] = drawn
    paired = refreshed("<!-- figures: compare unseen ranking_paired --><!-- end -->")
    assert re.search(r"weak .* -0\.250 ", paired)
    link = refreshed("<!-- figures: picture unseen --><!-- end -->", Path.cwd(), draw=True)
    assert "](unseen.png)" in link and drawn.read_bytes().startswith(b"\x89PNG")
    weak.tables.tradeoff[0]["sensitivity"] = 0.1
    assert refreshed(link, Path.cwd()) != link


def test_a_run_is_verified_by_its_floors_and_not_on_less_data(falldet):
    Path("results/reference").mkdir(parents=True)
    Path("mine.yaml").write_text(SIMULATED + "verify: {at_least: {tradeoff.16.sensitivity: 0.1}}")
    falldet("verify mine.yaml --update")
    assert "mean sensitivity" in falldet("verify mine.yaml").stdout
    Path("mine.yaml").write_text(SIMULATED + "verify: {at_least: {tradeoff.sensitivity: 1.01}}")
    assert "below its floor" in falldet("verify mine.yaml", status=1).stdout
    Path("mine.yaml").write_text(SIMULATED.replace("detector:", "  - bits2\ndetector:"))
    for command in ("verify mine.yaml", "verify mine.yaml --update"):
        assert "some of its data is absent: bits2" in falldet(command, status=1).stdout
    printed = falldet("run mine.yaml").stdout
    assert "PARTIAL run, without bits2" in printed and "falldet data get bits2" in printed


def test_the_ranking_is_of_the_runs_own_tradeoff_table(falldet):
    Path("mine.yaml").write_text(SIMULATED)
    Path("bayes.yaml").write_text(SIMULATED.replace("knn", "naive_bayes"))
    for row in rows(falldet("compare mine.yaml bayes.yaml --format csv").stdout):
        stored = [each["sensitivity"] for each in rows(Path("results", row["method"], "tradeoff.csv"))]
        mean = np.mean([float(each) for each in stored if each != "NA"])
        assert float(row["tradeoff_sensitivity"]) == pytest.approx(mean, abs=1e-5)


def test_a_data_set_is_called_unseen_only_if_it_was_left_out(falldet):
    Path("mine.yaml").write_text(SIMULATED)
    assert "never met it" in falldet("run mine.yaml").stdout
    printed = falldet("run mine.yaml --set validation=leave_one_participant_out").stdout
    assert "Alarms a day" in printed and "never met" not in printed
