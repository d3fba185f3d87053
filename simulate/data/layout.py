"""Where in a grid the header and the data are, and what each column holds."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from garchmoments.errors import DataError
from simulate.data.cells import is_missing, looks_like_date, looks_numeric
from simulate.data.grid import SAMPLED_ROWS, Row

_SPOILT = re.compile(r"[+-]?inf(inity)?|#[a-z/0]+[!?]|.{0,10}\d[.,]\d+.{0,10}")


class Layout(NamedTuple):
    """A table. Each kind is "number", "date", "text" or "empty"; a name may be empty."""

    names: list[str]
    kinds: list[str]
    body: list[Row]
    footer: list[Row]


def find_layout(rows: list[Row], header: bool | None) -> Layout:
    """Split rows into titles, which are passed over, a header, the data, and notes below them."""
    sample = [row for row in rows[-SAMPLED_ROWS:] if any(map(looks_numeric, row.cells))]
    if not sample:
        found = f"; its last line starts with {rows[-1].cells[0]!r:.60}" if rows else ""
        raise DataError(f"the file holds no table of numbers{found}")
    sample += rows[len(rows) // 10 : -SAMPLED_ROWS : max(1, len(rows) // SAMPLED_ROWS)]
    widths = Counter(len(row.cells) for row in sample)
    width = max(w for w, count in widths.items() if count >= min(3, max(widths.values())))
    kinds = [_kind([row.cell(j) for row in sample]) for j in range(width)]
    numeric = [j for j, kind in enumerate(kinds) if kind == "number"]
    dated = [j for j, kind in enumerate(kinds) if kind == "date"]

    def is_data(row: Row) -> bool:
        numbers = [row.cell(j) for j in numeric if looks_numeric(row.cell(j))]
        if _is_dated(row, dated):
            return bool(numbers) or all(is_missing(row.cell(j)) for j in numeric)
        # Whole numbers beside text may be names, such as tickers.
        if any(not cell.isdigit() for cell in numbers):
            return True
        cells = [row.cell(j) for j in numeric]
        return not dated and all(looks_numeric(c) or (c and is_missing(c)) for c in cells)

    marks = (k for k, row in enumerate(rows) if is_data(row))
    start = next(marks, None) if numeric else None
    if start is None:
        raise DataError("the file holds no column of numbers")
    while (
        start + 1 < len(rows)
        and len(rows[start].cells) == 1 < width
        and not is_data(rows[start + 1])
    ):
        start = next(marks, start + 1)  # a lone date or year above the header is a title
    while start > 1 and not dated and all(_is_spoilt(rows[start - 1].cell(j)) for j in numeric):
        if not any(rows[start - 1].cell(j) for j in numeric):
            break
        start -= 1
    while start and len(rows[start - 1].cells) > 1 and _is_dated(rows[start - 1], dated):
        start -= 1  # a dated row is data, whatever it holds
    if not start and header is None and _is_codes(rows[0], rows[1:]):
        raise DataError(
            f"line {rows[0].line}: {rows[0].cells[-1]!r} may be a column's name or its first "
            "value; pass header=True or False (--header or --no-header)"
        )
    if not start and (header or (header is None and _is_numbering(rows[0], rows[1:], width))):
        start = 1
    end = len(rows)
    while end > start and _is_note(rows[end - 1]):
        end -= 1
    body = rows[start:end]
    names = [""] * width if header is False else _names(rows[:start], kinds, body)
    kinds += [_kind([row.cell(j) for row in body]) for j in range(width, len(names))]
    for row in body:
        if len(row.cells) > len(names):
            raise DataError(
                f"line {row.line} has {len(row.cells)} cells, but the table has {len(names)} "
                "columns; is there a comma in a number that is not quoted?"
            )
    return Layout(names, kinds, body, rows[end:])


def _is_dated(row: Row, dated: list[int]) -> bool:
    return bool(dated) and looks_like_date(row.cell(dated[0]))


def _is_codes(row: Row, rest: list[Row]) -> bool:
    """Whether the first row may be numeric names, such as tickers, above small decimals."""
    small = re.compile(r"[+-]?\d?[.,]\d+(e-\d+)?")
    codes = all(cell.isdigit() and len(cell) > 2 for cell in row.cells)
    below = [other.cells[-1] for other in rest[:SAMPLED_ROWS]]
    return codes and 2 * sum(bool(small.fullmatch(cell)) for cell in below) > len(below)


def _is_spoilt(cell: str) -> bool:
    """Whether a cell that is no number stands where one should, and so is no column's name."""
    return is_missing(cell) or _SPOILT.fullmatch(cell.lower()) is not None


def _kind(cells: list[str]) -> str:
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled:
        return "empty"
    for kind, test in (("date", looks_like_date), ("number", looks_numeric)):
        if 2 * sum(map(test, filled)) >= len(filled):
            return kind
    return "text"


def _is_note(row: Row) -> bool:
    cells = row.cells
    has_data = any(map(looks_numeric, cells)) or looks_like_date(cells[0])
    return not has_data and not all(map(_is_spoilt, cells))


def _is_numbering(row: Row, rest: list[Row], width: int) -> bool:
    """Whether the first row is the header 0, 1, … that pandas gives to columns without names."""
    if row.cells != [str(j) for j in range(width)]:
        return False
    if width == 1 and any(not other.cells[0].isdigit() for other in rest[:SAMPLED_ROWS]):
        raise DataError(
            f"line {row.line}: '0' may be a column's name or its first value; pass header=True "
            "or False (--header or --no-header)"
        )
    return width > 1


def _names(above: list[Row], kinds: list[str], body: list[Row]) -> list[str]:
    """The nearest row above the data that names every column of numbers, each differently."""
    series = [j for j, kind in enumerate(kinds) if kind == "number" and (j or len(kinds) == 1)]
    found = []
    for row in reversed(above):
        cells = [re.sub(r"\s+", " ", cell) for cell in row.cells]
        cells[0] = cells[0].removeprefix("#").strip()
        if len(kinds) > 1 and row.cells[0] == "#" and len(cells) > len(kinds):
            del cells[0]  # NumPy's savetxt
        if len(cells) >= len(kinds) and all(cells[j] for j in series):
            if len({cells[j] for j in series}) == len(series):
                return cells
            found.append(cells)
    if found:
        return found[0]
    if not above or (len(above[-1].cells) == 1 and len(kinds) > 2):
        return [""] * len(kinds)
    cells = above[-1].cells
    # The part of a number before an unquoted comma is whole.
    split = all(re.fullmatch(r"\W*\d+", row.cell(1)) for row in body[:SAMPLED_ROWS])
    if len(cells) == len(kinds) - 1 and kinds[0] in ("date", "text") and not split:
        return ["", *cells]  # R writes no name above its row names
    if len(cells) < len(kinds):
        raise DataError(
            f"line {above[-1].line} names {len(cells)} columns, but the rows below have "
            f"{len(kinds)}; is there a comma in a number that is not quoted? If the line is a "
            "title, pass header=False (--no-header)"
        )
    return cells
