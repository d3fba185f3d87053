"""Each family reduces to a simpler one, and its shock moments match quadrature."""

import itertools
import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from scipy import integrate, stats

import garchmoments as gm
from garchmoments import eps, h
from simulate import strategies
from tests.theory.common import LONGER, PLAIN, SYMBOLIC, R, a, b, g, same, w

EXACT = {"numbers": "rational", "innovation": "any", "moments": 4}
ONE = [h(), h() ** 2, eps() ** 4, eps() ** 2 * eps(lag=2) ** 2]
VARIANCES = [*ONE, h(0) * h(1, lag=1), eps(0) ** 2 * eps(1) ** 2, h(0, 1) ** 2]
MATRIX = [*VARIANCES, h(0, 1), h(1) * eps(0, 1) * eps(1, 1)]


def agree(first, second, quantities):
    return all(gm.expect(first, q) == gm.expect(second, q) for q in quantities)


@given(strategies.bekk(dimension=2, **EXACT))
def test_bekk_is_a_vec(model):
    duplication = sp.Matrix([[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]])

    def on_vech(m):
        return duplication.pinv() * sp.kronecker_product(*[sp.Matrix(m).T] * 2) * duplication

    alpha, beta = ([on_vech(m) for m in lags] for lags in (model.a, model.b))
    vec = gm.VEC(omega=model.omega, alpha=alpha, beta=beta, innovation=model.innovation)
    assert vec.positive_definite is not False
    assert agree(model, vec, MATRIX)


@given(strategies.ccc(dimension=2, order=(1, 1), **EXACT))
def test_diagonal_bekk_is_a_diagonal_vec(source):
    first, second = ([getattr(x, name)[0] for x in source.margins] for name in ("alpha", "beta"))
    shared = {"omega": [[1, R(1, 3)], [R(1, 3), 2]], "innovation": source.innovation}
    first[1] *= -1
    diagonal = gm.DiagonalVEC(alpha=np.outer(first, first), beta=np.outer(second, second), **shared)
    assert agree(gm.BEKK(a=first, b=second, **shared), diagonal, MATRIX)


@given(strategies.ccc(dimension=2, order=(2, 2), **EXACT))
def test_eccc_vc_and_dcc_reduce_to_ccc(model):
    shared = {"corr": model.corr, "innovation": model.innovation}
    alpha, beta = (
        [sp.diag(*pair) for pair in zip(*(getattr(x, name) for x in model.margins), strict=True)]
        for name in ("alpha", "beta")
    )
    eccc = gm.ECCC(omega=[x.omega for x in model.margins], alpha=alpha, beta=beta, **shared)
    assert agree(model, eccc, VARIANCES)
    for family in (gm.VC, gm.DCC) if abs(model.corr[0][1]) < 1 else ():
        assert agree(model, family(margins=model.margins, alpha=0, beta=0, **shared), VARIANCES)


@given(strategies.garch(**EXACT))
def test_asymmetric_families_reduce_to_garch(model):
    fields = {"omega": model.omega, "alpha": model.alpha, "beta": model.beta, "gamma": 0}
    for family, extra in ((gm.GJR, {}), (gm.AGARCH, {}), (gm.APARCH, {"delta": 2})):
        assert agree(model, family(**fields, **extra, innovation=model.innovation), ONE)


def test_aparch_with_power_two_is_gjr():
    power = gm.APARCH(omega=w, alpha=a, gamma=g, beta=b, delta=2)
    threshold = gm.GJR(omega=w, alpha=a * (1 - g) ** 2, gamma=4 * a * g, beta=b)
    assert all(same(gm.expect(power, q), gm.expect(threshold, q)) for q in ONE)


def test_figarch_without_long_memory_is_garch():
    assert agree(gm.FIGARCH(omega=R(1, 10), phi=R(9, 10), d=0, beta=R(4, 5)), PLAIN, ONE)


def test_elliptical_covers_normal_and_t():
    kurtosis = sp.Symbol("k")
    models = [
        gm.CCC(margins=[PLAIN, LONGER], corr=R(1, 3), innovation=law)
        for law in (gm.Elliptical(kurtosis=kurtosis), gm.Normal(), gm.StudentT(nu=10))
    ]
    for q in VARIANCES:
        general, normal, t = (gm.expect(model, q) for model in models)
        assert (general.subs(kurtosis, 3), general.subs(kurtosis, 4)) == (normal, t)
    with pytest.raises(gm.NoClosedForm, match="order"):
        gm.expect(models[0], eps() ** 6)


