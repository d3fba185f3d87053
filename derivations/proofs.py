"""Checked steps of a derivation. Each returns its Markdown, and fails unless it is right."""

from __future__ import annotations

from typing import Any

import sympy as sp

import garchmoments as gm
from garchmoments.typeset import latex


def display(*parts: Any) -> str:
    """One displayed line; text parts are LaTeX already."""
    return f"$$\n{' '.join(p if isinstance(p, str) else latex(p) for p in parts)}\n$$"


def identity(lhs: Any, rhs: Any) -> None:
    """Fail unless two rational functions, or matrices of them, are equal."""
    for difference in sp.Matrix([lhs - rhs]):
        top = sp.fraction(sp.together(difference))[0]
        if sp.expand(top) != 0:
            raise AssertionError(f"not an identity: {lhs} = {rhs}")


def prove(model: gm.Model, lhs: Any, rhs: Any, given: Any = True) -> gm.Verdict:
    """Fail unless ``verify`` proves the claim."""
    verdict = gm.verify(model, lhs, rhs, given=given)
    if verdict.status != "proved":
        raise AssertionError(verdict.to_text())
    return verdict


def proved(model: gm.Model, lhs: Any, rhs: Any, given: Any = True) -> str:
    """A claim that ``verify`` proves, displayed."""
    prove(model, lhs, rhs, given)
    return display(lhs, "=" if isinstance(rhs, sp.Expr) else r"\text{ exists} \iff", rhs)


def _number(value: Any) -> str:
    """Exact if it is short."""
    return latex(value) if abs(value.p) * value.q < 10**14 else rf"\approx {latex(value.evalf(8))}"


def refute(model: gm.Model, lhs: Any, rhs: Any, given: Any = True) -> str:
    """A sentence with the counterexample that ``verify`` finds to an equation."""
    verdict = gm.verify(model, lhs, rhs, given=given)
    if verdict.counterexample is None:
        raise AssertionError(verdict.to_text())
    point = ", ".join(f"${latex(s)} = {latex(x)}$" for s, x in verdict.counterexample.items())
    true, printed = verdict.values
    return f"At {point} it is ${_number(true)}$, but the printed form gives ${_number(printed)}$."
