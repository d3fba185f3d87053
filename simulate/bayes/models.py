"""The models of Osiewalski and Pipień, with their priors and restrictions, and GARCH and VC.

Their H is the scale matrix of the t law. The covariance is k·H with k = ν/(ν − 2), so on the way
to one of our models each constant of H and each weight of ε² is multiplied by k.

For more than two series, each correlation is uniform and the matrix is kept positive definite.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import garchmoments as gm
from garchmoments.errors import ParameterError
from simulate.bayes.priors import Prior, fixed
from simulate.estimation.means import Mean

_EXPONENTIAL = Prior("expon", (0.0, 1.0))
_UNIT = Prior("uniform", (0.0, 1.0))
_CORRELATION = Prior("uniform", (-1.0, 2.0))
_NORMAL = Prior("norm", (0.0, 1.0))
_DIAGONAL = Prior("norm", (0.5, 1.0))
_DEGREES = Prior("expon", (0.0, 10.0))
_POSITIVE = math.ulp(0)
ONE = -1
"""The place of a constant 1, which follows the parameters."""


class Parameter(NamedTuple):
    """A name, the paper's prior, and the bounds that any other prior is cut to."""

    name: str
    prior: Prior
    low: float
    high: float


class Restriction(NamedTuple):
    """A joint condition on the parameters at ``places``, which no other restriction involves.

    "stable" and "definite" hold of a matrix, given row by row; "simplex" is α + β < 1.
    """

    kind: str
    places: tuple[int, ...]


class Term(NamedTuple):
    """One of our parameters, as θ[source]·k^power·√(θ[left]·θ[right])."""

    source: int
    power: float = 0.0
    left: int = ONE
    right: int = ONE


