"""The part of a model's recursion that decides its growth, cut into irreducible blocks.

When variances are large, the constant and news of lower degree (as in AGARCH) do not count. What
is left is homogeneous: x_t = Σ news[l]·n_{t−l}·R_{t−l} + Σ memory[l]·x_{t−l}, where R = |z|^δ and n
is the news of a shock of unit length. Blocks feed one another one way only, so the whole grows
as its fastest block does, and has the tail of its heaviest.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from garchmoments.algebra.numbers import is_symbolic
from garchmoments.errors import NoClosedForm, ParameterError, TooLarge
from garchmoments.existence.radial import Radius, degrees_of_freedom
from garchmoments.models.base import Model, ScaledModel
from garchmoments.models.equations import Equation, Key, Term
from garchmoments.moments.quantities import eps, variables

MAX_COUPLED = 8
"""The most series whose covariance matrix may be simulated as one block."""
LEAVES_CONE = "large shocks take H out of the positive definite matrices, so it has no growth rate"
# Weights below this fraction of the largest are taken for the rounding of a change of basis.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Block:
    """Weights indexed by (lag − 1, state, source). The last axis of a state counts particles."""

    news: np.ndarray
    memory: np.ndarray
    law: Radius
    norm_floor: ClassVar[float] = 0.0
    """The least weight that a norm gives any direction, for states whose elements cancel."""

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for equal blocks, which series that drive one another share."""
        return tuple(x.tobytes() if isinstance(x, np.ndarray) else x for x in vars(self).values())

    def unit_news(self, x: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """The news of shocks of length one."""
        raise NotImplementedError

    def mean_news(self) -> np.ndarray:
        """The matrix that takes x to the mean of ``unit_news`` over directions."""
        raise NotImplementedError

    def spread(self, norm: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """States along the directions ``draws``, in coordinates where ``norm`` is the trace."""
        raise NotImplementedError

    def first_order(self) -> tuple[list[float], float, int] | None:
        """(values of a, b, lag), if the block is x_t = (aR + b)·x_{t−lag}."""
        return None


@dataclass(frozen=True)
class Variances(Block):
    """Variances with correlated shocks. News holds each series' rises, then each one's falls."""

    root: np.ndarray

    def unit_news(self, x: np.ndarray, direction: np.ndarray) -> np.ndarray:
        z = self.root @ direction
        size = x * np.abs(z) ** self.law.power
        rises = size * (z > 0)
        return np.concatenate([rises, size - rises])

    def mean_news(self) -> np.ndarray:
        k, p = self.law.dimension / 2, self.law.power / 2
        mean = math.exp(
            math.lgamma(0.5 + p) + math.lgamma(k) - math.lgamma(0.5) - math.lgamma(k + p)
        )
        return np.tile(np.eye(len(self.root)), (2, 1)) * mean / 2

    def spread(self, norm: np.ndarray, draws: np.ndarray) -> np.ndarray:
        return draws**2 / norm[:, None]

    def first_order(self) -> tuple[list[float], float, int] | None:
        if len(self.root) > 1 or self.news[:-1].any() or self.memory[:-1].any():
            return None
        return sorted(set(self.news[-1, 0].tolist())), self.memory[-1].item(), len(self.news)


@dataclass(frozen=True)
class Covariances(Block):
    """A covariance matrix, flattened, with the flattened εε′ as news."""

    norm_floor = 1e-7

    def unit_news(self, x: np.ndarray, direction: np.ndarray) -> np.ndarray:
        size = self.law.dimension
        rest = x.reshape(size, size, -1).copy()
        trace = np.abs(np.einsum("iin->n", rest))
        # A ridge at the level of rounding keeps Cholesky's method stable where H is singular.
        ridge = 1e-13 * trace + 1e-300
        error = np.zeros_like(direction)
        for k in range(size):
            if (rest[k, k] < -1e-3 * trace).any():
                raise NoClosedForm(LEAVES_CONE)
            rest[k, k] = np.maximum(rest[k, k], 0) + ridge
            column = rest[k:, k] / np.sqrt(rest[k, k])
            error[k:] += column * direction[k]
            rest[k + 1 :, k + 1 :] -= column[1:, None] * column[1:]
        return (error[:, None] * error).reshape(size * size, -1)

    def mean_news(self) -> np.ndarray:
        return np.eye(self.law.dimension**2) / self.law.dimension

    def spread(self, norm: np.ndarray, draws: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh(norm.reshape(len(draws), -1))
        if values[0] <= 0:
            raise NoClosedForm(LEAVES_CONE)
        v = vectors / np.sqrt(values) @ draws
        return (v[:, None] * v).reshape(len(norm), -1)


def blocks(model: Model, series: Iterable[int]) -> Iterator[Block]:
    """The irreducible blocks that drive the variances of ``series``."""
    try:
        nu = degrees_of_freedom(model.innovation)
        rest = []
        for i in series:
            margin = model.margin(i)
            if margin is None:
                rest.append(i)
            else:
                yield from _blocks(margin, [0], nu)
        if rest:
            reduced = [model._exact._reduced(eps(i)) for i in rest]
            sources = {v.indices[0] for _, error in reduced for v in variables(error)}
            yield from _blocks(reduced[0][0], sorted(sources), nu)
    except TypeError:
        if not model.free_symbols:
            raise
        names = ", ".join(sorted(map(str, model.free_symbols)))
        raise ParameterError(
            f"Lyapunov exponents and tail indices are found numerically: fill in {names} with "
            "model.subs"
        ) from None


def _series(term: Term) -> set[int]:
    return {getattr(part, "series", part) for part in term.source}


def _reach(start: Iterable[int], sources: Callable[[int], set[int]]) -> list[int]:
    found, fresh = set(start), set(start)
    while fresh:
        fresh = set().union(*map(sources, fresh)) - found
        found |= fresh
    return sorted(found)


def _blocks(model: Model, series: list[int], nu: float) -> Iterator[Block]:
    model = model._map(lambda x: x if is_symbolic(x) else float(x), validate=False)
    equations: dict[int, Equation] = {}

    def sources(i: int) -> set[int]:
        if i not in equations:
            if model._has_long_memory(i):
                raise NoClosedForm(
                    "a long-memory model has no finite state, so no Lyapunov exponent is defined "
                    "and its tail index is not known"
                )
            equations[i] = model._equation((i, i))
        return set().union(*map(_series, equations[i].news + equations[i].memory))

    reach = {i: _reach([i], sources) for i in _reach(series, sources)}
    if isinstance(model, ScaledModel) or all(len(found) == 1 for found in reach.values()):
        for group in {tuple(j for j in reach[i] if i in reach[j]) for i in reach}:
            yield _variances(model, {i: equations[i] for i in group}, nu)
        return
    maps = _maps(model, list(reach))
    wanted = np.eye(len(reach))[:, [list(reach).index(i) for i in series]]
    yield from _split(_project(maps, _closure(maps, wanted)), nu)


def _variances(model: Any, equations: dict[int, Equation], nu: float) -> Variances:
    group, size = list(equations), len(equations)
    power = float(model._power(group[0]))
    order = max(1, *(equation.order for equation in equations.values()))
    news, memory = np.zeros((order, size, 2, size)), np.zeros((order, size, size))
    for row, equation in enumerate(equations.values()):
        for lag, weight, (part, *others) in equation.news:
            if others or float(model._power(part.series)) != power:
                raise NoClosedForm("the news of this family is not a power of one error")
            if part.series in group and float(part.power) == power:
                sides = float(weight), -float(weight) if part.signed else float(weight)
                news[lag - 1, row, :, group.index(part.series)] += sides
        for lag, weight, key in equation.memory:
            if key[0] in group:
                memory[lag - 1, row, group.index(key[0])] += float(weight)
    root = np.eye(1)
    if size > 1:
        corr = [[1 if i == j else float(model._correlation(i, j)) for j in group] for i in group]
        values, vectors = np.linalg.eigh(np.array(corr))
        root = vectors * np.sqrt(np.maximum(values, 0))
    weights = np.maximum(news, 0).reshape(order, size, 2 * size)
    return Variances(weights, memory, Radius(nu, power, size), root)


def _maps(model: Model, group: list[int]) -> np.ndarray:
    """Weights by (news or memory, lag − 1, i, j, k, l), in units that give Ω a unit diagonal."""
    if len(group) > MAX_COUPLED:
        raise TooLarge(f"{len(group)} series drive one another; the limit is {MAX_COUPLED}")
    keys: list[Key] = [(i, j) for i in group for j in group if i <= j]
    equations = {key: model._equation(key) for key in keys}
    maps = np.zeros((2, max(1, *(e.order for e in equations.values())), *[len(group)] * 4))
    for key, equation in equations.items():
        for kind, terms in enumerate((equation.news, equation.memory)):
            for term in terms:
                source = sorted(_series(term))
                if not set(source) <= set(group):
                    raise NoClosedForm(LEAVES_CONE)
                i, j, k, l = map(group.index, (*key, source[0], source[-1]))
                maps[kind, term.lag - 1, [i, j], [j, i], k, l] = float(term.weight)
    maps = (maps + maps.swapaxes(-1, -2)) / 2
    constants = (equations[i, i].constant for i in group)
    unit = np.sqrt([1 if is_symbolic(c) else float(c) for c in constants])
    scale = np.outer(unit, unit)
    return maps * scale / scale[:, :, None, None]


def _project(maps: np.ndarray, basis: np.ndarray) -> np.ndarray:
    if basis.shape[1] == len(basis):
        return maps
    projected = maps
    for _ in range(4):
        projected = np.tensordot(projected, basis, axes=(2, 0))
    return np.where(np.abs(projected) > 1e-15 * np.abs(maps).max(), projected, 0)


def _closure(maps: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The least space of portfolios that holds ``basis`` and has a recursion of its own."""
    while True:
        needed = np.einsum("abijkl,im->abmjkl", maps, basis)
        needed = np.einsum("abmjkl,jn->kabmnl", needed, basis).reshape(len(basis), -1)
        vectors, values, _ = np.linalg.svd(np.hstack([basis, needed]), full_matrices=False)
        rank = int((values > _NEGLIGIBLE * values[0]).sum())
        if rank <= basis.shape[1]:
            return basis
        basis = vectors[:, :rank]


def _split(maps: np.ndarray, nu: float) -> Iterator[Block]:
    order, size = maps.shape[1:3]
    news, memory = maps.reshape(2, order, size * size, size * size)
    if size == 1:
        if maps.min() < 0:
            raise NoClosedForm(LEAVES_CONE)
        yield Variances(np.tile(news, 2), memory, Radius(nu), np.eye(1))
        return
    # A closed space shows as a singular dominant eigenmatrix of the mean map, or of its adjoint.
    mean = (news + memory).sum(axis=0)
    trials = [np.eye(size)]
    for matrix in (mean.T, mean):
        trials.append(np.linalg.eigh(dominant(matrix)[1].reshape(size, size))[1])
    for trial in np.hstack(trials).T:
        closed = _closure(maps, trial[:, None])
        if closed.shape[1] < size:
            rest = np.linalg.svd(closed)[0][:, closed.shape[1] :]
            yield from _split(_project(maps, closed), nu)
            yield from _split(_project(maps, rest), nu)
            return
    yield Covariances(news, memory, Radius(nu, 2, size))


def dominant(matrix: np.ndarray) -> tuple[float, np.ndarray]:
    """The Perron root of a matrix that keeps a cone, and its right eigenvector up to sign."""
    values, vectors = np.linalg.eig(matrix)
    k = np.argmax(values.real)
    return float(values[k].real), vectors[:, k].real
