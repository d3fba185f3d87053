"""Results of Bollerslev, of He and Teräsvirta, and of Engle and Kroner, proved by ``verify``.

Run as ``python -m derivations.classics.results``.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

import garchmoments as gm
from derivations.common import write_page
from derivations.proofs import display, identity, prove, proved
from garchmoments import E, eps, h
from garchmoments.algebra.numbers import Expr
from garchmoments.typeset import Table

NAME = "classics"
omega, alpha, beta, c = sp.symbols("omega alpha beta c", positive=True)
k = sp.Symbol("k", integer=True, positive=True)
rho = sp.Symbol("rho", real=True)


def growth(m: int) -> Expr:
    """E(αz² + β)^m for a standard normal z."""
    return sum(
        sp.binomial(m, j) * sp.factorial2(2 * j - 1) * alpha**j * beta ** (m - j)
        for j in range(m + 1)
    )


def bollerslev() -> list[str]:
    """GARCH(1,1)."""
    model = gm.GARCH(omega=omega, alpha=alpha, beta=beta)
    for m in (1, 2, 3, 4):
        lower = sum(
            sp.binomial(m, n) * omega ** (m - n) * growth(n) * E(h() ** n) for n in range(m)
        )
        prove(model, E(h() ** m), lower / (1 - growth(m)))
    mean, fourth = E(eps() ** 2), E(eps() ** 4)
    acf = (E(eps() ** 2 * eps(lag=k) ** 2) - mean**2) / (fourth - mean**2)
    first = alpha * (1 - alpha * beta - beta**2) / (1 - 2 * alpha * beta - beta**2)
    prove(model, acf, first * (alpha + beta) ** (k - 1))
    prove(gm.GARCH(omega=omega, alpha=0.1, beta=0.8), acf, 0.14 * 0.9 ** (k - 1))
    return [
        "## Bollerslev: GARCH(1,1)",
        r"Since $h_t = \omega + (\alpha z_{t-1}^2 + \beta) h_{t-1}$, the binomial theorem gives",
        display(
            r"\operatorname{E} h^m = \frac{1}{1 - \mu_m} \sum_{n < m} \binom{m}{n}",
            r"\omega^{m-n} \mu_n \operatorname{E} h^n,\qquad",
            r"\mu_m = \operatorname{E}(\alpha z^2 + \beta)^m.",
        ),
        r"This is proved for $m \le 4$, and so is the condition $\mu_m < 1$:",
        *(proved(model, E(eps() ** (2 * m)), growth(m) < 1) for m in (1, 2, 3, 4)),
        "The variance and the kurtosis are",
        proved(model, mean, omega / (1 - alpha - beta)),
        proved(model, fourth / mean**2, 3 + 6 * alpha**2 / (1 - growth(2))),
        r"The autocorrelation of the squares at any lag $k \ge 1$ is",
        display(r"\rho_k =", first, (alpha + beta) ** (k - 1)),
        r"which is $0.14 \times 0.9^{k-1}$ at $(\alpha, \beta) = (0.1, 0.8)$.",
    ]


def all_positive(formulas: Iterable[Expr]) -> Any:
    """Unevaluated, since SymPy takes long to find that it cannot tell."""
    return sp.And(*(sp.Gt(x, 0, evaluate=False) for x in formulas))


def perron_below_one(matrix: Any) -> Any:
    """A Perron root is below one just where det((1 + s)·I − M) has no sign change."""
    shifted = DomainMatrix.from_Matrix(matrix - sp.eye(matrix.rows))
    return all_positive(map(shifted.domain.to_sympy, shifted.charpoly()[1:]))


def on_symmetric(matrix: Any) -> Any:
    """A 4 by 4 map of vec(X) that keeps X symmetric, as a map of vech(X)."""
    duplication = sp.Matrix([[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]])
    smaller = (matrix * duplication).extract([0, 1, 3], [0, 1, 2]).expand()
    identity(matrix * duplication, duplication * smaller)
    return smaller


def square_mean(a: Any, b: Any, corr: Expr) -> Any:
    """E[(AZ + B) ⊗ (AZ + B)], where Z = diag(z²) for two normal shocks."""
    kron = sp.kronecker_product
    excess = 2 * sp.diag(1, corr**2, corr**2, 1)
    return kron(a + b, a + b) + kron(a, a) * excess


def he_terasvirta() -> list[str]:
    """ECCC(1,1)."""
    a, b = (sp.Matrix(2, 2, sp.symbols(f"{x}_(:2)(:2)", positive=True)) for x in "ab")
    fourth = E(eps(0) ** 4 + eps(1) ** 4)
    model = gm.ECCC(omega=[1, 1], alpha=a, beta=b, corr=rho)
    rest = DomainMatrix.from_Matrix(sp.eye(3) - on_symmetric(square_mean(a, b, rho)))
    minors = (rest.domain.to_sympy(rest[n:, n:].det()) for n in range(3))
    prove(model, fourth, all_positive(minors))

    a, b = c * sp.Matrix([[2, 1], [1, 3]]) / 20, sp.Matrix([[7, 1], [0, 6]]) / 10
    ray = gm.ECCC(omega=[1, 1], alpha=a, beta=b, corr=sp.S.Half)
    prove(ray, fourth, perron_below_one(square_mean(a, b, sp.S.Half)))
    return [
        "## He and Teräsvirta: the fourth moments of ECCC(1,1)",
        r"The vector of variances obeys $h_t = \omega + C_{t-1} h_{t-1}$, where $C = AZ + B$ and "
        r"$Z = \operatorname{diag}(z^2)$. The fourth moments exist just where the spectral "
        "radius of",
        display(
            r"\Gamma = \operatorname{E}[C \otimes C] = (A + B) \otimes (A + B) +",
            r"2 (A \otimes A) \operatorname{diag}(1, \rho^2, \rho^2, 1)",
        ),
        "is below one. `verify` proves this for two series in two ways.",
        r"- With all nine of $A$, $B$ and $\rho$ as symbols. On the symmetric matrices $\Gamma$ "
        "is a non-negative matrix of order three with the same radius. That is below one just "
        r"where the three trailing principal minors of $I - \Gamma$ are positive."
        "\n"
        r"- On the whole of $\Gamma$. Its radius is an eigenvalue, so it is below one just where "
        r"$\det((1 + s)I - \Gamma)$ has positive coefficients in $s$. This is proved for all "
        "$c > 0$ in the model",
        display(ray),
    ]


def engle_kroner() -> list[str]:
    """BEKK(1,1)."""
    kron = sp.kronecker_product
    variance = E(eps(0) ** 2 + eps(1) ** 2)
    a, b = (sp.Matrix(2, 2, sp.symbols(f"{x}_(:2)(:2)", real=True)) for x in "ab")
    mean = kron(a.T, a.T) + kron(b.T, b.T)
    prove(gm.BEKK(omega=sp.eye(2), a=a, b=b), variance, perron_below_one(on_symmetric(mean)))

    a, b = sp.diag(*a.diagonal()), sp.diag(*b.diagonal())
    simple = sp.And(*(abs(x) < 1 for x in (kron(a, a) + kron(b, b)).diagonal()))
    prove(gm.BEKK(omega=sp.eye(2), a=a, b=b), variance, simple)
    shortest = sp.And(*(a[i, i] ** 2 + b[i, i] ** 2 < 1 for i in range(2)))
    last = proved(gm.BEKK(omega=sp.eye(2), a=a, b=b), variance, shortest)

    a, b = c * sp.Matrix([[3, 1], [-1, 2]]) / 10, sp.Matrix([[9, -1], [1, 8]]) / 10
    ray = gm.BEKK(omega=sp.eye(2), a=a, b=b)
    prove(ray, variance, perron_below_one(kron(a, a) + kron(b, b)))
    return [
        "## Engle and Kroner: the stationarity of BEKK(1,1)",
        r"The mean obeys $\operatorname{vec} H = \operatorname{vec}\Omega + (A \otimes A + B "
        r"\otimes B)' \operatorname{vec} H$. It is finite just where the spectral radius of "
        r"$A \otimes A + B \otimes B$ is below one. `verify` proves this for two series with all "
        "eight weights as symbols, by the characteristic polynomial on the symmetric matrices. "
        "It also proves it on the whole Kronecker product, for all $c > 0$ in",
        display(ray),
        "With diagonal matrices the cross terms add nothing to the condition:",
        last,
    ]


def page() -> list[str | Table]:
    """The three results."""
    return [
        "# The classics, proved",
        "Each statement is derived here for normal shocks, and [`verify`](../verify.md) proves it. "
        "`python -m derivations.classics.results` writes this page.",
        *bollerslev(),
        *he_terasvirta(),
        *engle_kroner(),
    ]


if __name__ == "__main__":
    write_page(NAME, page())
