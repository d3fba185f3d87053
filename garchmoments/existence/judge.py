"""Whether the mean of a monomial exists, in the sense that its absolute value has a finite one."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from garchmoments.algebra.linear import Element
from garchmoments.algebra.numbers import Expr, sign
from garchmoments.errors import (
    MomentDoesNotExist,
    NoClosedForm,
    ParameterError,
    TooLarge,
    Undecided,
)
from garchmoments.existence.envelopes import Envelope
from garchmoments.existence.tails import tail_index
from garchmoments.models.base import MarginModel, Model, ScaledModel
from garchmoments.models.ccc import CCC
from garchmoments.moments.monomials import (
    Monomial,
    Polynomial,
    as_expression,
    is_nonnegative,
    is_singular,
    series_of,
    times,
)
from garchmoments.moments.routes import Requirement, highest
from garchmoments.moments.solver import Solver
from garchmoments.moments.transition import State


@dataclass(frozen=True)
class Finding:
    """``holds`` is None where the requirements, and the law's ``order``, rest on symbols."""

    holds: bool | None
    reason: str = ""
    requirements: Sequence[Requirement] = ()
    order: Any = 0
    sharp: bool = True
    """Whether the requirements are necessary as well as sufficient."""

    def inequalities(self, model: Model) -> list[Expr]:
        if self.holds is not None:
            return [sp.S(self.holds)]
        found = [x for requirement in self.requirements for x in requirement.inequalities()]
        limit = model.innovation._moment_limit()
        return found + ([sp.Gt(limit, self.order)] if limit != sp.oo and self.order != 0 else [])


def together(findings: Iterable[Finding]) -> Finding:
    """The finding for a sum of monomials."""
    found = []
    for finding in findings:
        if finding.holds is False:
            return finding
        found.append(finding)
    open_ = [finding for finding in found if finding.holds is None]
    reason = next((finding.reason for finding in found if finding.reason), "")
    if not open_:
        return Finding(True, reason)
    requirements = dict.fromkeys(r for finding in open_ for r in finding.requirements)
    needed = {r for finding in open_ if finding.sharp for r in finding.requirements}
    order = highest(finding.order for finding in open_)
    sharp = needed == set(requirements) and order == highest(f.order for f in open_ if f.sharp)
    return Finding(None, reason, list(requirements), order, sharp)


def with_correlation(model: MarginModel, rho: int) -> Model:
    """The CCC model with the same margins and every correlation equal to ``rho``."""
    if ("with_correlation", rho) not in model._cache:
        series = range(model.dimension)
        corr = tuple(tuple(sp.Integer(1 if i == j else rho) for j in series) for i in series)
        twin = CCC._unchecked(margins=model.margins, corr=corr, innovation=model.innovation)
        model._cache["with_correlation", rho] = twin
    result: Model = model._cache["with_correlation", rho]
    return result


def without_symbolic_weights(model: Model) -> Model | None:
    """The model with zero for each symbol that is only ever a whole weight of a variance."""
    if not isinstance(model, ScaledModel):
        return None
    weights: set[Expr] = set()
    others = set(model.innovation.free_symbols)
    for i, _ in model._keys():
        constant, news, memory, _ = model._equation((i, i))
        others |= constant.free_symbols | model._power(i).free_symbols
        for term in news + memory:
            is_whole = term.weight.is_Symbol and not (term in news and term.source[0].signed)
            (weights if is_whole else others).update(term.weight.free_symbols)
    with contextlib.suppress(ParameterError):
        return model.subs(dict.fromkeys(weights - others, 0)) if weights - others else None
    return None


