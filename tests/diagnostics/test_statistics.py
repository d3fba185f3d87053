"""Each statistic against statsmodels, or against its definition written out another way."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import bds

import garchmoments as gm
import simulate
from simulate import diagnostics
from simulate.diagnostics import statistics

MARGINS = [gm.GARCH(omega=0.1, alpha=0.1, beta=0.8), gm.GARCH(omega=0.3, alpha=0.2, beta=0.5)]
Y = simulate.sample(gm.VC(margins=MARGINS, corr=0.5, alpha=0.1, beta=0.8), 800, rng=1).eps[0] + 0.3
X = Y[:, 0]
E = X - X.mean()


@pytest.mark.parametrize(("of", "series"), [("levels", X), ("squares", E**2)])
def test_portmanteaus_match_statsmodels(of, series):
    expected = acorr_ljungbox(series, [7], boxpierce=True).iloc[0]
    ljung, pierce = diagnostics.ljung_box(X, 7, of), diagnostics.box_pierce(X, 7, of)
    found = ljung.statistic, ljung.pvalue, pierce.statistic, pierce.pvalue
    assert found == pytest.approx(expected.tolist(), rel=1e-8)


def test_mcleod_li_is_ljung_box_on_squares():
    assert diagnostics.mcleod_li(X).statistic == diagnostics.ljung_box(X, of="squares").statistic


def test_products_of_a_fit_are_less_their_conditional_correlation():
    fit = simulate.fit(Y, gm.VC, mean="ar(2)")
    products = fit.std_residuals.prod(axis=1) - fit.correlations.iloc[:, 0]
    expected = acorr_ljungbox(products, [20], boxpierce=True).bp_stat.item()
    assert diagnostics.box_pierce(fit, 20, "products").statistic == pytest.approx(expected)
    assert [row.df for row in diagnostics.box_pierce(fit, 20)] == [18, 18]


def test_robust_box_pierce_is_a_sum_of_score_tests():
    # Each term is n less the residual sum of squares of 1 on x_t·x_{t−k}.
    terms = [len(E) - k - sm.OLS(np.ones(len(E) - k), E[k:] * E[:-k]).fit().ssr for k in (1, 2, 3)]
    assert diagnostics.robust_box_pierce(X, 3).statistic == pytest.approx(sum(terms))


def test_arch_and_qarch_are_regressions():
    a, b, y = E[1:-1], E[:-2], E[2:] ** 2
    for test, columns in [
        (diagnostics.arch_lm, [a * a, b * b]),
        (diagnostics.qarch_lm, [a, b, a * a, b * b, a * b]),
    ]:
        expected = len(y) * sm.OLS(y, sm.add_constant(np.transpose(columns))).fit().rsquared
        found = test(X, 2)
        assert found.statistic == pytest.approx(expected)
        assert found.pvalue == pytest.approx(stats.chi2.sf(expected, len(columns)))


@pytest.mark.parametrize("dimension", [2, 3, 5])
def test_bds_in_little_memory_matches_statsmodels(dimension):
    expected = [np.ravel(x)[-1] for x in bds(X, dimension, distance=1.0)]
    assert statistics._bds_by_diagonals(X, dimension, 1.0) == pytest.approx(expected[0])
    found = diagnostics.bds(X, dimension, 1.0)
    assert [found.statistic, found.pvalue] == pytest.approx(expected)


def test_runs_by_counting():
    # Two runs of ten: the mean is 11 and the variance 2·100·180/(400·19).
    x = np.r_[-np.linspace(1, 2, 10), np.linspace(1, 2, 10)]
    assert diagnostics.runs(x).statistic == pytest.approx(-9 / np.sqrt(36000 / 7600))


@pytest.mark.parametrize("intercept", [False, True])
def test_trend_is_whites_wald_test(intercept):
    x, t = Y.prod(axis=1), np.arange(len(Y)) / 100
    fitted = sm.OLS(x, np.column_stack([t**0, t, t**2])).fit(cov_type="HC0")
    expected = fitted.wald_test(np.eye(3)[int(not intercept) :], scalar=True).statistic
    assert statistics.trend(x, intercept) == pytest.approx(expected)


@pytest.mark.parametrize("innovation", [gm.Normal, gm.StudentT(nu=7)])
def test_tse_lm_from_differences_of_scipys_densities(innovation):
    y = Y[:300] - 0.3
    fit = simulate.fit(y, gm.CCC, mean="zero", innovation=innovation)
    assert not fit.boundary

    def terms(vector):
        h = simulate.filter(fit.model_at(vector[:-1]), y).h
        rho = vector[-2] + vector[-1] * np.r_[0, y[:-1].prod(axis=1)]
        u, v = (y / np.sqrt(h)).T
        white = np.column_stack([u, (v - rho * u) / np.sqrt(1 - rho**2)])
        law = stats.multivariate_t(shape=np.eye(2) * 5 / 7, df=7)
        law = stats.multivariate_normal(cov=np.eye(2)) if innovation is gm.Normal else law
        return law.logpdf(white) - np.log(h.prod(axis=1) * (1 - rho**2)) / 2

    at = np.r_[fit.params, 0]
    scores = np.transpose([terms(at + d) - terms(at - d) for d in 1e-6 * np.eye(len(at))])
    total = scores.sum(axis=0)
    expected = total @ np.linalg.solve(scores.T @ scores, total)
    assert diagnostics.tse_lm(fit).statistic == pytest.approx(expected, rel=1e-4)


def test_the_ratio_is_that_of_the_two_fits():
    small, large = (simulate.fit(Y, family, mean="ar(1)") for family in (gm.CCC, gm.VC))
    expected = simulate.likelihood_ratio(small, large)
    for source in small, large:
        (row,) = diagnostics.correlation_ratio(source)
        assert (row.statistic, row.df) == pytest.approx((expected.statistic, 2))
        assert row.rule_of_thumb
