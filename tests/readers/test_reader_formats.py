import gzip
import io
import re
import subprocess
import sys
from datetime import UTC, datetime
from types import ModuleType

import numpy as np
import pyarrow as pa
import pytest
from manual import ROOT
from pyarrow import parquet
from reader_samples import motion, read, table

from falldet_cli.errors import InputError
from falldet_cli.readers import ReadOptions, formats, read_recording, stream
from falldet_cli.readers.formats import source
from falldet_cli.readers.formats.text import delimited
from falldet_cli.readers.formats.text.encodings import decode

TIMES, VALUES = motion()
CLEAN = table(TIMES, VALUES)
LINES = CLEAN.splitlines()


def each(change, header=None):
    return "\n".join([header or change(LINES[0], ""), *(change(line, i) for i, line in enumerate(LINES[1:]))])


def with_line(number, text):
    return "\n".join([*LINES[: number - 1], text, *LINES[number:]])


def as_parquet(**time):
    file = io.BytesIO()
    parquet.write_table(pa.table(time | dict(zip(("ax", "ay", "az"), VALUES.T, strict=True))), file, 150)
    return file.getvalue()


SAME = {
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", lambda m: f'"{m[0].replace(".", ",")}"', CLEAN),
    "minus signs": CLEAN.replace("-", "\u2212"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,,\n",
    "closing semicolons": CLEAN.replace("\n", ";\n"),
    "titles": "Trial 3, wrist\nOffsets,1,2,3\n# note\n\n" + CLEAN,
    "commented header": "# " + CLEAN,
    "marker line": with_line(1, "#timestamp,x,y,z\n#trial: 1\n\n@DATA"),
    "units row": with_line(1, "time,x,y,z\ns,g,g,g"),
    "comment between rows": with_line(200, "#1,2,3,4\n" + LINES[199]),
    "footer": CLEAN + "Total,1,2,3\nEnd of export\n",
    "cut-off row": CLEAN + "8.0,0.3",
    "no header": "\n".join(LINES[1:]),
    "no header, index": "\n".join(f"{i},{line}" for i, line in enumerate(LINES[1:])),
    "numbered header": with_line(1, "0,1,2,3"),
    "index": each(lambda line, i: f"{i},{line}"),
    "R's index": each(lambda line, i: f'"{i}",{line}', LINES[0]),
    "reversed": each(lambda line, _: ",".join(line.split(",")[::-1])),
    "gyroscope first": each(lambda line, _: f"1,2,3,{line}", "gx,gy,gz,time,ax,ay,az"),
    "linear first": each(lambda line, _: f"0,0,0,{line}", "linAccX,linAccY,linAccZ,t,accX,accY,accZ"),
    "two header rows": each(lambda line, _: f"{line},1,2,3", ",Accelerometer,,,Gyroscope,,\nt,x,y,z,x,y,z"),
    "legacy code page": ("Müller\n" + CLEAN).encode("cp1252"),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le")},
    "gzip members": gzip.compress(CLEAN[:999].encode()) + gzip.compress(CLEAN[999:].encode()),
    "Parquet": as_parquet(time=TIMES),
    "gzipped Parquet": gzip.compress(as_parquet(time=TIMES)),
    "Parquet timestamps": as_parquet(time=pa.array(np.arange(400) * 20 + 10**12, pa.timestamp("ms"))),
    "Parquet date text": as_parquet(time=[f"2024-01-31 10:00:{time:06.3f}" for time in TIMES]),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_samples(form):
    for chunk_bytes in (1 << 20, 257):
        (signal,), facts = read(SAME[form], chunk_bytes)
        assert np.array_equal(signal.values, VALUES)
        assert np.array_equal(signal.stamps_s, TIMES)
        assert (facts.rate_hz, facts.units, facts.bridged) == (50, "g", 0)
        assert bool(facts.repairs) == (form in ("footer", "cut-off row", "numbered header"))


@pytest.mark.parametrize(
    ("name", "per_g", "origin"),
    [
        ("a{}", 1, "gravity"),
        ("Acc_{}", 9.80665, "gravity"),
        ("accel_{}_list", 1000, "gravity"),
        ("Acceleration {} (m/s^2)", 9.80665, "header"),
        ("ACC {} [m/s²]", 9.80665, "header"),
        ("accelerometerAcceleration{}(G)", 1, "header"),
        ("{}-axis (g)", 1, "header"),
        ("gF{}", 1, "header"),
        ("{}_mg", 1000, "header"),
    ],
)
def test_column_names(name, per_g, origin):
    for axes in ("xyz", "XYZ"):
        header = ",".join(["Timestamp", *map(name.format, axes)])
        (signal,), facts = read(table(TIMES, VALUES * per_g, header))
        assert np.allclose(signal.values, VALUES)
        assert facts.units_from == origin


def test_explicit_mapping():
    text = with_line(1, "when,up,out,along")
    (signal,), _ = read(text, columns={"time": "When", "x": "along", "y": 3, "z": "2"})
    assert np.array_equal(signal.values, VALUES[:, ::-1])


def test_empatica():
    counts = np.rint(VALUES * 64).astype(int)
    (signal,), facts = read(table(None, counts, "1600000000.0, 1600000000.0, 1600000000.0\n32.0, 32.0, 32.0"))
    assert np.array_equal(signal.values, counts / 64)
    assert (signal.rate_hz, facts.start) == (32, datetime.fromtimestamp(1_600_000_000, UTC))


@pytest.mark.parametrize("header", ["", "\nAccelerometer X,Accelerometer Y,Accelerometer Z"])
def test_actigraph(header):
    preamble = (
        "--- Data File Created By ActiGraph GT3X+ ActiLife v6 date format d/M/yyyy at 30 Hz  Filter ---\n"
        "Start Time 09:30:00\nStart Date 5/7/2021\nEpoch Period (hh:mm:ss) 00:00:00\n------"
    )
    (signal,), facts = read(table(None, VALUES, preamble + header))
    assert np.array_equal(signal.values, VALUES)
    assert (facts.rate_hz, facts.units_from, facts.start) == (30, "ActiGraph", datetime(2021, 7, 5, 9, 30))
    with pytest.raises(InputError, match="counts per epoch"):
        read(table(None, VALUES, preamble.replace("00:00:00", "00:01:00") + header))


def test_xsens_counter_wraps_and_shows_lost_packets():
    counter = np.delete((65_400 + np.arange(401)) % 65_536, 300)
    text = table(counter, VALUES * 9.8, "// Update Rate: 25.0Hz\nCounter,Acc_X,Acc_Y,Acc_Z\n7,,,")
    (signal,), facts = read(text.replace(",", "\t").replace("\n", "\t\n"))
    assert (len(signal), facts.rate_hz, facts.bridged) == (401, 25, 1)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "empty"),
        (LINES[0], "no rows"),
        (b"PK\x03\x04" + bytes(99), "xlsx"),
        (bytes(range(256)), "binary"),
        ('[{"x": 1, "y": 2, "z": 3}]', "JSON"),
        (gzip.compress(CLEAN.encode())[:-20], "cut short"),
        (as_parquet(time=TIMES)[:-20], "Parquet"),
        (with_line(1, "time,gyro_x,gyro_y,gyro_z"), "line 1: .*gyroscope.*--columns"),
        (with_line(1, "time,x (rad/s),y (rad/s),z (rad/s)"), "gyroscope"),
        (each(lambda line, i: f"{line},{'sensor' if i == '' else 'GYRO'}"), "gyroscope"),
        (each(lambda line, _: f"{line},1,2,3", "t,x,y,z,x,y,z"), "several accelerometers"),
        ("\n".join(f"{line},1,2,3" for line in LINES[1:]), "no header.*--columns"),
        (LINES[0] + "\n0,0.3,about 1,0.8" * 30, "line 2: 'about 1' is not a number"),
        (with_line(300, "5.96,0.3,(0.4),0.8"), "line 300: .*leading minus"),
        (with_line(300, "5.96,0.3,-101.123.046,0.8"), "line 300: .*lost its decimal mark"),
        (with_line(300, '5.96,0.3,"1,234",0.8'), "line 300: .*ambiguous"),
        (with_line(300, "1" * 70_000), "line 300: .*64 KiB"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=f"^a.csv.*{message}"):
        read(data)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5.96,0.3,1_0,0.8", "'1_0' is not a number"),
        ("5.96,0,3,0.4,0.8", "the row has 5 cells"),
        ('5.96,0.3,"0.4,0.8', "the row has 3 cells"),
        ("\0\0PAUSED", "the row has 1 cell"),
    ],
)
def test_an_unreadable_line_is_skipped_and_named(text, cause):
    (signal,), facts = read(with_line(300, text))
    assert np.array_equal(np.delete(signal.values, 298, axis=0), np.delete(VALUES, 298, axis=0))
    assert f"Skipped 1 unreadable line (line 300: {cause}" in facts.repairs[-1]


