"""Section 2 of Karanasos (2000): the constant-correlation model."""

from __future__ import annotations

import sympy as sp

import garchmoments as gm
from derivations.karanasos.formulas import Example, Form, L, ccc, cov, gamma, m, p, z, zeta
from derivations.proofs import display, identity, prove, proved
from garchmoments import E, eps, h
from garchmoments.algebra.numbers import Expr

SIGMA = 2 * p**2 * E(h(0) * h(1))


def innovation(i: int, lag: Expr = 0) -> Expr:
    """v_i of (2.5a)."""
    return eps(i, lag) ** 2 - h(i, lag=lag)


def corollary() -> list[str]:
    """Corollary 2.1."""
    form = Form.symbolic("i", 3, 2)
    memory = 1 - sum(beta * L**lag for lag, beta in enumerate(form.memory, 1))
    variance, v = sp.symbols("h v")
    identity(
        memory * variance - form.ma(L) * (variance + v), form.ar(L) * variance - form.ma(L) * v
    )
    found = gm.arma(gm.GARCH(omega=form.omega, alpha=form.a, beta=form.memory), h())
    identity(sum(c * L**lag for lag, c in enumerate(found.ar)), form.ar(L))

    s, t = sp.symbols("s t")
    fourth = sp.exp((s**2 + 2 * p * s * t + t**2) / 2).diff(s, 2, t, 2).subs({s: 0, t: 0})
    identity(fourth, 1 + 2 * p**2)
    model = ccc(Example.i, Example.j)
    prove(model, E(innovation(0)), 0)
    prove(model, E(innovation(0) * innovation(1, m)), 0, given=sp.Ne(m, 0))
    return [
        "## Corollary 2.1: the ARMA form",
        r"**1.** Put $\varepsilon_{it}^2 = h_{it} + v_{it}$ in (2.2), "
        r"$\hat B_i(L) h_{it} = \omega_i + A_i(L)\varepsilon_{it}^2$, and collect $h_{it}$:",
        display(
            r"B_i(L) h_{it} = \omega_i + A_i(L) v_{it},\qquad",
            r"B_i(L) = \hat B_i(L) - A_i(L) = \prod_l (1 - \lambda_{il} L).",
        ),
        r"**2.** $v_{it} = h_{it}(e_{it}^2 - 1)$ has conditional mean zero, so it has mean zero "
        r"and is uncorrelated with every $v_{j,t-m}$, $m \ne 0$. `verify` proves both.",
        "**3.** The moment generating function of two normal shocks with correlation $p$ gives",
        display(r"\operatorname{E}[e_i^2 e_j^2] =", fourth),
        r"so $\operatorname{E}[(e_i^2 - 1)(e_j^2 - 1)] = 2p^2$, and (2.6) follows:",
        proved(model, E(innovation(0) * innovation(1)), SIGMA),
    ]


def prove_theorem(i: Form, j: Form) -> None:
    """(2.7a)–(2.7d) at every lag: those below s_i one by one, and the rest as a symbol."""
    model = ccc(i, j)
    for x, y, sign in ((i, j, 1), (j, i, -1)):
        for lag in range(len(x.a)):
            prove(model, cov(h(0), h(1, lag=sign * lag)), gamma(x, y, lag) * SIGMA)
        prove(model, cov(h(0), h(1, lag=sign * m)), gamma(x, y, m) * SIGMA, given=m >= len(x.a))


def theorem() -> list[str]:
    """Theorem 2.1."""
    for order in (1, 2, 3):
        form = Form.symbolic("i", order, 1)
        identity(1 / form.ar(z), sum(zeta(form, x, 0) / (1 - x * z) for x in form.roots))
    x, y = sp.symbols("lambda mu")
    both = (1 / (1 - x * z) + (y / z) / (1 - y / z)) / (1 - x * y)
    identity(1 / ((1 - x * z) * (1 - y / z)), both)

    i, j = Example.i, Example.j
    found = gm.generating_function(ccc(i, j), h(0), h(1), z)
    prove(ccc(i, j), found, i.ma(z) * j.ma(1 / z) / (i.ar(z) * j.ar(1 / z)) * SIGMA)
    prove_theorem(i, j)
    prove_theorem(i, Form.symbolic("j", 2, 2))
    return [
        "## Theorem 2.1: covariances at every lag",
        r"**1.** By the corollary, $h_{it}$ less its mean is the filter $A_i(L)/B_i(L)$ of white "
        r"noise. So with $\sigma_{ij} = 2p^2\operatorname{E}[h_{it}h_{jt}]$,",
        display(
            r"\sum_m \operatorname{cov}(h_{it}, h_{j,t-m})\, z^m =",
            r"\frac{A_i(z) A_j(1/z)}{B_i(z) B_j(1/z)}\,\sigma_{ij}.",
        ),
        "**2.** For distinct roots, partial fractions give (A.1):",
        display(
            r"\frac{1}{B_i(z)} = \sum_l \frac{\zeta_{il}^0}{1 - \lambda_{il} z},\qquad",
            r"\zeta_{il}^m = \frac{\lambda_{il}^{r_i - 1 + m}}",
            r"{\prod_{f \ne l} (\lambda_{il} - \lambda_{if})}.",
        ),
        "**3.** Each pair of roots splits into a series in $z$ and one in $1/z$:",
        display(
            r"\frac{1}{(1 - \lambda z)(1 - \mu/z)} = \frac{1}{1 - \lambda\mu}",
            r"\Big(\sum_{n \ge 0} \lambda^n z^n + \sum_{n \ge 1} \mu^n z^{-n}\Big).",
        ),
        r"**4.** Sum over the other series' roots, by step 2 at $z = \lambda_{il}$. The "
        r"coefficient of $z^n$ in $1/(B_i(z) B_j(1/z))$ is $\sum_l \zeta_{il}^n / "
        r"B_j(\lambda_{il})$ for $n \ge 0$, and $\sum_k \zeta_{jk}^{-n} / B_i(\lambda_{jk})$ "
        "for $n < 0$.",
        r"**5.** The coefficient of $z^c$ in $A_i(z) A_j(1/z)$ is $w_c = \sum_d a_{jd} a_{i,d+c}$. "
        r"It meets $n = m - c$, so for $m \ge 0$ the covariance is "
        r"$\gamma_{ij}^m \sigma_{ij}$ with",
        display(
            r"\gamma_{ij}^m = \sum_l \frac{\zeta_{il}^m}{B_j(\lambda_{il})}",
            r"\sum_{c \le m} w_c \lambda_{il}^{-c} + \sum_k \frac{\zeta_{jk}^m}{B_i(\lambda_{jk})}",
            r"\sum_{c > m} w_c \lambda_{jk}^{c - 2m}.",
        ),
        r"The inner sums are the two $\Phi$ of (2.7c). For $m \le 0$ the covariance is "
        r"$\gamma_{ji}^{|m|}\sigma_{ij}$. The script builds (2.7b)–(2.7d) term by term as printed, "
        "and `verify` proves them at every lag, with the roots as symbols, for GARCH(2,2) against "
        "GARCH(2,1) and against GARCH(2,2).",
    ]


