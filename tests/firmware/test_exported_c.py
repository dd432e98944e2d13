"""The exported C on this computer, under the sanitisers, beside `falldet detect`.

Most tests use a small network of random weights with no threshold, so that every candidate's score is
compared, and none depends on what the shipped model has learned.
"""

import csv
import io
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from manual import blocks
from replaying import (
    COMPILER,
    WARNINGS,
    Agreement,
    Alarm,
    Tape,
    build_replay,
    detected,
    replay,
    run,
    with_every_candidate,
    write_export,
)

from falldet_cli import Pipeline, Signal, export
from falldet_cli.classifiers.wristnet import KERNEL, STRIDE, WristNet
from falldet_cli.features import invariant
from falldet_cli.firmware.plan import Plan
from falldet_cli.protocols.tasks import Events

pytestmark = pytest.mark.skipif(not COMPILER, reason="there is no C compiler: install one, or name it in CC")

RATE_HZ = 50.0
SANITISERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
FUSSY = ["-Wconversion", "-Wshadow", "-Wdouble-promotion", "-Wcast-qual", "-Wundef", "-Wstrict-prototypes"]


@pytest.fixture(scope="module")
def sanitised(tmp_path_factory):
    """The compiler's flags. MinGW, for one, has no sanitisers."""
    folder = tmp_path_factory.mktemp("probe")
    (folder / "empty.c").write_text("int main(void) { return 0; }\n")
    try:
        run([COMPILER, *SANITISERS, "empty.c", "-o", "empty"], folder)
        run([folder / "empty"], folder)
    except RuntimeError as error:
        pytest.skip(f"the sanitisers do not work with {COMPILER}: {error}")
    return SANITISERS


@pytest.fixture(scope="module")
def shipped():
    return Pipeline.load()


@pytest.fixture(scope="module")
def small(shipped):
    return with_random_network(shipped, widths=(3, 7, 4))


@pytest.fixture(scope="module")
def example(small, sanitised, tmp_path_factory):
    """`example(text)` runs example.c. Its `model` is a file for `falldet detect`."""
    folder = tmp_path_factory.mktemp("example")
    small.save(folder / "small.model")
    export(folder / "small.model", rate_hz=RATE_HZ, output=folder)
    run([COMPILER, *WARNINGS, *sanitised, *sorted(folder.glob("*.c")), "-lm", "-o", "example"], folder)

    def feed(text, status=0):
        done = subprocess.run([folder / "example"], input=text.encode(), capture_output=True, check=False)
        assert done.returncode == status, done.stderr
        assert done.stdout.splitlines()[0] == b"time_s,score"
        return alarms_in(done.stdout.decode()), done.stderr.decode()

    feed.model = folder / "small.model"
    return feed


