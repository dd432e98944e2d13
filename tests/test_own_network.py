"""A researcher's way: a network, tuning, a data set by name, and tables and figures for the paper."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from manual import save_files
from outputs import rows, save_signal

import falldet_cli

NOISE = """
from dataclasses import dataclass
import numpy as np
from falldet_cli import Classifier, Cohort, Dataset, Features, Recording, Signal

@dataclass(frozen=True)
class Coins(Dataset):
    name = "coins"
    seed: int = 0
    def load(self):
        rng = np.random.default_rng(self.seed)
        signals = [Signal(rng.normal([0, 0, 1], 0.1, (60, 3)), 20) for _ in range(120)]
        trials = (Recording(f"r{i}", f"p{i // 40}", "a", i % 2 == 0, (s,)) for i, s in enumerate(signals))
        return Cohort(tuple(trials), simulated=True)

@dataclass(frozen=True)
class Noise(Features):
    name = "noise"
    def extract(self, signal, index):
        return np.tile(signal.values[:50, 0], (len(index), 1))

@dataclass
class Column(Classifier):
    name = "column"
    number: int = 0
    def fit(self, X, y, groups=None):
        self.classes_ = np.unique(y)
        return self
    def predict_proba(self, X):
        return np.column_stack([X[:, self.number] <= 0, X[:, self.number] > 0]).astype(float)
"""
UNSAVEABLE = """
from dataclasses import dataclass
import numpy as np
from falldet_cli import Classifier

@dataclass
class Net(Classifier):
    name = "net"
    def fit(self, X, y, groups=None):
        import torch
        print("rows:", len(X))
        self.classes_, self.net_ = np.unique(y), torch.nn.Linear(X.shape[1], 2)
        return self
    def predict_proba(self, X):
        return np.full((len(X), 2), 0.5)
