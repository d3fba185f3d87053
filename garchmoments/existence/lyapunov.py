"""The top Lyapunov exponent, whose sign decides strict stationarity."""

from __future__ import annotations

import math

from garchmoments.existence.blocks import Block, blocks, dominant
from garchmoments.existence.exponent import Exponent, extreme
from garchmoments.existence.particles import Population, step_matrices
from garchmoments.existence.radial import ROUNDING, mean_log
from garchmoments.models.base import Model, check_model

_NAME = "Lyapunov exponent"


def lyapunov(model: Model) -> Exponent:
    """γ = lim (1/n)·log‖x_n‖, the growth rate of the variances once the constant is dropped.

    For GARCH(1,1), γ = E log(αz² + β), found by quadrature; x is h^(δ/2) in a power model. The
    variances have a strictly stationary law just where γ < 0. With several series γ is the
    largest over them. Higher orders and spillovers need a seeded simulation. In VC and DCC, γ
    says nothing of the correlation recursion. In a full BEKK or VEC the recursion is not linear
    in H, and γ is its growth rate from positive definite starts.

    Raises NoClosedForm for long memory and for Elliptical shocks.

    >>> from garchmoments import GARCH
    >>> round(lyapunov(GARCH(omega=1, alpha=0.1, beta=0.8)), 5)
    -0.11538
    """
    check_model(model)
    if "lyapunov" not in model._cache:
        found = map(block_exponent, blocks(model, range(model.dimension)))
        model._cache["lyapunov"] = extreme(max, found)
    result: Exponent = model._cache["lyapunov"]
    return result


def block_exponent(block: Block) -> Exponent:
    """The exponent of one irreducible block."""
    if not block.news.any():
        radius = dominant(step_matrices(block)[0])[0]
        return Exponent(_NAME, math.log(radius) if radius > 0 else -math.inf, ROUNDING, "exact")
    if first := block.first_order():
        sides, b, lag = first
        value = mean_log(block.law, sides, b) / lag
        error = ROUNDING * (1 + abs(value)) if math.isfinite(value) else 0
        return Exponent(_NAME, value, error, "quadrature")
    return Exponent(_NAME, *Population(block).rate(0, 1200), "simulation")
