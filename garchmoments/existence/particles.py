"""Growth rates of a block beyond order (1,1), from a seeded population of its directions.

The rate at s is Λ(s)/s, where Λ(s) = lim (1/n)·log E‖x_n‖^s; at s = 0 it is the Lyapunov exponent.
Each particle is a state of norm one. A step weighs it by its growth to the power s, and the
population is resampled by weight, so the mean weight estimates exp Λ(s). Three things keep the
noise small: the norm is the Perron vector of the mean step; the shock's length is drawn from its
law tilted by the growth; and the first-order part of the weight, whose mean is known, is removed.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchmoments.errors import NoClosedForm, TooLarge
from garchmoments.existence.blocks import LEAVES_CONE, Block, dominant
from garchmoments.existence.radial import log_growth, log_moment

MAX_STATE = 150
"""The most numbers in the state of a simulated block."""
MAX_ORDER = 30
_PARTICLES = 2000
_BATCHES = 12
_STANDARD_ERRORS = 4
# Lengths are drawn from a list of about this many, where each node appears at least once.
_TICKETS = 2**14


def step_matrices(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """(M, A) of state ← M·state + A·news, where the state holds what is known of x at each lead."""
    order, size, _ = block.memory.shape
    if order > MAX_ORDER or order * size > MAX_STATE:
        raise TooLarge(
            f"the state has {order} lags of {size} values; the limits are {MAX_ORDER} lags and "
            f"{MAX_STATE} values in all"
        )
    carry = np.eye(order * size, k=size)
    carry[:, :size] += block.memory.reshape(-1, size)
    return carry, block.news.reshape(order * size, -1)


class _Mode(NamedTuple):
    """A norm, under which a step grows by about growth·(share·R + 1 − share)."""

    norm: np.ndarray
    share: float
    growth: float


class Population:
    """Particles that keep their places from one run to the next."""

    def __init__(self, block: Block) -> None:
        self.block, self.size = block, block.memory.shape[1]
        self.carry, self.impact = step_matrices(block)
        self.mean_impact = np.zeros_like(self.carry)
        self.mean_impact[:, : self.size] = self.impact @ block.mean_news()
        self.typical = math.exp(log_moment(replace(block.law, nu=math.inf), [1], 0, 1))
        self.rng = np.random.default_rng(0)
        self.state = np.zeros((len(self.carry), _PARTICLES))

    def mean_growth(self) -> float:
        """exp Λ(1), which is exact: the spectral radius of the mean step."""
        law = self.block.law
        if law.limit <= 1:
            return math.inf
        return dominant(self.carry + math.exp(log_moment(law, [1], 0, 1)) * self.mean_impact)[0]

    def _mode(self, length: float) -> _Mode:
        """The fastest-growing direction of the mean step, where R = ``length``."""
        mean = self.carry + length * self.mean_impact
        norm, state = dominant(mean.T)[1], dominant(mean)[1]
        inside = self.block.spread(self._trace(), np.eye(self.block.law.dimension)).sum(axis=1)
        norm = norm / (norm[: self.size] @ inside)
        norm[: self.size] += self.block.norm_floor * self._trace()
        a, b = abs(norm @ self.mean_impact @ state), abs(norm @ self.carry @ state)
        share = min(max(a / (a + b + 1e-300), 1e-12), 0.999)
        return _Mode(norm, share, (a + b) / (abs(norm @ state) + 1e-300) + 1e-300)

    def _trace(self) -> np.ndarray:
        dimension = self.block.law.dimension
        return np.ones(dimension) if self.size == dimension else np.eye(dimension).ravel()

    def _fresh(self, norm: np.ndarray, count: int) -> np.ndarray:
        """States that reach into the corners, where a nearly separate part may grow fastest."""
        state = np.zeros((len(self.carry), count))
        for _ in range(self.block.law.dimension):
            draws = self.rng.standard_cauchy((self.block.law.dimension, count)) ** 3
            state[: self.size] += self.block.spread(norm[: self.size], draws)
        return state

    def _modes(self, s: float) -> list[_Mode]:
        """The directions that the tilted shocks favour, the fastest first.

        A persistent series leads under ordinary shocks, and a responsive one under large shocks,
        so the search for a length that agrees with its own mode starts from both.
        """
        law, found = self.block.law, []
        for length in (self.typical, 100 * self.typical) if s > 1 else (self.typical,):
            for _ in range(4 if s > 1 else 1):
                mode = self._mode(length)
                log_r, log_p = law.nodes(s, mode.share, 1 - mode.share)
                terms = log_p + s * log_growth(mode.share, 1 - mode.share, log_r)
                median = log_r[np.searchsorted(np.cumsum(_shares(terms)), 0.5)]
                length = max(self.typical, math.exp(min(median, 30)))
            found.append((np.logaddexp.reduce(terms) + s * math.log(mode.growth), mode))
        ranked = [mode for _, mode in sorted(found, key=lambda item: -item[0])]
        return [*ranked, self._mode(100 * self.typical)]

    def rate(self, s: float, steps: int) -> tuple[float, float]:
        """Λ(s)/s and its error, from ``steps`` steps of which the first quarter is dropped."""
        modes = self._modes(s)
        norm, share, _ = modes[0]
        # Selection may have emptied a corner that wins at this s.
        if self.state.any():
            self.state[:, ::5] = self._fresh(norm, _PARTICLES // 5)
        else:
            self.state = self._fresh(norm, _PARTICLES)
        log_r, log_p = self.block.law.nodes(s, share, 1 - share)
        log_r = np.minimum(log_r, 600)
        typical, *others = (log_growth(m.share, 1 - m.share, log_r) for m in modes)
        # Weights are scaled by exp(−level), to be of order one.
        level = float(np.logaddexp.reduce(log_p + s * typical))
        tilts = [k * typical for k in (0.6, 0.85, 1, 1, 1)] + others
        wanted = sum(_shares(log_p + s * tilt) for tilt in tilts) / len(tilts)
        counts = np.ceil(wanted * _TICKETS).astype(int)
        tickets = np.repeat(np.arange(len(counts)), counts)
        chance = np.maximum(counts, 1) / len(tickets)
        log_ratio = log_p - np.log(chance) - level
        length, slope = np.exp(log_r), np.exp(log_ratio + (s - 1) * typical)
        tables = np.stack([slope * length, slope, np.exp(log_ratio + s * typical)])
        means = tables @ (chance * (counts > 0))
        news_row, carry_row, mean_row = (
            norm @ m for m in (self.impact, self.carry, self.mean_impact)
        )

        state = self.state / np.abs(norm @ self.state)
        record = np.empty((steps, 5))
        for step in range(steps):
            direction = self.rng.standard_normal((self.block.law.dimension, _PARTICLES))
            direction /= np.sqrt(np.einsum("in,in->n", direction, direction))
            node = tickets[self.rng.integers(len(tickets), size=_PARTICLES)]
            news = self.block.unit_news(state[: self.size], direction)
            a, b, r, known = news_row @ news, carry_row @ state, length[node], tables[:, node]
            if min(a.min(), b.min()) < -1e-6:
                raise NoClosedForm(LEAVES_CONE)
            growth = np.maximum(a * r + b, 1e-300)
            if not s and growth.min() <= 1e-300:
                return -math.inf, 0.0
            weight = np.exp(log_ratio[node] + s * np.log(growth))
            record[step] = (
                weight.sum() if s else weight @ np.log(growth),
                known[0] @ a - means[0] * (mean_row @ state).sum(),
                known[1] @ b - means[1] * b.sum(),
                known[0].sum() - means[0] * _PARTICLES,
                known[2].sum() - means[2] * _PARTICLES,
            )
            state = (self.carry @ state + self.impact @ (news * r)) / growth
            if s:
                state = np.repeat(state, self._offspring(weight * (growth > 1e-300)), axis=1)
        self.state = state
        return _summary(record[steps // 4 :] / _PARTICLES, s, level)

    def _offspring(self, weight: np.ndarray) -> np.ndarray:
        """Systematic resampling."""
        total = np.cumsum(weight)
        edges = (total * (_PARTICLES / total[-1]) + 0.999 * self.rng.random()).astype(int)
        edges[-1] = _PARTICLES
        edges[1:] -= edges[:-1].copy()
        return edges


def _shares(logs: np.ndarray) -> np.ndarray:
    terms = np.exp(logs - logs.max())
    return terms / terms.sum()


def _summary(record: np.ndarray, s: float, level: float) -> tuple[float, float]:
    """The rate and its error from mean weights (column 0) and controls of mean zero, by step."""
    raw = np.log(record[:, 0]) if s else record[:, 0]
    controls = record[:, 1:]
    centred = controls - controls.mean(axis=0)
    fit = np.linalg.lstsq(centred, record[:, 0] - record[:, 0].mean(), rcond=1e-9)[0]
    series = record[:, 0] - controls @ fit
    if s:
        series = np.log(series) if series.min() > 0 else raw
    batches = np.array([part.mean() for part in np.array_split(series, _BATCHES)])
    noise = batches.std(ddof=1) / math.sqrt(_BATCHES)
    # What remains of the start shows as a drift. With little selection it can fade as slowly
    # as 1/√n, and is then three times the drift.
    drift = abs(batches[: _BATCHES // 2].mean() - batches[_BATCHES // 2 :].mean())
    error = _STANDARD_ERRORS * noise + (3 if s < 1 else 1) * drift + 1e-12
    if not s:
        return float(series.mean()), float(error)
    # A finite population is biased by about the long-run variance of one step's estimate.
    return float(series.mean() + level) / s, float(error + 2 * len(series) * noise**2) / s
