"""UCI-FALL's archives within archives."""

import sys
from pathlib import Path

import dataset_samples as samples
import pytest
from dataset_samples import inspected, install, rar, write

from falldet_cli.datasets import unpack

TRIAL = "Testler Export/901/Test_1/340537.txt"


@pytest.fixture
def libarchive():
    try:
        __import__("libarchive")
    except (ImportError, OSError, AttributeError, TypeError):
        pytest.skip("the libarchive C library is not installed")


def official(inner):
    install("ucifall", {"Tests.rar": rar({f"Tests/{person}.rar": rar(f) for person, f in inner.items()})})


def unpacked():
    return [path for path in Path().rglob("*") if path.is_file() and path.suffix not in (".zip", ".npz")]


@pytest.mark.parametrize("top", ["Tests/", "Tests/{}/"], ids=["with the person's folder", "without"])
def test_nested_rars_give_the_same_as_a_folder(falldet, libarchive, top):
    official(
        {
            person: {
                name.removeprefix(top.format(person)): c for name, c in samples.ucifall([person]).items()
            }
            | {"Bilgi.txt": "personal details"}
            for person in (101, 203)
        }
    )
    found = inspected(falldet, "ucifall")
    assert [path.name for path in unpacked()] == ["340537.txt"] * 4
    assert "Unpacking" not in falldet("data inspect ucifall").stderr
    write("by_hand", samples.ucifall())
    assert found["Fingerprint"] == inspected(falldet, "by_hand")["Fingerprint"]


def test_no_member_is_written_outside_the_target(falldet, libarchive):
    official({101: {f"../../../../101/{TRIAL}": "escaped"}})
    assert "points outside" in falldet("data get ucifall", status=2).stderr
    assert unpacked() == []


def test_the_unpacked_size_is_capped(falldet, libarchive, monkeypatch):
    official({101: {TRIAL: "0" * 4000}})
    monkeypatch.setattr(unpack, "MAX_UNPACKED_BYTES", 10_000)
    assert "limit of 10,000 bytes" in falldet("data get ucifall", status=2).stderr
    assert unpacked() == []


def test_the_nesting_is_capped(falldet, libarchive):
    official({101: {"a.rar": rar({"b.rar": rar({TRIAL: "0"})})}})
    assert "nested deeper" in falldet("data get ucifall", status=2).stderr


def test_a_cut_rar_leaves_nothing(falldet, libarchive):
    write("_data/ucifall", {"Tests.rar": rar(samples.ucifall())[:-3000]})
    assert "cannot be unpacked" in falldet("data get ucifall", status=2).stderr
    assert [path.name for path in unpacked()] == ["Tests.rar"]


def test_a_changed_byte_in_the_outer_zip_leaves_nothing(falldet, libarchive):
    data = samples.zipped({"Tests.rar": rar(samples.ucifall())})
    write("_data/ucifall", {"copy.zip": data[:3000] + b"?" + data[3001:]})
    falldet("data get ucifall", status=2)
    assert unpacked() == []


def test_without_libarchive_the_steps_are_printed(falldet, monkeypatch):
    official({101: {TRIAL: "0"}})
    monkeypatch.setitem(sys.modules, "libarchive", None)
    error = falldet("data get ucifall", status=2).stderr
    assert "libarchive is not installed" in error and "unrar x Tests.rar" in error
