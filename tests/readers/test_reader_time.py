from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reader_samples import motion, read, table

from falldet_cli.errors import InputError

TIMES, VALUES = motion()
START = datetime(2024, 1, 31, 23, 59, 55)
EPOCH = int(START.replace(tzinfo=UTC).timestamp())


def dated(form, start=START):
    return [form.format(start + timedelta(seconds=time)) for time in TIMES]


def disturbed(times, kind, rng):
    """Timestamps as they arrive from a sensor that sampled at `times`."""
    period = times[1] - times[0]
    if kind == "jitter":
        return times + rng.uniform(-0.45, 0.45, len(times)) * period
    if kind == "wild jitter":
        return times + rng.normal(0, period, len(times))
    if kind == "clumps":
        return np.floor(times * 5 + 1e-6) / 5 + times % 0.2 / 100
    if kind == "repeats":
        return np.where(rng.random(len(times)) < 0.03, np.append(0, times[:-1]), times)
    return np.floor(times + rng.random()) if kind == "whole seconds" else times


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("origin", [0, 1700, EPOCH])
def test_time_units(per_second, origin):
    ticks = origin + TIMES if per_second == 1 else origin * per_second + np.arange(400) * (per_second // 50)
    (signal,), facts = read(table(ticks, VALUES))
    assert np.array_equal(signal.stamps_s, TIMES)
    assert facts.start == (START.replace(tzinfo=UTC) if origin == EPOCH else None)


@pytest.mark.parametrize(
    ("form", "start"),
    [
        ("{:%Y-%m-%dT%H:%M:%S.%f}Z", START.replace(tzinfo=UTC)),
        ("{:%Y-%m-%d %H:%M:%S.%f}+05:30", datetime.fromisoformat("2024-01-31 23:59:55+05:30")),
        ("{:%Y-%m-%d %H:%M:%S.%f}+0200 [Europe/Madrid]", datetime.fromisoformat(f"{START}+02:00")),
        ("{:%Y-%m-%dT%H:%M:%S.%f}-03:00[America/Sao_Paulo]", datetime.fromisoformat(f"{START}-03:00")),
        ("{:%Y-%m-%d %H:%M:%S.%f} GMT+2", datetime.fromisoformat(f"{START}+02:00")),
        ("{:%Y-%m-%d %H:%M:%S.%f} CEST", START),
        ("{:%Y-%m-%d %H:%M:%S.%f} +0000 UTC", START.replace(tzinfo=UTC)),
        ("{:%Y-%m-%d %H:%M:%S.%f} +0300 MSK", datetime.fromisoformat(f"{START}+03:00")),
        ("{}", START),  # whole seconds have no fraction
        ("{:%d/%m/%Y %H:%M:%S.%f}", START),
        ("{:%m/%d/%y %I:%M:%S.%f %p}", START),
        ("{:%d.%m.%Y %H:%M:%S.%f}", START),
        ("{:%d-%b-%Y %H:%M:%S.%f}", START),
        ("{:%Y-%m-%d,%H:%M:%S.%f}", START),
        ("{:%H:%M:%S.%f}", None),
        ("{:%M:%S.%f}", None),
    ],
)
def test_date_text_across_midnight(form, start):
    text = table(dated(form), VALUES, "date," * form.count(",") + "time,x,y,z")
    for chunk_bytes in (1 << 20, 300):
        (signal,), facts = read(text, chunk_bytes)
        assert np.array_equal(signal.stamps_s, TIMES)
        assert facts.start == start


@pytest.mark.parametrize("order", ["%d/%m", "%m/%d"])
def test_ambiguous_dates_give_no_clock_time(order):
    stamps = dated(f"{{:{order}/%Y %H:%M:%S.%f}}", START.replace(month=2, day=3))
    (signal,), facts = read(table(stamps, VALUES))
    assert np.array_equal(signal.stamps_s, TIMES)
    assert facts.start is None
    assert "day or the month" in facts.repairs[0]


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(
    st.sampled_from([20, 25, 50, 100, 200]),
    st.sampled_from(["jitter", "wild jitter", "clumps", "repeats", "whole seconds"]),
    st.sampled_from([1, 1000]),
    st.integers(0, 10_000),
)
def test_arrival_times_leave_the_samples_alone(rate_hz, kind, per_second, seed):
    times, values = motion(9 * rate_hz, rate_hz)
    stamps = (EPOCH + disturbed(times, kind, np.random.default_rng(seed))).round(3) * per_second
    (signal,), _ = read(table(stamps, values))
    assert np.array_equal(signal.values, values)
    assert signal.rate_hz == rate_hz
    assert (np.diff(signal.stamps_s) >= 0).all()


@pytest.mark.parametrize("rate_hz", [2, 12.5, 31.25, 39.7, 51.2, 104, 800])
def test_other_rates(rate_hz):
    times, values = motion(int(6 * rate_hz), rate_hz)
    (signal,), _ = read(table(times.round(3), values))
    assert (len(signal), signal.rate_hz) == (len(values), pytest.approx(rate_hz, rel=2e-3))


@pytest.mark.parametrize("kind", ["clean", "jitter", "clumps"])
@pytest.mark.parametrize("first", [50, 300])
def test_short_gaps_are_bridged(kind, first):
    keep = np.r_[:first, first + 20 : 400]
    stamps = disturbed(TIMES, kind, np.random.default_rng(0))
    (signal,), facts = read(table(stamps[keep], VALUES[keep]))
    expected = np.column_stack([np.interp(np.arange(400), keep, axis[keep]) for axis in VALUES.T])
    assert np.allclose(signal.values, expected)
    assert (facts.rate_hz, facts.bridged, facts.long_gaps) == (50, 1, [])


def test_clumps_in_milliseconds_are_not_seconds():
    (signal,), _ = read(table(disturbed(TIMES, "clumps", None) * 1000, VALUES))
    assert (len(signal), signal.rate_hz) == (400, 50)


def test_the_clock_starts_at_the_first_complete_row():
    text = table(dated("{}"), VALUES).replace(str(VALUES[0, 0]), "", 1)
    assert read(text)[1].start == START + timedelta(seconds=0.02)


def test_a_stall_that_catches_up_is_no_gap():
    (signal,), _ = read(table(np.where((TIMES > 5) & (TIMES < 6.5), 6.5, TIMES), VALUES))
    assert np.array_equal(signal.values, VALUES)


@pytest.mark.parametrize("first", [1, 50, 300, 399])
def test_a_long_gap_splits(first):
    stamps = TIMES + 60 * (np.arange(400) >= first)
    (before, after), facts = read(table(stamps, VALUES))
    assert np.array_equal(np.vstack([before.values, after.values]), VALUES)
    assert (facts.rate_hz, after.start_s) == (50, pytest.approx(stamps[first]))
    assert facts.long_gaps == [pytest.approx(stamps[first - 1 : first + 1])]
    assert len(read(table(stamps, VALUES), max_gap_s=61)[0]) == 1


@pytest.mark.parametrize("times", [TIMES, None])
@pytest.mark.parametrize("blank", ["", "NaN", "n/a", "#DIV/0!", "inf"])
def test_blank_rows_are_gaps(times, blank):
    values = VALUES.copy()
    values[[0, 100], 1] = values[200:300, 2] = np.nan
    text = table(times, values, "x,y,z" if times is None else "time,x,y,z").replace("nan", blank)
    (before, after), facts = read(text, rate_hz=50)
    assert (len(before), len(after), facts.bridged, after.start_s) == (199, 100, 1, 5.98)
    assert np.allclose(before.values[99], VALUES[[99, 101]].mean(axis=0))
    assert len(facts.repairs) == 3


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (None, {}, "no time column.*--rate"),
        (np.arange(400), {}, "--time-unit.*--rate"),
        (np.zeros(400), {}, "never advances"),
        (TIMES[::-1], {}, "backwards"),
        (np.random.default_rng(0).permutation(400) * 100.0, {"time_unit": "s"}, "Sort the rows"),
        (TIMES, {"rate_hz": 100}, "times give 50 Hz.*--rate"),
        (TIMES * 1000, {"time_unit": "s"}, "--time-unit"),
    ],
)
def test_refusals(times, options, message):
    with pytest.raises(InputError, match=message):
        read(table(times, VALUES, "x,y,z" if times is None else "time,x,y,z"), **options)