class Judge:
    """Decides monomials of one model, and raises Undecided where no known condition does."""

    def __init__(self, solver: Solver, solver_of: Callable[[Model], Solver]) -> None:
        self.solver, self.model, self._solver_of = solver, solver.model, solver_of
        self._obstacle = ""

    def decide(self, monomial: Monomial) -> Finding:
        solver = self.solver
        if solver.is_zero(monomial):
            return Finding(True)
        if is_singular(monomial):
            return Finding(False, "that power of an error is not integrable near zero")
        if not solver.vanishes(monomial):
            own = self._exact(monomial, solver)
            if own and own.holds is False and not solver.shocks.scaled:
                self._check_cancellation(monomial)
            if own and is_nonnegative(monomial):
                return own
            if own and own.holds is False:
                return own
        envelope = Envelope(monomial, solver.shocks)
        steady = together(filter(None, (self._exact(m, solver) for m in envelope.constants)))
        if steady.holds is False:
            return steady
        enough = self._sufficient(envelope)
        if enough and enough.holds:
            return enough
        failed = self._necessary(envelope)
        if found := failed or enough or self._by_tails(envelope):
            return found
        with contextlib.suppress(TooLarge):
            square = self._exact(times(monomial, monomial), solver)
            if square and square.holds:
                return Finding(True, "its square has a mean")
        raise Undecided(
            f"whether E({as_expression(monomial)}) exists is not decided: the necessary "
            f"conditions hold, but no known sufficient one does{self._obstacle}"
        )

    def _exact(self, monomial: Monomial, solver: Solver) -> Finding | None:
        """The finding from the monomial's own recursion, if it has a closed one."""
        try:
            requirements, order = solver.route(monomial)[1]
        except MomentDoesNotExist as error:
            return Finding(False, str(error))
        except NoClosedForm as error:
            self._obstacle = self._obstacle or f" ({error})"
            return None
        for requirement in requirements:
            if requirement.holds is False:
                return Finding(False, requirement.failure())
        open_ = [requirement for requirement in requirements if requirement.holds is None]
        limit = self.model.innovation._moment_limit()
        settled = not open_ and (order == 0 or limit == sp.oo or sign(limit - order) == 1)
        return Finding(True) if settled else Finding(None, "", open_, order)

    def cancels(self, polynomial: Polynomial) -> bool:
        """Whether a sum of terms that have no means might have one."""
        solver = self.solver
        series = sorted({i for monomial in polynomial for i in series_of(monomial)})
        with contextlib.suppress(NoClosedForm):
            pairs = itertools.combinations(series, 2)
            if any(abs(solver.shocks.correlation(i, j)) == 1 for i, j in pairs):
                return True
        last = max(monomial[-1].lag for monomial in polynomial)
        parts: dict[State, list[Element]] = {}
        for monomial, weight in polynomial.items():
            try:
                terms = solver.transition.conditional(monomial, last).terms
            except (MomentDoesNotExist, TooLarge):
                return False
            except NoClosedForm:
                continue
            for state, x in terms.items():
                parts.setdefault(state, []).append(solver.arithmetic(weight) * x)
        totals = {state: solver.arithmetic.total(xs) for state, xs in parts.items()}
        try:
            return solver.recursion.escapes({state: x for state, x in totals.items() if x})
        except (MomentDoesNotExist, NoClosedForm, TooLarge):
            return False

    def _check_cancellation(self, monomial: Monomial) -> None:
        coupled = any(len(self.solver.shocks.sources((i, i))) > 1 for i in series_of(monomial))
        if coupled and self.cancels({monomial: sp.S.One}):
            raise Undecided(
                f"the recursion of E({as_expression(monomial)}) is unstable, but only in "
                "directions that cancel in it; write the model in its factors"
            )

    def _twin(self, monomial: Monomial, rho: int) -> Finding | None:
        """The finding at a constant correlation of 0 or 1, between which the mean must lie."""
        series = series_of(monomial)
        if not isinstance(self.model, MarginModel) or (rho == 0 and len(series) != 2):
            return None
        if not all(map(self.solver.shocks.is_symmetric, series)):
            return None
        return self._exact(monomial, self._solver_of(with_correlation(self.model, rho)))

    def _sufficient(self, envelope: Envelope) -> Finding | None:
        """The first set of upper bounds that is not known to fail."""
        for bounds in (envelope.rounded, envelope.holder):
            monomials = bounds() + envelope.constants
            own = [self._exact(monomial, self.solver) for monomial in monomials]
            found = [f or self._twin(m, 1) for f, m in zip(own, monomials, strict=True)]
            if all(found) and (whole := together(filter(None, found))).holds is not False:
                sharp = bounds == envelope.rounded and all(own) and envelope.is_whole()
                names = " and ".join(f"E({as_expression(m)})" for m in monomials if m)
                reason = f"it is bounded in size through {names}" if names else ""
                return dataclasses.replace(whole, sharp=sharp, reason=reason)
        return None

    def _necessary(self, envelope: Envelope) -> Finding | None:
        """A lower bound that fails."""
        limit, order = self.model.innovation._moment_limit(), envelope.shock_order()
        if limit != sp.oo and sign(limit - order) in (0, -1):
            return Finding(False, f"the shocks have no moment of order {order}")
        for monomial in envelope.floors():
            found = self._exact(monomial, self.solver) or self._twin(monomial, 0)
            if found and found.holds is False:
                if not self.solver.shocks.scaled:
                    self._check_cancellation(monomial)
                return Finding(False, f"it needs E({as_expression(monomial)}), but {found.reason}")
        return None

    def _by_tails(self, envelope: Envelope) -> Finding | None:
        """Compare the orders with the tail indices: alone for a failure, by Hölder for success."""
        load, known = 0.0, True
        for i in envelope.series:
            try:
                index = tail_index(self.model, i)
            except MomentDoesNotExist as error:
                return Finding(False, str(error))
            except (NoClosedForm, ParameterError, TooLarge):
                known = False
                continue
            least = float(envelope.least_order(i))
            varies = not self.solver.shocks.is_constant((i, i))
            if envelope.is_tight and varies and least >= index.value + index.error:
                reason = f"the tail index of series {i} is {index.value:.6g}, not above {least:g}"
                return Finding(False, reason)
            load += float(envelope.order(i)) / max(index.value - index.error, 1e-300)
        return Finding(True, "its order is below the tail index") if known and load < 1 else None
