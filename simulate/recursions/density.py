"""The normal and unit-variance t densities of x_t given its covariance q_t, with derivatives.

With m = x′q⁻¹x, the log-density is c − ½ log|q| − ½ m for normal shocks, and
c − ½ log|q| − ½ (ν + K) log(1 + m/(ν − 2)) for t shocks. Arguments are those of ``Path``; with
``unit``, q is first scaled to a unit diagonal.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from simulate.recursions.compiler import vector_kernel
from simulate.recursions.packing import Array

# Dates factorised side by side.
_LANES = 64
_NONE = np.empty((0, 0))
_MANTISSA, _ONE = (1 << 52) - 1, 1023 << 52


@vector_kernel
def sum_log(x: Array) -> float:
    """Σ log x, by products of mantissas; NaN unless every x is positive, normal and finite."""
    total, exponents, bad = 0.0, 0, False
    for first in range(0, len(x), 512):
        part, product = x[first : first + 512], 1.0
        for t in range(len(part)):
            bits = np.float64(part[t]).view(np.int64)
            exponent = bits >> 52
            bad |= (exponent <= 0) | (exponent == 2047)
            exponents += exponent - 1023
            product *= np.int64(bits & _MANTISSA | _ONE).view(np.float64)
        total += math.log(product)
    return math.nan if bad else total + exponents * math.log(2.0)


@vector_kernel
def _single(h: Array, x: Array, nu: float, quadratic: Array, dh: Array, dx: Array) -> float:
    """One series. Fills ``quadratic`` and the derivatives, and returns the sum of the first."""
    total, heavy = 0.0, nu < math.inf
    for t in range(len(x)):
        inverse = 1 / h[t]
        m = x[t] * x[t] * inverse
        weight = (nu + 1) / (nu - 2 + m) if heavy else 1.0
        quadratic[t] = m
        dh[t] = 0.5 * inverse * (weight * m - 1)
        dx[t] = -weight * x[t] * inverse
        total += m
    dh[len(x) :] = 0.0
    return total


@vector_kernel
def _sweep(a: Array, work: Array, k: int, low: int, lanes: int) -> None:
    """One Gauss–Jordan step on the upper triangles a[i, j, lane], over the rows from ``low``."""
    size = len(a)
    column, scaled = work[0], work[1]
    for t in range(lanes):
        scaled[k, t] = 1 / a[k, k, t]
    for i in range(low, size):
        if i != k:
            source = a[min(i, k), max(i, k)]
            for t in range(lanes):
                column[i, t] = source[t]
                source[t] = scaled[i, t] = source[t] * scaled[k, t]
    for i in range(low, size):
        for j in range(i, size):
            if i != k and j != k:
                target, left, right = a[i, j], column[i], scaled[j]
                for t in range(lanes):
                    target[t] -= left[t] * right[t]
    for t in range(lanes):
        a[k, k, t] = -scaled[k, t]


@vector_kernel
def _several(
    q: Array,
    x: Array,
    nu: float,
    unit: bool,
    pivots: Array,
    quadratic: Array,
    dq: Array,
    dx: Array,
    a: Array,
    work: Array,
) -> None:
    """Sweep [[q, y], [y′, 0]] to [[−q⁻¹, q⁻¹y], [·, −m]]; y = x·√diag(q) if ``unit``, else x."""
    size, count = x.shape
    scale, weight, heavy = work[2], work[2, size], nu < math.inf
    for first in range(0, count, _LANES):
        lanes = min(_LANES, count - first)
        n = 0
        for i in range(size):
            for j in range(i, size):
                source, target = q[n, first:], a[i, j]
                for t in range(lanes):
                    target[t] = source[t]
                n += 1
            source = x[i, first:]
            for t in range(lanes):
                scale[i, t] = math.sqrt(a[i, i, t]) if unit else 1.0
                a[i, size, t] = source[t] * scale[i, t]
        a[size, size, :] = 0.0
        for k in range(size):
            target = pivots[k, first:]
            for t in range(lanes):
                target[t] = a[k, k, t] / (scale[k, t] * scale[k, t])
            _sweep(a, work, k, 0 if len(dq) else k + 1, lanes)
        target = quadratic[first:]
        for t in range(lanes):
            target[t] = -a[size, size, t]
            weight[t] = (nu + size) / (nu - 2 + target[t]) if heavy else 1.0
        n = 0
        for i in range(len(dx)):
            left = a[i, size]
            for j in range(i, size):
                source, right, target = a[i, j], a[j, size], dq[n + j - i, first:]
                half = 0.5 if i == j else 1.0
                for t in range(lanes):
                    target[t] = half * (source[t] + weight[t] * left[t] * right[t])
            target = dx[i, first:]
            for t in range(lanes):
                target[t] = -weight[t] * left[t] * scale[i, t]
            if unit:
                source, right = x[i, first:], dq[n, first:]
                for t in range(lanes):
                    right[t] += 0.5 * (1 + target[t] * source[t]) / (scale[i, t] * scale[i, t])
            n += size - i


def _factorise(q: Array, x: Array, nu: float, unit: bool, slopes: bool) -> tuple[Any, ...]:
    """The pivots of each q, each m, the sum of m, and the derivatives in q and x."""
    size, count = x.shape
    quadratic = np.empty(count)
    if size == 1 and not unit:
        dq, dx = np.empty(q.shape), np.empty(x.shape)
        return q[:, :count], quadratic, _single(q[0], x[0], nu, quadratic, dq[0], dx[0]), dq, dx
    pivots, dq, dx = np.empty(x.shape), _NONE, _NONE
    if slopes:
        dq, dx = np.empty(q.shape), np.empty(x.shape)
        dq[:, count:] = 0
    a, work = np.empty((size + 1, size + 1, _LANES)), np.empty((3, size + 1, _LANES))
    _several(q, x, nu, unit, pivots, quadratic, dq, dx, a, work)
    return pivots, quadratic, quadratic.sum(), dq, dx


def _constant(size: int, nu: float) -> float:
    if nu == math.inf:
        return -size / 2 * math.log(2 * math.pi)
    if nu > 1e5:  # The difference of log-gammas cancels; this is its series.
        excess = size * (size - 2) / (4 * nu) - size * (size - 1) * (size - 2) / (12 * nu * nu)
        return excess - size / 2 * (math.log(2 * math.pi) + math.log1p(-2 / nu))
    gammas = math.lgamma((nu + size) / 2) - math.lgamma(nu / 2)
    return gammas - size / 2 * math.log(math.pi * (nu - 2))


def _value(pivots: Array, quadratic: Array, squares: float, h: Any, nu: float) -> float:
    size, count = pivots.shape
    logs = sum_log(pivots.ravel()) + (0 if h is None else sum_log(h.ravel()))
    if not (nu > 2 and math.isfinite(logs + squares)):
        return -math.inf
    if nu < math.inf:
        squares = (nu + size) * np.log1p(quadratic / (nu - 2)).sum()
    return float(count * _constant(size, nu) - (logs + squares) / 2)


def total(q: Array, x: Array, h: Any, nu: float, unit: bool) -> float:
    """The log-likelihood; −∞ if some q is not positive definite and finite."""
    pivots, quadratic, squares, _, _ = _factorise(q, x, float(nu), unit, False)
    return _value(pivots, quadratic, squares, h, nu)


def slopes(q: Array, x: Array, h: Any, nu: float, unit: bool) -> tuple[float, Array, Array, Array]:
    """The log-likelihood, its derivatives in q and in x, and each date's m."""
    pivots, quadratic, squares, dq, dx = _factorise(q, x, float(nu), unit, True)
    return _value(pivots, quadratic, squares, h, nu), dq, dx, quadratic


def terms(q: Array, x: Array, h: Any, nu: float, unit: bool) -> Array:
    """Each date's log-likelihood; −∞ where q is not positive definite and finite."""
    pivots, m, *_ = _factorise(q, x, float(nu), unit, False)
    with np.errstate(all="ignore"):
        logs = np.log(pivots).sum(axis=0) + (0 if h is None else np.log(h).sum(axis=0))
        squares = m if nu == math.inf else (nu + len(x)) * np.log1p(m / (nu - 2))
        values = _constant(len(x), nu) - (logs + squares) / 2
    return np.where(np.isfinite(values), values, -math.inf)


def nu_scores(quadratic: Array, size: int, nu: float) -> Array:
    """The derivative in ν of each date's log-likelihood."""
    from scipy.special import digamma

    ratio = quadratic / (nu - 2)
    constant = digamma((nu + size) / 2) - digamma(nu / 2) - size / (nu - 2)
    return (constant - np.log1p(ratio) + (nu + size) / (nu - 2) * ratio / (1 + ratio)) / 2
