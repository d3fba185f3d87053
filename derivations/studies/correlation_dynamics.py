"""How far the CCC formulas are off for VC and DCC, and why VC's Γ is not its mean correlation.

python -m derivations.studies.correlation_dynamics
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import hyp2f1

import garchmoments as gm
import simulate
from derivations.common import write_page
from garchmoments import h
from garchmoments.typeset import Table

NAME = "correlation-dynamics"
# E h = 1, and the tail index is 12.5, so that the error bar of a fourth moment is valid.
MARGINS: Any = [gm.GARCH(omega=0.1, alpha=0.1, beta=0.8)] * 2
TARGET, PERSISTENCE = 0.5, 0.95
NEWS = (0.0, 0.02, 0.05, 0.1, 0.2, 0.3)
# Tse and Tsui (1998), Table 4, for the pound and the mark.
DS1: dict[str, Any] = {"corr": 0.8987, "alpha": 0.0187, "beta": 0.9728}
_PATHS = 32


class Correlations(NamedTuple):
    """The stationary mean of ρ_t with its error, and its root mean square."""

    mean: float
    error: float
    root_mean_square: float


def correlations(model: Any, steps: int) -> Correlations:
    """From so many simulated dates in all."""
    rho = simulate.sample(model, steps // _PATHS, _PATHS, rng=1, workers=1).corr[:, :, 0, 1]
    error = rho.mean(axis=1).std(ddof=1) / math.sqrt(_PATHS)
    return Correlations(rho.mean(), error, math.sqrt(np.mean(rho**2)))


def constant_formula(rho: float) -> float:
    """cov(h₁, h₂) in CCC: Karanasos (2000), Theorem 2.1."""
    return float(gm.cov(gm.CCC(margins=MARGINS, corr=rho), h(0), h(1)))


class Gap(NamedTuple):
    """The simulated cov(h₁, h₂), and the relative errors of CCC's formula at three correlations."""

    rho: Correlations
    value: float
    error: float
    misses: tuple[float, ...]


