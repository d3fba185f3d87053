"""Estimators of a stationary mean whose error bars are valid: direct, or by the one-step identity.

The identity gives a residual r with E[r | past] = E q in every state. So for any weight w known
beforehand, Σ w·r / Σ w estimates E q, and its numerator less E q·Σ w is a martingale. A weight
that falls as a power of the state leaves only the tails of the shocks, whatever those of h.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy import special

import garchmoments as gm
from garchmoments.algebra.numbers import Expr
from garchmoments.models.base import Model
from garchmoments.moments.identity import one_step_identity
from garchmoments.moments.quantities import Variable, shift, variables
from simulate.sampling.growth import degree, series_of
from simulate.sampling.monomials import Monomials, Window, interned

# Rounding in a sum of terms, relative to their sizes; the theory's floats keep nine digits.
_ROUNDING = 2e-9
# The share of dates whose state is small enough for full weight.
_CALM = 0.25
# A squared error counts as this share of a variance of its size, as its weight in H is small.
_NEWS = 0.25


class Probe(NamedTuple):
    """A ``summand`` with the mean of a quantity, and the ``state`` that bounds its size.

    A direct probe has no state, and a probe of the shocks alone has no series. ``tail`` is the
    summand's tail index given the state, where it spans enough dates to have one of its own.
    """

    summand: Expr
    degree: float
    series: tuple[int, ...]
    state: tuple[Variable, ...] = ()
    tail: float = math.inf


def direct_probe(q: Expr) -> Probe:
    """The sample mean of the quantity itself."""
    q = shift(q, -min(v.lag for v in variables(q)))
    return Probe(q, degree(q), tuple(series_of(q)))


def identity_probe(model: Model, q: Expr) -> Probe:
    """The weighted mean of the one-step residual. Raises as ``expect`` does."""
    direct = direct_probe(q)
    residual, known = one_step_identity(model, direct.summand)
    series = series_of(residual) or direct.series
    state = {gm.h(i, lag=known - 1) for i in series}
    state |= {v for v in variables(residual) if v.lag >= known and len(set(v.indices)) == 1}
    older = {v: sp.Dummy(positive=True) for v in variables(direct.summand) if v.lag == known - 1}
    newer = degree(direct.summand.xreplace(older)) if known > 2 else 0
    index = max(direct.degree, _least_tail_index(model, series)) / newer if newer else math.inf
    return Probe(residual, direct.degree, direct.series, tuple(sorted(state, key=str)), index)


def _least_tail_index(model: Model, series: Sequence[int]) -> float:
    try:
        return min(k.value - k.error for k in (gm.tail_index(model, i) for i in series))
    except gm.GarchError:
        return 0


def unseen_share(probe: Probe, nu: float, chance: float) -> float:
    """The share of the summand's mean that comes from events as rare as ``chance``.

    A sample that happens to hold none of them falls short by this much, and its error bar does
    not show it. For shocks z it is E[|z|^d; |z| > c] / E|z|^d, where P(|z| > c) = ``chance``.
    """
    d, chance = probe.degree, min(chance, 1)
    if d >= nu:
        return 1
    if nu == math.inf:
        share = special.gammaincc((d + 1) / 2, special.gammainccinv(0.5, chance))
    else:
        share = special.betainc((nu - d) / 2, (d + 1) / 2, special.betaincinv(nu / 2, 0.5, chance))
    return float(share + (chance ** (1 - 1 / probe.tail) if probe.tail < math.inf else 0))


class _Group(NamedTuple):
    """Probes with one weight: min(1, 1/s)^power, for s the largest of factor·scale."""

    rows: list[int]
    monomials: Monomials
    scales: list[tuple[Expr, float]]
    power: int

    def weight(self, window: Window) -> np.ndarray | None:
        if not self.scales:
            return None
        size: Any = 1.0
        for factor, scale in self.scales:
            scaled = window[factor] * scale
            size = np.maximum(scaled, size, out=scaled)
        weight, power = np.reciprocal(size, out=size), self.power
        while power % 2 == 0:
            weight, power = np.square(weight, out=weight), power // 2
        return np.asarray(weight if power == 1 else weight**power)


@lru_cache(maxsize=64)
def _monomials(summands: tuple[Expr, ...]) -> Monomials:
    return Monomials(summands)


@lru_cache(maxsize=64)
def needed_by(probes: tuple[Probe, ...]) -> list[Variable]:
    """Every variable that a window must hold for these probes."""
    found = {v for p in probes for v in (*variables(p.summand), *p.state)}
    return sorted(found | {gm.h(i) for v in found for i in v.indices}, key=str)


class Battery:
    """Probes, with their weights scaled on a ``pilot`` window.

    ``typical`` holds each quantity's natural size, ``deviations`` its weighted summand less its
    centre at the pilot's dates, and ``rounding`` the error that floating point alone could cause.
    """

    def __init__(self, probes: tuple[Probe, ...], centres: Sequence[float], pilot: Window) -> None:
        named = {i for v in needed_by(probes) for i in v.indices}
        variance = {i: np.median(pilot[gm.h(i)]) for i in named}
        self.typical = np.array(
            [
                math.prod(variance[i] ** (p.degree / 2 / len(p.series)) for i in p.series)
                for p in probes
            ]
        )
        self.rounding = np.zeros(len(probes))
        self.deviations = np.zeros((len(probes), *pilot.shape))
        members: dict[tuple[tuple[Variable, ...], int], list[int]] = {}
        for row, probe in enumerate(probes):
            # The summand's variance grows as the state to this power: the efficient weight.
            power = max(1, math.ceil(probe.degree)) if probe.state else 0
            members.setdefault((probe.state, power), []).append(row)
        self._groups = []
        for (state, power), rows in members.items():
            scales = [
                (v**2, _NEWS / variance[v.indices[0]])
                if v.is_error
                else (v, 1 / variance[v.indices[0]])
                for v in state
            ]
            if scales:
                calm = np.quantile(np.max([pilot[f] * s for f, s in scales], axis=0), _CALM)
                scales = [(interned(factor), scale / calm) for factor, scale in scales]
            group = _Group(rows, _monomials(tuple(probes[k].summand for k in rows)), scales, power)
            self._groups.append(group)
            weight = group.weight(pilot)
            weight = np.ones(pilot.shape) if weight is None else weight
            values, sizes = group.monomials.values(pilot)
            values -= np.take(centres, rows)[:, None, None]
            # A direct probe has light tails, and needs no allowance for what the sample missed.
            heavy = [bool(scales) or not probes[k].series for k in rows]
            self.deviations[np.compress(heavy, rows)] = values[heavy] * (weight / weight.mean())
            self.rounding[rows] = _ROUNDING * np.einsum("etp,tp->e", sizes, weight) / weight.sum()

    def measure(self, window: Window) -> np.ndarray:
        """The weighted sums and the sums of the weights, (2, probes, paths)."""
        totals = np.empty((2, len(self.typical), window.shape[1]))
        for group in self._groups:
            sums, weights = group.monomials.sums(window, group.weight(window))
            totals[0, group.rows], totals[1, group.rows] = sums, weights
        return totals
