"""A claim as the prover needs it: checked, exact, and in the same symbols as its model."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.core.facts import InconsistentAssumptions
from sympy.logic.boolalg import Boolean

from garchmoments.algebra.numbers import Expr, as_number, exact
from garchmoments.errors import ParameterError, TooLarge
from garchmoments.models.base import Model, check_model
from garchmoments.moments.quantities import E, Variable, check_indices, lag_symbols, relag
from garchmoments.moments.verbs import expect
from garchmoments.parser import parse
from garchmoments.verify.parameters import Parameters, Point, assumed_range

MAX_NODES = 100_000
MAX_DEPTH = 100
MAX_EXPONENT = 1_000
"""The limit on an exponent or the argument of a special function, and on a lag."""
MAX_BITS = 200_000
# A float with this many significant digits was computed, not typed, and is only rounded.
_COMPUTED_DIGITS = 13


def is_condition(side: Any) -> bool:
    return not isinstance(side, sp.Expr)


def means_in(formula: Any) -> set[Expr]:
    """Each E(q) that is not inside another."""
    if isinstance(formula, E):
        return {formula}
    return set().union(*map(means_in, formula.args)) if formula.has(E) else set()


def _read(side: Any, name: str) -> Any:
    if isinstance(side, str):
        side = parse(side)
    if isinstance(side, bool):
        return sp.S(side)
    if isinstance(side, sp.Basic):
        _check_size(side, name)
        if side.has(sp.Sum, sp.Product, sp.Integral, sp.Derivative):
            raise ParameterError(f"{name} holds an unevaluated sum or integral; call .doit() first")
    if isinstance(side, Boolean) and not isinstance(side, sp.Expr):
        return side
    if isinstance(side, sp.Expr) and not side.is_Matrix and side.free_symbols:
        if side.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise ParameterError(f"{name} must be finite")
        return side
    return sp.S(as_number(side, name))


def _check_size(formula: Any, name: str) -> None:
    sizes: dict[int, int] = {}

    def size(node: Any, depth: int) -> int:
        if depth > MAX_DEPTH:
            raise TooLarge(f"{name} is nested more than {MAX_DEPTH} deep")
        if id(node) not in sizes:
            kept.append(node)
            sizes[id(node)] = 1 + sum(size(arg, depth + 1) for arg in node.args)
            if node.is_Pow and node.exp.is_Rational and abs(node.exp) > MAX_EXPONENT:
                raise TooLarge(f"an exponent is past the limit of {MAX_EXPONENT}")
        return sizes[id(node)]

    kept: list[Any] = []
    if size(formula, 0) > MAX_NODES:
        raise TooLarge(f"{name} has more than {MAX_NODES:,} operations")


def _symbols(side: Any) -> set[Expr]:
    return {s for s in side.free_symbols if not isinstance(s, Variable)} | lag_symbols(side)


def _digits(number: Expr) -> int:
    text = repr(float(number)) if number._prec <= 53 else str(number)
    return len("".join(map(str, Decimal(text).as_tuple().digits)).strip("0"))


def substituted(side: Any, values: Point) -> Any:
    """``side`` with values for symbols, in its lags too. Refuses what would be huge."""
    done: dict[Any, Any] = {}

    def walk(node: Any) -> Any:
        if node not in done:
            done[node] = rebuilt(node)
        return done[node]

    def rebuilt(node: Any) -> Any:
        if isinstance(node, Variable):
            return relag(node, lambda lag: sp.S(lag).xreplace(values))
        if node in values or not node.args or isinstance(node, sp.RootSum):
            return node.xreplace(values)
        if isinstance(node, sp.Piecewise):
            # A piece need not be defined where it does not apply.
            pieces = [(e, walk(c)) for e, c in node.args if walk(c) is not sp.false]
            last = next((k for k, (_, c) in enumerate(pieces) if c is sp.true), len(pieces))
            return (
                sp.Piecewise(*((walk(e), c) for e, c in pieces[: last + 1])) if pieces else sp.nan
            )
        args = [walk(arg) for arg in node.args]
        if tuple(args) == node.args and not node.is_Relational:
            return node
        if node.is_Pow or isinstance(
            node, sp.gamma | sp.factorial | sp.binomial | sp.rf | sp.ff | sp.exp
        ):
            _check_growth(args[0] if node.is_Pow else sp.S.One, args[1:] if node.is_Pow else args)
        return node.func(*args)

    return walk(side)


def with_means(side: Any, model: Model) -> Any:
    """``side`` with the model's exact value for each E(...)."""
    means = {mean: expect(model, mean.args[0]) for mean in means_in(side)}
    _check_size(sp.Tuple(*means.values()), "the formula of a moment")
    return substituted(side, means)


def _check_growth(base: Expr, exponents: Iterable[Expr]) -> None:
    bits = max((max(abs(r.p), r.q).bit_length() for r in base.atoms(sp.Rational)), default=1)
    for exponent in exponents:
        if exponent.is_number and exponent.is_finite:
            size = max(abs(exponent), exponent.q if exponent.is_Rational else 0)
            if size > MAX_EXPONENT or size * bits > MAX_BITS:
                raise TooLarge("a power in the claim is too large to evaluate exactly")


def _anchored(quantity: Expr) -> Expr:
    """The same moment without a symbolic lag that all its dates share."""
    moving = {sp.S(v.lag).as_coeff_Add()[1] for v in quantity.atoms(Variable)}
    return (
        relag(quantity, lambda lag: sp.S(lag).as_coeff_Add()[0]) if len(moving) == 1 else quantity
    )


