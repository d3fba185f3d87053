"""The public face of existence: a verdict, the condition, and how far it can be trusted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from garchmoments.algebra.numbers import Expr, Kind, Number, rounded
from garchmoments.errors import NoClosedForm, ParameterError, Undecided
from garchmoments.existence.judge import Finding, together
from garchmoments.models.base import Model
from garchmoments.moments.lags import at_lag, the_lag
from garchmoments.moments.monomials import anchored, expand
from garchmoments.moments.quantities import E, as_quantity, variables
from garchmoments.moments.query import Query
from garchmoments.typeset import Displayable, Table

SHARP, SUFFICIENT = "necessary and sufficient", "sufficient only"
GENERIC = "where a symbolic weight is exactly zero, the mean may exist more widely"


@dataclass(frozen=True, repr=False)
class Existence(Displayable):
    """Whether a quantity has a finite mean."""

    quantity: Expr
    holds: bool | None
    """None where the answer rests on symbols, or where no known condition decides it."""
    condition: Expr
    """An inequality in the symbols; for numbers, SymPy's true or false."""
    label: str
    """"necessary and sufficient" or "sufficient only": what ``condition`` is."""
    reason: str

    def _tables(self) -> list[Table]:
        open_ = self.holds is None and self.condition is not sp.false
        verdict = {True: "yes", False: "no", None: "undecided"}[self.holds]
        rows = [
            ["quantity", self.quantity],
            ["exists if", self.condition] if open_ else ["exists", verdict],
        ]
        rows += [["the condition is", self.label]] if open_ else []
        return [Table("", ["", ""], rows, [self.reason] if self.reason else [])]


def _terms(quantity: Expr) -> list[Expr]:
    """The quantities whose means a formula needs."""
    means = quantity.atoms(E)
    bare = [x.args[0] for x in means] + [quantity]
    return [q.xreplace({x: sp.Dummy(positive=True) for x in q.atoms(E)}) for q in bare]


def _finding(query: Query) -> Finding:
    """For a symbolic lag: at every lag allowed, out to where the dates are well apart."""
    (quantity,) = query.quantities
    terms, symbol = _terms(quantity), the_lag(quantity)
    if symbol is not None:
        offsets = [abs(sp.S(v.lag).subs(symbol, 0)) for v in variables(quantity)]
        orders = [query.solver.shocks.equation(key).order for key in query.model._keys()]
        reach = 2 * int(max(offsets)) + max(orders) + 1
        lags = [m for m in range(-reach, reach + 1) if sp.Eq(symbol, m) is not sp.false]
        terms = [at_lag(term, symbol, m) for term in terms for m in lags]
    return together(query.finding(expand(term)) for term in terms)


def existence_of(model: Model, q: Any) -> Existence:
    """Whether E|q| is finite, under which condition, and whether that condition is also necessary.

    A sum exists when each of its terms does. Non-negative monomials with a closed
    recursion are decided exactly, and others through bounds and tail indices.

    >>> import sympy as sp
    >>> from garchmoments import GARCH, eps
    >>> existence_of(GARCH(omega=1, alpha=sp.Symbol("a", positive=True)), eps()**3).label
    'sufficient only'
    """
    query, quantity = Query(model, [q]), as_quantity(q)

    def work() -> Existence:
        try:
            finding = _finding(query)
        except Undecided as error:
            return Existence(quantity, None, sp.false, SUFFICIENT, str(error))
        parts = (_rounded(x, query.kind) for x in finding.inequalities(query.model))
        region = sp.And(*parts)
        holds = True if region is sp.true else finding.holds
        if region is sp.false and finding.sharp:
            holds = False
        label, reason = SHARP if finding.sharp else SUFFICIENT, finding.reason
        if holds is not True and finding.sharp and query.symbols and _may_lose_a_weight(query):
            reason = f"{reason}; {GENERIC}" if reason else GENERIC
        return Existence(quantity, holds, region, label, reason)

    return query.run(work)


def _may_lose_a_weight(query: Query) -> bool:
    """Whether a zero for some symbol could cut a series off from another, or from the shocks."""
    shocks, keys = query.solver.shocks, query.model._keys()
    if query.model.innovation._moment_limit() == sp.oo and all(
        shocks.sources(key) == {key} and shocks.equation(key).order < 2 for key in keys
    ):
        return False
    terms = (t for key in keys for t in shocks.equation(key).news + shocks.equation(key).memory)
    return any(not symbol.is_nonzero for t in terms for symbol in t.weight.free_symbols)


def _rounded(inequality: Expr, kind: Kind) -> Expr:
    if kind is Kind.EXACT or not inequality.is_Relational:
        return inequality
    return inequality.func(*(rounded(x, kind) if x.free_symbols else x for x in inequality.args))


def exists(model: Model, q: Any) -> bool:
    """Whether ``q`` has a finite mean. Raises Undecided rather than guess.

    >>> from garchmoments import GARCH, eps
    >>> model = GARCH(omega=0.01, alpha=0.09, beta=0.9)
    >>> exists(model, eps()**4), exists(model, eps()**6)
    (True, False)
    """
    query = Query(model, [q])
    holds = query.run(lambda: _finding(query)).holds
    if holds is None and (holds := existence_of(model, q).holds) is None:
        raise ParameterError(f"whether E({q}) exists depends on the symbols; see condition")
    return holds


def condition(model: Model, q: Any) -> Expr:
    """The inequalities in the model's symbols under which ``q`` has a finite mean.

    They presume valid parameters. ``existence_of`` says whether they are also necessary, as they
    are for every non-negative monomial with a closed form.

    >>> import sympy as sp
    >>> from garchmoments import GARCH, eps
    >>> w, a, b = sp.symbols("w a b", positive=True)
    >>> condition(GARCH(omega=w, alpha=a, beta=b), eps()**4)
    3*a**2 + 2*a*b + b**2 < 1
    """
    found = existence_of(model, q)
    if found.holds is None and found.condition is sp.false:
        raise Undecided(found.reason)
    return found.condition


def growth_rate(model: Model, q: Any) -> Number:
    """The spectral radius that decides the mean of ``q``; one less it is the margin of existence.

    In GARCH(1,1) it is α + β for ε², and 3α² + 2αβ + β² for ε⁴ under normal shocks. A non-negative
    monomial has a mean just where it is below one. It is a float, or a formula where a symbolic
    recursion is scalar.

    >>> from garchmoments import GARCH, h
    >>> round(growth_rate(GARCH(omega=1, alpha=0.3, beta=0.65), h()**2), 6)
    1.0825
    """
    query = Query(model, [q])

    def work() -> Number:
        monomials = map(anchored, expand(query.quantities[0]))
        groups = {g: None for m in monomials for g in query.solver.recursion.decisive(m)}
        symbolic = [g for g in groups if g.radius is None]
        numeric = max((g.radius for g in groups if g.radius is not None), default=0.0)
        if not symbolic:
            return numeric
        if any(len(g.rows) > 1 for g in symbolic):
            raise NoClosedForm("a symbolic matrix has no formula for its radius; see condition")
        rates = (rounded(g.rows[0][0].expanded(), query.kind) for g in symbolic)
        return sp.Max(*rates, *([numeric] if numeric else []), evaluate=len(symbolic) == 1)

    return query.run(work)
