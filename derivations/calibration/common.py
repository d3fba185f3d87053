"""What the two studies share: their options, their rates, and their tables in the manual."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

import simulate
from derivations.common import ROOT
from garchmoments.textfile import write_atomically
from garchmoments.typeset import Table

LEVEL = 0.01
MOST_ALARMS, LEAST_POWER = 0.02, 0.95


def options(description: str | None) -> argparse.Namespace:
    """The command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("tables", nargs="*", help="the tables to make; by default all")
    parser.add_argument("--workers", type=int)
    return parser.parse_args()


def outcomes(task: Callable[..., Any], runs: int, name: str, workers: int | None) -> np.ndarray:
    """The results of so many runs, seeded by the case's name, none of which may raise."""
    seed = int.from_bytes(name.encode()) % (2**61 - 1)
    found = simulate.study(task, runs, rng=seed, workers=workers)
    assert not found.failures, found.failures[0].traceback
    return np.array(found.results)


def is_calibrated(alarms: np.ndarray) -> bool:
    """Whether alarms are within the limit or, in a short study, within chance of the level."""
    by_chance = special.bdtrc(alarms.sum() - 1, len(alarms), LEVEL) > 0.001
    return bool(alarms.mean() <= MOST_ALARMS or (len(alarms) < 1000 and by_chance))


def share(events: np.ndarray) -> str:
    return f"{int(events.sum())} of {len(events):,}"


def publish(page: str, name: str, table: Table) -> None:
    """Print a table, and put it between its two marks in a page of the manual."""
    print(table.to_text(), flush=True)
    path, mark = ROOT / "docs" / page, f"<!-- table: {name} -->"
    block = f"{mark}\n\n{table.to_markdown()}\n\n<!-- end -->"
    pattern = re.compile(f"{mark}.*?<!-- end -->", re.DOTALL)
    content, found = pattern.subn(lambda _: block, path.read_text(encoding="utf-8"))
    assert found == 1, f"{path} lacks the mark {mark}"
    write_atomically(path, content)