def gap(family: Any, alpha: float, steps: int) -> Gap:
    """One row of the first study."""
    model = family(margins=MARGINS, corr=TARGET, alpha=alpha, beta=PERSISTENCE - alpha)
    found = simulate.estimate(model, (h(0) - 1) * (h(1) - 1), rng=2, steps=steps, workers=1)
    low, high = gm.bounds(model, h(0) * h(1))
    assert found.trusted
    assert low - 4 * found.error <= 1 + found.value <= high + 4 * found.error
    rho = correlations(model, steps // 16)
    formulas = map(constant_formula, (TARGET, rho.mean, rho.root_mean_square))
    return Gap(rho, found.value, found.error, tuple(x / found.value - 1 for x in formulas))


def expected_news(rho: float, window: int) -> float:
    """E Ψ, the mean uncentred correlation of ``window`` independent normal pairs."""
    factor = 2 / window * math.exp(2 * (math.lgamma((window + 1) / 2) - math.lgamma(window / 2)))
    return float(rho * factor * hyp2f1(0.5, 0.5, window / 2 + 1, rho**2))


def fixed_point(corr: float, alpha: float, beta: float, window: int) -> float:
    """The ρ at which VC's recursion would rest if Ψ were its mean."""

    def drift(rho: float) -> float:
        return (1 - alpha - beta) * (corr - rho) + alpha * (expected_news(rho, window) - rho)

    return float(brentq(drift, -1, 1))


def _gaps(steps: int) -> tuple[Table, dict[tuple[str, float], Gap]]:
    found = {(f.__name__, alpha): gap(f, alpha, steps) for f in (gm.VC, gm.DCC) for alpha in NEWS}
    rows = [
        (
            *case,
            f"{row.rho.mean:.3f}",
            f"{row.rho.root_mean_square:.3f}",
            f"{row.value:.5f} ± {row.error:.5f}",
            *(f"{miss:+z.1%}" for miss in row.misses),
        )
        for case, row in found.items()
    ]
    columns = ("model", "α", "mean ρ", "rms ρ", "cov(h₁, h₂)", "at target", "at mean", "at rms")
    return Table("", columns, rows), found


def _means(steps: int) -> Table:
    rows = []
    for window in (2, 3, 5, 10, 25):
        rho = correlations(gm.VC(margins=MARGINS, window=window, **DS1), steps)
        assert rho.mean < DS1["corr"] - 4 * rho.error
        rest = fixed_point(**DS1, window=window)
        rows.append((f"VC, window {window}", f"{rho.mean:.4f} ± {rho.error:.4f}", f"{rest:.4f}"))
    rho = correlations(gm.DCC(margins=MARGINS, **DS1), steps)
    rows.append(("DCC", f"{rho.mean:.4f} ± {rho.error:.4f}", ""))
    return Table("", ("model", "simulated mean of ρ", "fixed point"), rows)


def page(steps: int = 1 << 26) -> list[str | Table]:
    """Run both studies."""
    table, found = _gaps(steps)
    for family in ("VC", "DCC"):
        assert abs(found[family, 0].value - constant_formula(TARGET)) < 4 * found[family, 0].error
    worst = [max(abs(row.misses[k]) for row in found.values()) for k in range(3)]
    return [
        "# Moving correlations and the CCC formulas",
        "Command: `python -m derivations.studies.correlation_dynamics`.",
        "## How far the CCC formulas are off",
        "The moments of each margin of VC and DCC are exact. Cross-moments have no closed form, "
        "and it is tempting to take CCC's. The table shows the relative error of doing so for "
        "cov(h₁, h₂), with three choices of the constant correlation: the target (Γ or S), the "
        "mean of ρ, and its root mean square. Both margins are GARCH with (ω, α, β) = (0.1, 0.1, "
        f"0.8), shocks are normal, the target is {TARGET}, and the correlation's α + β is "
        f"{PERSISTENCE}. Each row rests on {steps:,} simulated dates, and lies within `gm.bounds`.",
        table,
        f"The largest errors are {worst[0]:.0%} at the target, {worst[1]:.0%} at the mean and "
        f"{worst[2]:.0%} at the root mean square. The last does best because the cross-moment "
        "depends on ρ through $E z_1^2 z_2^2 = 1 + 2\\rho^2$; what remains comes from the "
        "dependence between ρ and the variances. Use `simulate.estimate` for the value itself.",
        "## VC's Γ is not the mean correlation",
        "VC moves its correlation towards Ψ, the uncentred correlation of the last $M$ "
        "standardised errors. That is biased towards zero: for normal errors of correlation ρ,",
        r"$$g(\rho) = E\,\Psi = \rho\,\frac{2}{M}\left(\frac{\Gamma(\frac{M+1}{2})}"
        r"{\Gamma(\frac{M}{2})}\right)^2 {}_2F_1\!\left(\tfrac12, \tfrac12; \tfrac{M}{2} + 1; "
        r"\rho^2\right),$$",
        r"where $\Gamma(\cdot)$ is the gamma function. The recursion therefore settles near the "
        r"root of $(1 - \alpha - \beta)(\Gamma - \rho) = \alpha\,(\rho - g(\rho))$, which falls "
        "further short of Γ the shorter the window and the larger α/(1 − α − β). The table takes "
        "the estimates of Tse and Tsui (1998) for the pound and the mark, whose window is 2: "
        f"Γ = {DS1['corr']}, α = {DS1['alpha']}, β = {DS1['beta']}. Their own filtered "
        "correlations average 0.70.",
        _means(steps // 16),
        "So Γ cannot be estimated by the sample correlation of the standardised residuals, and "
        "`fit` searches over it even in two steps.",
    ]


if __name__ == "__main__":
    write_page(NAME, page())
