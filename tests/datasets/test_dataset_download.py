"""Downloads, from a server on loopback."""

import hashlib
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import dataset_samples as samples
import pytest
from dataset_samples import detector_config, write, zipped

from falldet_cli.datasets import dailylife, download
from falldet_cli.datasets.capture24 import Capture24
from falldet_cli.datasets.localization import Localization
from falldet_cli.datasets.umafall import UmaFall
from falldet_cli.datasets.wedafall import WedaFall

ARCHIVE = zipped(samples.wedafall())
WHOLE = (200, ARCHIVE, len(ARCHIVE))
CORRUPT = ARCHIVE[:5000] + b"oops" + ARCHIVE[5004:]
FAULTS = {  # what the message says: status, body, promised length
    "cut short": (200, ARCHIVE[:5000], len(ARCHIVE)),
    "not a whole zip": (200, ARCHIVE[:5000], None),
    "damaged": (200, CORRUPT, None),
    "web page": (202, b"\n<!DOCTYPE html><p>Are you a robot?", None),
    "503": (503, b"", 0),
    "none of the data set's files": (200, zipped({"README.md": "moved"}), None),
}


@pytest.fixture
def server(monkeypatch):
    """Gives `server.answers` in turn, and the last one from then on. WEDA-FALL's address is its own."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body, length = http.answers[min(http.asked, len(http.answers) - 1)]
            http.asked += 1
            self.send_response(status)
            if length is not None:
                self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        http.answers, http.asked, http.url = [WHOLE], 0, f"http://127.0.0.1:{http.server_port}/data.zip"
        for release in (WedaFall, UmaFall, Localization, Capture24):
            monkeypatch.setattr(release, "download", replace(release.download, url=http.url))
        monkeypatch.setattr(download, "PAUSE_S", 0)
        monkeypatch.setenv("FALLDET_OFFLINE", "0")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield http
        http.shutdown()


def left_behind():
    return [path for path in Path().rglob("*") if path.is_file()]


def test_get_downloads_once(falldet, server):
    checksum = f"sha256:{hashlib.sha256(ARCHIVE).hexdigest()}"
    falldet("data get wedafall --url", server.url, "--checksum", checksum)
    assert [path.read_bytes() for path in left_behind()] == [ARCHIVE]
    assert "already" in falldet("data get wedafall").stdout
    assert server.asked == 1


def test_the_first_run_downloads_and_retries(falldet, server):
    server.answers = [FAULTS["503"], FAULTS["cut short"], WHOLE]
    assert "Attempt 2 of 3 failed" in falldet("run", detector_config("wedafall")).stderr
    assert samples.detection()[-1] == ("Total", 2, 0, 0, 2)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_answer_leaves_nothing(falldet, server, fault):
    server.answers = [FAULTS[fault]]
    error = falldet("data get wedafall", status=2).stderr.splitlines()[-1]
    assert fault in error and "Fetch WEDA-FALL.zip" in error
    assert (server.asked, left_behind()) == (3, [])


def test_a_wrong_checksum_leaves_nothing(falldet, server):
    server.answers = [(200, zipped(samples.umafall()), None)]
    assert "md5 checksum is" in falldet("data get umafall", status=2).stderr
    assert left_behind() == []


def test_a_checksum_may_be_of_the_file_inside(falldet, server, monkeypatch):
    ((_, content),) = (files := samples.localization()).items()
    server.answers = [(200, zipped(files), None)]
    falldet("data get localization", status=2)
    checksum = f"sha256:{hashlib.sha256(content.encode()).hexdigest()}"
    monkeypatch.setattr(Localization, "download", replace(Localization.download, checksum=checksum))
    falldet("data get localization")


def test_what_a_killed_download_left_is_not_trusted(falldet, server):
    write("_data/wedafall/.download-1", {"WEDA-FALL.zip": CORRUPT})
    falldet("data inspect wedafall")
    assert server.asked == 1


def test_a_data_folder_that_cannot_be_written_sends_the_download_to_the_cache(falldet, server):
    Path("_data").touch()  # unlike permissions, this stops root too
    assert "_cache" in falldet("data get wedafall").stdout
    falldet("data inspect wedafall")
    assert server.asked == 1


def test_offline_the_message_says_what_to_put_where(falldet, server, monkeypatch):
    monkeypatch.setenv("FALLDET_OFFLINE", "1")
    error = falldet("run", detector_config("umafall"), status=2).stderr
    assert f"Fetch UMAFall_Dataset.zip from {server.url}" in error
    assert str(Path("_data/umafall").absolute()) in error
    assert server.asked == 0


def test_without_an_address_it_says_where_to_ask(falldet):
    assert "SISTEMIC" in falldet("data get sisfall", status=2).stderr


def test_an_archive_dropped_in_the_data_folder_itself_is_found(falldet):
    write("_data", {"WEDA-FALL.zip": ARCHIVE})
    assert "already" in falldet("data get wedafall").stdout


def test_a_cut_archive_from_a_browser_is_named(falldet):
    write("_data/wedafall", {"mine.zip": ARCHIVE[:5000]})
    assert "mine.zip is not a whole zip" in falldet("data get wedafall", status=2).stderr


def test_get_names_a_damaged_archive_and_fetches_once_it_is_deleted(falldet, server):
    write("_data/wedafall", {"WEDA-FALL.zip": CORRUPT})
    damaged = Path("_data/wedafall/WEDA-FALL.zip").absolute()
    for command in ("inspect", "get"):
        assert f"Delete {damaged}" in falldet("data", command, "wedafall", status=2).stderr
    damaged.unlink()
    assert "Licence: none stated" in falldet("data get wedafall").stderr
    assert damaged.read_bytes() == ARCHIVE


def test_capture24_is_downloaded_only_when_asked_for(falldet, server):
    archive = zipped(samples.capture24())
    server.answers = [(200, archive, None)]
    assert "`falldet data get capture24`" in falldet("data inspect capture24", status=2).stderr
    assert server.asked == 0
    falldet("data get capture24 --checksum", f"sha256:{hashlib.sha256(archive).hexdigest()}")
    falldet("data inspect capture24")


def test_get_completes_a_set_of_loose_files_and_checks_each(falldet, server, monkeypatch):
    files = samples.dailylife()
    for wearer, official in dailylife.DOWNLOADS.items():
        checksum = f"sha256:{hashlib.sha256(files[official.file]).hexdigest()}"
        monkeypatch.setitem(dailylife.DOWNLOADS, wearer, replace(official, url=server.url, checksum=checksum))
    write("_data/dailylife", {name: files[name] for name in ("small.gt3x", "example_data.csv.gz")})
    answers = [b"not the file", files["demo.bin"], files["P30_wrist100.csv.gz"]]
    server.answers = [(200, answer, None) for answer in answers]
    assert "checksum is" in falldet("data get dailylife").stderr
    assert {path.name: path.read_bytes() for path in left_behind()} == files
    Path("_data/dailylife/demo.bin").write_bytes(files["demo.bin"][:-9])
    assert "demo.bin is damaged" in falldet("data get dailylife", status=2).stderr
