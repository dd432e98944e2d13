"""A logger that writes DEMO and then 16-bit samples at 50 Hz. See docs/file-formats.md."""

import numpy as np

from falldet_cli.readers.reading import EvenSamples

MAGIC, RATE_HZ, COUNTS_PER_G, SAMPLE_BYTES = b"DEMO", 50, 4096, 6


def recognises(head):
    return head.startswith(MAGIC)


def decode(source, reading):
    reading.declared.format = "Demo"
    with source.seekable() as file:
        file.seek(len(MAGIC))
        done = 0
        while data := file.read(100_000 * SAMPLE_BYTES):
            if cut := len(data) % SAMPLE_BYTES:
                reading.note("Dropped a sample that is cut short")
            counts = np.frombuffer(data[: len(data) - cut], "<i2").reshape(-1, 3)
            yield EvenSamples(counts / COUNTS_PER_G, RATE_HZ, start_s=done / RATE_HZ)
            done += len(counts)
