"""Villar's Table 1 from UMAFall's zip, as one would write it with pandas and SciPy: table1_pandas.py ZIP"""

import io
import re
import sys
import zipfile

import numpy as np
import pandas as pd
from scipy.ndimage import minimum_filter1d
from scipy.signal import argrelextrema

NAME = re.compile(r"Subject_(\d+)_(ADL|Fall)_(.+)_\d+_(\d{4}-.+)\.csv$")
K = 20  # one second


def number(text):
    """Subject 13's spreadsheet moved the decimal point of every value of 1 or more."""
    sign, digits = (-1, text[1:]) if text.startswith("-") else (1, text)
    if digits.startswith("0") or "E" in digits:
        return float(text.replace(",", "."))
    digits = digits.replace(".", "")
    return sign * float(f"{digits[0]}.{digits[1:]}")


def magnitude(data, damaged):
    text = data.decode("latin-1")
    wrist = int(re.search(r"; *(\d+); *WRIST", text)[1])
    types = dict.fromkeys((2, 3, 4), str) if damaged else None
    table = pd.read_csv(
        io.StringIO(text), sep=";", comment="%", header=None, names=range(7), usecols=range(7), dtype=types
    )
    axes = table.loc[(table[5] == 0) & (table[6] == wrist), [2, 3, 4]]
    axes = axes.map(number) if damaged else axes
    return pd.Series(np.linalg.norm(axes, axis=1)).rolling(4, center=True, min_periods=1).mean().to_numpy()


def s1(a):
    lowest = minimum_filter1d(a, K, origin=-(K // 2))
    return a[K:-K] - (lowest[: -2 * K] + lowest[K + 1 : len(a) - K + 1]) / 2


def abbate(a):
    return (np.diff(np.flatnonzero(a > 3), append=len(a)) > 50).any()


def maxpeak(a, threshold):
    heights = s1(a)
    return (heights[argrelextrema(heights, np.greater_equal, order=K)] > threshold).any()


recordings = []
with zipfile.ZipFile(sys.argv[1]) as archive:
    for member in archive.namelist():
        if (name := NAME.search(member)) and name[4] < "2016-07":
            a = magnitude(archive.read(member), name[1] == "13")
            recordings.append((int(name[1]), name[4], name[2] == "Fall", name[3], a))
frame = pd.DataFrame(recordings, columns=["subject", "date", "fall", "activity", "a"]).sort_values("date")
thresholds = (
    frame[frame.activity == "Walking"]
    .groupby("subject")
    .a.apply(lambda a: 3 * s1(np.concatenate(list(a))).std())
)
frame["abbate"] = frame.a.map(abbate)
frame["maxpeak"] = [
    maxpeak(a, thresholds[subject]) for a, subject in zip(frame.a, frame.subject, strict=True)
]
for method in ("abbate", "maxpeak"):
    print(
        pd.crosstab(frame.subject, 2 * frame.fall + frame[method]).to_csv(header=False, index=False), end=""
    )