def with_random_network(file, widths, **detector):
    """A model that raises an alarm at every candidate, with scores well between 0 and 1."""
    rng, jolt = np.random.default_rng(0), replace(file.detector, **detector)
    rows = round(sum(file.features.reach_s) * jolt.rate_hz)
    shapes, channels = [], len(invariant.CHANNELS)
    for width in widths:
        shapes.append((width, KERNEL * channels))
        rows, channels = -(-rows // STRIDE), width
    shapes.append((1, rows * channels))
    network = WristNet(widths)
    network.classes_, network.shapes_ = np.array([0, 1]), np.array(shapes)
    network.weights_ = rng.integers(-127, 128, network.shapes_.prod(axis=1).sum()).astype(np.int8)
    scales = [rng.uniform(1, 2, filters) / 127 / np.sqrt(inputs) for filters, inputs in shapes]
    network.scales_ = np.concatenate(scales).astype(np.float32)
    network.biases_ = rng.uniform(0, 0.3, len(network.scales_)).astype(np.float32)
    rates = type(file.rates)(*[jolt.rate_hz] * 3)
    config = file.config | {"task": {"name": "events", "hold_s": 0}}
    return with_every_candidate(replace(file, detector=jolt, rates=rates, classifier=network, config=config))


def wrist(rate_hz, seconds=40, seed=0):
    """A wrist that keeps turning, with a jolt about every 2 s up to both ends. Some pass the ceiling."""
    rng = np.random.default_rng(seed)
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    down = np.sin(times_s[:, None] * rng.uniform(0.2, 1, 3) + rng.uniform(0, 6, 3))
    force_g = np.ones(len(times_s))
    for at_s in [*np.arange(0.2, seconds - 1, 2.1), seconds - 0.2]:
        force_g += rng.uniform(1, 11) * np.exp(-(((times_s - at_s) / 0.05) ** 2))
    values = force_g[:, None] * down / np.linalg.norm(down, axis=1, keepdims=True)
    return (values + rng.normal(0, 0.02, values.shape)).round(4)


def as_text(values):
    return "".join(f"{x},{y},{z}\n" for x, y, z in values.tolist())


def alarms_in(table):
    return [Alarm(float(row["time_s"]), float(row["score"])) for row in csv.DictReader(io.StringIO(table))]


def assert_as_in_python(file, rate_hz, recordings, flags, least=10, min_still_s=0):
    """Replay the recordings through one state, and return the alarms that both sides agree on."""
    write_export(file, rate_hz, Path(), min_still_s)
    signals = [Signal(values, rate_hz) for values in recordings]
    tapes = [Tape.of(f"recording {number}", [signal]) for number, signal in enumerate(signals)]
    alarms, _ = replay(build_replay(Path.cwd(), flags), Path(), tapes, rate_hz)
    agreement = Agreement(file.threshold)
    for tape, signal, in_c in zip(tapes, signals, alarms, strict=True):
        agreement.add(tape.name, detected(file, [signal], min_still_s), in_c)
    assert not agreement.faults and agreement.same >= least
    return alarms


@pytest.mark.parametrize("rate_hz", [20.0, 32.0, 51.2, 99.7, 250.0])
def test_every_candidate_scores_as_in_python(small, sanitised, rate_hz):
    whole = wrist(rate_hz)
    shorter_than_the_filter_or_the_window = [whole[:1], whole[:7], whole[: round(3 * rate_hz)]]
    assert_as_in_python(small, rate_hz, [whole, *shorter_than_the_filter_or_the_window], sanitised)


def test_the_shipped_network_scores_as_in_python(shipped, sanitised):
    assert_as_in_python(with_every_candidate(shipped), RATE_HZ, [wrist(RATE_HZ)], sanitised)


@pytest.mark.parametrize(
    ("widths", "detector"),
    [
        ((40,), {"rate_hz": 25.0, "threshold_g": 3.0, "ceiling_g": 4.0}),  # the output outgrows the input
        ((1, 2, 1, 9, 5, 5, 2, 3), {"rate_hz": 40.0, "window_s": 7.0}),  # a peak's reach outgrows the window
    ],
)
def test_a_users_own_shapes(shipped, sanitised, widths, detector):
    file = with_random_network(shipped, widths, **detector)
    assert_as_in_python(file, RATE_HZ, [wrist(RATE_HZ, seconds=70)], sanitised, least=3)


def test_the_threshold_and_the_hold(small, sanitised):
    values = wrist(RATE_HZ, seconds=120)
    candidates = detected(small, [Signal(values, RATE_HZ)])
    threshold = float(np.mean(sorted(alarm.score for alarm in candidates)[20:22]))
    model = replace(small, threshold=threshold, task=Events())
    (alarms,) = assert_as_in_python(model, RATE_HZ, [values], sanitised)
    assert len(alarms) < sum(alarm.score >= threshold for alarm in candidates)  # so some were held


def test_a_jolt_at_the_very_end_of_the_hold_is_held(small, sanitised):
    values = np.tile([0.0, 0.0, 1.0], (2000, 1))
    values[[100, 350, 1000, 1252], 2] = 6  # 5 s apart, and one tick more
    held = replace(small, task=Events(hold_s=5))
    (alarms,) = assert_as_in_python(held, RATE_HZ, [values], sanitised, least=3)
    assert [round(alarm.time_s) for alarm in alarms] == [2, 20, 25]


@pytest.mark.parametrize(("rate_hz", "least_s", "hold_s"), [(20.0, 30, 5), (51.2, 9, 0), (250.0, 3, 5)])
def test_stillness_keeps_the_alarms_that_python_keeps(small, sanitised, rate_hz, least_s, hold_s):
    rng, model = np.random.default_rng(0), replace(small, task=Events(hold_s=hold_s))
    rests = [
        rng.normal([0, 0, 1], noise_g, (round(rest_s * rate_hz), 3))
        for rest_s in (5, 7, 9, 12, 29, 33, 20)
        for noise_g in (0.055, 0.06, 0.01)
    ]
    values = np.concatenate(
        [part for rest in rests for part in (wrist(rate_hz, seconds=3, seed=len(rest)), rest)]
    ).round(4)
    (kept,) = assert_as_in_python(model, rate_hz, [values], sanitised, least=2, min_still_s=least_s)
    assert len(kept) < len(detected(model, [Signal(values, rate_hz)]))
    assert len(values) / rate_hz - kept[-1].time_s < 30  # at 30 s, only because the signal ended first


def test_the_first_of_equal_peaks_wins(small, sanitised):
    values = np.tile([0.0, 0.0, 1.0], (2000, 1))
    values[500:1500:25, 2] = 6  # every 16 ticks exactly
    assert_as_in_python(small, RATE_HZ, [values], sanitised, least=1)


@pytest.mark.parametrize("lost", [0, 1, "most", "one more", 400])
def test_the_example_prints_the_alarms_of_detect_whatever_is_lost(falldet, small, example, lost):
    most = Plan.of(small, RATE_HZ).most_missing
    values = wrist(RATE_HZ)
    if count := {"most": most, "one more": most + 1}.get(lost, lost):
        values[:3], values[700 : 700 + count], values[1400 : 1400 + count] = np.nan, np.nan, 0
    text = "x,y,z\n" + as_text(values)
    scan = falldet("detect - --rate 50 --units g --format csv --model", example.model, input=text)
    in_python, (in_c, _) = alarms_in(scan.stdout), example(text)
    assert len(in_c) == len(in_python) >= 10
    assert np.array(in_c) == pytest.approx(np.array(in_python), abs=0.0011)  # times are printed to 1 ms


def test_absurd_samples_are_lost_ones(example):
    lost, absurd = wrist(RATE_HZ), wrist(RATE_HZ)
    for number, value in enumerate([np.inf, -np.inf, 1e300, 3e38, -1e20, 501]):
        lost[300 * number + 5], absurd[300 * number + 5, number % 3] = np.nan, value
    alarms, _ = example(as_text(absurd))
    assert alarms == example(as_text(lost))[0] and len(alarms) >= 10


def test_it_recovers_from_any_bits(example):
    rng = np.random.default_rng(0)
    any_bits = rng.integers(0, 2**32, (1000, 3), np.uint32).view(np.float32)
    just_usable = np.repeat(rng.choice([-500, 500, 1e-45, 1e-20], (200, 3)), 5, axis=0)
    nearly_weightless = np.full((1000, 3), 1e-45)
    rubbish = as_text(any_bits) + as_text(just_usable) + as_text(nearly_weightless)
    calm = as_text(np.tile([0.1, 0.0, 1.0], (3000, 1)))  # as long as the rubbish: a minute
    after = as_text(wrist(RATE_HZ))
    (disturbed, _), (undisturbed, _) = example(calm + rubbish + after), example(calm + calm + after)
    assert all(0 <= alarm.score <= 1 for alarm in disturbed)
    late = [alarm for alarm in undisturbed if alarm.time_s > 121 + invariant.Invariant().before_s]
    assert disturbed[-len(late) :] == late and len(late) >= 10


def test_fast_math_still_sees_nan(small, example):
    values = wrist(RATE_HZ)
    values[5::50, 1] = np.nan
    write_export(small, RATE_HZ, Path())
    run([COMPILER, "-O1", "-ffast-math", "falldet.c", "example.c", "-lm", "-o", "fast"], Path())
    fast = alarms_in(run([Path.cwd() / "fast"], Path(), input=as_text(values)))
    assert np.array(fast) == pytest.approx(np.array(example(as_text(values))[0]), abs=1e-4)


def test_the_example_reads_text_as_people_save_it(example):
    text = as_text(wrist(RATE_HZ))
    plain, said = example(text)
    assert plain and not said
    assert example("\ufeff" + text.replace(",", " , ").replace("\n", "\r\n\r\n").rstrip()) == (plain, "")
    lines = text.splitlines(keepends=True)
    broken = example("".join([*lines[:100], "1,2\n", "9" * 5000 + "\n", "1,2,3\0\n", *lines[103:]]))
    assert broken[0] == example("".join([*lines[:100], "nan,nan,nan\n" * 3, *lines[103:]]))[0]
    assert "Line 101 " in broken[1]
    assert example("") == ([], "")
    assert "three columns" in example("t,x,y,z\n0,0,0,1\n", status=2)[1]


def test_the_readmes_program_builds_with_fussy_warnings_and_sees_each_alarm_in_time(small, example):
    write_export(small, RATE_HZ, Path())
    (program,) = blocks(Path.cwd() / "README.md", "c")
    Path("main.c").write_text(program)
    run([COMPILER, *WARNINGS, *FUSSY, "falldet.c", "main.c", "-lm", "-o", "main"], Path())
    text = as_text(wrist(RATE_HZ))
    lines = run([Path.cwd() / "main"], Path(), input=text).splitlines()
    assert len(lines) == len(example(text)[0])
    assert lines[0].startswith(f"A fall {Plan.of(small, RATE_HZ).delay_s:.1f} s ago")
    assert lines[-1].startswith("A fall 0.2 s ago")  # from the flush
    assert run([Path.cwd() / "main"], Path(), input=Path("simulated_fall.csv").read_text("utf-8"))


@pytest.mark.parametrize(("rate_hz", "min_still_s"), [(20, 0), (52, 30), (250, 0)])
def test_the_simulated_fall_gives_the_alarm_that_the_readme_promises(falldet, rate_hz, min_still_s):
    export(rate_hz=rate_hz, output=".", min_still_s=min_still_s)
    promised = re.findall(r"a fall at (\S+) s with the score (\S+),", Path("README.md").read_text("utf-8"))
    run([COMPILER, "falldet.c", "example.c", "-lm", "-o", "example"], Path())
    in_c = run([Path.cwd() / "example"], Path(), input=Path("simulated_fall.csv").read_text("utf-8"))
    in_python = falldet("detect simulated_fall.csv --format csv --rate", rate_hz).stdout
    assert len(promised) == 1
    for printed in (in_c, in_python):
        assert np.array(alarms_in(printed)) == pytest.approx(np.array(promised, float), abs=1e-3)


def test_files_of_two_exports_do_not_build_together():
    export(rate_hz=50, output="one")
    export(rate_hz=100, output="other")
    Path("other/falldet.h").replace("one/falldet.h")
    with pytest.raises(RuntimeError, match="from different exports"):
        run([COMPILER, "-fsyntax-only", "falldet.c"], Path("one"))


def test_the_tally_notices_each_kind_of_difference():
    agreement = Agreement(threshold=0.995)
    in_python = [Alarm(1, 0.999), Alarm(10, 0.999), Alarm(20, 0.999), Alarm(30, 0.995)]
    agreement.add("watch", in_python, in_c=[Alarm(1, 0.999), Alarm(10, 0.9991), Alarm(20.03, 0.999)])
    assert (agreement.same, agreement.near_threshold, len(agreement.faults)) == (2, 1, 3)