class Layout:
    """A model's parameters in order: δ, R row by row, ν, h₀, then its own.

    ``terms`` gives the vector of the ``Family`` of kernels. ``initial_q`` is the place of q₀.
    """

    def __init__(self, model: str, labels: Sequence[str], mean: Mean, nu: float | None) -> None:
        self.labels, self.size = labels, len(labels)
        self.parameters: list[Parameter] = []
        self.restrictions: list[Restriction] = []
        self.terms: list[Term] = []
        self.initial_q: int | None = None
        self.signed: list[list[int]] = []
        """The places of each matrix whose elements may have either sign."""
        self.plain: list[int] = []
        """The places of positive parameters that a chain had better move without logarithms."""
        self._mean(mean)
        self.nu = self._add("nu", _DEGREES if nu is None else fixed(nu), math.nextafter(2, 3))
        self.initial_h = self._add("h0", _EXPONENTIAL, _POSITIVE)
        MODELS[model].build(self)

    def _add(self, name: str, prior: Prior, low: float = -math.inf, high: float = math.inf) -> int:
        self.parameters.append(Parameter(name, prior, low, high))
        return len(self.parameters) - 1

    def _own(self, i: int, name: str) -> str:
        return name if self.size == 1 else f"{self.labels[i]}.{name}"

    def _element(self, name: str, i: int, j: int) -> str:
        return f"{name}[{self.labels[i]},{self.labels[j]}]"

    def _cells(self) -> list[tuple[int, int]]:
        return [(i, j) for i in range(self.size) for j in range(self.size)]

    def _mean(self, mean: Mean) -> None:
        """(7): y − δ = R (y₋₁ − δ) + ε."""
        for i in range(self.size):
            self._add(self._own(i, "mean"), fixed(0) if mean.kind == "zero" else _NORMAL)
        places = []
        for i, j in self._cells():
            crossed = mean.kind == "var" and self.size > 1
            name = self._own(i, f"ar1[{self.labels[j]}]" if crossed or i != j else "ar1")
            if crossed:
                places.append(self._add(name, _NORMAL))
            else:
                self._add(name, _NORMAL if mean.lags and i == j else fixed(0), -1, 1)
        if places:
            self.restrictions.append(Restriction("stable", tuple(places)))

    def _definite(self, name: str, diagonal: list[int], prior: Prior) -> dict[Any, int]:
        """Add what lies above the diagonal of a definite matrix, and return all its places."""
        bound = 1 if diagonal[0] == ONE else math.inf
        places = {(i, i): place for i, place in enumerate(diagonal)}
        for i, j in itertools.combinations(range(self.size), 2):
            places[i, j] = places[j, i] = self._add(self._element(name, i, j), prior, -bound, bound)
        self.restrictions.append(
            Restriction("definite", tuple(map(places.__getitem__, self._cells())))
        )
        return {(i, j): places[i, j] for i, j in self._cells() if i <= j}

    def _diagonal(self, name: str, prior: Prior) -> list[int]:
        return [self._add(self._element(name, i, i), prior, _POSITIVE) for i in range(self.size)]

    def _scaled(self, name: str, prior: Prior) -> None:
        """A definite matrix, from its diagonal and its correlations."""
        own = self._diagonal(name, prior)
        places = self._definite(f"{name}_corr", [ONE] * self.size, _CORRELATION)
        self.terms += [Term(place, 0, own[i], own[j]) for (i, j), place in places.items()]

    def _weights(self) -> tuple[int, int]:
        alpha, beta = self._add("alpha", _UNIT, 0), self._add("beta", _UNIT, 0)
        self.terms += [Term(alpha), Term(beta)]
        return alpha, beta

    def _q0(self) -> None:
        self.initial_q = self._add("q0", _EXPONENTIAL, _POSITIVE)

    def garch(self) -> None:
        """(9) and (10), for each series."""
        for i in range(self.size):
            self.terms += [
                Term(self._add(self._own(i, "omega"), _EXPONENTIAL, _POSITIVE), 1),
                Term(self._add(self._own(i, "alpha"), _UNIT, 0), 1),
                Term(self._add(self._own(i, "beta"), _UNIT, 0)),
            ]

    def ccc(self) -> None:
        """(9) and (10)."""
        self.garch()
        places = self._definite("corr", [ONE] * self.size, _CORRELATION)
        self.terms += [Term(place) for place in places.values() if place != ONE]

    def vc(self) -> None:
        """Tse and Tsui's model under the priors of DCC0. Its correlations begin at their target."""
        self.ccc()
        self.restrictions.append(Restriction("simplex", self._weights()))

    def dcc0(self) -> None:
        """(12) and (13)."""
        self.vc()
        self._q0()

    def dcc1(self) -> None:
        """(14)."""
        self.garch()
        self._scaled("omega", _EXPONENTIAL)
        self._weights()
        self._q0()

    def dcc2(self) -> None:
        """(15)."""
        self.garch()
        for name, prior in (("omega", _EXPONENTIAL), ("alpha", _UNIT), ("beta", _UNIT)):
            self._scaled(name, prior)
        self._q0()

    def _constant(self) -> None:
        places = self._definite("omega", self._diagonal("omega", _EXPONENTIAL), _NORMAL)
        self.terms += [Term(place, 1) for place in places.values()]

    def scalar_bekk(self) -> None:
        """(17). Their A, b and c are omega, a and b."""
        self._constant()
        a, b = self._add("a", _DIAGONAL, 0), self._add("b", _DIAGONAL, 0, 1)
        self.terms += [Term(a, 0.5), Term(b)]

    def bekk(self) -> None:
        """(16). Their A, B and C are omega, a and b.

        A matrix and its negative give one H. As in the paper, the prior is cut to a positive
        first element, not folded, so each model is counted once.
        """
        self.plain = list(range(len(self.parameters), len(self.parameters) + self.size))
        self._constant()
        for name, power in (("a", 0.5), ("b", 0.0)):
            places = [
                self._add(
                    self._element(name, i, j),
                    _DIAGONAL if i == j else _NORMAL,
                    0 if i == j == 0 else -math.inf,
                )
                for i, j in self._cells()
            ]
            self.terms += [Term(place, power) for place in places]
            self.signed.append(places)
        self.restrictions.append(Restriction("stable", tuple(places)))


class Entry(NamedTuple):
    """A model's title, how to lay it out, and the family and options that ``fit`` knows it by."""

    title: str
    build: Callable[[Layout], None]
    family: Any
    options: tuple[tuple[str, str], ...] = ()


MODELS = {
    "garch": Entry("GARCH", Layout.garch, gm.GARCH),
    "ccc": Entry("CCC", Layout.ccc, gm.CCC),
    "dcc0": Entry("DCC0", Layout.dcc0, gm.DCC),
    "dcc1": Entry("DCC1", Layout.dcc1, gm.HadamardDCC, (("form", "scalar"),)),
    "dcc2": Entry("DCC2", Layout.dcc2, gm.HadamardDCC, (("form", "matrix"),)),
    "vc": Entry("VC", Layout.vc, gm.VC),
    "bekk": Entry("BEKK", Layout.bekk, gm.BEKK, (("form", "full"),)),
    "scalar-bekk": Entry("scalar BEKK", Layout.scalar_bekk, gm.BEKK, (("form", "scalar"),)),
}


def find_model(model: Any) -> str | None:
    """The key of a model, from its name in any case, or from its family or that family's name."""
    words = model.__name__ if isinstance(model, type) else model
    if not isinstance(words, str):
        return None
    letters = "".join(filter(str.isalnum, words.lower()))
    for key, entry in MODELS.items():
        if letters in (key.replace("-", ""), entry.family.__name__.lower()):
            return key
    return None


def as_model(model: Any) -> str:
    """The key of a model, or an error that lists them."""
    if key := find_model(model):
        return key
    raise ParameterError(f"no Bayesian model {model!r:.80}; the models are {', '.join(MODELS)}")
