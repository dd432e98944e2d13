"""Keeping or leaving out spans of time in a recording that comes piece by piece."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from falldet_cli.recording import Array, Signal, concatenated, cut
from falldet_cli.signals.windows import runs

Span: TypeAlias = tuple[float, float]  # a start and an end, in seconds from the first sample


def within(pieces: Iterable[Signal], spans: Sequence[Span]) -> list[tuple[Signal, ...]]:
    """Return the stretches of signal in each span, at their own times. Reading ends after the last span."""
    parts: list[list[list[Signal]]] = [[] for _ in spans]
    last_s = max((end_s for _, end_s in spans), default=-np.inf)
    for piece in filter(len, pieces):
        if piece.time_s(0) > last_s:
            break
        for span, stretches in zip(spans, parts, strict=True):
            if not _overlaps(piece, span) or not len(inside := np.flatnonzero(_is_in(piece, [span]))):
                continue
            if not stretches or piece.offset == 0:
                stretches.append([])
            # The copy keeps a few seconds from holding a whole chunk in memory.
            stretches[-1].append(concatenated([cut(piece, inside[0], inside[-1] + 1)]))
    return [tuple(_as_stretch(concatenated(stretch)) for stretch in stretches) for stretches in parts]


def without(pieces: Iterable[Signal], spans: Sequence[Span]) -> Iterator[Signal]:
    """Yield the pieces with a gap in place of each span."""
    begun: Signal | None = None  # the first piece of a stretch that began after a span
    skipped, is_in_span = 0, False  # the samples of the original stretch that came before it
    for piece in filter(len, pieces):
        if piece.offset == 0:
            begun, is_in_span = None, False
        kept = [[0, len(piece)]]
        if near := [span for span in spans if _overlaps(piece, span)]:
            kept = runs(~_is_in(piece, near)).tolist()
        for first, end in kept:
            part = cut(piece, first, end) if near else piece
            if first > 0 or is_in_span:
                begun, skipped, is_in_span = _as_stretch(part), part.offset, False
            yield replace(part, start_s=begun.start_s, offset=part.offset - skipped) if begun else part
        is_in_span = not kept or kept[-1][1] < len(piece)


def _overlaps(piece: Signal, span: Span) -> bool:
    return bool(span[0] <= piece.time_s(len(piece) - 1) and piece.time_s(0) <= span[1])


def _is_in(piece: Signal, spans: Sequence[Span]) -> Array:
    times_s = piece.time_s(np.arange(len(piece)))
    return np.asarray(np.any([(times_s >= start_s) & (times_s <= end_s) for start_s, end_s in spans], axis=0))


def _as_stretch(signal: Signal) -> Signal:
    return replace(signal, start_s=float(signal.time_s(0)), offset=0)
