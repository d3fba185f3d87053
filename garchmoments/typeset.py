"""Values and tables as aligned text, HTML and LaTeX, with users' text escaped."""

from __future__ import annotations

import html
import itertools
import numbers
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

_SPECIAL = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "−": "-",
    "–": "--",
    "′": "'",
    "\n": " ",
}
_COMMANDS = (
    r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon κ\kappa λ\lambda ν\nu ρ\rho σ\sigma φ\phi χ\chi "
    r"ω\omega μ\mu Δ\Delta Σ\Sigma θ\theta π\pi τ\tau ψ\psi η\eta …\ldots →\to "
    r"Γ\Gamma Λ\Lambda Ω\Omega Ψ\Psi ²^2 ³^3 ⁴^4 ₀_0 ₁_1 ₂_2 ±\pm ≤\le ≥\ge ≠\ne "
    r"×\times ·\cdot ∞\infty √\surd ≈\approx"
)
_MATHEMATICS = {word[0]: word[1:] for word in _COMMANDS.split()}
LAG = sp.Symbol("L", commutative=True, finite=True)
"""The lag operator; its polynomials print in rising powers."""
_GREEK_FIELDS = {"omega", "alpha", "beta", "gamma", "delta", "phi", "nu"}
# Longer exact numbers print rounded; JSON and the returned values keep every digit.
_MOST_DIGITS = 24
# Widths in characters, and the rows of one tabular, which cannot break across pages.
_TEXT_WIDTH, _PAGE_WIDTH, _NARROWEST, _PAGE_ROWS = 130, 95, 30, 32


def escape_latex(words: str) -> str:
    """Plain text, safe inside a LaTeX document. What pdfLaTeX lacks shows as its code point."""
    return "".join(map(_escaped, words))


def _escaped(character: str) -> str:
    if character in _MATHEMATICS:
        return f"${_MATHEMATICS[character]}$"
    if character in _SPECIAL:
        return _SPECIAL[character]
    base = unicodedata.normalize("NFD", character)[0]
    accented = character < "\u0100" and base.isascii() and base.isalpha()
    return character if " " <= character <= "~" or accented else f"{{[U+{ord(character):04X}]}}"


class _ConstantFirst:
    """Writes 1 − α − β where SymPy would write −α − β + 1."""

    def _as_ordered_terms(self, total: Any, order: Any = None) -> list[Any]:
        terms = list(total.as_ordered_terms())
        if total.has(LAG):
            return sorted(terms, key=lambda term: term.as_coeff_exponent(LAG)[1])
        if terms[0].could_extract_minus_sign() and not terms[-1].could_extract_minus_sign():
            terms.insert(0, terms.pop())
        return terms


class _TextPrinter(_ConstantFirst, StrPrinter):
    def _print_Mul(self, product: Any) -> str:
        return _lag_term(self, product, "({})") or str(super()._print_Mul(product))

    def _print_MatrixBase(self, matrix: Any) -> str:
        rounded = matrix.xreplace({x: sp.Float(x, 6) for x in matrix.atoms(sp.Float)})
        return str(self._print(rounded.tolist()))


def _lag_term(printer: Any, product: Any, brackets: str) -> str:
    """A term of a lag polynomial with its coefficient first; empty for any other product."""
    if not product.has(LAG):
        return ""
    minus = product.could_extract_minus_sign()
    weight, power = (-product if minus else product).as_independent(LAG, as_Add=False)
    written = brackets.format(printer._print(weight)) if weight.is_Add else printer._print(weight)
    return "-" * minus + ("" if weight == 1 else f"{written} ") + str(printer._print(power))


class _Printer(_ConstantFirst, LatexPrinter):
    def _print_Mul(self, product: Any) -> str:
        return _lag_term(self, product, r"\left({}\right)") or str(super()._print_Mul(product))

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        if re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", symbol.name):
            return str(super()._print_Symbol(symbol, style))
        return rf"\text{{{escape_latex(symbol.name)}}}"


def _is_long(value: Any) -> bool:
    return isinstance(value, sp.Rational) and abs(value.p) * value.q > 10**_MOST_DIGITS


