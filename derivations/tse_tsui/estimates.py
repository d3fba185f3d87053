"""Tables 3 to 6 of Tse and Tsui (1998): CCC and VC on exchange rates and bond yields.

python -m derivations.tse_tsui.estimates
"""

from __future__ import annotations

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import chi2
from statsmodels.tsa.ar_model import ar_select_order

import garchmoments as gm
import simulate
from derivations.common import data_file, write_page
from derivations.tse_tsui import printed
from garchmoments.typeset import Table
from simulate import diagnostics
from simulate.estimation.optimiser import minimise

NAME = "tse-tsui-estimates"
_MOST_LAGS, _TESTED_LAGS = 10, 20
_SAME_VERDICTS = "Every other verdict is the paper's too."


class System(NamedTuple):
    """The two fits to some of the series."""

    constant: Any
    varying: Any


def filtered_returns() -> tuple[dict[str, pd.Series], dict[str, int]]:
    """100·Δlog of each series less its least-squares autoregression, and the order AIC chose."""
    rates = pd.read_csv(data_file("h10_gbp_dem_jpy_1990_1998.csv"), index_col=0)
    yields = pd.read_csv(data_file("tse_tsui_ds2_yields.csv"), index_col=0)
    levels = {"B": rates.usd_per_gbp, "D": 1 / rates.dem_per_usd}
    levels |= {"M": yields.y3m, "O": yields.y1y, "T": yields.y10y}
    residuals, orders = {}, {}
    for code, series in levels.items():
        chosen = ar_select_order(100 * np.diff(np.log(series)), _MOST_LAGS, ic="aic")
        errors, orders[code] = chosen.model.fit().resid, len(chosen.ar_lags or ())
        residuals[code] = pd.Series(errors, series.index[-len(errors) :])
    return residuals, orders


def fit_system(codes: str, residuals: dict[str, pd.Series]) -> System:
    """CCC and VC on the dates that these series share."""
    data = pd.DataFrame({code: residuals[code] for code in codes}).dropna()
    system = System(*(simulate.fit(data, family, mean="zero") for family in (gm.CCC, gm.VC)))
    assert system.constant.converged, codes
    assert system.varying.converged, codes
    return system


def compared(fit: Any, figures: str) -> pd.DataFrame:
    """Our estimates and errors beside the printed ones, and their gap in printed errors."""
    names = [f"{code}.{name}" for code in fit.labels for name in ("omega", "beta", "alpha")]
    names += [f"corr[{a},{b}]" for a, b in combinations(fit.labels, 2)]
    names += ["beta", "alpha"] * isinstance(fit.model, gm.VC)
    pairs = np.array([pair.split("±") for pair in figures.split()], float)
    table = pd.DataFrame(pairs, names, ["printed", "printed_error"])
    table = table.assign(ours=fit.params, error=fit.std_errors())
    return table.assign(gap=(table.ours - table.printed) / table.printed_error)


def nearest_peak(fit: Any, table: pd.DataFrame) -> tuple[pd.Series, float]:
    """Where a search from the printed estimates ends, and how far that lies below the fit."""
    setting, ours = fit._standardised
    problem = setting.joint()
    start = setting.rescale(table.printed[fit.params.index].to_numpy(), 1 / setting.scale)
    peak = minimise(problem, problem.coordinates(start), problem.box)
    assert peak.converged
    params = setting.rescale(problem.vector(peak.x), setting.scale)
    return pd.Series(params, fit.params.index), problem.loglik(ours) + peak.value


def statistics(system: System, varying: bool) -> dict[str, float]:
    """One panel of Table 5."""
    fit, found = system[varying], {}
    for of in ("levels", "squares", "products"):
        for row in diagnostics.box_pierce(fit, _TESTED_LAGS, of):
            codes = f"{row.series},{row.series}" if of == "squares" else row.series
            found[f"Q({codes})"] = row.statistic
    if varying:
        return found | {"LR": simulate.likelihood_ratio(*system).statistic}
    return found | {"LMC": diagnostics.tse_lm(fit).statistic}


def path_summaries(fit: Any) -> pd.DataFrame:
    """Table 6: the mean, deviation and range of each variance, covariance and correlation."""
    paths = {f"variance {code}": fit.variances[code].to_numpy() for code in fit.labels}
    for name, matrices in ("covariance", fit.filtered.cov), ("correlation", fit.filtered.corr):
        for (i, a), (j, b) in combinations(enumerate(fit.labels), 2):
            paths[f"{name} {a},{b}"] = matrices[:, i, j]
    return pd.DataFrame(paths).agg(["mean", "std", "min", "max"]).T


def _estimates(tables: dict[str, pd.DataFrame]) -> Table:
    rows = [
        (
            ", ".join(codes) * (k == 0),
            row.Index,
            f"{row.ours:.4f} ({row.error:.4f})",
            f"{row.printed:.4f} ({row.printed_error:.4f})",
            f"{row.gap:+.1f}",
        )
        for codes, table in tables.items()
        for k, row in enumerate(table.itertuples())
    ]
    return Table("", ("system", "parameter", "ours", "printed", "gap"), rows)


def _peaks(systems: dict[str, System], tables: dict[str, pd.DataFrame]) -> Table:
    rows = []
    for codes, table in tables.items():
        params, shortfall = nearest_peak(systems[codes].varying, table)
        assert shortfall > -1e-6, f"the fit to {codes} missed the highest peak"
        points = (table.printed, params, table.ours)
        pairs = (f"{point['beta']:.3f}, {point['alpha']:.3f}" for point in points)
        rows.append((", ".join(codes), *pairs, f"{shortfall:z.2f}"))
    columns = ("printed β, α", "peak reached from there", "our peak", "log-likelihood gained")
    return Table("", ("system", *columns), rows)


