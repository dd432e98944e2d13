import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from falldet_cli import Signal
from falldet_cli.signals.resample import reach_s, resample

RATES = [12.5, 25, 32, 47.3, 50, 128, 250]


@given(st.sampled_from(RATES), st.integers(1, 999))
def test_a_piece_gives_the_samples_of_the_whole_to_the_last_bit(rate_hz, start):
    values = np.random.default_rng(start).normal(size=(2000, 3))
    whole = resample(Signal(values, rate_hz), 20)
    piece = resample(Signal(values[start : start + 1000], rate_hz, offset=start), 20)
    edge = int(reach_s(rate_hz, 20) * 20) + 1
    assert np.array_equal(piece.values[edge:-edge], whole.values[piece.offset :][edge : len(piece) - edge])


@pytest.mark.parametrize("rate_hz", RATES[2:])
def test_slow_movement_is_kept_and_fast_movement_does_not_alias(rate_hz):
    def waves(t):
        return np.column_stack([np.sin(2 * np.pi * 2 * t), np.sin(2 * np.pi * 14 * t), 1 + 0 * t])

    result = resample(Signal(waves(np.arange(int(10 * rate_hz)) / rate_hz), rate_hz), 20)
    expected = waves(result.time_s(np.arange(len(result)))) * [1, 0, 1]
    assert np.abs(result.values - expected)[10:-10].max() < 0.02
