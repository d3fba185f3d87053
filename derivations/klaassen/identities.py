"""Klaassen (2000): his correlation (5), and that the model with all factors is the orthogonal one.

Run as ``python -m derivations.klaassen.identities``.
"""

from __future__ import annotations

from typing import Any

import sympy as sp

import garchmoments as gm
from derivations.common import write_page
from derivations.proofs import display, identity, prove
from garchmoments import E, eps, h
from garchmoments.typeset import Table

NAME = "klaassen-identities"


def rotation(size: int) -> Any:
    """A general rotation, by Cayley's transform of a skew matrix of symbols."""
    upper = sp.Matrix(size, size, lambda i, j: sp.Symbol(f"s{i}{j}") if i < j else 0)
    skew = upper - upper.T
    inverse = (sp.eye(size) + skew).adjugate() / (sp.eye(size) + skew).det()
    return ((sp.eye(size) - skew) * inverse).applyfunc(sp.cancel)


def correlation() -> list[str]:
    """(5), from (3) and (4)."""
    r = sp.Symbol("r")
    v1, v2 = sp.symbols("v_1 v_2", positive=True)
    weights = sp.Matrix([[1, 1], [1, -1]]) / sp.sqrt(2)
    identity(weights.T * weights, sp.eye(2))
    identity(weights.T * sp.Matrix([[1, r], [r, 1]]) * weights, sp.diag(1 + r, 1 - r))
    variance = weights * sp.diag(v1, v2) * weights.T
    rho = variance[0, 1] / sp.sqrt(variance[0, 0] * variance[1, 1])
    identity(rho, (v1 / 2 - v2 / 2) / (v1 / 2 + v2 / 2))
    slopes = [sp.factor(rho.diff(v)) for v in (v1, v2)]
    assert slopes[0].is_positive and slopes[1].is_negative
    return [
        "## The conditional correlation, (5)",
        "Two series have unit variances and correlation $r$. Whatever $r$ is, the orthogonal "
        "matrix of his (4) makes their covariance matrix diagonal:",
        display(
            "W =", weights, r",\qquad W'", sp.Matrix([[1, r], [r, 1]]), "W =", sp.diag(1 + r, 1 - r)
        ),
        "Let $v_1$ and $v_2$ be the conditional variances of the components. By (3),",
        display(
            r"H = W \operatorname{diag}(v_1, v_2) W' =", variance, r",\qquad \rho =", sp.factor(rho)
        ),
        "This is (5). It rises with the common component's variance and falls with the other's:",
        display(
            r"\partial\rho/\partial v_1 =",
            slopes[0],
            r",\qquad \partial\rho/\partial v_2 =",
            slopes[1],
        ),
    ]


def all_factors() -> list[str]:
    """Section 3.1: with K = I, (7) is (3)."""
    for size in (2, 3):
        weights = rotation(size)
        identity(weights.T * weights, sp.eye(size))
        identity(weights * weights.T, sp.eye(size))

    w, a, b = (sp.symbols(f"{name}_1:3", positive=True) for name in ("omega", "alpha", "beta"))
    factors = tuple(gm.GARCH(omega=w[k], alpha=a[k], beta=b[k]) for k in range(2))
    turn = sp.Matrix([[3, -4], [4, 3]]) / 5
    orthogonal = gm.OrthogonalGARCH(weights=turn, factors=factors)
    full = gm.FactorGARCH(loadings=turn, weights=turn, factors=factors, omega=0)
    for quantity in (h(0, 1), eps(0) ** 4, eps(0) * eps(1) * eps(1, lag=1) ** 2):
        prove(full, E(quantity), gm.expect(orthogonal, quantity))
    return [
        "## All factors give the orthogonal model",
        r"The factor model (7) has $H = \Omega + \Lambda V \Lambda'$, where $V$ is the diagonal "
        r"conditional variance of $f = W's$, and $W'\Lambda = I$. Let there be as many factors as "
        "series, so that $W$ is square and $WW' = I$.",
        r"**1.** Multiply the normalisation by $W$: $\Lambda = WW'\Lambda = W$.",
        r"**2.** The variance of $f$ is $V = W'HW = W'\Omega W + V$, so $W'\Omega W = 0$ and "
        r"$\Omega = W(W'\Omega W)W' = 0$. The constant of the mean vanishes in the same way.",
        "**3.** So $H = WVW'$, which is (3), and the components follow (2) in both models.",
        "The script checks $WW' = I$ for general rotations of two and three series. It also has "
        "`verify` prove that `FactorGARCH` with all factors gives the same covariance, fourth "
        "moment and lagged cross-moment as `OrthogonalGARCH`, for symbolic GARCH(1,1) components.",
    ]


def page() -> list[str | Table]:
    """Both proofs."""
    return [
        "# Two identities of principal-component GARCH",
        "Both are from Klaassen (2000). `python -m derivations.klaassen.identities` checks them.",
        *correlation(),
        *all_factors(),
    ]


if __name__ == "__main__":
    write_page(NAME, page())