def _tests(systems: dict[str, System]) -> tuple[Table, list[str]]:
    """Table 5, and the tests whose verdict at 5% is not the paper's."""
    rows, differing = [], []
    for codes, system in systems.items():
        panels = []
        for varying, figures in enumerate((printed.CONSTANT_TESTS, printed.VARYING_TESTS)):
            ours, panel = statistics(system, bool(varying)), []
            for name, theirs in zip(ours, map(float, figures[codes].split()), strict=True):
                df = {"LR": 2, "LMC": len(codes) * (len(codes) - 1) // 2}.get(name, _TESTED_LAGS)
                stars = ["*" * int(chi2.sf(x, df) < 0.05) for x in (ours[name], theirs)]
                panel.append((name, f"{ours[name]:.2f}{stars[0]}", f"{theirs:.2f}{stars[1]}"))
                if stars[0] != stars[1]:
                    differing.append(f"{name} of {('CCC', 'VC')[varying]} for {', '.join(codes)}")
            panels.append(panel)
        for k, (left, right) in enumerate(zip(*panels, strict=True)):
            name = " / ".join(dict.fromkeys((left[0], right[0])))
            rows.append((", ".join(codes) * (k == 0), name, *left[1:], *right[1:]))
    return Table("", ("system", "test", "CCC", "printed", "VC", "printed"), rows), differing


def _paths(systems: dict[str, System]) -> Table:
    rows = []
    for codes, system in systems.items():
        ours = path_summaries(system.varying)
        theirs = np.array(printed.PATHS[codes].split(), float).reshape(ours.shape)
        for k, name in enumerate(ours.index):
            cells = (f"{a:.3f} ({b:.3f})" for a, b in zip(ours.iloc[k], theirs[k], strict=True))
            rows.append((", ".join(codes) * (k == 0), name, *cells))
    return Table("", ("system", "path", "mean", "deviation", "minimum", "maximum"), rows)


def _agreement(tables: dict[str, pd.DataFrame]) -> str:
    gaps = pd.concat({codes: table.gap.abs() for codes, table in tables.items()})
    codes, name = gaps.idxmax()
    return (
        f"{(gaps < 1).sum()} of {len(gaps)} estimates are within one printed error of the printed "
        f"value, and {(gaps < 2).sum()} within two. The largest gap is {gaps.max():.1f} errors, "
        f"for `{name}` in the system {', '.join(codes)}."
    )


def page() -> list[str | Table]:
    """Fit all five systems, and set the results beside the paper's."""
    residuals, orders = filtered_returns()
    systems = {codes: fit_system(codes, residuals) for codes in printed.SYSTEMS}
    constant = {c: compared(system.constant, printed.CONSTANT[c]) for c, system in systems.items()}
    varying = {c: compared(system.varying, printed.VARYING[c]) for c, system in systems.items()}
    tests, differing = _tests(systems)
    for system in systems.values():
        assert simulate.likelihood_ratio(*system).pvalue < 0.05
    return [
        "# Tse and Tsui: exchange rates and bond yields",
        "Tables 3 to 6 of Tse and Tsui (1998), beside the printed figures. Here `alpha` weighs "
        "news and `beta` memory; the paper swaps these letters in the margins, and calls the "
        "correlation's `beta` and `alpha` θ₁ and θ₂.",
        "Command: `python -m derivations.tse_tsui.estimates`.",
        "## How the data differ",
        "- **DS1**, the pound (B) and the mark (D), daily from 1990 to June 1998: the Federal "
        "Reserve's H.10 rates in dollars per unit. The span is the paper's; the quotes are not.\n"
        "- **DS2**, the 3-month (M), 1-year (O) and 10-year (T) Treasury yields, weekly from 1982 "
        "to April 1998: the Federal Reserve's H.15 weekly averages, whose moments match the "
        "paper's Table 2.\n"
        "- **DS3**, three Asian stock indices, is not available.\n"
        "- The paper filters each series by an autoregression of unstated order, and states no "
        f"start-up. Here AIC chooses among 0 to {_MOST_LAGS} lags, which gives "
        f"{', '.join(f'{order} for {code}' for code, order in orders.items())}, and the start-up "
        'is "sample". Our errors are robust; the paper does not say of which kind its own are.',
        "## Table 3: constant correlations",
        "Errors are in brackets. The gap is ours less printed, in printed errors. "
        + _agreement(constant),
        _estimates(constant),
        "## Table 4: varying correlations",
        _agreement(varying),
        _estimates(varying),
        "The VC likelihood of the yields can have two peaks, one of short and one of long memory "
        "in the correlations, and `fit` takes the higher. A search that starts from the printed "
        "estimates shows which gaps come from that.",
        _peaks(systems, varying),
        "## Table 5: diagnostics",
        f"Q is Box–Pierce at {_TESTED_LAGS} lags, on standardised residuals and on their products "
        "less the conditional correlation. LMC is Tse's test of CCC, and LR the likelihood ratio "
        "of VC against CCC. A star marks rejection at 5% by the χ² law, which is a "
        "[rule of thumb](../diagnostics.md) for Q and LR. As in the paper, LR rejects constant "
        "correlations in every system. "
        + (f"Verdicts differ for {'; '.join(differing)}." if differing else _SAME_VERDICTS),
        tests,
        "## Table 6: the paths under VC",
        "Printed figures are in brackets.",
        _paths(systems),
    ]


if __name__ == "__main__":
    write_page(NAME, page())
