"""Measured rows as tables."""

from __future__ import annotations

from benchmarks.measure import Growth, Row
from garchmoments.typeset import Table


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def speed_table(rows: list[Row]) -> Table:
    """Each job against its peer and its target."""
    cells = [
        [
            row.job,
            row.against,
            _figure(1e3 * row.ours),
            f"{_figure(row.ratio)}×",
            (f"{row.target:.3g}×" if row.target else "")
            + ("" if row.ratio >= row.target else ", missed"),
            "" if row.gain is None else f"{row.gain:+.3f}",
        ]
        for row in rows
    ]
    return Table("", ["Job", "Against", "Our ms", "Ratio", "Target", "Log-likelihood gain"], cells)


def growth_table(rows: list[Growth]) -> Table:
    """What the larger size of each job costs."""
    cells = [[g.job, *map(_figure, (1e3 * g.seconds, g.time, g.memory, g.needed))] for g in rows]
    return Table("", ["Job", "ms at the larger size", "Time ×", "Memory ×", "Work ×"], cells)
