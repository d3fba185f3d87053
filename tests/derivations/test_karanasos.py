"""Building a page runs its proofs; the committed page must be what comes out."""

import pytest
import sympy as sp

import garchmoments as gm
from derivations import proofs
from derivations.common import PAGES, page_text
from derivations.karanasos import errata, theory


def test_the_theory_is_proved():
    assert page_text(theory.page()) == (PAGES / f"{theory.NAME}.md").read_text("utf-8")


def test_each_erratum_is_refuted():
    text = page_text(errata.page())
    assert text == (PAGES / f"{errata.NAME}.md").read_text("utf-8")
    # The corrected and the printed E h₁₂², as the specification gives them.
    assert r"\frac{388}{10255}" in text and r"\frac{449347}{11494420}" in text


def test_a_wrong_step_stops_a_derivation():
    x = sp.Symbol("x", positive=True)
    model, mean = gm.GARCH(omega=1, alpha=x), gm.E(gm.h())
    for wrong in (
        lambda: proofs.identity(1 / (1 - x), 1 + x),
        lambda: proofs.prove(model, mean, 1 + x),
        lambda: proofs.refute(model, mean, 1 / (1 - x)),
    ):
        with pytest.raises(AssertionError):
            wrong()
