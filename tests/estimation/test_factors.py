"""Klaassen's estimators, against NumPy, SciPy and univariate fits."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchmoments as gm
import simulate
from simulate import diagnostics
from simulate.estimation.optimiser import jacobian

FACTORS = [
    gm.GARCH(omega=0.9, alpha=0.1, beta=0.8),
    gm.GARCH(omega=0.6, alpha=0.15, beta=0.65),
    gm.GARCH(omega=0.2, alpha=0.2, beta=0.6),
]
W = np.array([[2, 2, 1], [2, -1, -2], [1, -2, 2]]) / 3
MODEL = gm.OrthogonalGARCH(weights=W.tolist(), factors=FACTORS)
Y = pd.DataFrame(simulate.sample(MODEL, 1500, rng=1).eps[0] + 0.1, columns=list("abc"))


@pytest.fixture(scope="module")
def orthogonal():
    return simulate.fit(Y, gm.OrthogonalGARCH, mean="ar(1)")


@pytest.fixture(scope="module", params=[1, 2])
def partial(request):
    return simulate.fit(Y, gm.FactorGARCH, factors=request.param, mean="ar(1)")


def test_components_are_eigenvectors(orthogonal):
    found, cov = diagnostics.principal_components(Y), Y.cov().to_numpy()
    w, variances = found.weights.to_numpy(), found.variances.to_numpy()
    np.testing.assert_allclose(w * variances @ w.T, cov, atol=1e-12)
    np.testing.assert_allclose(w.T @ w, np.eye(3), atol=1e-12)
    shares = np.linalg.eigvalsh(cov)[::-1] / np.trace(cov)
    np.testing.assert_allclose(orthogonal.explained_variance, shares)
    assert orthogonal.kaiser_guttman == simulate.fit(Y, gm.FactorGARCH).factors == 1


def test_the_orthogonal_fit_is_its_univariate_fits(orthogonal):
    components = Y @ orthogonal.components.weights
    fits = {name: simulate.fit(components[name], gm.GARCH, mean="ar(1)") for name in components}
    assert orthogonal.loglik == pytest.approx(sum(fit.loglik for fit in fits.values()), abs=1e-5)
    for name, fit in fits.items():
        names = [f"{name}.{own}" for own in fit.params.index]
        assert (
            abs(orthogonal.params[names].to_numpy() - fit.params) < fit.std_errors() / 100
        ).all()
        np.testing.assert_allclose(orthogonal.std_errors()[names], fit.std_errors(), rtol=1e-2)
    assert orthogonal.nparams == 3 * 5 + 3


def test_all_factors_give_the_orthogonal_fit(orthogonal):
    fit = simulate.fit(Y, gm.FactorGARCH, factors=3, mean="ar(1)")
    np.testing.assert_allclose(fit.filtered.cov, orthogonal.filtered.cov, rtol=1e-10, atol=1e-12)
    assert gm.kurtosis(fit.model) == pytest.approx(gm.kurtosis(orthogonal.model))


def klaassen_loglik(fit, loadings, noise, constant):
    """His (14), written out with univariate fits and SciPy's density."""
    w = fit.components.weights.to_numpy()[:, : fit.factors]
    firsts = [simulate.fit(f, gm.GARCH, mean="ar(1)") for f in (Y.to_numpy() @ w).T]
    means = np.hstack([first.data.to_numpy()[1:] - first.residuals.to_numpy() for first in firsts])
    h = np.hstack([first.variances for first in firsts])
    omega = np.diag(noise) - loadings @ w.T @ np.diag(noise) @ w @ loadings.T
    cov = omega + np.einsum("ik,tk,jk->tij", loadings, h, loadings)
    e = Y.to_numpy()[1:] - constant - means @ loadings.T
    white = np.linalg.solve(np.linalg.cholesky(cov), e[..., None])
    return stats.norm.logpdf(white).sum() - np.linalg.slogdet(cov)[1].sum() / 2


def test_the_second_step_is_a_peak_of_his_likelihood(partial):
    params, w = partial.params, np.array(partial.model.weights)
    found = [params.filter(like=name).to_numpy() for name in ("loading", "noise", "constant")]
    loadings, noise, constant = found[0].reshape(w.shape), *found[1:]
    np.testing.assert_allclose(w.T @ loadings, np.eye(partial.factors), atol=1e-12)
    np.testing.assert_allclose(w.T @ constant, 0, atol=1e-12)
    peak = klaassen_loglik(partial, loadings, noise, constant)
    assert partial.converged
    assert [partial.loglik, partial.filtered.loglik] == pytest.approx([peak, peak], abs=1e-3)
    across, rng = np.eye(3) - w @ w.T, np.random.default_rng(0)
    for _ in range(3):
        d = 0.01 * rng.standard_normal((3, partial.factors + 2))
        moved = loadings + across @ d[:, 2:], noise * (1 + d[:, 0]), constant + across @ d[:, 1]
        assert klaassen_loglik(partial, *moved) < peak
    # His footnote 1: (K − n)·n loadings, K − n constants and K variances.
    assert partial._second.size == (3 - partial.factors) * (partial.factors + 1) + 3


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_gradient_of_the_second_step(count):
    fit = simulate.fit(Y[:400], gm.FactorGARCH, factors=count, mean="var(1)", innovation="t")
    step = fit._second
    x = step.position(fit._structure(fit._vector)) + 0.02
    expected = jacobian(lambda at: np.array(step(at)[0]), x, step.box)
    np.testing.assert_allclose(step(x)[1], expected, rtol=1e-4, atol=1e-3)
    assert fit.filtered.loglik == pytest.approx(fit.loglik)


