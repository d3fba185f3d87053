"""Models from the fits of the ``arch`` package."""

from __future__ import annotations

from typing import Any

from garchmoments.errors import ParameterError
from garchmoments.models.aparch import APARCH
from garchmoments.models.base import Model
from garchmoments.models.fractional import FIAPARCH, FIGARCH
from garchmoments.models.garch import GARCH
from garchmoments.models.gjr import GJR
from garchmoments.models.innovations import Innovation, Normal, StudentT


def from_arch(result: Any) -> Model:
    """The model of the errors of an ``arch`` result, in the units of the data as given.

    Converts GARCH, ARCH, HARCH, GJR, their power forms (such as TARCH), APARCH, FIGARCH and a
    constant variance, with normal or t shocks. Any rescaling that ``arch`` applied is undone, and
    the mean equation is left out. Anything else is refused.
    """
    try:
        fitted, named = result.model, {str(k): float(v) for k, v in result.params.items()}
        process, law = fitted.volatility, type(fitted.distribution)
    except AttributeError:
        raise ParameterError(f"expected the result of an arch fit, not {result!r:.80}") from None
    if law.__name__ not in ("Normal", "StudentsT") or not law.__module__.startswith("arch."):
        raise ParameterError(f"arch's {law.__name__} shocks are not normal or Student t")
    name = type(process).__name__
    if name not in _CONVERTERS or not type(process).__module__.startswith("arch."):
        raise ParameterError(f"arch's {name} has no counterpart; known: {', '.join(_CONVERTERS)}")
    if type(fitted).__name__ == "ARCHInMean":
        raise ParameterError("in ARCH-in-mean the variance moves the mean, which no model here has")
    innovation = StudentT(nu=named["nu"]) if law.__name__ == "StudentsT" else Normal()
    # Only the variance's own parameters: a regressor may have any name.
    values = list(result.params)[fitted.num_params :]
    own = dict(zip(process.parameter_names(), map(float, values), strict=False))
    return _CONVERTERS[name](process, own, float(fitted.scale), innovation)


def _lags(own: dict[str, float], name: str) -> list[float]:
    return [value for key, value in own.items() if key.partition("[")[0] == name]


def _garch(process: Any, own: dict[str, float], scale: float, innovation: Innovation) -> Model:
    alpha, gamma, beta = (_lags(own, name) for name in ("alpha", "gamma", "beta"))
    power = float(process.power)
    shared = {"omega": own["omega"] / scale**power, "beta": beta, "innovation": innovation}
    if power == 2:
        return GJR(alpha=alpha, gamma=gamma, **shared) if gamma else GARCH(alpha=alpha, **shared)
    # The weights after a rise and after a fall are a·(1 − g)^δ and a·(1 + g)^δ.
    lags = max(len(alpha), len(gamma))
    pairs = zip(_padded(alpha, lags), _padded(gamma, lags), strict=True)
    sides = [(max(a, 0) ** (1 / power), max(a + g, 0) ** (1 / power)) for a, g in pairs]
    return APARCH(
        alpha=[((up + down) / 2) ** power for up, down in sides],
        gamma=[(down - up) / (down + up) if down + up else 0.0 for up, down in sides],
        delta=power,
        **shared,
    )


def _padded(values: list[float], count: int) -> list[float]:
    return values + [0.0] * (count - len(values))


def _aparch(process: Any, own: dict[str, float], scale: float, innovation: Innovation) -> Model:
    alpha, gamma = _lags(own, "alpha"), _lags(own, "gamma")
    delta = own["delta"] if "delta" in own else float(process.delta)
    return APARCH(
        omega=own["omega"] / scale**delta,
        alpha=alpha,
        gamma=gamma * process.o if process.common_asym else gamma,
        beta=_lags(own, "beta"),
        delta=delta,
        innovation=innovation,
    )


def _harch(process: Any, own: dict[str, float], scale: float, innovation: Innovation) -> Model:
    spans = list(zip(map(int, process.lags), _lags(own, "alpha"), strict=True))
    alpha = [sum(a / n for n, a in spans if n > k) for k in range(max(n for n, _ in spans))]
    return GARCH(omega=own["omega"] / scale**2, alpha=alpha, innovation=innovation)


def _figarch(process: Any, own: dict[str, float], scale: float, innovation: Innovation) -> Model:
    power = float(process.power)
    shared: dict[str, Any] = {name: own.get(name, 0.0) for name in ("phi", "d", "beta")}
    shared |= {"omega": own["omega"] / scale**power, "truncation": int(process.truncation)}
    if power == 2:
        return FIGARCH(**shared, innovation=innovation)
    return FIAPARCH(**shared, gamma=0.0, delta=power, innovation=innovation)


def _constant(process: Any, own: dict[str, float], scale: float, innovation: Innovation) -> Model:
    return GARCH(omega=own["sigma2"] / scale**2, alpha=(), innovation=innovation)


_CONVERTERS = {
    "GARCH": _garch,
    "ARCH": _garch,
    "HARCH": _harch,
    "APARCH": _aparch,
    "FIGARCH": _figarch,
    "ConstantVariance": _constant,
}