def test_geneactiv_csv():
    preamble = "Device Type,GENEActiv   \nSubject Code,\0\0\nMeasurement Frequency,50.0 Hz\nNotes,a,b,c,d,e,f"
    stamps = [f"2024-03-14 09:30:{time:06.3f}".replace(".", ":") for time in TIMES]
    light_button_heat = np.tile([12, 0, 27.5], (400, 1))
    (signal,), facts = read(table(stamps, np.hstack([VALUES, light_button_heat]), preamble))
    assert np.array_equal(signal.values, VALUES)
    assert (facts.units_from, facts.start, facts.repairs) == ("GENEActiv", datetime(2024, 3, 14, 9, 30), [])


def test_axivity_csv_with_a_gyroscope():
    stamps = [f"2024-03-14 09:30:{time:06.3f}" for time in TIMES]
    (signal,), facts = read(table(stamps, np.hstack([VALUES, 40 * VALUES]), None))
    assert np.array_equal(signal.values, VALUES)
    assert "Axivity" in facts.repairs[0]


@pytest.mark.parametrize(
    ("module", "limits", "data"),
    [
        (source, {"MAX_BYTES": 1000}, CLEAN.encode()),
        (source, {"PACKING_FROM_BYTES": 1000}, gzip.compress(b"0,0,1\n" * 100_000)),
        (delimited, {"MAX_IDLE_LINES": 50}, CLEAN.encode() + b" \n" * 9000),
        (stream, {"MAX_SAMPLES": 399}, CLEAN.encode()),
    ],
    ids=["size", "packing", "idle lines", "samples"],
)
def test_limits(module, limits, data, monkeypatch, tmp_path):
    for name, value in limits.items():
        monkeypatch.setattr(module, name, value)
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=r"limit|in a row"):
        read_recording(tmp_path / "a", ReadOptions(rate_hz=50))


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"a\.csv: cannot be read"):
        read_recording(tmp_path / "a.csv")