def latex(value: Any) -> str:
    """A number, formula, matrix or model as LaTeX mathematics, without dollar signs.

    Unlike ``sympy.latex``, it leads with a positive constant, and escapes odd names.

    >>> import sympy as sp
    >>> print(latex(1 / (1 - sp.Symbol("alpha"))))
    \\frac{1}{1 - \\alpha}
    """
    if isinstance(value, np.ndarray | mpmath.matrix):
        value = value.tolist()
    if isinstance(value, str):
        return rf"\text{{{escape_latex(value)}}}"
    if isinstance(value, tuple | list):
        if len(value) == 1 and not isinstance(value[0], tuple | list):
            return latex(value[0])
        if value and all(isinstance(row, tuple | list) and row for row in value):
            rows = r" \\ ".join(" & ".join(latex(x) for x in row) for row in value)
            if not isinstance(value[0][0], tuple | list):
                return rf"\begin{{bmatrix}}{rows}\end{{bmatrix}}"
        return rf"\left({', '.join(latex(x) for x in value)}\right)"
    if hasattr(value, "_shown"):
        fields = r",\; ".join(f"{_field(k)} = {latex(v)}" for k, v in value._shown().items())
        return rf"\mathrm{{{type(value).__name__}}}\left({fields}\right)"
    if _is_long(value):
        return rf"\approx {latex(value.evalf(10))}"
    if isinstance(value, float | mpmath.mpf):
        value = sp.Float(text(value)) if mpmath.isfinite(value) else sp.S(value)
    return str(_Printer({"order": None}).doprint(value))


def _field(name: str) -> str:
    return "\\" + name if name in _GREEK_FIELDS else rf"\mathrm{{{name}}}"


def record_latex(model: Any) -> str:
    """A model's equation above its parameters."""
    return rf"\begin{{array}}{{l}} {model._equation_latex} \\ {latex(model)} \end{{array}}"


def text(value: Any) -> str:
    """A cell as plain text. Floats keep six significant digits; None is blank."""
    if value is None:
        return ""
    if _is_long(value):
        return f"≈ {value.evalf(10)}"
    if isinstance(value, sp.Basic):
        return str(_TextPrinter({"full_prec": False}).doprint(value))
    if isinstance(value, mpmath.mpf):
        return str(mpmath.nstr(value, mpmath.mp.dps))
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Rational):
        return f"{value:.6g}"
    if isinstance(value, tuple | list):
        return ", ".join(text(x) for x in value)
    return str(value)


