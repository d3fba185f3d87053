"""Quantities evaluated over blocks of simulated dates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from garchmoments.algebra.numbers import Expr
from garchmoments.errors import ParameterError
from garchmoments.moments.quantities import Variable, variables

Series = Mapping[tuple[int, ...], np.ndarray]
"""(dates, paths) arrays, by the ``indices`` of the error or the element of H."""


class Window:
    """The dates of some series at which every lag from ``newest`` to ``oldest`` is at hand."""

    def __init__(self, series: Series, newest: int, oldest: int) -> None:
        dates, paths = next(iter(series.values())).shape
        self.shape = (dates - (oldest - newest), paths)
        self._series, self._oldest = series, oldest
        self._factors: dict[int, tuple[Expr, np.ndarray]] = {}

    def __getitem__(self, factor: Expr) -> np.ndarray:
        """The values of a variable, or of a function of variables."""
        if isinstance(factor, Variable):
            first = self._oldest - factor.lag
            return self._series[factor.indices][first : first + self.shape[0]]
        # By identity, since comparing equal expressions costs as much as evaluating them.
        if id(factor) not in self._factors:
            arguments, function = _function(factor)
            self._factors[id(factor)] = factor, function(*(self[v] for v in arguments))
        return self._factors[id(factor)][1]


@lru_cache(maxsize=4096)
def interned(factor: Expr) -> Expr:
    """One object for equal factors, so that a window evaluates them once."""
    return factor


@lru_cache(maxsize=4096)
def _function(factor: Expr) -> tuple[list[Variable], Callable[..., np.ndarray]]:
    if factor.is_Pow and factor.exp == 2 and isinstance(factor.base, Variable):
        return [factor.base], np.square
    arguments = variables(factor)
    dummies = sp.symbols(f"x:{len(arguments)}", real=True)
    plain = factor.xreplace(dict(zip(arguments, dummies, strict=True)))
    try:
        function = sp.lambdify(dummies, plain, ["scipy", "numpy"])
        with np.errstate(all="ignore"):
            function(*np.ones((len(arguments), 2, 2)))
    except (NameError, TypeError, ValueError, NotImplementedError):
        raise ParameterError(f"{factor!s:.80} cannot be evaluated on arrays") from None
    return arguments, function


@dataclass
class _Node:
    """A product of factors. Longer products are built on it, so each costs one multiplication."""

    slot: int | None = None
    longer: dict[Expr, _Node] = field(default_factory=dict)


@lru_cache(maxsize=4096)
def _factors(monomial: Expr) -> list[Expr]:
    factors = []
    for factor in sorted(sp.Mul.make_args(monomial), key=sp.default_sort_key):
        base, power = factor.as_base_exp()
        if not (isinstance(base, Variable) and power.is_Integer and 0 < power <= 64):
            factors.append(factor)
        elif base.is_error and monomial != base**2:
            factors += [base**2] * (power // 2) + [base] * (power % 2)
        else:
            factors += [base] * power
    return [interned(factor) for factor in factors if factor != 1]


class Monomials:
    """Several expressions, as combinations of the monomials that they share."""

    def __init__(self, expressions: Sequence[Expr]) -> None:
        self.variables = sorted({v for e in expressions for v in variables(e)}, key=str)
        self._root, slots = _Node(slot=0), {sp.S.One: 0}
        entries = []
        for row, expression in enumerate(expressions):
            for term in sp.Add.make_args(expression):
                number, monomial = term.as_independent(Variable, as_Add=False)
                if monomial not in slots:
                    node = self._root
                    for factor in _factors(monomial):
                        node = node.longer.setdefault(factor, _Node())
                    node.slot = slots[monomial] = len(slots) if node.slot is None else node.slot
                entries.append((row, slots[monomial], float(number)))
        self._weights = np.zeros((len(expressions), len(slots)))
        for row, slot, number in entries:
            self._weights[row, slot] += number

    def _products(
        self, node: _Node, window: Window, product: np.ndarray | None
    ) -> Iterator[tuple[int, np.ndarray | None, np.ndarray]]:
        """Each monomial as its slot and two factors, of which the first may be absent."""
        for factor, child in node.longer.items():
            left, right = product, window[factor]
            if child.longer:
                left, right = None, right if left is None else left * right
                yield from self._products(child, window, right)
            if child.slot is not None:
                yield child.slot, left, right

    def sums(self, window: Window, weight: np.ndarray | None = None) -> tuple[Any, Any]:
        """Weighted sums over dates, (expressions, paths), and the sums of the weights, (paths,)."""
        sums = np.zeros((self._weights.shape[1], window.shape[1]))
        sums[0] = window.shape[0] if weight is None else np.einsum("tp->p", weight)
        for slot, left, right in self._products(self._root, window, weight):
            if left is None:
                sums[slot] = np.einsum("tp->p", right)
            else:
                sums[slot] = np.einsum("tp,tp->p", left, right)
        return np.einsum("em,mp->ep", self._weights, sums), sums[0]

    def values(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Values at each date, (expressions, dates, paths), and the sizes of their terms summed."""
        values = np.zeros((len(self._weights), *window.shape)) + self._weights[:, :1, None]
        sizes = np.abs(values)
        for slot, left, right in self._products(self._root, window, None):
            monomial = right if left is None else left * right
            for row in np.flatnonzero(self._weights[:, slot]):
                term = self._weights[row, slot] * monomial
                values[row] += term
                sizes[row] += np.abs(term)
        return values, sizes
