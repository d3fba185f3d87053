"""Numbers and dates as people spell them. A spelling is chosen for a whole table or column."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from garchmoments.errors import DataError

Place: TypeAlias = Callable[[int], str]
"""Names the line and column of a cell from its position in a list."""

_MISSING = frozenset(
    ["", ".", "..", "-", "--", "–", "—", "nd", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none"]
)
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "’": "'"}
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_DECORATED = re.compile(r"'?([+-]?) ?[$€£¥]? ?([+-]?[\d.,][\d.,' ]*?(?:e[+-]?\d+)?) ?([$€£¥%]?)")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{group}' ]\d{{2,3}})*[{group}' ]\d{{3}}|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:e[+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_LONGEST_CELL = 100

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(r"[t, ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|[+-][\d:]+)?$")
_DAY = re.compile(
    r"\d{4}([-/.]) ?\d\d?\1 ?\d\d?\.?|\d\d?([-/.]) ?\d\d?\2 ?(?:\d\d){1,2}|\d{4}年\d\d?月\d\d?日"
    rf"|\d{{4}}(?:[-/m]\d\d?|[- ]?q[1-4])|\d\d?/\d{{4}}|\d{{4}}[-/ ]{_MONTH}(?:[-/ ]\d\d?)?"
    rf"|(?:\d\d?(?:st|nd|rd|th)?[-/. ]*)?{_MONTH}[-/., ]*(?:\d\d?(?:st|nd|rd|th)?[-/, ]+)?\d{{2,4}}"
)
# Two-digit years from this one on are of the twentieth century, as in POSIX.
_PIVOT = 69


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or one of the usual marks for no value."""
    return cell.lower() in _MISSING


def _bare(cell: str) -> tuple[str, bool]:
    """A number without its currency, brackets or per cent sign, and whether it had the last."""
    cell = cell.strip().translate(_SIGNS).lower()
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    elif cell.endswith("-"):
        cell = "-" + cell[:-1]
    match = _DECORATED.fullmatch(cell) if len(cell) < _LONGEST_CELL else None
    return (match[1] + match[2], match[3] == "%") if match else ("", False)


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    digits = _bare(cell)[0]
    return any(spelling.fullmatch(digits) for spelling in _SPELLINGS.values())


def parse_numbers(cells: list[str], decimal: str | None, pointed: bool, place: Place) -> np.ndarray:
    """Floats, NaN where missing. 1.5% is 0.015. ``pointed`` reads a doubtful 1.234 as it stands."""
    if decimal == "." or (decimal is None and pointed):
        try:
            if not any("_" in cell for cell in cells):
                return np.array(["nan" if is_missing(c) else c for c in cells], dtype=float)
        except ValueError:
            pass
    bare = {k: _bare(cell) for k, cell in enumerate(cells) if not is_missing(cell)}
    misfits = {
        mark: [k for k, (digits, _) in bare.items() if not _SPELLINGS[mark].fullmatch(digits)]
        for mark in decimal or ".,"
    }
    mark = min(misfits, key=lambda m: len(misfits[m]))
    if misfits[mark]:
        k = misfits[mark][0]
        hint = f" with the decimal mark '{mark}'" if looks_numeric(cells[k]) else ""
        kind = "infinity, not a finite number" if "inf" in cells[k].lower() else "not a number"
        raise DataError(f"{place(k)}: {cells[k]!r:.40} is {kind}{hint}")
    if len(misfits) == 2 and not any(misfits.values()):
        marks = "," if pointed else ".,"
        for k, (digits, _) in bare.items():
            if any(m in digits for m in marks):
                raise DataError(
                    f"{place(k)}: {cells[k]!r} may have a decimal mark or a thousands separator; "
                    "pass decimal='.' or decimal=',' (--decimal)"
                )
    plain = str.maketrans({".": None, ",": None, "'": None, " ": None} | {mark: "."})
    values = np.full(len(cells), np.nan)
    for k, (digits, percent) in bare.items():
        values[k] = float(digits.translate(plain)) / (100 if percent else 1)
    return values


def _day_and_clock(cell: str) -> tuple[str, re.Match[str] | None]:
    cell = _WEEKDAY.sub("", cell[:_LONGEST_CELL].translate(_SIGNS).lower().lstrip("'"))
    clock = _CLOCK.search(cell)
    return (cell[: clock.start()] if clock else cell), clock


def looks_like_date(cell: str) -> bool:
    """Whether a cell has the shape of a date, valid or not."""
    return _DAY.fullmatch(_day_and_clock(cell)[0]) is not None


def _year_month_day(day: str, dayfirst: bool) -> tuple[int, int, int]:
    """The parts of a date; zeros for what is not one."""
    if not _DAY.fullmatch(day):
        return 0, 0, 0
    parts = re.findall(r"\d+", day)
    year = parts.pop(0 if len(parts[0]) == 4 else -1)
    rest = [int(part) for part in parts]
    if name := re.search(_MONTH, day):
        rest.insert(0, _MONTHS.index(name[0][:3]) + 1)
    elif "q" in day:
        rest = [3 * rest[0] - 2]
    elif dayfirst and not re.match(r"\d{4}", day):
        rest.reverse()
    century = 0 if len(year) > 2 else 1900 if int(year) >= _PIVOT else 2000
    return century + int(year), rest[0], rest[1] if len(rest) > 1 else 1


def _seconds(clock: re.Match[str] | None) -> float:
    """The time of day; in UTC if a zone is given, unless it is local midnight."""
    if clock is None:
        return 0
    hour, minute, second, half, zone = clock.groups()
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + float(second or 0)
    if seconds and zone and zone[0] in "+-":
        offset = zone[1:].replace(":", "").ljust(4, "0")
        seconds -= int(f"{zone[0]}1") * (3600 * int(offset[:2]) + 60 * int(offset[2:]))
    return seconds


def parse_dates(cells: Sequence[str], dayfirst: bool | None, place: Place) -> Any:
    """A DatetimeIndex. Day and month are told apart by which reading is valid and in order."""
    import pandas as pd

    days, clocks = zip(*map(_day_and_clock, cells), strict=True)
    times = pd.to_timedelta([round(1e6 * _seconds(clock)) for clock in clocks], unit="us")
    if dayfirst is None and not any(re.match(r"\d\d?[-/] ?\d\d?[-/]", day) for day in days):
        dayfirst = True  # dates with dots are never month first
    readings = []
    for first in (True, False) if dayfirst is None else (dayfirst,):
        parts = np.array([_year_month_day(day, first) for day in days])
        parts[(parts[:, 0] < 1000) | (parts[:, 1:].max(axis=1) > 31)] = 1000, 0, 0
        table = pd.DataFrame(parts, columns=["year", "month", "day"])
        readings.append(pd.DatetimeIndex(pd.to_datetime(table, errors="coerce")) + times)
    valid = [dates for dates in readings if not dates.hasnans]
    if not valid:
        k = int(min((dates.isna() for dates in readings), key=np.sum).argmax())
        raise DataError(f"{place(k)}: {cells[k]!r:.40} is not a date")
    ordered = [d for d in valid if d.is_monotonic_increasing or d.is_monotonic_decreasing]
    if not ordered and not any(re.search(r"\d{4}", day) for day in days):
        raise DataError("the dates are not in order, and their century is unknown: write it out")
    best = ordered or valid
    if not best[0].equals(best[-1]):
        k = int((best[0] != best[-1]).argmax())
        raise DataError(
            f"{place(k)}: {cells[k]!r} may be day first or month first; pass dayfirst=True or "
            "False (--day-first or --month-first)"
        )
    return best[0]
