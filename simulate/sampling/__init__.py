"""Simulated paths, whole or streamed."""

from simulate.sampling.paths import Sample, sample

__all__ = ["Sample", "sample"]