class Statement:
    """``lhs``, ``rhs`` and ``given`` are exact, with one symbol for each name."""

    def __init__(self, model: Model, lhs: Any, rhs: Any, given: Any) -> None:
        check_model(model)
        lhs, given = _read(lhs, "the left side"), _read(given, "given")
        if rhs is None and isinstance(lhs, sp.Eq):
            lhs, rhs = lhs.args
        elif rhs is None and not is_condition(lhs):
            raise ParameterError("a claim needs two sides, or one equation or inequality")
        rhs = None if rhs is None else _read(rhs, "the right side")
        if rhs is not None and is_condition(lhs) and not is_condition(rhs):
            lhs, rhs = rhs, lhs
        self.written = lhs, rhs
        if rhs is not None and is_condition(rhs) and not is_condition(lhs) and not lhs.has(E):
            lhs = E(lhs)
        sides = [lhs, sp.true if rhs is None else rhs, given]
        self._check(model, sides)

        floats = [x for side in sides[:2] for x in side.atoms(sp.Float)]
        digits = [n for n in map(_digits, floats) if n >= _COMPUTED_DIGITS]
        self.trusted_digits = max(min(digits), 15) - 5 if digits else None
        """The digits beyond which a difference may be the rounding of the claim's floats."""
        self.notes: list[str] = []
        if floats or model._kind:
            self.notes.append("Floats are read as the decimals that they print as.")

        names = self._unify(model, sides)
        self.model = model._exact
        if any(names[s] != s for s in model.free_symbols):
            self.model = self.model.subs({s.name: names[s] for s in model.free_symbols})
        renamed = {old: new for old, new in names.items() if old != new}
        sides = [substituted(exact(x), renamed) if renamed else exact(x) for x in sides]
        if self.lags:
            sides = [x.replace(E, lambda q: E(_anchored(q))) for x in sides]
        self.lhs, self.rhs, self.given = sides
        self.parameters = Parameters.of(self.model)
        self.others = [s for s in self.originals if s not in self.model.free_symbols]
        """The lags and any other symbols that are not the model's."""
        self.box = self.parameters.box | {s: assumed_range(s) for s in self.others}

    def _check(self, model: Model, sides: list[Any]) -> None:
        if not is_condition(sides[2]) or sides[2].has(E):
            raise ParameterError("given must be a condition on the parameters or the lag")
        for side in sides:
            check_indices(side, model.dimension)
            if bare := side.xreplace({x: sp.Dummy() for x in side.atoms(E)}).atoms(Variable):
                name = min(map(str, bare))
                raise ParameterError(f"{name} is random; a claim is about means, such as E({name})")
            offsets = (sp.S(v.lag).atoms(sp.Rational) for v in side.atoms(Variable))
            if any(abs(x) > MAX_EXPONENT for found in offsets for x in found):
                raise TooLarge(f"a lag is past the limit of {MAX_EXPONENT}; write it as a symbol")

    def _unify(self, model: Model, sides: list[Any]) -> dict[Expr, Expr]:
        """One symbol for each name, with the assumptions of all that bear it."""
        own = {s.name for s in model.free_symbols}
        lagging = {s.name for side in sides for s in lag_symbols(side)}
        if lagging & own:
            raise ParameterError(f"{min(lagging & own)} is both a lag and a parameter of the model")
        inside = {s.name for side in sides for x in side.atoms(E) for s in _symbols(x)}
        exponents = [p.exp for side in sides for p in side.atoms(sp.Pow)]
        counting = {
            s.name for e in exponents for s in e.free_symbols if s.is_integer or s.is_real is None
        }
        lagging |= counting - own - inside
        self.originals: dict[Expr, list[Expr]] = {}
        self.lags: list[Expr] = []
        found = sorted(model.free_symbols, key=str) + sorted(
            set().union(*map(_symbols, sides)), key=str
        )
        for name in dict.fromkeys(s.name for s in found):
            group = list(dict.fromkeys(s for s in found if s.name == name))
            facts = [fact for s in group for fact in s.assumptions0.items()]
            if name in lagging:
                if len(dict(facts)) <= 1 and name not in map(str, sides[2].free_symbols):
                    facts.append(("positive", True))
                facts.append(("integer", True))
            symbol = _merged(name, facts, group)
            self.originals[symbol] = group
            self.lags += [symbol] if name in lagging else []
        self.strangers = sorted({s.name for s in found} - own - lagging - inside)
        """Names that are neither the model's, nor lags, nor weights inside a mean."""
        return {s: symbol for symbol, group in self.originals.items() for s in group}

    def as_written(self, point: Point) -> Point:
        """A point in the user's own symbols."""
        return {s: value for symbol, value in point.items() for s in self.originals[symbol]}

    def region_as_written(self, region: Any) -> Any:
        return region.xreplace({symbol: group[0] for symbol, group in self.originals.items()})

    def lag_ranges(self) -> list[str]:
        """The values that each lag takes, in words."""
        notes = []
        for lag in self.lags:
            low, high = self.box[lag].inf, self.box[lag].sup
            bound = f"≥ {low}" if low.is_finite else f"≤ {high}" if high.is_finite else ""
            kind = "even integer" if lag.is_even else "odd integer" if lag.is_odd else "integer"
            allowed = " that the condition allows" if self.given.has(lag) else ""
            notes.append(f"{lag} is any {kind}{f' {bound}' if bound else ''}{allowed}.")
        return notes


def _merged(name: str, facts: list[tuple[str, bool]], group: list[Expr]) -> Expr:
    try:
        if len(set(facts)) == len(dict(facts)):
            symbol = sp.Symbol(name, **dict(facts))
            return next((s for s in group if s.assumptions0 == symbol.assumptions0), symbol)
    except InconsistentAssumptions:
        pass
    raise ParameterError(f"the symbols named {name} have assumptions that contradict each other")
