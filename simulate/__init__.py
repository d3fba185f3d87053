"""Simulation, estimation and statistical checks for the models of garchmoments.

Names load on first use, so a program pays only for the parts that it calls.
"""

from __future__ import annotations

import importlib
from typing import Any

_HOMES = {
    "sample": "simulate.sampling",
    "Sample": "simulate.sampling",
    "estimate": "simulate.sampling",
    "Estimate": "simulate.sampling",
    "loglik": "simulate.filtering",
    "filter": "simulate.filtering",
    "Filtered": "simulate.filtering",
    "check": "simulate.checks",
    "check_sample": "simulate.checks",
    "CheckReport": "simulate.checks",
    "fit": "simulate.estimation",
    "Fit": "simulate.estimation",
    "load_fit": "simulate.estimation",
    "likelihood_ratio": "simulate.estimation",
    "read_returns": "simulate.data",
    "study": "simulate.studies",
    "Study": "simulate.studies",
}
_MODULES = ("bayes", "diagnostics", "plots", "strategies", "testing")
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"simulate.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'simulate' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return globals()[name]
