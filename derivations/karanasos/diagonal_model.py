"""Section 3 of Karanasos (2000): the diagonal model."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import sympy as sp

import garchmoments as gm
from derivations.karanasos import formulas
from derivations.karanasos.formulas import Form, L, cov, diagonal, first_order, gamma, m
from derivations.proofs import display, identity, prove, proved
from garchmoments import E, eps, h
from garchmoments.algebra.numbers import Expr

PAIRS = [x + y for x, y in itertools.combinations_with_replacement([(0, 0), (0, 1), (1, 1)], 2)]


def innovation(i: int, j: int, lag: Expr = 0) -> Expr:
    """v_ij of (3.4a)."""
    return eps(i, lag) * eps(j, lag) - h(i, j, lag)


def sigma(indices: Sequence[int]) -> Expr:
    """(3.5b)."""
    i, j, n, k = indices
    return E(h(i, k) * h(j, n)) + E(h(i, n) * h(j, k))


def _steady(i: int, j: int) -> Form:
    """An element with numbers for parameters."""
    tenth = sp.Rational(1, 10)
    return Form(sp.S(int(i == j)), (tenth * (1 + (i == j)),), (tenth * (4 + 3 * (i == j)),))


def four_series() -> dict[tuple[int, int], Form]:
    """Order (1,1), with symbols for the six covariances that E(h₀₁·h₂₃) involves."""
    return first_order(4) | {(i, i): _steady(i, i) for i in range(4)}


def second_order() -> dict[tuple[int, int], Form]:
    """Two series, whose first variance has order (2,2) in symbols."""
    return {(0, 0): Form.symbolic("i", 2, 2), (0, 1): first_order(2)[0, 1], (1, 1): _steady(1, 1)}


def corollary() -> list[str]:
    """Corollary 3.1."""
    forms = first_order(2)
    model = diagonal(forms)
    found = gm.arma(model, h(0, 1))
    identity(sum(c * L**lag for lag, c in enumerate(found.ar)), forms[0, 1].ar(L))

    t = sp.Matrix(sp.symbols("t:4"))
    exponent = (t.T * sp.Matrix(4, 4, h) * t)[0] / 2
    # The part of degree four in the moment generating function.
    fourth = sp.expand(exponent**2 / 2).diff(*t)
    identity(fourth, h(0, 1) * h(2, 3) + h(0, 2) * h(1, 3) + h(0, 3) * h(1, 2))
    prove(model, E(innovation(0, 1)), 0)
    prove(model, E(innovation(0, 1) * innovation(0, 0, m)), 0, given=sp.Ne(m, 0))
    for i, j, n, k in PAIRS:
        prove(model, E(innovation(i, j) * innovation(n, k)), sigma((i, j, n, k)))
    return [
        "## Corollary 3.1: the ARMA form of the diagonal model",
        r"**1.** Put $\varepsilon_{it}\varepsilon_{jt} = h_{ij,t} + v_{ij,t}$ in (3.2). As before, "
        r"$B_{ij}(L) h_{ij,t} = \omega_{ij} + A_{ij}(L) v_{ij,t}$, and $v$ is white noise.",
        r"**2.** Given the past, $\varepsilon_t$ is normal with covariance $H_t$. Its moment "
        "generating function gives",
        display(r"\operatorname{E}_{t-1}\Big[", sp.prod(map(eps, range(4))), r"\Big] =", fourth),
        "**3.** Take away the product of the conditional means, and (3.5b) is left:",
        proved(diagonal(four_series()), E(innovation(0, 1) * innovation(2, 3)), sigma(range(4))),
    ]


def theorem() -> list[str]:
    """Theorem 3.1."""
    forms = second_order()
    model = diagonal(forms)
    for first, second in (((0, 0), (0, 1)), ((0, 1), (0, 0))):
        x, y, noise = forms[first], forms[second], sigma(first + second)
        for lag in range(len(x.a)):
            prove(model, cov(h(*first), h(*second, lag)), gamma(x, y, lag) * noise)
        prove(model, cov(h(*first), h(*second, m)), gamma(x, y, m) * noise, given=m >= len(x.a))
    return [
        "## Theorem 3.1: covariances of the elements",
        "The proof of Theorem 2.1 used only two ARMA forms and the covariance of their noises. "
        r"So the same $\gamma$, built from the forms of $h_{ij}$ and $h_{nk}$, gives for $m \ge 0$",
        display(
            r"\operatorname{cov}(h_{ij,t}, h_{nk,t-m}) = \gamma_m^{ij,nk}",
            r"\big(\operatorname{E}[h_{ik}h_{jn}] + \operatorname{E}[h_{in}h_{jk}]\big).",
        ),
        "`verify` proves it at every lag, in both directions, for a variance of order (2,2) and "
        "a covariance of order (1,1).",
    ]


def proposition() -> list[str]:
    """Proposition 3.1, corrected."""
    gammas, means = sp.symbols("g_1:4"), sp.Matrix(sp.symbols("mu_1:4"))
    system = sp.Matrix(3, 3, lambda row, column: 1 if row == column else -gammas[row])
    right = formulas.second_moment(list(means), gammas)
    identity((system.adjugate() * means)[0] / system.det(), right)

    forms = first_order(2)
    for i, j, n, k in PAIRS:
        prove(diagonal(forms), E(h(i, j) * h(n, k)), formulas.proposition(forms, (i, j, n, k)))
    four = four_series()
    prove(diagonal(four), E(h(0, 1) * h(2, 3)), formulas.proposition(four, range(4)))

    g, other = gammas[:2]
    special = (1 + g) * (means[0] + means[1] * g) / (1 - g * (2 * other + g + 2 * g * other))
    identity(right.subs({gammas[2]: g, means[2]: means[0]}), special)
    short = (means[0] + g * means[1]) / (1 - g - 2 * g * other)
    identity(special, short)
    identity(formulas.second_moment([means[0]] * 3, [g] * 3), means[0] / (1 - 2 * g))
    return [
        "## Proposition 3.1: second moments of the elements",
        r"**1.** Four indices pair off in three ways: $(ij, nk)$, $(in, jk)$ and $(ik, jn)$. For "
        r"each, write $M$ for the mean of the product, $\mu$ for the product of the means and $g$ "
        r"for $\gamma_0$. At $m = 0$ the theorem gives (A.4)–(A.6):",
        display(system, sp.Matrix(sp.symbols("M_1:4")), "=", means),
        "**2.** By Cramer's rule,",
        display("M_1 =", right),
        "This is (3.7b), with (3.7c) and (3.7d) [corrected](errata.md). `verify` proves it for "
        r"all six second moments of two series, and for $\operatorname{E}[h_{01}h_{23}]$ of four.",
        r"**3.** With all indices equal, it is $\mu_1/(1 - 2g_1)$. With $n = i$ and $k = j$ the "
        "first and third pairings are the same, and",
        display(r"\operatorname{E} h_{ij}^2 =", special, "=", short),
        "The middle form is the special case printed below (3.7d). It is right, with a spare "
        "factor $1 + g_1$, although it does not follow from the printed (3.7c) and (3.7d).",
    ]


def example() -> list[str]:
    """Example 2."""
    forms = first_order(2)
    x, y = forms[0, 1], forms[1, 1]
    identity(gamma(x, y, 0), x.a[0] * y.a[0] / (1 - x.roots[0] * y.roots[0]))
    model, common = diagonal(forms), gamma(x, y, 0) * sigma((0, 1, 1, 1))
    covariance = cov(h(0, 1), h(1, 1, m))
    return [
        "## Example 2: order (1,1)",
        r"Each form has one root and one weight, so only $w_0$ is left. For $m \ge 0$,",
        proved(model, covariance, x.roots[0] ** m * common, given=m >= 0),
        r"and for $m \le 0$,",
        proved(model, covariance, y.roots[0] ** abs(m) * common, given=m <= 0),
        "Both are as printed. The second moments in them come from the corrected (3.7b).",
    ]


def section() -> list[str]:
    """The whole section."""
    return [*corollary(), *theorem(), *proposition(), *example()]
