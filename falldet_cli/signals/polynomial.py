"""Local least-squares polynomials on unevenly spaced samples: Momot and others, equations 2 to 17.

Deviations: the offsets are scaled to [-1, 1] and the fit uses orthogonal polynomials, because the
normal equations (12) lose all precision where samples cluster. Equation 17's vector is
[0, 1, 0, ..., 0]; its printed last 1 is a misprint.
"""

import math
from dataclasses import replace

import numpy as np

from falldet_cli.recording import Array, Signal
from falldet_cli.signals.resample import resample

BATCH = 4096  # nodes at a time, so that the work stays in the processor's cache


def local_polynomial(
    times: Array,
    values: Array,
    nodes: Array,
    radius: int = 3,
    degree: int = 3,
    derivative: int = 1,
    max_gap: float = math.inf,
    max_gain: float = math.inf,
) -> Array:
    """At each node, the derivative of the polynomial fitted to the `radius` samples on each side.

    `times` ascend; `values` has one row for each. The result is NaN where a side has too few
    samples, or where two of the samples are more than `max_gap` apart. Whole-number times, such
    as clock ticks, are subtracted exactly. A node's degree is lowered until noise in the samples is
    amplified by no more than `max_gain`.
    """
    if not 0 <= derivative <= degree < 2 * radius:
        raise ValueError("the degree must be below twice the radius, and no lower than the derivative")
    table = np.asarray(values, dtype=float).reshape(len(times), -1)
    result = np.full((len(nodes), table.shape[1]), np.nan)
    first_after = np.searchsorted(times, nodes)  # equation 4
    whole = np.flatnonzero((first_after >= radius) & (first_after + radius <= len(times)))
    for start in range(0, len(whole), BATCH):
        rows = whole[start : start + BATCH]
        at = first_after[rows] + np.arange(-radius, radius)[:, None]
        offsets = (times[at] - nodes[rows]).astype(float)  # equation 5
        weights = _weights(offsets, degree, derivative, max_gain)
        weights[:, np.diff(offsets, axis=0).max(axis=0) > max_gap] = np.nan
        result[rows] = np.einsum("jn,jnc->nc", weights, table.take(at, axis=0))  # equation 16
    return result.reshape(len(nodes), *np.shape(values)[1:])


def _weights(offsets: Array, degree: int, derivative: int, max_gain: float) -> Array:
    """d' J^-1 H for each column of offsets, by Gram-Schmidt on the powers of the scaled offsets."""
    scale = np.abs(offsets).max(axis=0)
    u = offsets / scale
    samples = [np.full(u.shape, len(u) ** -0.5)]  # each orthonormal polynomial at the samples...
    terms = [np.zeros((derivative + 1, u.shape[1]))]  # ...and its lowest coefficients
    terms[0][0] = len(u) ** -0.5
    for _ in range(degree):
        p, c = u * samples[-1], np.vstack([np.zeros(u.shape[1]), terms[-1][:-1]])
        for q, d in 2 * list(zip(samples, terms, strict=True)):  # twice, to remove rounding error
            overlap = np.einsum("jn,jn->n", p, q)
            p, c = p - overlap * q, c - overlap * d
        norm = np.sqrt(np.einsum("jn,jn->n", p, p))
        norm[norm < 1e-10] = np.inf  # repeated times: this degree and those above it are left out
        samples.append(p / norm)
        terms.append(c / norm)
    shares = np.array([d[derivative] for d in terms]) * (math.factorial(derivative) / scale**derivative)
    shares[1:][np.cumsum(shares**2, axis=0)[1:] > max_gain**2] = 0  # each degree adds to the variance
    return np.einsum("djn,dn->jn", samples, shares)


def regularise(
    signal: Signal, new_hz: float, radius: int = 3, degree: int = 3, max_gap_s: float = 1.0
) -> list[Signal]:
    """An unevenly stamped signal on an even grid, split where nothing can be fitted.

    Between two clumps of timestamps a full cubic swings to many times the samples' size, so the degree
    drops wherever the fit would be noisier than one sample.
    """
    if signal.stamps_s is None:
        return [resample(signal, new_hz)]
    factor = max(1, round(signal.rate_hz / new_hz))  # fit near the signal's own rate, then filter
    rate_hz, start_s = new_hz * factor, float(signal.stamps_s[0])
    nodes = start_s + np.arange(int((signal.stamps_s[-1] - start_s) * rate_hz) + 1) / rate_hz
    values = local_polynomial(
        signal.stamps_s, signal.values, nodes, radius, degree, 0, max_gap_s, max_gain=1.01
    )
    edges = np.flatnonzero(np.diff(~np.isnan(values[:, 0]), prepend=False, append=False)).reshape(-1, 2)
    even = replace(signal, rate_hz=rate_hz, stamps_s=None, follows_stamps=False)
    return [resample(replace(even, values=values[a:b], start_s=float(nodes[a])), new_hz) for a, b in edges]
