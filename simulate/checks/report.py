"""The rows of a check, and its verdict."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from garchmoments.algebra.numbers import Expr, as_number
from garchmoments.errors import ParameterError
from garchmoments.models.base import Model
from garchmoments.typeset import Displayable, Table

Status: TypeAlias = Literal["pass", "fail", "inconclusive"]
POWER_QUANTILE = 1.6448536269514722
"""The normal quantile of 95%: a resolution is the error that would be caught that often."""
_LEAST_LEVEL = 1e-12


@dataclass(frozen=True)
class CheckRow:
    """One test. A number that does not apply to it is None.

    ``name``        what was tested, in words; ``quantity`` is its expression, if it has one
    ``method``      how it was tested
    ``expected``    the value under test; or ``bounds``, a range (low, high) that should hold it
    ``estimate``    what the sample gave, with its standard ``error``
    ``tolerance``   how far from the expected value an estimate may lie and pass
    ``resolution``  the smallest error that the test would catch in 95% of runs
    ``p_value``     of this row alone; the report's level is shared among its tests
    ``claimed``     whether the expected value is the caller's claim
    """

    name: str
    status: Status
    method: str
    quantity: Expr | None = None
    expected: float | None = None
    bounds: tuple[float, float] | None = None
    estimate: float | None = None
    error: float | None = None
    tolerance: float | None = None
    resolution: float | None = None
    p_value: float | None = None
    claimed: bool = False
    note: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The fields as data for JSON, with None for an infinite number."""
        fields = {name: _plain(value) for name, value in vars(self).items()}
        return fields | {"quantity": None if self.quantity is None else str(self.quantity)}

    def _cells(self) -> tuple[Any, ...]:
        expected: Any = self.expected
        if self.bounds is not None:
            low, high = self.bounds
            expected = f"≥ {low:.6g}" if high == math.inf else f"{low:.6g} to {high:.6g}"
            expected = f"≤ {high:.6g}" if low == -math.inf else expected
        found = "" if self.estimate is None else f"{self.estimate:.5g}"
        found += "" if self.error is None else f" ± {self.error:.2g}"
        seen = "" if self.resolution is None else f"{self.resolution:.2g}"
        if self.resolution is not None and self.resolution < abs(self.expected or 0):
            seen = f"{100 * self.resolution / abs(self.expected or 1):.2g}%"
        return self.name, expected, found, seen, self.method, self.status


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(x) for x in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


@dataclass(frozen=True, repr=False)
class CheckReport(Displayable):
    """Tests whose chance of any false alarm is at most ``level``, all ``rows`` together.

    ``causes`` holds the likely causes of a failure, the likeliest first.
    """

    title: str
    model: Model
    level: float
    rows: tuple[CheckRow, ...]
    notes: tuple[str, ...] = ()
    causes: tuple[str, ...] = ()

    @property
    def status(self) -> Status:
        """Fail if any row fails; pass if some row passes, and each claim does."""
        found = {row.status for row in self.rows}
        if "fail" in found:
            return "fail"
        open_claim = any(row.claimed and row.status != "pass" for row in self.rows)
        return "pass" if "pass" in found and not open_claim else "inconclusive"

    @property
    def passed(self) -> bool:
        """Whether the status is "pass": never where nothing, or not every claim, was tested."""
        return self.status == "pass"

    @property
    def failures(self) -> tuple[CheckRow, ...]:
        """The rows that failed."""
        return tuple(row for row in self.rows if row.status == "fail")

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """The report as data for JSON."""
        return {
            "format": 1,
            "title": self.title,
            "model": repr(self.model),
            "level": self.level,
            "status": self.status,
            "passed": self.passed,
            "rows": [row.to_dict() for row in self.rows],
            "causes": list(self.causes),
            "notes": list(self.notes),
        }

    def plot(self, ax: Any = None) -> Any:
        """Draw each row's estimate against its tolerance, and return the axes."""
        from simulate.plots import plot_check

        return plot_check(self, ax=ax)

    def _verdict(self) -> str:
        statuses = [row.status for row in self.rows]
        counts = (f"{statuses.count(s)} {s}" for s in ("pass", "fail", "inconclusive"))
        word = {"pass": "PASSED", "fail": "FAILED", "inconclusive": "INCONCLUSIVE"}[self.status]
        return f"{word} at level {self.level:g} ({', '.join(counts)})"

    def _table(self, rows: tuple[CheckRow, ...]) -> Table:
        names: dict[str, list[str]] = {}
        for row in rows:
            if row.note:
                names.setdefault(row.note, []).append(row.name)
        remarks = [f"{', '.join(group)}: {note}" for note, group in names.items()]
        causes = [f"Likely cause: {cause}" for cause in self.causes]
        columns = ("tested", "expected", "found", "could see", "method", "status")
        notes = [*remarks, *self.notes, *causes, self._verdict()]
        return Table(self.title, columns if rows else (), [row._cells() for row in rows], notes)

    def _tables(self) -> list[Table]:
        return [self._table(self.rows)]


def as_level(level: Any) -> float:
    """Check a chance of a false alarm."""
    number = as_number(level, "level")
    if getattr(number, "free_symbols", None) or not _LEAST_LEVEL <= number < 1:
        raise ParameterError(f"level must lie between {_LEAST_LEVEL} and 1, not at {level!r:.80}")
    return float(number)
