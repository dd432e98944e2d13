"""A config as a file: its limits, and how people save it."""

import time
from pathlib import Path

import pytest

from falldet_cli.config.document import read_yaml


def multiplied(form):
    """Nine levels that each name the one before nine times."""
    return "a0: &a0 {x: 1}\n" + "".join(f"a{i + 1}: &a{i + 1} {form % (f'*a{i},' * 9)}\n" for i in range(9))


REFUSED = {
    "size": ("#" * 300_000, "limit of 256 KiB"),
    "depth": ("a: " + "[" * 100_000, "limit of 20 levels"),
    "aliases": (multiplied("[%s]"), "limit of 20,000 values"),
    "merges": (multiplied("{<<: [%s]}"), "aliases included"),
    "circle": ("a: &a [*a]", "limit of 20 levels"),
    "tag": ("a: !!python/name:os.getcwd", "plain data"),
    "tab": ("dataset:\n\tname: csv", "spaces, not tabs"),
    "bad escape": ('path: "C:\\Users\\me"', "Windows path"),
    "huge escape": ('path: "\\UFFFFFFFF"', "Windows path"),
    "valid escape": ('path: "C:\\trials"', "Windows path"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused_quickly_with_the_cause(falldet, case):
    text, message = REFUSED[case]
    Path("bad.yaml").write_text(text)
    start = time.thread_time()
    error = falldet("run bad.yaml", status=2).stderr
    assert "bad.yaml" in error and message in error
    assert time.thread_time() - start < 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_pasted_from_a_web_page_and_saved_on_windows(encoding):
    text = "dataset: &d\r\n  name: csv\r\n  path: café\r\nother: {<<: *d, rate_hz: 1e2}\r\n"
    Path("a.yaml").write_bytes(text.replace(": ", ":\xa0").replace("  ", "\xa0\xa0").encode(encoding))
    assert read_yaml(Path("a.yaml"))["other"] == {"name": "csv", "path": "café", "rate_hz": 100}
