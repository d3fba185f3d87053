"""Test results as one table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from garchmoments.errors import ParameterError
from garchmoments.typeset import Displayable, Table


@dataclass(frozen=True)
class Row:
    """One test of one series, pair or system.

    The statistic is referred to χ²(``df``), or two-sidedly to the normal law where ``df`` is None.
    ``rule_of_thumb`` marks a law that does not hold even in large samples.
    """

    test: str
    of: str
    series: str
    statistic: float
    df: int | None
    rule_of_thumb: bool
    bootstrap_pvalue: float | None = None

    @property
    def pvalue(self) -> float:
        """The p-value under that law."""
        from scipy.special import chdtrc

        if self.df is None:
            return math.erfc(abs(self.statistic) / math.sqrt(2))
        return float(chdtrc(self.df, max(self.statistic, 0)))


def _shown(pvalue: float | None) -> str | None:
    if pvalue is None or math.isnan(pvalue):
        return None
    return "<0.0001" if pvalue < 1e-4 else f"{pvalue:.4f}"


@dataclass(frozen=True, repr=False)
class Diagnostics(Displayable):
    """``rows`` of tests, with ``notes`` on how to read them. Small p-values reject."""

    title: str
    rows: tuple[Row, ...]
    notes: tuple[str, ...]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Row:
        return self.rows[index]

    @property
    def _only(self) -> Row:
        if len(self.rows) != 1:
            raise ParameterError(f"there are {len(self.rows)} results: see .rows or .to_frame()")
        return self.rows[0]

    @property
    def statistic(self) -> float:
        """The statistic, where there is one row."""
        return self._only.statistic

    @property
    def pvalue(self) -> float:
        """The p-value, where there is one row."""
        return self._only.pvalue

    @property
    def bootstrap_pvalue(self) -> float | None:
        """The bootstrap p-value, where there is one row."""
        return self._only.bootstrap_pvalue

    def _records(self) -> list[dict[str, Any]]:
        return [asdict(row) | {"pvalue": row.pvalue} for row in self.rows]

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON. A statistic that is not defined is None."""
        rows = [{k: x if x == x else None for k, x in row.items()} for row in self._records()]
        return {"format": 1, "title": self.title, "rows": rows, "notes": list(self.notes)}

    def to_frame(self) -> Any:
        """The rows as a DataFrame."""
        import pandas as pd

        return pd.DataFrame(self._records())

    def _tables(self) -> Sequence[Table]:
        columns = ["test", "of", "series", "statistic", "law", "p-value", "bootstrap"]
        width = len(columns) - all(row.bootstrap_pvalue is None for row in self.rows)
        rows = [
            (
                row.test,
                row.of,
                row.series,
                "undefined" if math.isnan(row.statistic) else f"{row.statistic:.3f}",
                ("normal" if row.df is None else f"χ²({row.df})") + " *" * row.rule_of_thumb,
                _shown(row.pvalue),
                _shown(row.bootstrap_pvalue),
            )[:width]
            for row in self.rows
        ]
        return [Table(self.title, columns[:width], rows, self.notes)]
