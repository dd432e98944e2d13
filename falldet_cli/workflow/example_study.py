"""A small SIMULATED study, on which to try `falldet study`."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from falldet_cli.datasets.simulated_fall import HARD_G, SOFT_G, simulated_fall
from falldet_cli.datasets.simulated_wear import SimulatedWear
from falldet_cli.errors import InputError
from falldet_cli.storage import check_writable, write_bytes
from falldet_cli.studies.record import SIMULATED_MARK

RATE_HZ, MINUTES = 25, 180
START = datetime(2025, 3, 14, 9)
# Each participant's falls, by their minute. P03 takes the logger off after an hour.
FALLS = {"P01": {25: HARD_G, 140: HARD_G}, "P02": {70: SOFT_G, 130: HARD_G}, "P03": {40: HARD_G}}
WORN_MINUTES = {"P03": 60}
DIARY = """participant,time,uncertainty_min,what happened
P01,14/03/2025 09:30,10,SIMULATED: tripped on the rug
p02,14/03/2025 10:10,5,SIMULATED: slid off the sofa
P02,14/03/2025 11:05,,SIMULATED: slipped in the garden
P03,14/03/2025 11:15,10,SIMULATED: fell in the shower
P03,16/03/2025,,SIMULATED: does not recall the time
"""


def write_example(folder: Path) -> None:
    """Write three participants' recordings and their diary into a new folder."""
    import pandas as pd

    if folder.exists():
        raise InputError(f"{folder} exists, so it is left alone. Name a new folder.")
    check_writable(folder / SIMULATED_MARK)
    write_bytes(folder / SIMULATED_MARK, b"These recordings are SIMULATED, and no evidence of accuracy.\n")
    write_bytes(folder / "diary.csv", DIARY.encode())
    wearers = (
        SimulatedWear(wearers=len(FALLS), hours=MINUTES / 60, activities_per_hour=3, rate_hz=RATE_HZ)
        .load()
        .long_recordings
    )
    rng = np.random.default_rng(0)
    for (name, falls), wearer in zip(FALLS.items(), wearers, strict=True):
        values = np.concatenate([piece.values for piece in wearer.pieces()])
        for minute, impact_g in falls.items():
            fall = simulated_fall(impact_g, RATE_HZ, rng)
            values[minute * 60 * RATE_HZ :][: len(fall)] = fall
        on_a_table = values[WORN_MINUTES.get(name, MINUTES) * 60 * RATE_HZ :]
        on_a_table[:] = rng.normal([0, 0, 1], 0.003, on_a_table.shape)
        table = pd.DataFrame(values.round(3), columns=["x", "y", "z"])
        times = pd.date_range(START, periods=len(table), freq=timedelta(seconds=1 / RATE_HZ), name="time")
        write_bytes(
            folder / name / f"{START:%Y-%m-%d}.parquet", table.set_index(times).reset_index().to_parquet()
        )
