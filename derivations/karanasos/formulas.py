"""The formulas of Karanasos (2000) in explicit roots, and models written in those roots."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import sympy as sp

import garchmoments as gm
from garchmoments import E
from garchmoments.algebra.numbers import Expr

L, z = sp.symbols("L z")
p = sp.Symbol("p", real=True)
m = sp.Symbol("m", integer=True)


class Form(NamedTuple):
    """∏(1 − λL)·h = ω + Σ a_l·v_{t−l}: (2.5a) and (3.4a)."""

    omega: Expr
    a: Sequence[Expr]
    roots: Sequence[Expr]

    @classmethod
    def symbolic(cls, name: str, roots: int, lags: int) -> Form:
        """A form whose symbols carry ``name``, as ω_i, a_i1 and λ_i1 do.

        Non-negative weights leave a form of order two with one root of each sign.
        """
        signs = ["nonnegative", "nonpositive"] if roots == 2 else ["real"] * roots
        return cls(
            sp.Symbol(f"omega_{name}", real=True),
            sp.symbols(f"a_{name}1:{lags + 1}", real=True),
            tuple(sp.Symbol(f"lambda_{name}{k}", **{x: True}) for k, x in enumerate(signs, 1)),
        )

    def ar(self, x: Expr) -> Expr:
        """B(x)."""
        return sp.prod(1 - root * x for root in self.roots)

    def ma(self, x: Expr) -> Expr:
        """A(x)."""
        return sum(a * x**lag for lag, a in enumerate(self.a, 1))

    @property
    def mean(self) -> Expr:
        """(2.8a) and (3.7a)."""
        return self.omega / self.ar(1)

    @property
    def memory(self) -> list[Expr]:
        """The weights of past h, by (2.5b)."""
        rest = sp.expand(-self.ar(L) - self.ma(L))
        return [rest.coeff(L, lag) for lag in range(1, len(self.roots) + 1)]


@cache
def ccc(i: Form, j: Form) -> gm.Model:
    """The constant-correlation model whose two variances have these forms."""
    margins = tuple(gm.GARCH(omega=f.omega, alpha=f.a, beta=f.memory) for f in (i, j))
    return gm.CCC(margins=margins, corr=p)


def diagonal(forms: dict[tuple[int, int], Form]) -> gm.Model:
    """The diagonal model whose element (i, j), for i ≤ j, has each form."""
    return _diagonal(tuple(forms.items()))


@cache
def _diagonal(items: tuple[tuple[tuple[int, int], Form], ...]) -> gm.Model:
    forms = dict(items)
    size = 1 + max(j for _, j in forms)

    def matrix(entry: Any) -> Any:
        return sp.Matrix(size, size, lambda i, j: entry(forms[min(i, j), max(i, j)]))

    def by_lag(weights: Any) -> list[Any]:
        lags = max(len(weights(form)) for form in forms.values())
        return [matrix(lambda f, k=k: [*weights(f), *[0] * lags][k]) for k in range(lags)]

    return gm.DiagonalVEC(
        omega=matrix(lambda f: f.omega),
        alpha=by_lag(lambda f: f.a),
        beta=by_lag(lambda f: f.memory),
    )


def cov(x: Expr, y: Expr) -> Expr:
    """The covariance of two quantities, unevaluated."""
    return E(x * y) - E(x) * E(y)


def zeta(form: Form, root: Expr, lag: Expr) -> Expr:
    """ζ_il^m of (2.7b)."""
    gaps = sp.prod(root - other for other in form.roots if other != root)
    return root ** (len(form.roots) - 1 + lag) / gaps


def gamma(i: Form, j: Form, lag: Expr, first: int | None = None) -> Expr:
    """γ_ij^m, term by term as (2.7b)–(2.7d) print it. A symbolic lag is at least s_i.

    ``first`` replaces m* + 1 as the start of the last sum over c.
    """
    si, sj = len(i.a), len(j.a)
    star = min(lag, si) if sp.S(lag).is_number else si

    def products(x: Form, y: Form, c: int) -> Expr:
        # d runs to s′ = min(s_x, s_y − c).
        return sum(x.a[d] * y.a[d + c] for d in range(min(len(x.a), len(y.a) - c)))

    total = sp.S.Zero
    for root in i.roots:
        phi = sum(products(i, j, c) * root**c for c in range(sj + 1))
        phi += sum(products(j, i, c) * root**-c for c in range(1, star + 1))
        total += zeta(i, root, lag) / j.ar(root) * phi
    for root in j.roots:
        rest = range(star + 1 if first is None else first, si + 1)
        phi = sum(products(j, i, c) * root ** (c - 2 * lag) for c in rest)
        total += zeta(j, root, lag) / i.ar(root) * phi
    return total


def second_moment(
    means: Sequence[Expr], gammas: Sequence[Expr], sign: int = 1, exchanged: bool = False
) -> Expr:
    """(3.7b), from products of means and γ⁰ for the pairs (ij, nk), (in, jk) and (ik, jn).

    The printed (3.7c) has ``sign=-1``, and the printed (3.7d) has ``exchanged=True``.
    """
    g1, g2, g3 = gammas
    loop = g1 * g2 + g1 * g3 + g2 * g3 + sign * 2 * g1 * g2 * g3
    second, third = (g2, g3) if exchanged else (g3, g2)
    top = (1 - g2 * g3) * means[0] + g1 * (1 + second) * means[1] + g1 * (1 + third) * means[2]
    return top / (1 - loop)


def proposition(forms: dict[tuple[int, int], Form], indices: Sequence[int], **faults: Any) -> Expr:
    """E(h_ij·h_nk) by Proposition 3.1, for ``indices`` (i, j, n, k)."""
    i, j, n, k = indices
    pairs = [((i, j), (n, k)), ((i, n), (j, k)), ((i, k), (j, n))]
    found = [[forms[min(key), max(key)] for key in pair] for pair in pairs]
    means, gammas = [x.mean * y.mean for x, y in found], [gamma(x, y, 0) for x, y in found]
    return second_moment(means, gammas, **faults)


def first_order(size: int) -> dict[tuple[int, int], Form]:
    """The forms of Example 2, with series counted from zero as the library counts them."""

    def form(name: str) -> Form:
        omega, a, root = (sp.Symbol(f"{x}_{name}", real=True) for x in ("omega", "a", "lambda"))
        return Form(omega, (a,), (root,))

    return {(i, j): form(f"{i}{j}") for i in range(size) for j in range(i, size)}


class Example:
    """Example 1, corrected: series i is GARCH(2,2) and series j is GARCH(2,1)."""

    i, j = Form.symbolic("i", 2, 2), Form.symbolic("j", 2, 1)

    @classmethod
    def term(cls, root: Expr, lag: Expr) -> Expr:
        """The term of one root: of series i where m > 0, and of series j where m ≤ 0."""
        own, other, power = (cls.i, cls.j, -1) if root in cls.i.roots else (cls.j, cls.i, 1)
        (twin,) = set(own.roots) - {root}
        news = cls.j.a[0] * (cls.i.a[0] + cls.i.a[1] * root**power)
        return root ** (lag + 1) * news / ((root - twin) * other.ar(root))

    @classmethod
    def branch(cls, form: Form, lag: Expr) -> Expr:
        """The bracket of the example, in the roots of ``form``."""
        return sum(cls.term(root, lag) for root in form.roots)

    @classmethod
    def gamma_zero(cls) -> Expr:
        """γ⁰ as one fraction."""
        (i1, i2), (j1, j2) = cls.i.roots, cls.j.roots
        top = cls.i.a[0] * (1 - i1 * i2 * j1 * j2) + cls.i.a[1] * (j1 + j2 - j1 * j2 * (i1 + i2))
        return cls.j.a[0] * top / (cls.j.ar(i1) * cls.j.ar(i2))
