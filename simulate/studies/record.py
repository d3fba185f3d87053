"""What a study returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from garchmoments.typeset import Displayable, Table

_FAILURES_SHOWN = 10


def generator(seed: int, index: int) -> np.random.Generator:
    """The random stream of one replication, which depends on nothing but these two numbers."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))


@dataclass(frozen=True)
class Failure:
    """A replication that raised an exception, or that stopped its worker each time it ran."""

    replication: int
    error: str
    message: str
    traceback: str = ""


@dataclass(frozen=True, repr=False)
class Study(Displayable):
    """``results`` by replication, with None in the place of each of the ``failures``.

    ``unfinished`` lists the replications that an interruption left undone.
    """

    results: tuple[Any, ...]
    failures: tuple[Failure, ...]
    seed: int
    unfinished: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.results)

    @property
    def values(self) -> list[Any]:
        """The results of the replications that succeeded, in order."""
        absent = {failure.replication for failure in self.failures}.union(self.unfinished)
        return [result for k, result in enumerate(self.results) if k not in absent]

    def rng(self, replication: int) -> np.random.Generator:
        """A new copy of the generator that a replication was given, to run it again by itself."""
        return generator(self.seed, replication)

    def _tables(self) -> list[Table]:
        title = f"Study of {len(self):,} replications: {len(self.failures):,} failed"
        title += f", {len(self.unfinished):,} unfinished" if self.unfinished else ""
        rows = [(f.replication, f.error, f.message) for f in self.failures[:_FAILURES_SHOWN]]
        columns = ("replication", "error", "message") if rows else ()
        return [Table(title, columns, rows, [f"seed {self.seed}"])]


class StudyInterrupted(KeyboardInterrupt):
    """A keyboard interrupt that carries the finished work as ``study``."""

    def __init__(self, study: Study) -> None:
        super().__init__(f"{len(study) - len(study.unfinished)} of {len(study)} replications done")
        self.study = study