def test_heavy_libraries_stay_out(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN)
    script = (
        "import sys; from falldet_cli.readers import read_recording; assert 'pyarrow' not in sys.modules;"
        "read_recording(sys.argv[1]); assert not {'pandas', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.csv"], check=True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_decode(encoding):
    assert decode("name: Zoë\n".encode(encoding), "a") == "name: Zoë\n"


def test_decode_with_a_named_encoding():
    assert decode("Иван".encode("cp1251"), "a", "cp1251") == "Иван"
    with pytest.raises(InputError, match="line 2"):
        decode(b"a\n\xff", "a", "utf-8")
    with pytest.raises(InputError, match="unknown encoding"):
        decode(b"a", "a", "rot13")


def test_the_manuals_example_of_a_new_format_works(monkeypatch):
    module = ModuleType("demo")
    exec((ROOT / "docs/examples/demo_format.py").read_text(encoding="utf-8"), vars(module))
    monkeypatch.setattr(formats, "FORMATS", (module, *formats.FORMATS))
    counts = np.rint(VALUES * 4096).astype("<i2")
    (signal,), facts = read(b"DEMO" + counts.tobytes() + b"\0")
    assert np.array_equal(signal.values, counts / 4096)
    assert (facts.units_from, len(facts.repairs)) == ("Demo", 1)
