"""`falldet export` as a command: what it writes, what it refuses, and what it leaves alone."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import falldet_cli
from falldet_cli import Pipeline
from falldet_cli.firmware.sources import FILES

WATCH = Path("watch")


def contents():
    return {path.name: path.read_bytes() for path in WATCH.iterdir() if path.is_file()}


def threshold():
    text = (WATCH / "falldet_model.h").read_text(encoding="utf-8")
    return float(re.search(r"#define THRESHOLD (\S+)f", text)[1])


def test_the_command_and_the_function_write_the_same(falldet):
    said = falldet("export --rate 50 --output watch").stdout
    written = contents()
    assert set(written) == set(FILES)
    facts = falldet_cli.export(rate_hz=50, output=WATCH)
    assert contents() == written
    assert facts["threshold"] == pytest.approx(threshold())
    readme = written["README.md"].decode()
    for size in ("flash_bytes", "ram_bytes"):
        assert all(f"{facts[size] / 1000:.1f} kB" in text for text in (said, readme))
    assert "emulator, not on a device" in readme and "not a medical device" in readme


def test_more_alarms_a_day_lower_the_threshold_as_in_detect(falldet):
    falldet("export --rate 50 --output watch")
    strict = threshold()
    falldet("export wristnet --rate 50 --output watch --alarms-per-day 8")
    in_detect = Pipeline.load().at_alarm_rate(8).threshold
    assert threshold() == pytest.approx(in_detect) and threshold() < strict
    assert "detect FILE --rate 50 --alarms-per-day 8`" in contents()["README.md"].decode()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("multiphase --rate 50", "Only wristnet models can"),
        ("absent.model --rate 50", "no such model file"),
        ("--rate 19.9", "outside the 20 to 250 Hz"),
        ("--rate 251", "outside the 20 to 250 Hz"),
        ("--rate nan", "outside the 20 to 250 Hz"),
        ("--rate 50 --alarms-per-day 0", "Choose from"),
        ("", "--rate"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(falldet, arguments, message):
    assert message in falldet(f"export --output watch {arguments}", status=2).stderr
    assert not WATCH.exists()


def test_a_folder_that_cannot_be_made_is_refused(falldet):
    WATCH.write_text("mine")
    assert "cannot be written" in falldet("export --rate 50 --output watch/c", status=2).stderr


def test_an_earlier_export_is_replaced_even_with_other_line_ends(falldet):
    falldet("export --rate 50 --output watch")
    (WATCH / "main.c").write_text("mine")
    (WATCH / "falldet.h").write_bytes(contents()["falldet.h"].replace(b"\n", b"\r\n"))
    falldet("export --rate 100 --output watch")
    assert b"FALLDET_RATE_HZ 100.0" in contents()["falldet.h"]
    assert contents()["main.c"] == b"mine"


def test_edited_and_foreign_files_are_kept(falldet):
    falldet("export --rate 50 --output watch")
    (WATCH / "example.c").write_bytes(contents()["example.c"] + b"/* mine */\n")
    (WATCH / "README.md").write_bytes(b"# My caf\xe9 watch\n")
    before = contents()
    assert "example.c, README.md. Nothing" in falldet("export --rate 100 --output watch", status=2).stderr
    assert contents() == before


def test_a_users_model_has_its_own_limits_and_its_name_stays_in_the_comment(falldet):
    shipped = Pipeline.load()
    own = {"name": "mine */ oops\n", "data": "our ward", "falls": 12, "simulated": True}
    replace(shipped, provenance=shipped.provenance | own, curve=None).save("my.model")
    assert "SIMULATED" in falldet("export my.model --rate 25 --output watch").stdout
    header, readme = contents()["falldet.h"].decode(), contents()["README.md"].decode()
    assert all(part in header.partition("*/")[0] for part in ("oops", "SIMULATED"))
    assert all(part in readme for part in ("12 falls in: our ward", "false alarms is unknown", "SIMULATED"))
