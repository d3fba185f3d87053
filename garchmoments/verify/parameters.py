"""The admissible values of a model's symbols: a box that holds them all, and simple points."""

from __future__ import annotations

import random
import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TypeAlias

import sympy as sp

from garchmoments.algebra.numbers import Expr
from garchmoments.errors import GarchWarning, ParameterError
from garchmoments.models.base import Model
from garchmoments.verify.certificates import interval_of

Point: TypeAlias = dict[Expr, Expr]

_WEIGHTS = [sp.Rational(*x) for x in [(1, 10), (1, 5), (1, 4), (1, 3), (1, 2), (3, 10), (2, 5)]]
_LEVELS = [sp.Rational(*x) for x in [(1, 1), (2, 1), (3, 1), (1, 2)]]
_SHRINKING = [1, 1, 1, 1, 2, 2, 2, 5, 5, 10, 10, 100, 10**4]
_BOUNDS = [-1, 0, 1, 2]
_MOST_REPAIRS = 120


class Parameters:
    """A model's own rules are found by asking it, since it refuses what is provably invalid."""

    def __init__(self, model: Model, symbols: Iterable[Expr]) -> None:
        self.model = model
        self.symbols = sorted(symbols, key=str)

    def _filled(self, point: Point) -> Model | None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GarchWarning)
            try:
                return self.model.subs({symbol.name: value for symbol, value in point.items()})
            except ParameterError:
                return None

    def model_at(self, point: Point) -> Model | None:
        """The model at a point, if it is valid there and H is no less surely a covariance."""
        if not all(fits(symbol, value) for symbol, value in point.items()):
            return None
        model = self._filled(point) if self.model.free_symbols else self.model
        if model is not None and model.positive_definite is False:
            return model if self.model.positive_definite is False else None
        return model

    @cached_property
    def _allowed(self) -> dict[Expr, sp.Interval]:
        """The ranges that the model allows, whatever its symbols assume."""
        gap = sp.Dummy(positive=True)
        ranges = dict.fromkeys(self.symbols, sp.Interval(-sp.oo, sp.oo))
        for symbol in self.model.free_symbols:

            def refused(value: Expr, symbol: Expr = symbol) -> bool:
                return self._filled({symbol: value}) is None

            low = next((c for c in _BOUNDS[::-1] if refused(c - gap)), -sp.oo)
            high = 1 if low < 1 and refused(1 + gap) else sp.oo
            ends = (end in _BOUNDS and refused(end) for end in (low, high))
            if low < high:
                ranges[symbol] = sp.Interval(low, high, *ends)
        return ranges

    @cached_property
    def box(self) -> dict[Expr, sp.Interval]:
        """An interval for each symbol, outside which no value is admissible."""
        box = {}
        for symbol, allowed in self._allowed.items():
            assumed = interval_of(symbol, {})
            if symbol.is_integer and symbol.is_positive:
                assumed = sp.Interval(1, sp.oo)
            both = allowed & assumed
            box[symbol] = both if isinstance(both, sp.Interval) else allowed
        return box

    @cached_property
    def facts(self) -> Expr:
        """That the weights written as formulas are not negative, where the model demands it."""
        gap, found = sp.Dummy(positive=True), []
        for formula in set(self.model._numbers()):
            if formula.free_symbols and not formula.is_Symbol:
                try:
                    with warnings.catch_warnings():
                        warnings.simplefilter("ignore", GarchWarning)
                        self.model._map(lambda x, old=formula: -gap if x == old else x)  # type: ignore[misc]
                except ParameterError as error:
                    # An identity between parameters, as in FactorGARCH, says nothing of a sign.
                    found += [formula >= 0] if str(gap) in str(error) else []
        return sp.And(*found)

    def candidates(self, count: int) -> Iterator[Point]:
        """Points to try, the same on every call: simple ones first, and then ever less so."""
        rng = random.Random(0)
        for attempt in range(count if self.symbols else 1):
            shrink = _SHRINKING[attempt % len(_SHRINKING)]
            rounds = attempt // len(_SHRINKING)
            point = {s: self._draw(s, rng, shrink, rounds) for s in self.symbols}
            yield point
            if rounds and attempt < _MOST_REPAIRS and self.model_at(point) is None:
                yield self._repaired(point, rng)

    def _repaired(self, point: Point, rng: random.Random) -> Point:
        """Fill in one symbol at a time, and draw again any that the model refuses."""
        done: Point = {}
        for symbol in sorted(self.symbols, key=lambda s: (self._allowed[s].inf >= 0, rng.random())):
            done[symbol] = point[symbol]
            for _ in range(12):
                if self._filled(done) is not None:
                    break
                done[symbol] = self._draw(symbol, rng, rng.choice([1, 1, 2, 5]), 1)
            else:
                break
        return point | done

    def _draw(self, symbol: Expr, rng: random.Random, shrink: int, rounds: int) -> Expr:
        allowed, span = self._allowed[symbol], self.box[symbol]
        flip = span.inf < 0 and (span.sup <= 0 or (rounds > 0 and rng.random() < 0.3))
        sign = -1 if flip else 1
        if symbol.is_integer:
            least = int(max(span.inf, 1)) if span.inf != 0 else 0
            return sp.Integer(sign * (least + rng.randrange(3 + 2 * rounds)))
        if allowed.inf > 0:
            return allowed.inf + rng.choice([2, 3, 4, 6, 8]) * shrink
        if rounds % 3 == 2 and rng.random() < 0.5:
            # Anywhere up to one, and now and then beyond.
            size = rng.choice([10, 20, 10 * rounds + 3])
            return sign * sp.Rational(rng.randrange(1, size), size) * rng.choice([1, 1, 1, 10])
        if allowed.inf == 0 and allowed.left_open:
            return rng.choice(_LEVELS)
        # What may be negative is mostly off a diagonal, and must be small beside it.
        return sign * rng.choice(_WEIGHTS) / shrink ** (2 if allowed.inf < 0 else 1)


def fits(symbol: Expr, value: Expr) -> bool:
    """Whether a value meets a symbol's assumptions."""
    return all(getattr(value, f"is_{name}") == held for name, held in symbol.assumptions0.items())
