"""Is each published margin strictly stationary, and which of its moments exist?

Run as ``python -m derivations.audit.estimates``.
"""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import garchmoments as gm
from derivations.audit import published
from derivations.audit.published import Margin
from derivations.common import write_page
from garchmoments import eps
from garchmoments.typeset import Table

NAME = "audit"


class Finding(NamedTuple):
    """``tail``, the tail index, is None where the margin is not strictly stationary."""

    lyapunov: float
    tail: float | None

    @property
    def summary(self) -> str:
        if self.tail is None:
            return "not strictly stationary"
        if self.tail <= 4:
            return "no variance" if self.tail <= 2 else "no fourth moment"
        return f"moments to order {math.ceil(self.tail) - 1}"


def model_of(margin: Margin) -> gm.Model:
    """The margin with normal shocks."""
    common: dict[str, Any] = {"omega": 1, "alpha": margin.alpha, "beta": margin.beta}
    if margin.delta is not None:
        return gm.APARCH(**common, gamma=margin.gamma, delta=margin.delta)
    return gm.GARCH(**common) if margin.gamma is None else gm.AGARCH(**common, gamma=margin.gamma)


def examine(margin: Margin) -> Finding:
    """By quadrature, and checked against the exact conditions for even moments."""
    model = model_of(margin)
    rate = gm.lyapunov(model).value
    index = gm.tail_index(model).value if rate < 0 else None
    if margin.delta is None:
        for order in (2, 4, 6):
            assert gm.exists(model, eps() ** order) == (order < (index or 0)), (margin, order)
    return Finding(rate, index)


def _within_rounding(margin: Margin, digits: int) -> str:
    """The findings at the lightest and heaviest estimates that round to the printed ones."""
    ends = []
    for half in (-0.5 * 10**-digits, 0.5 * 10**-digits):
        alpha, beta = (round(x + half, digits + 1) for x in (margin.alpha, margin.beta))
        ends.append(examine(margin._replace(alpha=alpha, beta=beta)).summary)
    return "the same" if ends[0] == ends[1] else f"{ends[0]} at best, {ends[1]} at worst"


def _table(margins: list[Margin], digits: int) -> Table:
    columns = ["Fit", "Series", "α", "β", "Lyapunov exponent", "Tail index", "Finding"]
    rows = []
    for margin in margins:
        found = examine(margin)
        rows.append(
            [
                *margin[:2],
                *(f"{x:.{digits}f}" for x in (margin.alpha, margin.beta)),
                f"{found.lyapunov:+.4f}",
                "" if found.tail is None else f"{found.tail:.2f}",
                found.summary,
                *([_within_rounding(margin, digits)] if digits < 4 else []),
            ]
        )
    return Table("", columns + ["Within rounding"] * (digits < 4), rows)


def table_five_slips() -> list[tuple[str, str, int, int]]:
    """(model, column, printed, implied) for cells further off than rounding can explain."""
    slips = []
    for (_, before), (name, row) in itertools.pairwise(published.KLAASSEN_FITS.items()):
        total, variance, correlation = (int(row[k] or 0) - int(before[k] or 0) for k in (0, 3, 5))
        # A difference of two rounded figures, itself rounded, is off by at most one.
        cells = [
            ("total fit, change", row[1], total, 1),
            ("likelihood ratio", row[2], 2 * total, 2),
            ("variance fit, change", row[4], variance, 1),
            ("correlation fit", row[5], int(row[0] or 0) - int(row[3] or 0), 1),
            ("correlation fit, change", row[6], correlation, 1),
        ]
        slips += [
            (name, column, printed, implied)
            for column, printed, implied, slack in cells
            if printed is not None and abs(printed - implied) > slack
        ]
    return slips


def _lacking(margins: list[Margin], order: int) -> str:
    names = [f"{m.series} in {m.fit}" for m in margins if (examine(m).tail or 0) <= order]
    return ", ".join(names) or "none"


def page() -> list[str | Table]:
    """The audit, with every figure computed here."""
    return [
        "# Which moments exist at the published estimates?",
        "Each first-order margin printed by Tse and Tsui (1998), Klaassen (2000) and Ho and Tsui "
        "(2004) is taken at its rounded estimates, with normal shocks. Heavier shocks would "
        "leave fewer moments, and sampling error is ignored. α weighs news and β memory. A margin "
        "is strictly stationary where its [Lyapunov exponent](../tails.md) is negative, and "
        r"$\operatorname{E}|\varepsilon|^p$ is finite just for $p$ below its tail index.",
        "`python -m derivations.audit.estimates` writes this page. For GARCH and AGARCH it also "
        "checks each finding against the exact conditions for moments of order 2, 4 and 6.",
        "## Klaassen, Table 3",
        "He prints two decimals, so the last column says what holds over all estimates that "
        "round to them. A series that loads on a component inherits its lack of moments, and "
        "the components are the eigenvectors of an unconditional variance.",
        _table(published.KLAASSEN, 2),
        "## Ho and Tsui, Table 2",
        f"Margins without a fourth moment: {_lacking(published.HO_TSUI, 4)}. The AGARCH and "
        "APARCH rows use the printed γ and δ. Their fractional margins have no tail index that we "
        "can compute.",
        _table(published.HO_TSUI, 4),
        "## Tse and Tsui, Table 3 (constant correlation)",
        f"Margins without a fourth moment: {_lacking(published.TSE_TSUI_CC, 4)}. A sample "
        "kurtosis has a finite variance only where the tail index is above 8.",
        _table(published.TSE_TSUI_CC, 4),
        "## Tse and Tsui, Table 4 (varying correlation)",
        f"Margins without a fourth moment: {_lacking(published.TSE_TSUI_VC, 4)}.",
        _table(published.TSE_TSUI_VC, 4),
        "## Klaassen, Table 5",
        "These cells of our scanned copy differ from what its own log-likelihoods give, by more "
        "than rounding allows. From two factors on, the changes in correlation fit repeat the "
        "changes in total fit.",
        Table("", ["Model", "Column", "Printed", "Implied"], table_five_slips()),
    ]


if __name__ == "__main__":
    write_page(NAME, page())