def proposition() -> list[str]:
    """Proposition 2.1."""
    i, j = Form.symbolic("i", 1, 1), Form.symbolic("j", 1, 1)
    moment, means, g = sp.symbols("M mu gamma")
    (solved,) = sp.solve(sp.Eq(moment - means, g * 2 * p**2 * moment), moment)
    identity(solved, means / (1 - 2 * p**2 * g))
    for x, y in ((i, j), (Example.i, Example.j)):
        prove(ccc(x, y), E(h(0)), x.mean)
        prove(ccc(x, y), E(h(0) * h(1)), x.mean * y.mean / (1 - 2 * p**2 * gamma(x, y, 0)))
        prove(ccc(x, y), E(h(0) ** 2), x.mean**2 / (1 - 2 * gamma(x, x, 0)))
    stationary = sp.And(*(sp.And(root >= 0, root < 1) for root in (*i.roots, *j.roots)))
    return [
        "## Proposition 2.1: first and second moments",
        r"**1.** The mean of the ARMA form is $\operatorname{E} h_{it} = \omega_i / B_i(1)$.",
        "**2.** At $m = 0$ the theorem is a linear equation in the second moment:",
        display(
            r"\operatorname{E}[h_{it}h_{jt}] - \operatorname{E}h_{it}\operatorname{E}h_{jt} =",
            r"2p^2\gamma_{ij}^0 \operatorname{E}[h_{it}h_{jt}] \implies",
            r"\operatorname{E}[h_{it}h_{jt}] =",
            r"\frac{\operatorname{E}h_{it}\operatorname{E}h_{jt}}{1 - 2p^2\gamma_{ij}^0}.",
        ),
        "`verify` proves both, for $i = j$ too, at order (1,1) and at the orders of Example 1.",
        r"**3.** The condition $2p^2\gamma_{ij}^0 < 1$ needs Assumption 1, that both forms are "
        "stationary. Given that, at order (1,1),",
        proved(ccc(i, j), E(h(0) * h(1)), 2 * p**2 * gamma(i, j, 0) < 1, given=stationary),
    ]


def example() -> list[str]:
    """Example 1, corrected."""
    i, j = Example.i, Example.j
    model, covariance = ccc(i, j), cov(h(0), h(1, lag=m))
    identity(gamma(i, j, 0), Example.gamma_zero())
    prove(model, covariance, Example.branch(i, m) * SIGMA, given=m > 0)
    prove(model, covariance, Example.branch(j, abs(m)) * SIGMA, given=m <= 0)
    prove(model, E(h(0) * h(1)), i.mean * j.mean / (1 - 2 * p**2 * Example.gamma_zero()))
    return [
        "## Example 1: GARCH(2,2) with GARCH(2,1)",
        r"Only $w_0 = a_{i1}a_{j1}$ and $w_1 = a_{i2}a_{j1}$ are not zero. For $m > 0$, "
        r"$\gamma_{ij}^m$ is the sum of this term and its twin, with $\lambda_{i1}$ and "
        r"$\lambda_{i2}$ exchanged:",
        display(Example.term(i.roots[0], m)),
        r"For $m \le 0$ it is the sum of this term and its twin in $\lambda_{j2}$:",
        display(Example.term(j.roots[0], abs(m))),
        "At $m = 0$ the two terms add up to",
        display(r"\gamma_{ij}^0 =", Example.gamma_zero()),
        "`verify` proves all three. Each differs from our copy: see the [errata](errata.md).",
    ]


def section() -> list[str]:
    """The whole section."""
    return [*corollary(), *theorem(), *proposition(), *example()]
