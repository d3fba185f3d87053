"""Simulated paths, whole or streamed, and Monte Carlo means."""

from __future__ import annotations

import importlib
from typing import Any

from simulate.sampling.paths import Sample, sample

__all__ = ["Estimate", "Sample", "estimate", "sample"]


def __getattr__(name: str) -> Any:
    # These need the theory, which a program that only samples should not have to load.
    if name in ("Estimate", "estimate"):
        return getattr(importlib.import_module("simulate.sampling.estimates"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