def test_orthogonal_garch_is_a_vec():
    weights = sp.Matrix([[3, 4], [-4, 3]]) / 5
    factors = [PLAIN, gm.GARCH(omega=1, alpha=R(1, 5), beta=R(1, 2))]
    columns, law = [weights[:, k] for k in range(2)], gm.StudentT(nu=9)
    outs = [sp.Matrix([x**2, x * y, y**2]) for x, y in columns]
    ins = [sp.Matrix([[x**2, 2 * x * y, y**2]]) for x, y in columns]

    def combined(name):
        parts = zip(factors, outs, ins, strict=True)
        return sum((getattr(f, name)[0] * o * i for f, o, i in parts), sp.zeros(3))

    omega = weights * sp.diag(*(f.omega for f in factors)) * weights.T
    vec = gm.VEC(omega=omega, alpha=combined("alpha"), beta=combined("beta"), innovation=law)
    assert agree(gm.OrthogonalGARCH(weights=weights, factors=factors, innovation=law), vec, MATRIX)


@pytest.mark.parametrize("shared", [0, R(1, 10)])
def test_one_factor_garch_is_a_bekk(shared):
    """With f = w'ε, H = Ω + λλ'h is BEKK with A = √α·wλ' and B = √β·wλ', as w'Ωw = 0."""
    loadings, weights = sp.Matrix([1, R(1, 2)]), sp.Matrix([1, 0])
    omega = sp.Matrix([[0, shared], [shared, 1]])
    factor = gm.GARCH(omega=R(1, 2), alpha=R(1, 9), beta=R(9, 16))
    model = gm.FactorGARCH(loadings=loadings, factors=[factor], omega=omega, weights=weights)
    outer = weights * loadings.T
    bekk = gm.BEKK(omega=omega + loadings * loadings.T / 2, a=outer / 3, b=outer * 3 / 4)
    assert agree(model, bekk, MATRIX)


def test_fitted_style_factor_model_with_any_factor():
    """Klaassen (7): E H = Ω + Λ·E h·Λ′, also where ΩW is not zero."""

    def model(factor):
        omega = [[0, R(1, 10)], [R(1, 10), 1]]
        return gm.FactorGARCH(loadings=[1, 2], factors=[factor], omega=omega, weights=[1, 0])

    factor = gm.GJR(omega=1, alpha=R(1, 20), gamma=R(1, 10), beta=R(4, 5))
    assert gm.expect(model(factor), eps(0) * eps(1)) == R(1, 10) + 2 * 10
    assert gm.kurtosis(model(factor), 0) == gm.kurtosis(factor)
    with pytest.raises(gm.NoClosedForm):
        gm.expect(model(factor), h(0) * eps(0, lag=1))
    assert not gm.exists(model(gm.FIGARCH(omega=1, phi=0.2, d=0.4, beta=0.5)), eps(1) ** 2)


def test_latent_factor_adds_constant_noise():
    model = gm.FactorGARCH(loadings=[2, 1], factors=[SYMBOLIC], omega=[[3, 1], [1, 2]])
    mean, fourth = (gm.expect(SYMBOLIC, eps() ** k) for k in (2, 4))
    assert same(gm.expect(model, eps(0) * eps(1)), 1 + 2 * mean)
    assert same(gm.expect(model, eps(0) ** 4), 16 * fourth + 6 * 4 * mean * 3 + 3 * 9)


def test_a_portfolio_can_have_a_variance_that_no_series_has():
    wild = gm.GARCH(omega=1, alpha=R(1, 2), beta=R(3, 5))
    model = gm.OrthogonalGARCH(weights=[[1, 1], [1, -1]], factors=[wild, PLAIN])
    assert gm.expect(model, gm.portfolio([1, -1]) ** 2) == 4
    assert not gm.exists(model, eps(0) ** 2)


