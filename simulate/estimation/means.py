"""The conditional mean: zero, a constant, an autoregression for each series, or a VAR."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from garchmoments.errors import ParameterError, TooLarge

MAX_LAGS = 100


class Mean(NamedTuple):
    """y_t = μ + Σ Φₗ y_{t−l} + ε_t, conditional on the first ``lags`` rows.

    Each Φ is diagonal for the kind "ar" and full for "var". Coefficients are held as one row for
    each series: μ, then lag by lag.
    """

    kind: str
    lags: int = 0

    def __str__(self) -> str:
        return f"{self.kind}({self.lags})" if self.lags else self.kind

    def width(self, dimension: int) -> int:
        """The number of coefficients in the equation of one series."""
        return (self.kind != "zero") + self.lags * (dimension if self.kind == "var" else 1)

    def names(self, labels: Sequence[str]) -> list[str]:
        """The names of the coefficients of one series."""
        crossed = self.kind == "var" and len(labels) > 1
        sources = [f"[{label}]" for label in labels] if crossed else [""]
        lagged = [f"ar{lag + 1}{source}" for lag in range(self.lags) for source in sources]
        return [] if self.kind == "zero" else ["mu", *lagged]

    def regressors(self, y: np.ndarray) -> np.ndarray:
        """For series y (K, T), the array (K, width, T − lags) that the coefficients weigh."""
        size, count = y.shape
        shared = self.kind == "var"
        table = np.ones((1 if shared else size, self.width(size), count - self.lags))
        for lag in range(1, self.lags + 1):
            past = y[:, self.lags - lag : count - lag]
            if shared:
                table[0, 1 + (lag - 1) * size : 1 + lag * size] = past
            else:
                table[:, lag] = past
        return np.broadcast_to(table, (size, *table.shape[1:])) if shared else table

    def units(self, scale: np.ndarray) -> np.ndarray:
        """What multiplies each coefficient when series i is multiplied by ``scale[i]``."""
        units = np.ones((len(scale), self.width(len(scale))))
        units[:, :1] = scale[:, None]
        if self.kind == "var":
            units[:, 1:] = scale[:, None] / np.tile(scale, self.lags)
        return units

    def matrices(self, coefficients: np.ndarray) -> np.ndarray:
        """Φ₁, Φ₂, …, shaped (lags, K, K)."""
        size = len(coefficients)
        if self.kind == "var":
            return coefficients[:, 1:].reshape(size, self.lags, size).swapaxes(0, 1)
        return coefficients[:, 1:].T[:, :, None] * np.eye(size)

    def extend(self, coefficients: np.ndarray, past: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """The returns that follow ``past`` (lags, K), given errors shaped (paths, steps, K)."""
        y = errors + coefficients[:, :1].sum(axis=1)
        if not self.lags:
            return np.asarray(y)
        y = np.concatenate([np.broadcast_to(past, (len(y), *past.shape)), y], axis=1)
        weights = self.matrices(coefficients)[::-1].swapaxes(1, 2).reshape(-1, past.shape[1])
        for t in range(self.lags, y.shape[1]):
            y[:, t] += y[:, t - self.lags : t].reshape(len(y), -1) @ weights
        return y[:, self.lags :]


def as_mean(mean: Any) -> Mean:
    """Read "zero", "constant", "ar(2)", "var(1)", a pair such as ("var", 1), or AR lags."""
    if isinstance(mean, Mean):
        return mean
    if isinstance(mean, tuple | list):
        words = "".join(map(str, mean))
    else:
        words = f"ar{mean}" if isinstance(mean, int | np.integer) else str(mean)
    words = words.lower().replace(" ", "")
    if words in ("zero", "constant"):
        return Mean(words)
    match = re.fullmatch(r"(v?ar)(?:(\d{1,9})|\((\d{1,9})\))?", words)
    if match is None:
        raise ParameterError(
            "mean must be 'zero', 'constant', 'ar(p)', 'var(p)' or a number of AR lags, "
            f"not {mean!r:.80}"
        )
    lags = int(match[2] or match[3] or 1)
    if lags > MAX_LAGS:
        raise TooLarge(f"the mean has {lags} lags; the limit is {MAX_LAGS}")
    return Mean(match[1], lags) if lags else Mean("constant")