"""
QUICK = ["--set", "classifier=knn"]


def test_the_manuals_network_is_compared_trained_and_used_with_any_jobs(falldet, small):
    pytest.importorskip("torch")
    save_files("docs/own-method.md")
    tiny = [*small, "--plugin", "tiny.py"]
    falldet("run tiny.yaml --jobs 2 --out parallel", tiny)
    assert (
        " is ahead" in (printed := falldet("compare tiny.yaml abbate --jobs 1", tiny).stdout)
        or "level" in printed
    )
    assert rows(Path("results/tiny/predictions.csv")) == rows(Path("parallel/tiny/predictions.csv"))
    falldet("train tiny.yaml --output tiny.model", tiny)
    assert not [name for name in np.load("tiny.model").files if name.endswith(".skops")]
    fall = next(
        r for r in falldet_cli.load_dataset("simulated", participants=3, trials=2).recordings if r.is_fall
    )
    save_signal("fall.csv", fall.signals[0].values, 20)
    assert (
        len(falldet("detect fall.csv --model tiny.model --plugin tiny.py --format csv").stdout.splitlines())
        == 2
    )


def test_state_that_cannot_be_saved_is_refused_after_a_few_trials(falldet):
    pytest.importorskip("torch")
    Path("net.py").write_text(UNSAVEABLE)
    said = falldet(
        "train abbate --dataset simulated --set classifier=net --plugin net.py --output m.model", status=2
    ).stderr
    assert "TorchClassifier" in said and [int(n) < 30 for n in re.findall(r"rows: (\d+)", said)] == [True]


@pytest.mark.thorough
def test_on_noise_the_best_row_of_a_grid_beats_chance_and_tune_does_not(falldet):
    Path("noise.py").write_text(NOISE)
    method = "dataset: coins\ndetector: strongest_peak\nfeatures: noise\nclassifier: column\n"
    for key in ("grid", "tune"):
        Path(f"{key}.yaml").write_text(f"{method}{key}:\n  classifier.number: {list(range(50))}\n")
    assert "tune in place of grid" in falldet("run grid.yaml --plugin noise.py").stdout
    assert "What each fold chose" in falldet("run tune.yaml --plugin noise.py").stdout
    chance = 1.645 * 0.5 / 120**0.5  # one-sided, at 5%
    assert max(float(row["balanced_accuracy"]) for row in rows(Path("results/grid/grid.csv"))) > 0.5 + chance
    # Folds that choose from each other's recordings vary by 0.056 on noise, so five studies are averaged.
    falldet_cli.load_plugin("noise.py")
    tuned = [falldet_cli.run("tune.yaml", settings={"dataset.seed": seed}) for seed in range(5)]
    assert abs(np.mean([result.figure("balanced_accuracy") for result in tuned]) - 0.5) < 2 * 0.056 / 5**0.5
    assert np.mean([fold["merit"] for result in tuned for fold in result.run["folds"]]) > 0.5 + chance


def test_tune_chooses_among_detectors_and_features_with_any_jobs(falldet, small):
    tune = ["--set", "tune={detector.threshold_g: [30, 2.0], classifier: [knn, naive_bayes]}", *small]
    falldet("run abbate --jobs 2 --out parallel", tune)
    falldet("report abbate", tune)
    one, two = (falldet_cli.read_result(f"{out}/abbate_uma_simulated") for out in ("results", "parallel"))
    assert one.tables == two.tables and not Path("results/abbate_uma").exists()
    assert {fold["chosen"]["detector.threshold_g"] for fold in one.run["folds"]} == {2.0}
    falldet("train abbate --output tuned.model", tune)
    assert falldet_cli.Pipeline.load("tuned.model").config["detector"]["threshold_g"] == 2.0
    assert "cannot choose seed" in falldet("run abbate --set 'tune={seed: [1, 2]}'", small, status=2).stderr


def test_a_folder_joins_a_list_of_data_sets_in_one_line_under_its_label(falldet):
    lines = ["file,participant,label"]
    for recording in falldet_cli.load_dataset("simulated", participants=2, trials=1, seed=5).recordings:
        save_signal(f"{recording.id}.csv", recording.signals[0].values, 20)
        lines.append(f"{recording.id}.csv,{recording.participant},{int(recording.is_fall)}")
    Path("manifest.csv").write_text("\n".join(lines))
    Path("base.yaml").write_text(
        "dataset: [simulated]\ndetector: abbate\nvalidation: leave_one_dataset_out\n"
    )
    Path("mine.yaml").write_text("extends: base.yaml\nadd_dataset: {name: csv, path: ., label: mylab}\n")
    falldet("run mine.yaml")
    assert [row["dataset"] for row in rows(Path("results/mine/datasets.csv"))] == ["simulated", "mylab"]


@pytest.mark.parametrize("kind", ["roc", "pr", "paired", "tradeoff", "tradeoff-night"])
def test_a_figure_is_a_column_wide_and_comes_with_its_numbers(falldet, kind):
    falldet(
        "figure", kind, "abbate_unseen", "maxpeak_unseen", "--output", "figure.svg"
    )  # from the references
    width_pt = float(re.search(r'width="([\d.]+)pt"', Path("figure.svg").read_text(encoding="utf-8"))[1])
    assert width_pt == pytest.approx(3.4 * 72)
    numbers = rows(Path("figure.csv"))
    assert numbers[-1]["method"] == "maxpeak_unseen" and "stored" in numbers[-1]["data"]
    Path("figure.csv").write_text("my,own\n")
    assert "left alone" in falldet("figure", kind, "abbate_unseen", "--output", "figure.pdf", status=2).stderr


def test_a_table_and_the_citations_compile(falldet, small):
    names = ["abbate", "maxpeak", *small, *QUICK]
    assert "recording_rates" in falldet("compare --table list", names).stdout
    assert "recording_rates" in falldet("compare --table rates", names, status=2).stderr
    table = falldet("compare --table recording_rates --format latex", names).stdout
    assert "(simulated data)" in table and r"\label{tab:recording-rates}" in table
    citations = falldet("report abbate_unseen --cite").stdout
    assert {"abbate2012", "umafall", "ichi14"} <= set(re.findall(r"@\w+\{(\w+),", citations))
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not on PATH")
    Path("all.bib").write_bytes((Path(falldet_cli.__file__).parent / "results/sources.bib").read_bytes())
    body = rf"{table}\nocite{{*}}\bibliographystyle{{plain}}\bibliography{{all}}"
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", encoding="utf-8"
    )
    for command in (
        ["pdflatex", "-halt-on-error", "paper"],
        ["bibtex", "paper"],
        ["pdflatex", "-halt-on-error", "paper"],
    ):
        subprocess.run(command, check=True, capture_output=True, stdin=subprocess.DEVNULL)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_the_papers_tables_fit_a_page_and_name_their_data(falldet):
    commands = ["compare abbate maxpeak --table detector", "compare abbate maxpeak --table recording_rates"]
    tables = "".join(falldet(command, "--format", "latex").stdout for command in commands)
    assert tables.count("umafall wrist villar2019; 530 recordings") == 4 and "{Table 1" not in tables
    paper = rf"\documentclass[twocolumn]{{article}}\begin{{document}}Text.{tables}\end{{document}}"
    Path("paper.tex").write_text(paper, encoding="utf-8")
    log = subprocess.run(["pdflatex", "-halt-on-error", "paper"], check=True, capture_output=True).stdout
    assert b"Overfull \\hbox" not in log


def test_a_figure_says_what_has_changed_since_its_result_was_made(falldet, small):
    save_files("docs/own-method.md")
    figure = ["figure roc", "abbate", "dip", "--plugin", "dip.py", *small, *QUICK]
    falldet("run abbate --set detector.threshold_g=2.5", small, QUICK)
    assert "other settings than it has now: detector." in falldet(*figure).stderr
    falldet("run abbate", small, QUICK)
    assert "other settings" not in falldet(*figure).stderr
    Path("dip.py").write_text(Path("dip.py").read_text().replace("distance=2", "distance=3"))
    assert "plug-in for detector dip" in falldet(*figure).stderr


def test_a_classifier_that_calls_everything_a_fall_is_pointed_out(falldet, small):
    assert "candidate a fall" not in falldet("run abbate", small, QUICK).output
    always = ["--set", "classifier={name: DummyClassifier, strategy: constant, constant: 1}"]
    assert "called every candidate a fall" in falldet("run abbate", small, always).output


def test_a_folder_is_named_in_the_heading_and_when_its_result_is_replaced(falldet):
    for folder in ("lab", "ward"):
        Path(folder).mkdir()
        save_signal(f"{folder}/a.csv", np.random.default_rng(0).normal([0, 0, 1], 0.02, (300, 3)), 50)
        Path(folder, "manifest.csv").write_text("file,participant,label\na.csv,anna,adl\n")
    alone = "run abbate --set features=null --set classifier=null --dataset"
    assert "abbate: csv in lab;" in falldet(alone, "lab").stdout
    assert "replaces the result on csv in lab" in falldet(alone, "ward").stderr


def test_a_folders_inspection_is_a_summary_unless_all_is_asked_for(falldet):
    Path("lab").mkdir()
    for number in range(30):
        save_signal(f"lab/{number}.csv", np.random.default_rng(number).normal([0, 0, 1], 0.02, (300, 3)), 50)
    Path("lab/broken.csv").write_text("no samples here")
    brief, whole = (falldet("data inspect lab", *flag).stdout for flag in ([], ["--all"]))
    assert "broken.csv" in brief and "29.csv" not in brief and "29.csv" in whole
    assert len(json.loads(falldet("data inspect lab --format json").stdout)["tables"]["files"]) == 30