@pytest.mark.parametrize("nu", [None, 7.0])
@pytest.mark.parametrize("delta", [1.0, 1.3340312345678913, 2.5])
def test_aparch_moments_against_quadrature(delta, nu):
    """With c = α(|z| − γz)^δ + β, E σ^δ = ω/(1 − E c) and E σ^2δ follows from E c²."""
    law = stats.t(nu, scale=math.sqrt(1 - 2 / nu)) if nu else stats.norm()

    def moment(power):
        def f(z):
            return (0.03 * (abs(z) - 0.4 * z) ** delta + 0.7) ** power * law.pdf(z)

        return integrate.quad(f, -np.inf, 0)[0] + integrate.quad(f, 0, np.inf)[0]

    innovation = gm.StudentT(nu=nu) if nu else gm.Normal()
    model = gm.APARCH(
        omega=0.2, alpha=0.03, gamma=0.4, beta=0.7, delta=delta, innovation=innovation
    )
    mean = 0.2 / (1 - moment(1))
    assert gm.expect(model, h() ** (delta / 2)) == pytest.approx(mean, rel=1e-7)
    second = (0.04 + 0.4 * moment(1) * mean) / (1 - moment(2))
    assert gm.expect(model, h() ** delta) == pytest.approx(second, rel=1e-7)


def test_aparch_variance_has_no_closed_form():
    with pytest.raises(gm.NoClosedForm, match="whole powers"):
        gm.expect(gm.APARCH(omega=0.1, alpha=0.1, gamma=0.3, beta=0.8, delta=1.3), eps() ** 2)


@pytest.mark.parametrize("deltas", [(2, 2), (1, 1), (1, 2), (3, 1), (1.3, 0.7), (1.5, 2)])
@pytest.mark.parametrize("rho", [-0.6, 0.9, 1.0])
def test_correlated_power_margins_against_quadrature(deltas, rho):
    """E c₁c₂ in polar coordinates: the radius has gamma moments, and the angle is integrated."""
    gammas, phase = (0.4, -0.2), math.acos(rho)

    def mean(*which):
        def f(t):
            z = math.cos(t), math.cos(t - phase)
            return math.prod((abs(z[k]) - gammas[k] * z[k]) ** deltas[k] for k in which)

        kinks = [(x + y) % (2 * math.pi) for x in (0, phase) for y in (math.pi / 2, 1.5 * math.pi)]
        order = sum(deltas[k] for k in which)
        angular = integrate.quad(f, 0, 2 * math.pi, points=kinks)[0] / (2 * math.pi)
        return 0.05 ** len(which) * angular * 2 ** (order / 2) * math.gamma(1 + order / 2)

    c = [mean(k) + 0.5 for k in (0, 1)]
    both = mean(0, 1) + 0.5 * (mean(0) + mean(1)) + 0.25
    want = (1 + sum(x / (1 - x) for x in c)) / (1 - both)
    margins = [
        gm.APARCH(omega=1, alpha=0.05, gamma=gamma, beta=0.5, delta=delta)
        for gamma, delta in zip(gammas, deltas, strict=True)
    ]
    q = h(0) ** (deltas[0] / 2) * h(1) ** (deltas[1] / 2)
    assert gm.expect(gm.CCC(margins=margins, corr=rho), q) == pytest.approx(want, rel=1e-8)


def test_agarch_leverage_has_a_closed_form_and_gjr_has_none():
    model = gm.AGARCH(omega=w, alpha=a, gamma=g, beta=b)
    assert same(gm.expect(model, h() * eps(lag=1)), -2 * a * g * (w + a * g**2) / (1 - a - b))
    with pytest.raises(gm.NoClosedForm):
        gm.expect(gm.GJR(omega=w, alpha=a, gamma=g, beta=b), h() * eps(lag=1))


def test_cross_products_of_ccc():
    for corr, product in itertools.product((0, R(1, 2)), (eps(0) * eps(1), h(0, 1))):
        model = gm.CCC(margins=[PLAIN, LONGER], corr=corr)
        if corr:
            with pytest.raises(gm.NoClosedForm):
                gm.expect(model, product)
        else:
            assert gm.expect(model, product) == 0
        assert gm.expect(model, product * h(0, 1)) == corr**2 * gm.expect(model, h(0) * h(1))


def test_margins_of_dcc_are_exact_and_its_cross_moments_are_not():
    model = gm.DCC(margins=[PLAIN, LONGER], corr=R(1, 2), alpha=R(1, 10), beta=R(4, 5))
    assert gm.kurtosis(model, 1) == gm.kurtosis(LONGER)
    with pytest.raises(gm.NoClosedForm, match="moves over time"):
        gm.expect(model, h(0) * h(1))
