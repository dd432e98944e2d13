"""Synthetic recordings, and ways to read them."""

import io
from dataclasses import replace

import numpy as np

from falldet_cli.readers import ReadOptions, stream_recording


def motion(count=400, rate_hz=50.0, seed=0, strength=0.1):
    """Times and x, y, z in g: gravity, a sway and noise."""
    times = np.arange(count) / rate_hz
    sway = strength * np.sin(2 * np.pi * 1.9 * times[:, None] + [0, 1, 2])
    noise = np.random.default_rng(seed).normal(0, strength / 3, (count, 3))
    return times, (sway + noise + [0.36, -0.48, 0.8]).round(4)


def table(times, values, header="time,x,y,z"):
    """CSV text. `times` may be numbers, text or None."""
    rows = values.tolist()
    if times is not None:
        rows = [[time, *row] for time, row in zip(np.asarray(times).tolist(), rows, strict=True)]
    return "".join(f"{line}\n" for line in [*filter(None, [header]), *(",".join(map(str, r)) for r in rows)])


def read(data, chunk_bytes=1 << 20, **options):
    """The stretches and the facts of text, bytes, a path or a binary stream."""
    if isinstance(data, str):
        data = data.encode()
    source = io.BytesIO(data) if isinstance(data, bytes) else data
    stream = stream_recording(source, ReadOptions(**options), "a.csv", chunk_bytes)
    stretches = []
    for piece in stream:
        if piece.offset == 0:
            stretches.append(piece)
            continue
        last = stretches[-1]
        assert (piece.offset, piece.start_s) == (len(last), last.start_s)
        stamps = None if piece.stamps_s is None else np.append(last.stamps_s, piece.stamps_s)
        stretches[-1] = replace(last, values=np.vstack([last.values, piece.values]), stamps_s=stamps)
    return stretches, stream.facts