def test_times_can_be_ignored():
    (signal,), _ = read(table(np.zeros(400), VALUES), columns={"time": "none"}, rate_hz=25)
    assert (signal.rate_hz, signal.stamps_s) == (25, None)


@pytest.mark.parametrize(
    ("name", "per_second", "decimals"),
    [
        ("time (min)", 1 / 60, 6),
        ("Minutes", 1 / 60, 7),
        ("Time (m)", 1 / 60, 7),
        ("timemin", 1 / 60, 7),
        ("t [h]", 1 / 3600, 8),
        ("time_days", 1 / 86_400, 10),
    ],
)
def test_the_unit_in_the_time_columns_name_is_used(name, per_second, decimals):
    (signal,), _ = read(table((TIMES * per_second).round(decimals), VALUES, f"{name},x,y,z"))
    assert (signal.rate_hz, len(signal)) == (50, 400)


def test_minutes_under_a_name_that_does_not_say_so_are_doubted():
    text = table((TIMES / 60).round(7), VALUES)
    assert "(read as 3000 Hz; --time-unit min gives 50)" in " ".join(read(text)[1].repairs)
    (signal,), facts = read(text, time_unit="min")
    assert (signal.rate_hz, facts.repairs) == (50, [])


def test_a_stated_time_unit_settles_a_quarrel_with_the_rate_in_the_title():
    text = "# Target sample rate: 200 Hz\n" + table(TIMES, VALUES)
    with pytest.raises(InputError, match=r"states 200 Hz, but its times give 50.*--time-unit"):
        read(text)
    (signal,), facts = read(text, time_unit="s")
    assert (signal.rate_hz, "50 Hz, not 200" in facts.repairs[0]) == (50, True)


