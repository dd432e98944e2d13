"""wristnet's stages against worked examples, and its NumPy network against PyTorch's."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.stats import ortho_group

from falldet_cli.augmentation.splice import Splice
from falldet_cli.classifiers.wristnet import WristNet
from falldet_cli.features.invariant import CHANNELS, Invariant
from falldet_cli.recording import Signal
from falldet_cli.signals.vectors import length, moving_mean
from falldet_cli.training_set import Example, TrainingSet


def turning_over():
    """Upright for 10 s, a blow of 4 g, then lying on the side."""
    values = np.tile([0.0, 0.0, 1.0], (640, 1))
    values[320], values[321:] = [4, 0, 0], [1, 0, 0]
    return Signal(values, 32.0)


def channels_of(signal, index):
    features = Invariant()
    (channels,) = features.transform(features.extract(signal, np.array([index])))
    return dict(zip(CHANNELS, channels.T, strict=True))


def test_the_channels_of_a_quarter_turn():
    found = channels_of(turning_over(), 320)
    assert found["magnitude"].argmax() == 128
    assert found["magnitude"][[0, 128]] == pytest.approx(2 * np.log([1.1, 4.1]), abs=1e-5)
    assert found["down_like_before"][[0, -1]] == pytest.approx([1, 0], abs=1e-6)
    assert found["down_like_after"][[0, -1]] == pytest.approx([0, 1], abs=1e-6)
    assert found["along_after"][128] == pytest.approx(4 / np.sqrt(1 + 0.7 * 4))
    assert np.flatnonzero(found["turning"] > found["turning"][0] + 0.1).tolist() == list(range(120, 137))


@pytest.mark.parametrize("seed", range(4))
def test_no_rotation_or_mirror_changes_a_channel(seed):
    values = np.random.default_rng(seed).normal(
        [0, 0, 1], 0.7, (200, 3)
    )  # so short that both ends are padded
    turned = values @ ortho_group.rvs(3, random_state=seed)
    before, after = (channels_of(Signal(v, 32.0), 90) for v in (values, turned))
    for name in CHANNELS:
        assert after[name] == pytest.approx(before[name], abs=1e-4)


def test_beyond_a_recording_the_wrist_rests_in_its_last_posture():
    signal = Signal(turning_over().values[:340], 32.0)
    (window,) = Invariant().extract(signal, np.array([320]))
    assert (window[:, 150:].T == [1, 0, 0]).all()


@pytest.mark.parametrize("half", [0, 1, 5, 8, 12])
def test_the_moving_mean_is_scipys(half):
    windows = np.random.default_rng(0).normal(size=(2, 3, 50))
    assert moving_mean(windows, half) == pytest.approx(
        uniform_filter1d(windows, 2 * half + 1, mode="nearest")
    )


def test_splicing_keeps_the_event_and_the_postures_but_brings_movement():
    features, rng = Invariant(), np.random.default_rng(0)
    falls = features.extract(turning_over(), np.full(40, 320))
    times_s = features.times_s(falls)
    walking = np.zeros_like(falls)
    walking[:, 1] = 1 + 0.5 * np.sin(2 * np.pi * 2 * times_s)
    splice = Splice(stretch=1, force=1, leads=1, ends=1, cut=0)
    varied = splice.vary(falls.copy(), times_s, lambda count: walking[:count], rng)
    lead, end = varied[:, :, :32], varied[:, :, -16:]
    assert (np.abs(times_s[length(varied).argmax(axis=1)]) < 0.25).all()
    assert np.abs(lead.mean(axis=2) - [0, 0, 1]).max() < 0.15
    assert np.abs(end.mean(axis=2) - [1, 0, 0]).max() < 0.15
    assert min(length(lead).std(axis=1).min(), length(end).std(axis=1).min()) > 0.3


def test_numpy_with_bytes_for_weights_gives_pytorchs_scores(monkeypatch):
    torch = pytest.importorskip("torch")
    from falldet_cli.classifiers.wristnet_training import Network

    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(80, 45, 3)).astype(np.float32), np.arange(80) % 2
    X[y == 1, 20:25, 0] += 2
    networks, folded = [], Network.folded
    monkeypatch.setattr(Network, "folded", lambda self: networks.append(self) or folded(self))
    scores = WristNet(widths=(8, 8, 8), steps=80, learning_rate=0.01).fit(X, y).predict_proba(X)[:, 1]
    with torch.no_grad():
        assert scores == pytest.approx(networks[0].eval()(torch.from_numpy(X)).sigmoid().numpy(), abs=0.02)
    assert ((scores > 0.5) == y).mean() > 0.95


def test_daily_life_has_its_share_and_its_hardest_moments_are_drawn_most():
    pytest.importorskip("torch")
    rows = np.zeros((420, 8, 1), np.float32)
    rows[:20] = rows[20:24] = 1  # falls, and four moments of daily life that are just like them
    labels, in_life = (np.arange(420) < 20).astype(int), (np.arange(420) >= 20) & (np.arange(420) < 120)

    def draws(mining):
        counts = np.zeros(420)

        class Counted(TrainingSet):
            def draw(self, positions, rng):
                np.add.at(counts, positions, 1)
                return super().draw(positions, rng)

        def example(part, dataset, holds):
            return Example(lambda: (rows[part], labels[part]), dataset=dataset, holds=holds)

        parts = [(slice(20), "a", "trials"), (in_life, "b", "free_living"), (slice(120, None), "a", "trials")]
        network = WristNet(widths=(4,), steps=150, learning_rate=0.05, mining=mining)
        network.fit_training_set(Counted([example(*part) for part in parts]))
        return counts

    even, mined = draws(1), draws(64)
    assert even[in_life].sum() / even[20:].sum() == pytest.approx(WristNet().daily_life, abs=0.03)
    assert mined[20:24].sum() > 2 * even[20:24].sum()
