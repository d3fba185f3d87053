"""Non-negative monomials that bound a monomial's size from above and from below.

They rest on |h_ij| ≤ √(h_i·h_j), on variances being bounded away from zero, and on the
inequality of the arithmetic and geometric means.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import sympy as sp

from garchmoments.errors import Undecided
from garchmoments.models.equations import Power
from garchmoments.moments.monomials import Dated, Monomial, anchored, plain, times
from garchmoments.moments.shocks import Shocks


class Size(NamedTuple):
    """|ε| or √h of one series at one date."""

    series: int
    lag: int
    is_error: bool


class Envelope:
    """The monomial's size, as powers of |ε| and √h."""

    def __init__(self, monomial: Monomial, shocks: Shocks) -> None:
        self.shocks = shocks
        powers: Counter[Size] = Counter()
        for part in monomial:
            for x in part.news:
                powers[Size(x.series, part.lag, True)] += x.power
            for key, power in part.variances:
                if key[0] != key[1] and sp.S(power).is_negative:
                    raise Undecided("a covariance comes near zero, so its inverse has no bound")
                for i in () if shocks.is_constant(key) else key:
                    powers[Size(i, part.lag, False)] += power
        if not all((sp.S(p) / self._unit(size.series)).is_number for size, p in powers.items()):
            raise Undecided("the order of the moment is not a known multiple of delta")
        if any(size.is_error and sp.S(p).is_negative for size, p in powers.items()):
            raise Undecided("no condition is known for a negative power of an error")
        self.powers = {
            size: p for size, p in sorted(powers.items()) if p != 0 and not sp.S(p).is_negative
        }
        self.is_bound = not any(sp.S(p).is_negative for p in powers.values())
        """False if a negative power was dropped, so that this bounds only up to a constant."""
        keys = {key for part in monomial for key, _ in part.variances}
        coupled = any(
            i != j and not shocks.scaled and shocks.sources((i, j)) != {(i, j)} for i, j in keys
        )
        self.is_tight = self.is_bound and not coupled
        """Whether it also bounds from below, as it need not for a covariance fed by others."""
        steady = [key for key in sorted(keys) if shocks.is_constant(key)]
        steady = [(i, i) for key in steady for i in key] if shocks.scaled else steady
        self.constants: list[Monomial] = [
            (Dated(0, ((key, plain(self._unit(key[0]) / 2) if key[0] == key[1] else 1),), ()),)
            for key in dict.fromkeys(steady)
        ]
        """The state variables without news, left out of the powers. They too must settle."""
        self.series = sorted({size.series for size in self.powers})

    def _unit(self, series: int) -> Any:
        return self.shocks.model._power(series)

    def _monomial(self, counts: Iterable[tuple[Size, Any]]) -> Monomial:
        """The product of sizes, each to a whole multiple of its δ."""
        result: Monomial = ()
        for (i, lag, is_error), count in counts:
            power = count * self._unit(i)
            if count and is_error:
                result = times(result, (Dated(lag, (), (Power(i, plain(power), False),)),))
            elif count:
                result = times(result, (Dated(lag, (((i, i), plain(power / 2)),), ()),))
        return anchored(result)

    def _counts(self) -> dict[Size, Any]:
        return {size: p / self._unit(size.series) for size, p in self.powers.items()}

    def order(self, series: int | None = None) -> Any:
        """The total power of one series, or of all."""
        return sp.S(sum(p for size, p in self.powers.items() if series in (None, size.series)))

    def _pure(self, series: int, count: Any, is_error: bool | None = None) -> Monomial:
        if is_error is None:
            is_error = any(size.is_error for size in self.powers if size.series == series)
        return self._monomial([(Size(series, 0, is_error), count)])

    def rounded(self) -> list[Monomial]:
        """Roundings of the powers that have them as their average: their sum is an upper bound."""
        counts = self._counts()
        edges = list(itertools.accumulate((c - sp.floor(c) for c in counts.values()), initial=0))
        found = []
        for offset in dict.fromkeys(sp.ceiling(edge) - edge for edge in edges):
            steps = (
                sp.floor(b + offset) - sp.floor(a + offset) for a, b in itertools.pairwise(edges)
            )
            pairs = zip(counts.items(), steps, strict=True)
            found.append(self._monomial((size, sp.floor(c) + up) for (size, c), up in pairs))
        return list(dict.fromkeys(found))

    def holder(self) -> list[Monomial]:
        """Each series alone, to at least the whole order: an upper bound by Hölder's inequality."""
        counts = [sp.ceiling(self.order() / self._unit(i)) for i in self.series]
        if not all(count.is_Integer for count in counts):
            raise Undecided("the order of the moment is not a known multiple of delta")
        return [self._pure(i, count) for i, count in zip(self.series, counts, strict=True)]

    def least_order(self, series: int) -> Any:
        """An order of the series' variance that the monomial cannot do without."""
        if self.shocks.is_linked(series):
            return self.order(series)
        by_date: Counter[int] = Counter()
        for size, power in self.powers.items():
            by_date[size.lag] += power if size.series == series else 0
        return max(by_date.values())

    def floors(self) -> list[Monomial]:
        """Monomials that are infinite only if the original is, the simplest first."""
        if not self.is_tight:
            return []
        found = []
        for i in self.series:
            count = sp.floor(self.least_order(i) / self._unit(i))
            found += [self._pure(i, min(count, 1), False), self._pure(i, count, False)]
        found.append(self._monomial((size, sp.floor(c)) for size, c in self._counts().items()))
        return [monomial for monomial in dict.fromkeys(found) if monomial]

    def is_whole(self) -> bool:
        """Whether the bounds from above and below ask for the same."""
        counts = self._counts()
        if all(sp.S(count).is_Integer for count in counts.values()):
            return self.is_tight
        one = len(self.series) == 1 and self.shocks.is_linked(self.series[0])
        return self.is_tight and one and bool(sp.S(sum(counts.values())).is_Integer)

    def shock_order(self) -> Any:
        """The highest total power of the errors of one date."""
        by_date: Counter[int] = Counter()
        for size, power in self.powers.items():
            by_date[size.lag] += power if size.is_error else 0
        return sp.Max(0, *by_date.values())
