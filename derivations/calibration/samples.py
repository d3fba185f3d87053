"""False alarms and power of ``simulate.check_sample``, for docs/simulators.md."""

from __future__ import annotations

from functools import partial

import numpy as np

import simulate
from derivations.calibration import common
from derivations.calibration.cases import BUGS, CLIENTS, CORRECT
from garchmoments.typeset import Table

LONG, SHORT = 100_000, 2_000
CASES = CORRECT | BUGS | CLIENTS
# A run of two series costs five of one. DCC, whose tests use most of the level, gets them all.
_FEWER = ("CCC", "VC", "BEKK")


def run(name: str, count: int, diagnose: bool, rng: np.random.Generator) -> tuple[bool, ...]:
    """Whether the check fails, whether it passes, and whether its first cause is the true one."""
    model, simulator, cause = CASES[name]
    report = simulate.check_sample(model, simulator(count, rng), common.LEVEL, diagnose=diagnose)
    return report.status == "fail", report.passed, any(cause in c for c in report.causes[:1])


def _alarms(name: str, count: int, runs: int, workers: int | None) -> str:
    task = partial(run, name, count, False)
    alarms, passes, _ = common.outcomes(task, runs, f"{name} {count}", workers).T
    assert common.is_calibrated(alarms), (name, count, alarms.mean())
    assert (alarms | passes).all(), f"{name} was inconclusive"
    return common.share(alarms)


def false_alarms(runs: int = 1000, workers: int | None = None) -> Table:
    rows = []
    for name in CORRECT:
        long = _alarms(name, LONG, -(-runs // 5) if name in _FEWER else runs, workers)
        rows.append((name, long, "" if "paths" in name else _alarms(name, SHORT, runs, workers)))
    return Table("", ("correct simulator", f"{LONG:,} dates", f"{SHORT:,} dates"), rows)


def clients(runs: int = 50, workers: int | None = None) -> Table:
    rows = [(name, _alarms(name, LONG, runs, workers)) for name in CLIENTS]
    return Table("", ("simulator", f"alarms at {LONG:,} dates"), rows)


def power(runs: int = 100, workers: int | None = None) -> Table:
    """A bug that is missed too often is tried again on half as many dates more."""
    rows = []
    for name in BUGS:
        cells: list[str] = []
        for count in (LONG, 3 * LONG // 2):
            caught = common.outcomes(partial(run, name, count, False), runs, name, workers)[:, 0]
            cells.append(common.share(caught) + (f" at {count:,} dates" if cells else ""))
            if caught.mean() >= common.LEAST_POWER:
                break
        assert caught.mean() >= common.LEAST_POWER, (name, cells)
        named = common.outcomes(partial(run, name, LONG, True), -(-runs // 20), name, workers)[:, 2]
        rows.append((name, "; ".join(cells), common.share(named)))
    return Table("", ("planted bug", "caught", "cause named"), rows)


if __name__ == "__main__":
    given = common.options(__doc__)
    for make in (power, clients, false_alarms):
        if make.__name__ in (given.tables or [make.__name__]):
            common.publish("simulators.md", make.__name__, make(workers=given.workers))
