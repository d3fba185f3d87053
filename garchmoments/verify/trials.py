"""Both sides of a claim at rational points: the search for a counterexample, and the evidence."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp

from garchmoments.algebra.numbers import Expr
from garchmoments.errors import GarchError, MomentDoesNotExist, NoClosedForm, TooLarge
from garchmoments.existence.conditions import exists
from garchmoments.models.base import Model
from garchmoments.moments.quantities import E, eps
from garchmoments.moments.verbs import expect
from garchmoments.verify.parameters import Point
from garchmoments.verify.regions import holds, points_on_line
from garchmoments.verify.statement import Statement, is_condition, means_in, substituted
from garchmoments.verify.verdict import Trial

_CANDIDATES = 400
_MOST_FAILURES = 60
_MOST_REFUSALS = 6
_LEAST_PRECISION = 100
_MOST_PRECISION = 2_500


def agreement(x: Expr, y: Expr) -> tuple[float, bool] | None:
    """The digits that two numbers share, and whether they surely differ; None if not numbers."""
    difference = x - y
    if difference == 0:
        return math.inf, False
    # Enough digits to see the least rational in either, however the rest cancels.
    longest = max(
        (max(abs(r.p), r.q).bit_length() for r in difference.atoms(sp.Rational)), default=0
    )
    precision = min(_LEAST_PRECISION + longest // 3, _MOST_PRECISION)
    if difference.is_Rational:
        gaps, size = [difference] * 2, max(abs(x.evalf(5)), abs(y.evalf(5)))
    else:
        pairs = [(x.evalf(n), y.evalf(n)) for n in (precision, 2 * precision)]
        if not all(part.is_Number for pair in pairs for v in pair for part in v.as_real_imag()):
            return None
        gaps, size = [u - v for u, v in pairs], max(map(abs, pairs[1]))
    # A true difference is the same at both precisions; rounding is not.
    if gaps[1] == 0 or abs(gaps[0] - gaps[1]) > abs(gaps[1]) / 10**20:
        return float(precision), False
    return max(0.0, float(sp.log(size / abs(gaps[1]).evalf(5), 10))), True


class Trials:
    """Evaluates a statement at points, through the numeric routes of the theory."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.agreed: list[Trial] = []
        self.refutation: Trial | None = None
        self.failure: GarchError | None = None
        """Why the last point that was valid gave no value."""
        self._failures = self._refusals = 0
        self._seen: set[tuple[Expr, ...]] = set()
        self._points = self._ordered(statement.parameters.candidates(_CANDIDATES))

    def _ordered(self, points: Iterator[Point]) -> Iterator[Point]:
        """Formulas with no E in them most likely came from fourth moments: try those points first."""
        later = []
        statement = self.statement
        if not is_condition(statement.rhs) and not sp.Tuple(statement.lhs, statement.rhs).has(E):
            for _, point in zip(range(13), points, strict=False):
                model = statement.parameters.model_at(point)
                if model is not None and _has_kurtosis(model):
                    yield point
                later.append(point)
        yield from later
        yield from points

    def search(self, count: int, points: Iterable[Point] | None = None) -> None:
        """Go on until ``count`` points agree, one refutes the claim, or the points run out."""
        if self.refutation or len(self.agreed) >= count:
            return
        for point in self._points if points is None else points:
            self._try(point)
            if self.refutation or len(self.agreed) >= count or self._refusals >= _MOST_REFUSALS:
                return
            if points is None and self._failures >= _MOST_FAILURES:
                return

    def along_lines(self, region: Any, count: int) -> Iterator[Point]:
        """Points of ``region`` on lines parallel to the axes, however thin it is there."""
        parameters = self.statement.parameters
        for point in parameters.candidates(count):
            for x in parameters.symbols:
                if x in region.free_symbols and not x.is_integer:
                    try:
                        line = substituted(region, {s: v for s, v in point.items() if s != x})
                    except (TypeError, TooLarge):
                        continue
                    yield from (point | {x: v} for v in points_on_line(line, x, parameters.box[x]))

    def _try(self, point: Point) -> None:
        statement, key = self.statement, tuple(point.values())
        if key in self._seen or not holds(statement.given, point):
            return
        self._seen.add(key)
        model = statement.parameters.model_at(point)
        if model is None:
            return
        try:
            found = self._compare(model, point)
        except (MomentDoesNotExist, NoClosedForm, TooLarge) as error:
            self.failure = error
            self._failures += 1
            self._refusals += not isinstance(error, MomentDoesNotExist)
            return
        if found and found[1]:
            self.refutation = found[0]
        elif found:
            self.agreed.append(found[0])

    def _compare(self, model: Model, point: Point) -> tuple[Trial, bool] | None:
        """The trial and whether it refutes; None where a side is undefined."""
        statement = self.statement

        def value(side: Any) -> Any:
            side = substituted(side, point)
            means = {q: expect(model, q) for q in means_in(side)}
            return substituted(side, means)

        if is_condition(statement.rhs):
            try:
                left = statement.lhs
                left = (
                    value(left)
                    if is_condition(left)
                    else sp.S(exists(model, substituted(left, point)))
                )
                sides = [left, value(statement.rhs)]
            except TypeError:
                return None
            if any(side not in (sp.true, sp.false) for side in sides):
                return None
            return Trial(point, *map(bool, sides), math.inf), sides[0] != sides[1]
        try:
            x, y = value(statement.lhs), value(statement.rhs)
        except TypeError:
            return None
        found = None if sp.Tuple(x, y).has(sp.nan, sp.zoo, sp.oo, -sp.oo) else agreement(x, y)
        if found is None:
            return None
        digits, differ = found
        return Trial(point, x, y, digits), differ and digits < (
            statement.trusted_digits or math.inf
        )


def _has_kurtosis(model: Model) -> bool:
    try:
        return all(exists(model, eps(i) ** 4) for i in range(min(model.dimension, 4)))
    except GarchError:
        return False
