import contextlib
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reader_samples import motion, read, table

from falldet_cli.errors import InputError
from falldet_cli.readers import read_recording, stream_recording


class Pipe(io.BufferedIOBase):
    """Gives its parts one at a time, as a live source does."""

    def __init__(self, parts):
        self.parts, self.given = iter(parts), 0

    def read1(self, size):
        self.given += 1
        return next(self.parts, b"")

    def read(self, size):
        raise AssertionError("this would wait for a full chunk")


def messy(seed):
    """A recording with lost rows, blanks, a long gap and one of several kinds of timestamp."""
    rng = np.random.default_rng(seed)
    times, values = motion(700, seed=seed)
    times[rng.integers(700) :] += 30
    times = [times, times + rng.normal(0, 0.004, 700), times // 0.1 * 0.1, times // 1][seed % 4]
    values[rng.integers(0, 700, 5), 0] = np.nan
    lost = [*rng.integers(0, 700, 6), *(rng.integers(680) + np.arange(15))]
    lines = table(np.delete(times, lost).round(3), np.delete(values, lost, axis=0)).splitlines()
    for extra in ("", "# note", ",,,", lines[0]):
        lines.insert(rng.integers(1, len(lines)), extra)
    return "\r\n".join(lines).encode(["utf-8", "utf-16"][seed % 3 == 0])


def exactly(signals, facts):
    return [(s.values.tobytes(), s.stamps_s.tobytes(), s.start_s, s.rate_hz) for s in signals], facts


@settings(derandomize=True, max_examples=12, deadline=None, database=None)
@given(st.integers(0, 10_000), st.integers(100, 5000))
def test_the_result_does_not_depend_on_how_bytes_arrive(seed, chunk_bytes):
    data = messy(seed)
    whole = exactly(*read(data))
    assert exactly(*read(data, chunk_bytes)) == whole
    cuts = np.unique(np.random.default_rng(seed).integers(1, len(data), 100))
    parts = [data[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
    assert exactly(*read(Pipe(parts))) == whole


def test_a_file_equals_its_bytes_one_at_a_time(tmp_path):
    (tmp_path / "a.csv").write_bytes(messy(3))
    assert exactly(*read_recording(tmp_path / "a.csv")) == exactly(*read(messy(3), 1))
    assert exactly(*read(tmp_path / "a.csv", 4000)) == exactly(*read(messy(3)))  # parsed ahead, in threads


@pytest.mark.parametrize("clump", [1, 5])
def test_a_live_stream_is_not_held_back(clump):
    times, values = motion(600)
    times = times[::clump].repeat(clump) + 0.2 * (np.arange(600) >= 400)
    pipe = Pipe(table(times, values).encode().splitlines(keepends=True))
    seen = [(pipe.given / 50, (piece.offset + len(piece)) / 50) for piece in stream_recording(pipe)]
    assert seen[0][0] < 4.1
    assert max(sent - done for (sent, _), (_, done) in zip(seen[1:], seen, strict=False)) < 0.5


@pytest.mark.parametrize("later_hz", [46, 25, 100])
def test_a_rate_that_strays_holds_a_stream_back_for_a_few_seconds_at_most(later_hz):
    times = np.append(np.arange(300) / 50, 6 + np.arange(12 * later_hz) / later_hz)
    pipe = Pipe(table(times.round(4), motion(len(times))[1]).encode().splitlines(keepends=True))
    seen = [(times[min(pipe.given, len(times)) - 2], piece.stamps_s[-1]) for piece in stream_recording(pipe)]
    waits_s = [sent - done for (sent, _), (_, done) in zip(seen[1:], seen, strict=False) if done > 4]
    assert max(waits_s) < (2.7 if later_hz == 46 else 4.2)  # a new stretch has its rate measured first


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 60), st.text('0159,;.:-e"#\n\0 xé', max_size=6))),
    st.integers(0, 1500),
)
def test_damage_never_ends_in_a_traceback(edits, length):
    text = table(*motion(60, rate_hz=10))[:length]
    for at, removed, added in edits:
        text = text[:at] + added + text[at + removed :]
    with contextlib.suppress(InputError):
        assert all(np.isfinite(signal.values).all() for signal in read(text)[0])