@pytest.mark.parametrize(("day", "decimals"), [(45_322, 10), (45_322, 8), (739_282, 9)])
def test_serial_dates(day, decimals):
    text = table((day + (86_395 + TIMES) / 86_400).round(decimals), VALUES)
    for chunk_bytes in (1 << 20, 100):
        (signal,), facts = read(text, chunk_bytes)
        assert (signal.rate_hz, len(signal), facts.start) == (50, 400, START)


@pytest.mark.parametrize("kind", ["clean", "clumps", "whole seconds"])
def test_seconds_of_uptime_are_no_serial_date(kind):
    (signal,), facts = read(table(45_322 + disturbed(TIMES, kind, np.random.default_rng(0)), VALUES))
    assert (signal.rate_hz, facts.start) == (50, None)


@pytest.mark.parametrize("seed", range(8))
def test_rows_that_queue_on_a_radio_link_keep_the_sensors_rate(seed):
    times, values = motion(400, 20)
    rng = np.random.default_rng(seed)
    congestion = np.interp(times, np.arange(0, 21, 0.5), rng.uniform(0, 0.4, 42))
    text = table(np.sort(times + congestion + rng.uniform(0, 0.05, 400)).round(3), values)
    (whole,), _ = read(text)
    (trickled,), _ = read(text, 64)
    assert whole.rate_hz == trickled.rate_hz == 20
    assert np.array_equal(whole.values, trickled.values)
    assert len(whole) == pytest.approx(400, rel=0.03)
