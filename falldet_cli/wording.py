"""Small phrases for messages."""

import re
from collections.abc import Sequence

MOST_NAMES = 6  # in a sentence


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 file", "1,200 files"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def some_of(names: Sequence[str]) -> str:
    """Names in a row. A long row gives its first few, and how many more there are."""
    if len(names) <= MOST_NAMES:
        return ", ".join(names)
    shown = MOST_NAMES // 2
    return f"{', '.join(names[:shown])} and {len(names) - shown:,} more"


def printable(text: str) -> str:
    r"""Spell out the bytes of a file's name that are not UTF-8, as in "caf\xe9"."""
    return text if text.isascii() else re.sub("[\udc80-\udcff]", lambda m: f"\\x{ord(m[0]) & 0xFF:x}", text)


def kilobytes(size_bytes: int) -> str:
    """A size in thousands of bytes: "17.5 kB"."""
    return f"{size_bytes / 1000:,.1f} kB"
