"""Tables 1 to 5 of Klaassen (2000), on weekly dollar rates of eight currencies.

python -m derivations.klaassen.tables
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm

import garchmoments as gm
import simulate
from derivations.common import data_file, write_page
from garchmoments.typeset import Table
from simulate import diagnostics

NAME = "klaassen-tables"
SHARED = ("CAD", "DEM", "JPY", "GBP")
TABLE_1 = pd.DataFrame(
    {
        "mean": (-0.03, 0.03, 0.07, -0.03),
        "variance": (0.38, 2.14, 2.11, 2.13),
        "skewness": (-0.57, -0.14, 0.53, -0.40),
        "excess kurtosis": (6.78, 1.70, 2.01, 3.00),
        "mean correlation": (0.13, 0.72, 0.47, 0.59),
        "levels: ρ₁": (0.01, 0.07, 0.05, 0.04),
        "levels: Q": (7.35, 14.07, 22.57, 6.05),
        "squares: ρ₁": (0.15, 0.04, 0.20, 0.21),
        "squares: Q": (36.53, 57.60, 92.03, 151.82),
        "products: ρ₁": (0.07, 0.05, 0.05, 0.06),
        "products: Q": (18.46, 57.76, 34.64, 82.21),
        "trend": (21.70, 20.30, 17.94, 22.61),
    },
    SHARED,
).T
# The other tables, by rank of the component or of the whitened residual.
TABLE_2 = {
    "variance": (11.60, 1.31, 0.85, 0.58, 0.36, 0.22, 0.13, 0.04),
    "explained, %": (76.87, 8.70, 5.65, 3.83, 2.41, 1.43, 0.83, 0.27),
}
TABLE_3 = {
    "μ": (-0.01, 0.10, -0.03, -0.04, -0.01, -0.02, 0.00, 0.00),
    "θ": (0.06, 0.07, 0.09, 0.00, 0.02, -0.15, -0.30, -0.25),
    "ω": (0.15, 0.08, 0.16, 0.09, 0.04, 0.00, 0.00, 0.00),
    "α": (0.16, 0.13, 0.10, 0.38, 0.16, 0.33, 0.26, 0.02),
    "β": (0.85, 0.82, 0.72, 0.51, 0.74, 0.80, 0.81, 0.98),
    "log-likelihood": (-3131, -1836, -1597, -1128, -1070, -596, -112, 652),
}
TABLE_4 = {
    "levels: ρ₁": (0.06, 0.02, -0.04, 0.05, 0.00, 0.00, -0.02, -0.04),
    "levels: Q": (19.83, 9.16, 10.69, 5.42, 8.29, 18.19, 13.33, 17.24),
    "squares: ρ₁": (0.01, 0.02, 0.00, 0.03, 0.01, 0.06, 0.14, 0.03),
    "squares: Q": (11.65, 4.05, 1.37, 2.88, 6.52, 13.04, 26.81, 3.71),
    "products: ρ₁": (0.03, 0.03, 0.02, 0.02, 0.02, 0.01, 0.03, -0.01),
    "products: Q": (17.00, 10.67, 6.09, 7.77, 9.84, 11.06, 7.41, 14.91),
    "zero correlation": (10.77, 2.76, 3.07, 4.26, 7.05, 3.64, 5.65, 4.94),
}
TABLE_5 = {
    "total": (-15864, -10624, -10315, -10248, -10145, -9836, -9796, -9579, -9237, -8817),
    "variance": (-15864, -15864, -16078, -16037, -16013, -15958, -15916, -15937, -15936, -15935),
    "correlation": (0, 5240, 5763, 5789, 5867, 6122, 6120, 6358, 6699, 7118),
}


def weekly_changes() -> pd.DataFrame:
    """100·Δlog of the dollar price of each currency."""
    rates = pd.read_csv(data_file("h10_weekly_8fx_1974_1997.csv"), index_col=0, parse_dates=True)
    return (-100 * np.log(rates)).diff().dropna().rename(columns=lambda name: name[:3].upper())


def _slope(x: Any) -> float:
    return float(sm.OLS(np.asarray(x)[1:], sm.add_constant(np.asarray(x)[:-1])).fit().params[1])


def _by_series(tests: diagnostics.Diagnostics, labels: Any) -> list[float]:
    """For each series, the mean of the statistics that involve it."""
    own = [[row.statistic for row in tests if label in row.series.split(",")] for label in labels]
    return list(np.mean(own, axis=1))


def _dependence(x: pd.DataFrame, levels: diagnostics.Diagnostics) -> dict[str, Any]:
    """The rows that Tables 1 and 4 share."""
    return {
        "levels: ρ₁": x.apply(_slope),
        "levels: Q": _by_series(levels, x),
        "squares: ρ₁": (x**2).apply(_slope),
        "squares: Q": _by_series(diagnostics.box_pierce(x, of="squares"), x),
        "products: ρ₁": [x.drop(columns=c).mul(x[c], axis=0).apply(_slope).mean() for c in x],
        "products: Q": _by_series(diagnostics.box_pierce(x, of="products"), x),
    }


def moments(changes: pd.DataFrame, constant: Any) -> pd.DataFrame:
    """Table 1."""
    rows = {
        "mean": changes.mean(),
        "variance": changes.var(),
        "skewness": changes.skew(),
        "excess kurtosis": changes.kurt(),
        "mean correlation": (changes.corr().sum() - 1) / (changes.shape[1] - 1),
        **_dependence(changes, diagnostics.robust_box_pierce(changes)),
        "trend": _by_series(diagnostics.correlation_trend(constant), changes),
    }
    return pd.DataFrame(rows).T


def component_estimates(fit: Any) -> pd.DataFrame:
    """Table 3. His μ is the mean of the component, not the intercept."""
    columns = {}
    for name, values in (fit.data @ fit.components.weights).items():
        mu, theta, *rest = fit.params.filter(like=f"{name}.")
        loglik = simulate.fit(values, gm.GARCH, mean="ar(1)").loglik
        columns[name] = (mu / (1 - theta), theta, *rest, loglik)
    return pd.DataFrame(columns, list(TABLE_3))


def residual_tests(fit: Any) -> pd.DataFrame:
    """Table 4."""
    white = fit.filtered.whitened
    rows = _dependence(white, diagnostics.box_pierce(white))
    rows["zero correlation"] = _by_series(diagnostics.zero_correlation(fit), white)
    return pd.DataFrame(rows).T.set_axis(range(1, white.shape[1] + 1), axis=1)


def quality(changes: pd.DataFrame, constant: Any) -> pd.DataFrame:
    """Table 5: the total, variance and correlation fit of each model."""
    apart = sum(simulate.fit(changes[code], gm.GARCH, mean="ar(1)").loglik for code in changes)
    rows = {"univariate GARCH": (apart, apart, 0.0), "CCC": diagnostics.split_loglik(constant)}
    for count in range(1, changes.shape[1] + 1):
        fit: Any = simulate.fit(changes, gm.FactorGARCH, factors=count, mean="ar(1)")
        assert fit.converged, count
        rows[f"{count}-factor GARCH"] = fit.split_loglik()
    return pd.DataFrame(rows, list(TABLE_5)).T


def _beside(ours: pd.DataFrame, theirs: Any) -> Table:
    """Our figures, with his in brackets where he has them."""
    if isinstance(theirs, dict):
        theirs = pd.DataFrame(theirs, ours.columns).T
    rows = []
    for name, row in ours.iterrows():
        digits, his = 0 if row.abs().max() > 1000 else 2, theirs.reindex_like(ours).loc[name]
        cells = (
            f"{a:z.{digits}f}" + ("" if np.isnan(b) else f" ({b:.{digits}f})")
            for a, b in zip(row, his, strict=True)
        )
        rows.append((name, *cells))
    return Table("", ("", *map(str, ours.columns)), rows)


def _stationarity(fit: Any) -> str:
    found = [
        f"{name} ({float(gm.lyapunov(factor)):+.3f})"
        for name, factor in zip(fit.components.names, fit.model.factors, strict=True)
        if not gm.exists(factor, gm.eps() ** 2)
    ]
    return (
        f"These components have no finite variance: {', '.join(found)}. In brackets is the "
        "Lyapunov exponent, which is negative where the component is still strictly stationary."
    )


def page() -> list[str | Table]:
    """Fit all ten models, and set the results beside the paper's."""
    changes = weekly_changes()
    constant = simulate.fit(changes, gm.CCC, mean="ar(1)", method="two-step")
    fit: Any = simulate.fit(changes, gm.OrthogonalGARCH, mean="ar(1)")
    components, fits = fit.components, quality(changes, constant)
    weights = components.weights
    weights.loc["variance"] = components.variances
    weights.loc["explained, %"] = 100 * components.explained_variance
    assert components.kaiser_guttman == 1
    assert (fits.total.iloc[2:].diff().dropna() > 0).all()
    assert fits.total.idxmax() == fits.correlation.idxmax() == "8-factor GARCH"
    assert fits.variance.iloc[2:].max() < fits.variance["CCC"]
    passing = fits.index[fits.total > fits.total["CCC"]][0]
    paths = fit.smoothed_correlations()[["CAD,DEM", "CAD,JPY", "DEM,JPY", "DEM,GBP", "JPY,GBP"]]
    decades = paths.groupby(paths.index.year // 10 * 10).mean().rename(index="{}s".format)
    return [
        "# Klaassen: principal components of exchange rates",
        "Tables 1 to 5 of Klaassen (2000). His figures are in brackets beside ours.",
        "Command: `python -m derivations.klaassen.tables`.",
        "## How the data differ",
        f"The span is his, with {len(changes):,} weekly changes from April 1974 to July 1997, but "
        "the quotes are the Federal Reserve's H.10 and not Datastream's. Four of the eight "
        "currencies are his: CAD, DEM, JPY and GBP. CHF, DKK, NOK and SEK stand in for his Belgian "
        "and French francs, lira and guilder, which moved closer to the mark. So only the rows of "
        "Table 1 that concern one currency should agree closely. In Tables 2 to 4 his figures are "
        "those of the component or residual of the same rank. He estimates each first variance; "
        'here the start-up is "sample".',
        "## Table 1: moments and tests of the changes",
        "ρ₁ is the slope on the first lag. Q is Box–Pierce at 10 lags, with 5% point 18.31; for "
        "levels it is robust to heteroskedasticity. The trend test of constant correlation has the "
        "5% point 5.99. Rows about pairs are means over the seven other currencies.",
        _beside(moments(changes, constant), TABLE_1),
        "## Table 2: weights of the principal components",
        "As in the paper, the Kaiser–Guttman rule keeps one component.",
        _beside(weights, TABLE_2),
        "## Table 3: AR(1)-GARCH(1,1) for each component",
        _stationarity(fit),
        _beside(component_estimates(fit), TABLE_3),
        "## Table 4: tests of the whitened residuals",
        "Q is not robust here. The test of zero correlation has the 5% point 7.81.",
        _beside(residual_tests(fit), TABLE_4),
        "## Table 5: total, variance and correlation fit",
        "His ranking holds: each factor adds to the log-likelihood, the model with all eight is "
        "best and owes that to its correlations, and no factor model fits the variances as well as "
        f"separate GARCH models do. Here the first model to pass CCC is the {passing}; in the "
        "paper one factor is enough.",
        _beside(fits, pd.DataFrame(TABLE_5, fits.index)),
        "## Figure 1: smoothed correlations",
        "Means by decade of the orthogonal model's correlations, smoothed over a year on each "
        "side. He finds them highest in the 1980s, which holds here for "
        f"{(decades.idxmax() == '1980s').sum()} of these {decades.shape[1]} pairs.",
        _beside(decades, {}),
    ]


if __name__ == "__main__":
    write_page(NAME, page())
