"""Momot's derivative on uneven times."""

import time
import timeit

import numpy as np
from measuring import Row

from falldet_cli.signals.polynomial import local_polynomial

LEAST_SPEED = 20  # times the loop's; a fit that went back to one node at a time would not reach it
MOST_FOR_TEN_TIMES_THE_NODES = 12  # linear, with room for arrays that outgrow the processor's cache


def track(length):
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.uniform(0.02, 0.2, length))
    return times, rng.normal(size=(length, 3)), np.linspace(times[3], times[-4], length)


def with_polyfit(times, values, nodes):
    pairs = zip(nodes, np.searchsorted(times, nodes), strict=True)
    return np.array(
        [np.polyfit(times[i - 3 : i + 3] - node, values[i - 3 : i + 3], 3)[-2] for node, i in pairs]
    )


def best(function, arguments):
    return min(timeit.repeat(lambda: function(*arguments), timer=time.process_time, number=1, repeat=5))


def derivative():
    short, long = track(50_000), track(500_000)
    np.testing.assert_allclose(local_polynomial(*short), with_polyfit(*short), atol=1e-6)
    ours, loop, longer = (
        best(local_polynomial, short),
        best(with_polyfit, short),
        best(local_polynomial, long),
    )
    speed, growth = loop / ours, longer / ours
    found = f"{1000 * ours:.0f} ms, {speed:.0f} times as fast"
    yield Row(
        "Derivative, 50,000 nodes",
        found,
        f"polyfit loop: {1000 * loop:.0f} ms",
        f"at least {LEAST_SPEED} times",
        speed >= LEAST_SPEED,
    )
    yield Row(
        "Derivative, 500,000 nodes",
        f"{1000 * longer:.0f} ms, {growth:.1f} times",
        "",
        f"under {MOST_FOR_TEN_TIMES_THE_NODES} times",
        growth < MOST_FOR_TEN_TIMES_THE_NODES,
    )
