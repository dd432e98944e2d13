"""Nights in a sleep laboratory (Borazio and others, ICHI 2014), from a wrist logger at 100 Hz.

The patients were recorded from the evening to the morning, and are presumed not to have fallen. The logger
stored a row only when the acceleration changed enough, with the number of samples that the row stands for.
Its sensor is coarse and uncalibrated: it has steps of 1/32 g, and clips at 4 g.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from falldet_cli.datasets.download import Download
from falldet_cli.datasets.long import FileReader, LongRelease, Passage, Pieces
from falldet_cli.datasets.public import Trial
from falldet_cli.datasets.sources import READ_ERRORS, Member
from falldet_cli.errors import InputError
from falldet_cli.readers import ReadFacts
from falldet_cli.recording import Array, Signal
from falldet_cli.wording import counted

RATE_HZ = 100.0
ZERO_G_COUNT, COUNTS_PER_G = 128, 32
DAY_S = 86_400
LONGEST_SLIP_S = 2.0  # between a row's duration and the clock; the logger's own jitter is under 0.4 s
PIECE_SAMPLES = 1 << 16
UNUSED_NUMBERS = (1, 4, 6, 12, 24, 39, 41, 46, 50)  # the release's list of patients skips these
TWO_NIGHTS = ("8", "9", "15")


class NightPieces(Pieces):
    """One reading of a night, in which each row is repeated for the samples that it stands for."""

    def _read(self, passage: Passage) -> Iterator[Signal]:
        rows = _rows(passage)
        clock_s = (rows["t"] - rows["t"][0]) * DAY_S
        slips_s = np.diff(clock_s) - rows["d"][:-1] / RATE_HZ
        breaks = np.flatnonzero(np.abs(slips_s) > LONGEST_SLIP_S) + 1
        facts = ReadFacts(units="1/32 g", units_from="the release", rate_hz=RATE_HZ)
        if len(breaks):
            facts.repairs.append(f"Split at {counted(len(breaks), 'jump')} of the logger's clock.")
        self.facts.append(facts)
        start_s = 0.0
        for stretch, slip_s in zip(np.split(rows, breaks), [0.0, *slips_s[breaks - 1]], strict=True):
            start_s += max(0.0, float(slip_s))  # time never runs backward
            yield from _pieces(stretch, start_s)
            start_s += int(stretch["d"].sum()) / RATE_HZ


class NightReader(FileReader):
    """A `LongRecording.pieces` for one night's file."""

    def __call__(self) -> NightPieces:
        """Return a reading from the start."""
        return NightPieces(self)


def _rows(passage: Passage) -> Array:
    """Return a night's rows. Even the longest night has only 3 MB of them."""
    try:
        with passage.opened() as source:
            content = source.read_bytes() if isinstance(source, Path) else source.read()
        rows = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except (*READ_ERRORS, ValueError, MemoryError) as error:
        raise InputError(f"{passage.name} cannot be read ({error}). Fetch the data set again.") from error
    fields = rows.dtype.names or ()
    has_fields = "t" in fields and all(name in fields and rows.dtype[name] == np.uint8 for name in "dxyz")
    if not has_fields or rows.ndim != 1 or not len(rows) or not np.isfinite(rows["t"]).all():
        raise InputError(
            f"{passage.name} is no night of ichi14, which has rows of a time t and the bytes d, x, y and z. "
            "Fetch the data set again."
        )
    return rows


def _pieces(rows: Array, start_s: float) -> Iterator[Signal]:
    """Yield the samples of one stretch of rows, in g."""
    counts = np.stack([rows[axis].repeat(rows["d"]) for axis in "xyz"])
    for offset in range(0, counts.shape[1], PIECE_SAMPLES):
        axes_g = (counts[:, offset : offset + PIECE_SAMPLES].astype(float) - ZERO_G_COUNT) / COUNTS_PER_G
        yield Signal(axes_g.T, RATE_HZ, start_s, offset)


@dataclass(frozen=True)
class Ichi14(LongRelease):
    """ICHI14 has no falls, but 45 nights of 42 patients in a sleep laboratory, aged 24 to 86."""

    folder = "ichi14"
    citation = (
        "Borazio, Berlin, Kücükyildiz, Scholl and Van Laerhoven 2014, Towards a benchmark for wearable "
        "sleep analysis with inertial wrist-worn sensing units, ICHI"
    )
    licence = "open to anyone who cites it"
    download = Download(
        "ichi14_dataset.zip",
        "https://www.eti.uni-siegen.de/ubicomp/home/datasets/ichi14/ichi14_dataset.zip?lang=de",
    )
    files = re.compile(r"/p(?P<night>\d{3}|\d{2}[a-z])\.npy$")
    files_are = "nights"
    example = "data/p002.npy"
    people = tuple(str(number) for number in range(1, 52) if number not in UNUSED_NUMBERS)
    night = True
    reader = NightReader

    @property
    def official_files(self) -> int:
        """The number of nights in the release."""
        return len(self.people) + len(TWO_NIGHTS)

    def official_repeats(self, trial: Trial) -> int:
        """Return the number of this patient's nights in the release."""
        return 2 if trial.participant in TWO_NIGHTS else 1

    def trial(self, member: Member) -> Trial:
        """Return the patient, whose nights `p09a` and `p09b` both belong to the wearer 9."""
        return Trial(str(int(re.sub(r"\D", "", self.named(member)["night"]))))

    def recording_name(self, member: Member) -> str:
        """Return the night's name in the release."""
        return f"p{self.named(member)['night']}"
