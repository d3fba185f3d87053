"""The recursion (24) of Ho and Tsui (2004) for the ARCH weights of FIGARCH(1, d, 1).

Run as ``python -m derivations.ho_tsui.weights``.
"""

from __future__ import annotations

import sympy as sp

import garchmoments as gm
from derivations.common import write_page
from derivations.proofs import display, identity
from garchmoments.algebra.numbers import Expr
from garchmoments.typeset import Table

NAME = "ho-tsui-weights"
phi, d, beta, L = sp.symbols("phi d beta L")
b = sp.Symbol("b", integer=True, positive=True)


def zeta(lag: Expr) -> Expr:
    """The coefficient of −L^lag in (1 − L)^d, by the binomial series."""
    return -((-1) ** lag) * sp.binomial(d, lag)


def taylor_weights(count: int) -> list[Expr]:
    """The weights from their definition: derivatives of λ(L) at zero."""
    function, weights = 1 - (1 - phi * L) * (1 - L) ** d / (1 - beta * L), []
    for lag in range(1, count + 1):
        function = function.diff(L) / lag
        weights.append(sp.expand(function.subs(L, 0)))
    return weights


def page() -> list[str | Table]:
    """The derivation, for a symbolic lag b."""
    ratio = sp.factor(sp.combsimp(zeta(b + 1) / zeta(b)).subs(b, b - 1))
    identity(ratio, (b - 1 - d) / b)

    # Only the terms of degree b − 1 and b of each series reach L^b.
    now, before, earlier = sp.symbols("lambda_b lambda_{b-1} zeta_{b-1}")
    left = (1 - beta * L) * -(before + now * L)
    right = (1 - phi * L) * -(earlier + ratio * earlier * L)
    (step,) = sp.solve(sp.expand(left - right).coeff(L), now)
    identity(step, beta * before + ((b - 1 - d) / b - phi) * earlier)
    (first,) = sp.solve(
        sp.expand((1 - beta * L) * (1 - now * L) - (1 - phi * L) * (1 - d * L)).coeff(L), now
    )
    identity(first, phi - beta + d)

    defined = taylor_weights(5)
    computed = gm.FIGARCH(omega=1, phi=phi, d=d, beta=beta).weights(len(defined))
    identity(sp.Matrix(computed), sp.Matrix(defined))
    return [
        "# The weights of FIGARCH",
        "Ho and Tsui (2004) give the recursion (24) for the coefficients of",
        display(
            r"\lambda(L) = \sum_{b \ge 1} \lambda_b L^b =",
            r"1 - \frac{(1 - \phi L)(1 - L)^d}{1 - \beta L}.",
        ),
        "`python -m derivations.ho_tsui.weights` derives it for a symbolic lag $b$.",
        r"**1.** By the binomial series, $(1 - L)^d = 1 - \sum_b \zeta_b L^b$ with "
        r"$\zeta_b = -(-1)^b \binom{d}{b}$. So $\zeta_1 = d$ and",
        display(r"\zeta_b / \zeta_{b-1} =", ratio),
        "**2.** Clear the denominator:",
        display(
            r"(1 - \beta L)\Big(1 - \sum_b \lambda_b L^b\Big) =",
            r"(1 - \phi L)\Big(1 - \sum_b \zeta_b L^b\Big).",
        ),
        r"**3.** Equate the coefficients of $L$, and then those of $L^b$ for $b \ge 2$:",
        display(
            r"\lambda_1 =",
            first,
            r",\qquad \lambda_b = \beta\lambda_{b-1} + \Big(",
            ratio,
            r"- \phi\Big)\zeta_{b-1}.",
        ),
        "This is (24) as printed. As a check, `FIGARCH.weights` equals the first five Taylor "
        r"coefficients of $\lambda(L)$, which begin",
        *(display(rf"\lambda_{lag} =", w) for lag, w in enumerate(defined[:3], 1)),
    ]


if __name__ == "__main__":
    write_page(NAME, page())
