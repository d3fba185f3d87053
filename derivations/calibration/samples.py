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


def run(name: str, count: int, diagnose: bool, rng: np.random.Generator) -> tuple[bool, ...]:
    """Whether the check fails, whether it passes, and whether its first cause is the true one."""
    model, simulator, cause = CASES[name]
    report = simulate.check_sample(model, simulator(count, rng), common.LEVEL, diagnose=diagnose)
    return report.status == "fail", report.passed, any(cause in c for c in report.causes[:1])


def _alarms(name: str, count: int, runs: int, effort: common.Effort) -> str:
    task = partial(run, name, count, False)
    alarms, passes, _ = effort.outcomes(task, runs, f"{name} {count}").T
    assert common.is_calibrated(alarms), (name, count, alarms.mean())
    assert (alarms | passes).all(), f"{name} was inconclusive"
    return common.share(alarms)


def false_alarms(effort: common.Effort) -> Table:
    rows = []
    for name in CORRECT:
        long = _alarms(name, LONG, 1000, effort)
        rows.append((name, long, "" if "paths" in name else _alarms(name, SHORT, 1000, effort)))
    return Table("", ("correct simulator", f"{LONG:,} dates", f"{SHORT:,} dates"), rows)


def clients(effort: common.Effort) -> Table:
    rows = [(name, _alarms(name, LONG, 40, effort)) for name in CLIENTS]
    return Table("", ("simulator", f"alarms at {LONG:,} dates"), rows)


def power(effort: common.Effort) -> Table:
    """A bug that is missed too often is tried again on half as many dates more."""
    rows = []
    for name in BUGS:
        cells: list[str] = []
        for count in (LONG, 3 * LONG // 2):
            caught = effort.outcomes(partial(run, name, count, False), 100, f"{name} {count}")[:, 0]
            cells.append(common.share(caught) + (f" at {count:,} dates" if cells else ""))
            if caught.mean() >= common.LEAST_POWER:
                break
        assert caught.mean() >= common.LEAST_POWER, (name, cells)
        named = effort.outcomes(partial(run, name, LONG, True), 5, name)[:, 2]
        rows.append((name, "; ".join(cells), common.share(named)))
    return Table("", ("planted bug", "caught", "cause named"), rows)


if __name__ == "__main__":
    common.main(__doc__, "simulators.md", power, clients, false_alarms)
