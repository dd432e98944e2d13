"""Made-up recordings in the public data sets' formats. A copy is a dict of paths to contents."""

import csv
import gzip
import io
import json
import struct
import zipfile
import zlib
from pathlib import Path

import numpy as np
from readers import logger_samples as loggers

GRAVITY = 9.80665
NIGHTS = ((96, "002"), (97, "09a"), (98, "09b"))


def movement(fall=False, rate_hz=20, seconds=8, seed=0):
    """x, y, z in g, in steps of 1/256. A fall has an impact of 5 g at 3 s, and is still afterwards."""
    t = np.arange(round(seconds * rate_hz)) / rate_hz
    values = np.random.default_rng(seed).normal(0, 0.02, (len(t), 3))
    values[:, 2] += 1 + 0.2 * np.sin(11 * t) * (t < 3 if fall else 1)
    values[:, 2] += 4 * np.exp(-(((t - 3) / 0.15) ** 2)) * fall
    return (values * 256).round() / 256


def text(rows, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def rar(files):
    """A RAR 5 archive of stored entries."""

    def vint(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + vint(n >> 7)

    def block(*fields):
        body = b"".join(f if isinstance(f, bytes) else vint(f) for f in fields)
        body = vint(len(body)) + body
        return struct.pack("<I", zlib.crc32(body)) + body

    parts = [b"Rar!\x1a\x07\x01\x00", block(1, 0, 0)]
    for name, content in files.items():
        data, path = content.encode() if isinstance(content, str) else content, name.encode()
        crc = struct.pack("<I", zlib.crc32(data))
        # type, has data, packed size; has a CRC, size, mode, CRC; stored, Unix, name
        parts += [block(2, 2, len(data), 4, len(data), 0o100644, crc, 0, 1, len(path), path), data]
    return b"".join([*parts, block(5, 0, 0)])


def write(folder, files):
    for name, content in files.items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)


def install(name, files):
    write(f"_data/{name}", {"copy.zip": zipped(files)})


def inspected(falldet, *arguments):
    """`data inspect` as a dict: its tables, the rows of Signals, `heading` and `notes`."""
    page = json.loads(falldet("data inspect --format json", list(arguments)).stdout)
    found = {row["what"]: row["found"] for row in page["tables"]["signals"]}
    return page["tables"] | found | {"heading": page["heading"], "notes": page["notes"]}


def detector_config(dataset, detector="abbate", more=""):
    Path("trial.yaml").write_text(f"dataset: {dataset}\ndetector: {detector}\n{more}")
    return "trial.yaml"


def detection():
    """The last run of `detector_config`: participant, TN, FP, FN, TP."""
    with Path("results/trial/detection.csv").open() as file:
        return [(row[0], *map(int, row[1:5])) for row in list(csv.reader(file))[1:]]


def run_facts():
    return json.loads(Path("results/trial/run.json").read_text())["data"]


def uma_file(activity, values, spoiled=False):
    """`spoiled`: as a spreadsheet that takes points for thousands saves it."""

    def cell(value):
        digits = repr(value).replace(".", "")
        return (
            f"{int(digits):,}".replace(",", ".") if spoiled and abs(value) >= 1 and len(digits) > 4 else value
        )

    header = [
        f"% Type of Movement: {'TRUE' if 'Fall' in activity else 'FALSE'}",
        f"% Description of the movement: {activity}",
        "   ",
        "% MAC Address; Sensor_ID; Position; Device Model",
        "%00:01; 0; RIGHTPOCKET; phone",
        "%00:02; 3; WRIST; SensorTag",
        "% TimeStamp; Sample No; X-Axis; Y-Axis; Z-Axis; Sensor Type; Sensor ID;",
    ]
    rows = [[5 * i, i, 0.0, 0.5, 0.75, 0, 0] for i in range(5)]
    rows += [[100 + 50 * i, i, *map(cell, row), 0, 3] for i, row in enumerate(values.tolist())]
    rows += [[100 + 50 * i, i, 90.5, 0.25, -70.5, 1, 3] for i in range(5)]  # the gyroscope
    end = ";\r\n" if spoiled else "\n"
    return end.join([*header, ""]) + text(rows, ";", end)


def uma_name(subject, activity, minute=0, day="2016-06-06"):
    label = "Fall" if "Fall" in activity else "ADL"
    return f"UMAFall_Subject_{subject:02}_{label}_{activity}_1_{day}_10-{minute:02}-00.csv"


def umafall(spoiled=(13,)):
    activities = ("Walking", "Jogging", "Sitting_GettingUpOnAChair", "forwardFall", "backwardFall")
    return {
        uma_name(subject, activity, i): uma_file(
            activity, movement("Fall" in activity, seed=10 * subject + i), subject in spoiled
        )
        for subject in (2, 13)
        for i, activity in enumerate(activities)
    }


def weda_file(values):
    stamps = np.arange(len(values)) // 5 * 0.1 + np.arange(len(values)) % 5 * 0.001  # in clumps
    header = "accel_time_list,accel_x_list,accel_y_list,accel_z_list\n"
    return header + text(np.column_stack([stamps, values * GRAVITY]).tolist())


def wedafall():
    files = {
        "dataset/fall_timestamps.csv": "\ufefffilename,start,end\nF02/U01_R01,2.5,3.5\nF02/U02_R01,2.4,3.6\n"
    }
    for seed, name in enumerate(["D01/U01_R01", "F02/U01_R01", "D01/U02_R01", "F02/U02_R01"]):
        files[f"dataset/50Hz/{name}_accel.csv"] = weda_file(movement(name[0] == "F", 50, seed=seed))
    traps = ["10Hz/F02/U01_R01_accel", "50Hz/F02/U01_R01_gyro", "50Hz/F02/U01_R01_vertical_accel"]
    return files | {f"dataset/{trap}.csv": weda_file(movement(seed=9)) for trap in traps}


def sisfall():
    files = {"Readme.txt": "About the data"}
    for seed, name in enumerate(["SA01/D08_SA01_R01", "SA01/F03_SA01_R01", "SA15/D17_SE15_R01"]):
        counts = (movement("/F" in name, 200, 4, seed) * 256).astype(int).tolist()
        files[f"{name}.txt"] = text(
            [[f"{n:4}" for n in (*row, 7, 8, 9, 1, 2, 999)] for row in counts], end=";\r\n"
        )
    return files


def uci_file(values, first=100, blank=()):
    header = "// Start Time: 0\n// Update Rate: 25.0Hz\n// Scenario: 1\n// Firmware Version: 1\n"
    header += "Counter\tTemperature\tVelInc_X\tAcc_X\tAcc_Y\tAcc_Z\tGyr_X\tRSSI\t\n"
    rows = [
        [(first + i) % 65536, *([""] * 6 if i in blank else [0, 0.4, *row, 0.1]), -60]
        for i, row in enumerate((values * GRAVITY).tolist())
    ]
    return header + text(rows, "\t", "\t\n")


def ucifall(people=(101, 203), trials=1):
    return {
        f"Tests/{person}/Testler Export/{folder}/Test_{trial}/340537.txt": uci_file(
            movement(folder > "9", 25, seed=person * 100 + trial * 10 + i)
        )
        for person in people
        for i, folder in enumerate(["801-Yurume Ileri", "901"])
        for trial in range(1, trials + 1)
    }


def localization():
    tags = ["010-000-024-033", "010-000-030-096", "020-000-033-111", "020-000-032-221"]
    rows = [
        [
            sequence,
            tags[i % 4],
            633790226051280329 + i * 270_000,
            "27.05.2009 14:03:25:127",
            x,
            2.5,
            i % 4 / 3,
            doing,
        ]
        for x, sequence in enumerate(["A01", "B01"])
        for i in range(400)
        for doing in ["falling" if i // 40 in (3, 7) else "walking"]
    ]
    rows[10], rows[11] = rows[11], rows[10]
    return {"ConfLongDemo_JSI.txt": text(rows)}


def fallalld():
    names = ["S01_D2_A020_T01_A", "S01_D2_A102_T01_A", "S02_D2_A013_T01_A", "S02_D3_A013_T01_A"]
    return {
        f"FallAllD/{name}.dat": text(
            (movement("A1" in name, 238, 4, seed) / 0.000244).round().astype(int).tolist()
        )
        for seed, name in enumerate([*names, "S01_D2_A020_T01_G"])
    }


def bits2():
    def file(values):
        rows = [["1.66E+12", *row, 3, "acg"] for row in (values * GRAVITY).tolist()]
        return text([*rows, ["t", "x", "y", "z", "a", ""], ["1.66E+12", 0.1, 0.2, 0.3, 3, "acc"]])

    names = [
        "adl/user2/user2_adl1",
        "fall/user2/user2_fall2",
        "fall/user31/user31_.fall7",
        "adl/user4/user4_adl1",
    ]
    return {f"Dataset/{name}.csv": file(movement(name[0] == "f", 50, seed=i)) for i, name in enumerate(names)}


def timed(values, rate_hz, header="time,x,y,z"):
    return f"{header}\n" + text(np.column_stack([np.arange(len(values)) / rate_hz, values]).round(6).tolist())


def logger_files(fall=False):
    """Nine seconds at 100 Hz from each of the three loggers."""
    values = movement(fall, 100, 9)
    counts = (values * 256).astype(int)
    log = loggers.PARAMETERS + loggers.activity(counts, 100)
    return {
        "a.cwa": loggers.cwa(counts, layout=0x32),
        "b.bin.gz": gzip.compress(
            loggers.geneactiv(((values * loggers.GAINS + loggers.OFFSETS) / 100).round())
        ),
        "c.gt3x": loggers.gt3x(log, loggers.gt3x_info(100)),
    }


def capture24(people=2):
    def day(seed):
        start = np.datetime64("2016-11-13T02:18:00.000")
        notes = ["", '"home activity;eating, sitting;MET 1.5"']
        rows = [
            [str(start + np.timedelta64(10 * i, "ms")).replace("T", " "), *row, notes[i > 150]]
            for i, row in enumerate(movement(False, 100, 4, seed).tolist())
        ]
        return gzip.compress(f"time,x,y,z,annotation\n{text(rows)}".encode(), mtime=0)

    days = {f"capture24/P{n:03}.csv.gz": day(n) for n in range(1, people + 1)}
    return days | {"capture24/metadata.csv": "pid,age,sex\n"}


def night(rows, jump_s=0):
    """A file of ichi14 from rows of (samples, x, y, z). The clock jumps before the last row."""
    fields = [("t", "<f8"), *((name, "u1") for name in "dxyz"), ("l", "<u2"), ("gt", "<i8")]
    starts_s = np.cumsum([0] + [row[0] for row in rows[:-1]]) / 100
    starts_s[-1] += jump_s
    table = [(734671.9 + s / 86400, *row, 0, 6) for s, row in zip(starts_s, rows, strict=True)]
    np.save(content := io.BytesIO(), np.array(table, fields))
    return content.getvalue()


def ichi14():
    nights = {f"data/p{name}.npy": night([(200, 128, 128, 160), (100, x, 128, 128)]) for x, name in NIGHTS}
    return nights | {"data/pat_inf.npy": b"not a night"}


def sphere():
    files = {f"train/{n:05}/acceleration.csv": timed(movement(seed=n), 20, "t,x,y,z") for n in (1, 10)}
    return files | {"test/00011/acceleration.csv": timed(movement(seed=11), 20, "t,x,y,z")}


def dsads(codes=("a05", "a12"), people=(1, 2), segments=(1, 2, 3), rows=125):
    """The right wrist's x counts the segments, and the left wrist's is its negative."""

    def segment(number):
        table = np.zeros((rows, 45))
        table[:, 9:12] = table[:, 18:21] = movement(False, 25, rows / 25, number) * GRAVITY
        table[:, 9], table[:, 18] = number / 100, -number / 100
        return text(table.round(4).tolist())

    texts = {number: segment(number) for number in segments}
    return {f"data/{code}/p{p}/s{n:02}.txt": texts[n] for code in codes for p in people for n in segments}


def dailylife():
    """Formats are told by content, so tables can stand in for the loggers' files."""
    names = ["demo.bin", "small.gt3x", "example_data.csv.gz", "P30_wrist100.csv.gz"]
    tables = {name: timed(movement(seed=seed), 20).encode() for seed, name in enumerate(names)}
    return {name: gzip.compress(it, mtime=0) if name.endswith(".gz") else it for name, it in tables.items()}


COPIES = {
    copy.__name__: copy for copy in (umafall, wedafall, sisfall, ucifall, localization, fallalld, bits2)
}
