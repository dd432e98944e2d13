"""What a release wrote must open in every later one. The files are of simulated data, and never rewritten."""

from pathlib import Path

import numpy as np
import pytest
from outputs import rows, save_signal

import falldet_cli

FORMAT1 = Path(__file__).parent / "released" / "format1"


@pytest.mark.parametrize("name", ["maxpeak_uma", "ata_uma", "tags_localization"])
def test_a_result_folder_opens_whole(falldet, name):
    result = falldet_cli.read_result(FORMAT1 / name)
    for table in ("detection", "classification", "predictions"):
        stored, frame = rows(FORMAT1 / name / f"{table}.csv"), result.frame(table)
        assert len(frame) == len(stored)
        assert set(frame) >= set(stored[0])
    assert len(result.frame("candidates")) == result.frame("predictions").candidates.sum()
    falldet("report", FORMAT1 / name)
    assert name in Path("results/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["maxpeak_uma", "ata_uma", "tags_localization"])
def test_a_released_config_still_runs(name):
    assert falldet_cli.run(FORMAT1 / f"{name}.yaml").figure("sensitivity") > 0.5


@pytest.mark.parametrize(
    ("name", "score", "within"), [("maxpeak", 0.99999999961042, 1e-12), ("multiphase", 0.87499795, 2e-8)]
)
def test_a_model_gives_the_score_that_it_gave_when_released(name, score, within):
    t = np.arange(600) / 50 - 6
    load = 1 + 4 * np.exp(-((t / 0.12) ** 2)) - 0.8 * np.exp(-(((t + 0.45) / 0.2) ** 2))
    load += 2 * np.exp(-(((t - 0.3) / 0.1) ** 2)) + 0.2 * np.sin(11 * t) * (t < -1)
    tilt = 0.75 * (1 + np.tanh(4 * t + 1))
    save_signal("fall.csv", load[:, None] * np.column_stack([np.sin(tilt), np.cos(tilt), 0 * t]), 50)
    found = falldet_cli.detect("fall.csv", model=FORMAT1 / f"{name}.model")
    assert found.time_s.tolist() == pytest.approx([6], abs=0.1)
    assert found.score.tolist() == pytest.approx([score], abs=within)