def test_errors_of_the_noise_match_their_spread():
    noise, w, runs = np.array([0.5, 1.0, 0.7]), W[:, :1], 60
    omega = np.diag(noise) - w @ (w.T * noise) @ w @ w.T
    model = gm.FactorGARCH(
        loadings=w.tolist(), weights=w.tolist(), omega=omega.tolist(), factors=FACTORS[:1]
    )
    names, ratios = [f"noise[y{i}]" for i in range(3)], []
    for y in simulate.sample(model, 1500, runs, rng=5).eps:
        fit = simulate.fit(y, gm.FactorGARCH, factors=1, mean="zero")
        ratios.append((fit.params[names] - noise) / fit.std_errors()[names])
    low, high = stats.chi2.ppf([1e-4, 1 - 1e-4], runs)
    assert all(low < total < high for total in np.sum(np.square(ratios), axis=0))


def test_units_change_nothing(partial):
    scaled = partial.refit(Y / 100)
    assert scaled.loglik == pytest.approx(partial.loglik + 3 * partial.nobs * np.log(100))
    np.testing.assert_allclose(scaled.model.loadings, partial.model.loadings, atol=1e-4)


def test_the_theory_works_on_the_fit(partial):
    model = partial.model
    loadings = np.array(model.loadings)
    h = [factor.omega / (1 - factor.alpha[0] - factor.beta[0]) for factor in model.factors]
    expected = (model.omega + loadings * h @ loadings.T)[0, 1]
    assert gm.expect(model, gm.eps(0) * gm.eps(1)) == pytest.approx(expected)
    assert gm.kurtosis(model) > 3
    assert partial.implied(gm.eps(0) ** 2).error > 0


def test_every_parameter_is_printed(partial):
    assert list(partial.summary(None).to_dict()["params"]) == list(partial.params.index)
    assert "Kaiser–Guttman" in partial.summary().to_text()


def test_other_margins_and_laws():
    margins = [gm.GJR, gm.FIGARCH, gm.APARCH]
    fit = simulate.fit(Y, "orthogonalgarch", margins, innovation=gm.StudentT, truncation=50)
    assert [type(factor) for factor in fit.model.factors] == margins
    assert fit.model.factors[1].truncation == 50
    assert fit.filtered.loglik == pytest.approx(fit.loglik)
    assert "pc2.d" in fit.summary().to_text()


@pytest.mark.parametrize("start", ["first", "backcast", "unconditional", Y.cov().to_numpy()])
def test_start_ups(start):
    fit = simulate.fit(Y, gm.FactorGARCH, factors=2, start=start)
    assert fit.converged
    assert fit.filtered.loglik == pytest.approx(fit.loglik)


def test_it_is_saved_and_pickled(partial, tmp_path):
    path = tmp_path / "fit.json"
    partial.save(path)
    for again in simulate.load_fit(path), pickle.loads(pickle.dumps(partial)):
        assert (again.model, again.aic) == (partial.model, partial.aic)
        np.testing.assert_array_equal(again.residuals, partial.residuals)
        np.testing.assert_allclose(again.std_errors(), partial.std_errors(), rtol=1e-4)
    content = json.loads(path.read_text())
    content["extras"]["params"][3] += 0.01
    path.write_text(json.dumps(content))
    with pytest.raises(gm.DataError, match="damaged"):
        simulate.load_fit(path)


@pytest.mark.parametrize("innovation", [gm.Normal, gm.StudentT(nu=6)])
def test_the_split_of_the_likelihood(innovation):
    fit = simulate.fit(Y, gm.OrthogonalGARCH, innovation=innovation)
    law = stats.multivariate_t(shape=np.eye(3) * 4 / 6, df=6)
    law = stats.multivariate_normal(cov=np.eye(3)) if innovation is gm.Normal else law
    expected = law.logpdf(fit.std_residuals).sum() - np.log(fit.variances.to_numpy()).sum() / 2
    assert fit.split_loglik() == pytest.approx((fit.loglik, expected, fit.loglik - expected))


def test_smoothed_correlations(orthogonal):
    raw, smooth = orthogonal.correlations, orthogonal.smoothed_correlations(10)
    assert smooth.index.equals(raw.index)
    np.testing.assert_allclose(smooth.iloc[50], raw.iloc[40:61].mean())
    np.testing.assert_allclose(smooth.iloc[0], raw.iloc[:11].mean())


@pytest.mark.parametrize(
    ("family", "options", "words"),
    [
        (gm.FactorGARCH, {"factors": 0}, "factors"),
        (gm.FactorGARCH, {"factors": 4}, "only 3 series"),
        (gm.FactorGARCH, {"factors": 1.5}, "factors"),
        (gm.FactorGARCH, {"factor": 1}, "no option 'factor'"),
        (gm.FactorGARCH, {"method": "joint"}, "two steps"),
        (gm.OrthogonalGARCH, {"factors": 2}, "FactorGARCH"),
    ],
)
def test_bad_options_are_named(family, options, words):
    with pytest.raises(gm.ParameterError, match=words):
        simulate.fit(Y, family, **options)