def _is_mathematics(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return bool(value) and all(_is_mathematics(x) for x in value)
    return isinstance(value, sp.Basic) or hasattr(value, "_shown")


def _html(value: Any) -> str:
    if _is_mathematics(value):
        return f"\\({html.escape(latex(value))}\\)"
    # In a span of this class MathJax leaves a user's dollar signs alone.
    words = html.escape(text(value))
    return f'<span class="tex2jax_ignore mathjax_ignore">{words}</span>' if "$" in words else words


def _width(column: Sequence[str]) -> int:
    """A very long formula runs over its column, rather than widen every row."""
    return max((len(cell) for cell in column if len(cell) <= _TEXT_WIDTH), default=0)


def _latex_cell(value: Any) -> str:
    return f"${latex(value)}$" if _is_mathematics(value) else escape_latex(text(value))


@dataclass(frozen=True)
class Table:
    """Rows of cells under a title. A cell is text, a number, or a formula to be typeset."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()

    def to_text(self) -> str:
        """Aligned columns, for a terminal."""
        cells = self._wrapped()
        lines = [list(self.columns), *cells] if any(self.columns) else cells
        widths = [_width(column) for column in zip(*lines, strict=True)]
        if any(self.columns):
            lines.insert(1, ["-" * width for width in widths])
        body = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join(filter(None, [self.title, *body, *self.notes]))

    def _prose_columns(self, most: int) -> dict[int, int]:
        """The widths to which columns of plain words must wrap, for the table to fit ``most``."""
        columns = list(zip(self.columns, *self.rows, strict=True))
        widths = [
            _width([text(x) for x in column])
            if any(map(_is_mathematics, column))
            else max(len(text(x)) for x in column)
            for column in columns
        ]
        excess, wrapped = sum(widths) + 2 * len(widths) - most, {}
        for k in sorted(range(len(widths)), key=lambda k: -widths[k]):
            if excess > 0 and widths[k] > _NARROWEST and not any(map(_is_mathematics, columns[k])):
                wrapped[k] = max(widths[k] - excess, _NARROWEST)
                excess -= widths[k] - wrapped[k]
        return wrapped

    def _wrapped(self) -> list[list[str]]:
        widths = self._prose_columns(_TEXT_WIDTH)
        lines: list[list[str]] = []
        for row in self.rows:
            cells = [
                textwrap.wrap(text(x), widths[k], break_long_words=False)
                if k in widths
                else [text(x)]
                for k, x in enumerate(row)
            ]
            lines += map(list, itertools.zip_longest(*cells, fillvalue=""))
        return lines

    def to_html(self) -> str:
        """A table for a notebook, with formulas for MathJax."""
        left = ' style="text-align:left"'
        head = "".join(f"<th{left}>{_html(c)}</th>" for c in self.columns)
        body = "".join(
            "<tr>" + "".join(f"<td{left}>{_html(x)}</td>" for x in row) + "</tr>"
            for row in self.rows
        )
        return (
            (f"<p><b>{_html(self.title)}</b></p>" if self.title else "")
            + f"<table>{f'<tr>{head}</tr>' if any(self.columns) else ''}{body}</table>"
            + "".join(f"<p>{_html(note)}</p>" for note in self.notes)
        )

    def to_latex(self) -> str:
        """A tabular that needs only amsmath."""
        widths = self._prose_columns(_PAGE_WIDTH)
        layout = "".join(
            f"p{{{widths[k] / _PAGE_WIDTH:.2f}\\linewidth}}" if k in widths else "l"
            for k in range(len(self.columns))
        )
        opening = [
            rf"\noindent{{\renewcommand{{\arraystretch}}{{1.4}}\begin{{tabular}}{{{layout}}}"
        ]
        if any(self.columns):
            opening.append(" & ".join(map(escape_latex, self.columns)) + r" \\ \hline")
        lines = [" & ".join(_latex_cell(x) for x in row) + r" \\" for row in self.rows]
        title = rf"\noindent\textbf{{{escape_latex(self.title)}}}\par\nopagebreak"
        parts = [title] if self.title else []
        for first in range(0, len(lines), _PAGE_ROWS):
            parts.append(
                "\n".join([*opening, *lines[first : first + _PAGE_ROWS], r"\end{tabular}}"])
            )
        parts += [rf"\noindent {escape_latex(note)}" for note in self.notes]
        return "\n\n".join(parts)

    def to_markdown(self) -> str:
        """A table for the manual."""

        def line(row: Sequence[Any]) -> str:
            cells = (
                f"${latex(x)}$".replace("|", r"\vert ")
                if _is_mathematics(x)
                else re.sub(r"([|*$\\`])", r"\\\1", html.escape(text(x), quote=False))
                for x in row
            )
            return f"| {' | '.join(cells)} |"

        grid = [line(self.columns), line(["---"] * len(self.columns)), *map(line, self.rows)]
        title = f"**{html.escape(self.title, quote=False)}**" if self.title else ""
        notes = (html.escape(note, quote=False) for note in self.notes)
        return "\n\n".join(filter(None, [title, "\n".join(grid), *notes]))


class Displayable:
    """A result that prints itself, in a terminal or a notebook, from its tables."""

    def _tables(self) -> Sequence[Table]:
        raise NotImplementedError

    def to_text(self) -> str:
        """The result as aligned text."""
        return "\n\n".join(table.to_text() for table in self._tables())

    def to_html(self) -> str:
        """The result as HTML, with formulas for MathJax."""
        return "\n".join(table.to_html() for table in self._tables())

    def to_latex(self) -> str:
        """The result as a LaTeX fragment that needs only amsmath."""
        return "\n\n\\bigskip\n".join(table.to_latex() for table in self._tables())

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return self.to_html()
