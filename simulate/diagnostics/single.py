"""The tests one by one. Each takes returns or a fit, and the bootstrap options of ``diagnose``.

``of`` is "levels", "absolute values", "squares", or the "products" of each pair of series.
"""

from __future__ import annotations

from typing import Any

from simulate.diagnostics import checks
from simulate.diagnostics.battery import run
from simulate.diagnostics.report import Diagnostics
from simulate.diagnostics.subjects import Subject


def box_pierce(source: Any, lags: int = 10, of: str = "levels", **options: Any) -> Diagnostics:
    """T·Σ r_k². On a fit these are Q_i, Q_ii and Q_ij of Tse and Tsui (1998), Table 5."""
    return run(Subject(source), [checks.BoxPierce(of, lags)], **options)


def ljung_box(source: Any, lags: int = 10, of: str = "levels", **options: Any) -> Diagnostics:
    """T(T + 2)·Σ r_k²/(T − k), against autocorrelation."""
    return run(Subject(source), [checks.LjungBox(of, lags)], **options)


def robust_box_pierce(source: Any, lags: int = 10, **options: Any) -> Diagnostics:
    """Against autocorrelation, allowing for heteroskedasticity: Klaassen (2000), Table 1."""
    return run(Subject(source), [checks.RobustBoxPierce("levels", lags)], **options)


def mcleod_li(source: Any, lags: int = 10, **options: Any) -> Diagnostics:
    """Ljung–Box on the squares."""
    return run(Subject(source), [checks.McLeodLi("squares", lags)], **options)


def arch_lm(source: Any, lags: int = 10, **options: Any) -> Diagnostics:
    """Engle's test: the regression of the square on its lags."""
    return run(Subject(source), [checks.ArchLM("levels", lags)], **options)


def qarch_lm(source: Any, lags: int = 4, **options: Any) -> Diagnostics:
    """Sentana's test: the square on past levels and all their products, so it sees asymmetry."""
    return run(Subject(source), [checks.QarchLM("levels", lags)], **options)


def bds(source: Any, dimension: int = 3, distance: float = 1.5, **options: Any) -> Diagnostics:
    """Against any dependence within ``dimension`` dates; ``distance`` is in standard deviations."""
    return run(Subject(source), [checks.BDS("levels", dimension, distance)], **options)


def runs(source: Any, of: str = "levels", **options: Any) -> Diagnostics:
    """The number of runs above and below the mean; the statistic is negative where they are few."""
    return run(Subject(source), [checks.Runs(of)], **options)


def zero_correlation(source: Any, **options: Any) -> Diagnostics:
    """Whether products of whitened residuals have no mean and no trend: Klaassen's Table 4."""
    return run(Subject(source), [checks.ZeroCorrelation()], **options)


def correlation_trend(source: Any, **options: Any) -> Diagnostics:
    """Whether products of CCC's standardised residuals have no trend: Klaassen's Table 1."""
    return run(Subject(source), [checks.CorrelationTrend()], **options)


def tse_lm(source: Any, **options: Any) -> Diagnostics:
    """Tse's LM test of CCC against correlations that respond to the last product of errors."""
    return run(Subject(source), [checks.TseLM()], **options)


def correlation_ratio(source: Any, against: Any = None, **options: Any) -> Diagnostics:
    """The likelihood ratio of VC, DCC or HadamardDCC against CCC.

    ``against`` is by default the fit's own family, or else VC, or DCC for more than five series.
    """
    return run(Subject(source), [checks.CorrelationRatio(against)], **options)
