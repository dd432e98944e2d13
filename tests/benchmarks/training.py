"""The CNN-LSTM's rate and memory."""

import sys

import numpy as np
from measuring import BASELINES, FALLDET, Row, memory_row, once

import falldet_cli
from falldet_cli.classifiers.torch_loop import has_bfloat16
from falldet_cli.config.loading import load_config
from falldet_cli.evaluation.data import load_data
from falldet_cli.executor import Executor

EPOCHS = 25
FOLDS = "validation={name: kfold, folds: 4, grouped: true}"
# Running the folds side by side must not be slower than the plain loop, and bfloat16 must be worth having.
LEAST_GAIN, LEAST_GAIN_IN_BFLOAT16 = 1.0, 1.4
MOST_WORKER_MB = 2000  # a cluster's usual share for one core; copies held whole would take more


def save_folds():
    experiment = load_config("cnn_lstm_noaug_uma", None, [FOLDS]).experiment()
    data = load_data(experiment)
    pipeline = falldet_cli.Pipeline.of(experiment.resolved).at_rates_of(data.trainable)
    found = pipeline.candidates(data.cohort.recordings, Executor())
    recording = np.arange(len(found)).repeat([len(f.labels) for f in found])
    tested_in = {i: number for number, fold in enumerate(data.folds(experiment)) for i in fold.test}
    np.savez(
        "folds.npz",
        windows=np.concatenate([f.rows() for f in found if len(f)]),
        labels=np.concatenate([f.labels for f in found]),
        recording=recording,
        fold=[tested_in[i] for i in recording],
    )


def network():
    save_folds()
    plain = once(sys.executable, BASELINES / "eager_torch.py", "folds.npz", EPOCHS)
    command = [FALLDET, "run", "cnn_lstm_noaug_uma", "--set", FOLDS, "--set", f"classifier.epochs={EPOCHS}"]
    least_gains = {"float32": LEAST_GAIN} | ({"auto": LEAST_GAIN_IN_BFLOAT16} if has_bfloat16() else {})
    for precision, least_gain in least_gains.items():
        ours = once(*command, "--set", f"classifier.precision={precision}")
        folds = falldet_cli.read_result("results/cnn_lstm_noaug_uma").run["folds"]
        windows, gain = EPOCHS * sum(sum(fold["rows"]) for fold in folds), plain.seconds / ours.seconds
        yield Row(
            f"CNN-LSTM, 4 folds, precision {precision}",
            f"{windows / ours.seconds:,.0f} windows/s, {gain:.2f} times",
            f"eager loop: {windows / plain.seconds:,.0f} windows/s",
            f"at least {least_gain} times",
            gain >= least_gain,
        )
    for copies in (10, 100):
        settings = ["--set", "classifier.epochs=1", "--set", f"augmentation.copies={copies}"]
        yield memory_row(
            f"A worker, {copies} copies of each fall",
            once(FALLDET, "run", "cnn_lstm_quick_uma", *settings),
            MOST_WORKER_MB,
        )
