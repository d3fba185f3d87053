"""The size and power of the tests in simulate.diagnostics, by their laws and by the bootstrap.

python -m derivations.studies.size_and_power [CHECKPOINT]
"""

from __future__ import annotations

import sys
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

import garchmoments as gm
import simulate
from derivations.common import write_page
from garchmoments.typeset import Table
from simulate.diagnostics import battery, checks
from simulate.diagnostics.subjects import Subject

NAME = "size-and-power"
LEVEL, LENGTH = 0.05, 1000
_MARGINS: Any = [gm.GARCH(omega=0.05, alpha=0.1, beta=0.85)] * 2
_SKEWED: Any = [gm.GJR(omega=0.05, alpha=0.0, gamma=0.2, beta=0.85)] * 2
_STEADY: Any = [gm.GARCH(omega=1.0, alpha=0.0)] * 2
_MOVING = gm.VC(margins=_MARGINS, corr=0.5, alpha=0.05, beta=0.9)
TESTS = {
    "Box–Pierce, levels": checks.BoxPierce("levels"),
    "robust Box–Pierce": checks.RobustBoxPierce(),
    "Box–Pierce, squares": checks.BoxPierce("squares"),
    "Box–Pierce, products": checks.BoxPierce("products"),
    "QARCH LM": checks.QarchLM(lags=4),
    "zero correlation": checks.ZeroCorrelation(),
    "correlation trend": checks.CorrelationTrend(),
    "Tse's LM": checks.TseLM(),
    "likelihood ratio": checks.CorrelationRatio(),
}
_OF_FITS, _OF_CORRELATIONS = tuple(TESTS)[2:], ("Box–Pierce, products", *tuple(TESTS)[5:])


class Design(NamedTuple):
    """A process, the family fitted to it if any, and the tests whose null holds, or fails."""

    model: Any
    family: Any
    null: bool
    tests: tuple[str, ...]
    ar: float = 0.0
    drift: float = 0.0
    """The correlation moves evenly from 0.5 − drift to 0.5 + drift."""


_APART = gm.CCC(margins=_MARGINS, corr=0.0)
DESIGNS = {
    "data: independent normal": Design(
        gm.CCC(margins=_STEADY, corr=0.0), None, True, (*tuple(TESTS)[:2], "QARCH LM")
    ),
    "data: uncorrelated GARCH": Design(_APART, None, True, (*tuple(TESTS)[:2], "zero correlation")),
    "CCC fit to CCC": Design(gm.CCC(margins=_MARGINS, corr=0.5), gm.CCC, True, _OF_FITS),
    "normal CCC fit to CCC with t(6) shocks": Design(
        gm.CCC(margins=_MARGINS, corr=0.5, innovation=gm.StudentT(nu=6)), gm.CCC, True, _OF_FITS
    ),
    "data: AR(1) of 0.15 with GARCH": Design(_APART, None, False, ("robust Box–Pierce",), ar=0.15),
    "data: GARCH": Design(_APART, None, False, ("QARCH LM",)),
    "CCC-GARCH fit to GJR margins": Design(
        gm.CCC(margins=_SKEWED, corr=0.5), gm.CCC, False, ("Box–Pierce, squares", "QARCH LM")
    ),
    "CCC fit to VC": Design(_MOVING, gm.CCC, False, _OF_CORRELATIONS),
    "CCC fit to a correlation rising from 0.35 to 0.65": Design(
        _APART, gm.CCC, False, _OF_CORRELATIONS, drift=0.15
    ),
}


def _draw(design: Design, rng: np.random.Generator) -> np.ndarray:
    if not design.drift:
        y = simulate.sample(design.model, LENGTH, rng=rng, workers=1).eps[0]
        return np.asarray(lfilter([1], [1, -design.ar], y, axis=0))
    z, rho = rng.standard_normal((LENGTH, 2)), 0.5 + design.drift * np.linspace(-1, 1, LENGTH)
    z[:, 1] = rho * z[:, 0] + np.sqrt(1 - rho**2) * z[:, 1]
    return np.asarray(simulate.sample(design.model, LENGTH, shocks=z[None], workers=1).eps[0])


def _replicate(name: str, rng: np.random.Generator) -> list[tuple[float, float, float]]:
    """For each test of the first series or pair: p-value, statistic, and one bootstrap draw."""
    design = DESIGNS[name]
    y, chosen = _draw(design, rng), [TESTS[test] for test in design.tests]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gm.GarchWarning)
        subject = Subject(y if design.family is None else simulate.fit(y, design.family))
        rows = [check.rows(subject) for check in chosen]
    drawn, firsts = battery.replicate(subject, chosen, rng), np.cumsum([0, *map(len, rows)])
    return [
        (own[0].pvalue, own[0].statistic, drawn[k]) for own, k in zip(rows, firsts, strict=False)
    ]


def rejections(runs: dict[str, int], **options: Any) -> dict[tuple[str, str], tuple[float, float]]:
    """For each design and test, the share of runs that reject by its law and by the bootstrap.

    Each run makes one bootstrap sample, and the runs pool them for the critical value.
    """
    cases = [name for name, count in runs.items() for _ in range(count)]
    study = simulate.study(_replicate, cases, rng=1995, **options)
    assert not study.failures, study
    shares = {}
    for name in runs:
        table = np.array([x for case, x in zip(cases, study.results, strict=True) if case == name])
        for test, (p, statistic, drawn) in zip(
            DESIGNS[name].tests, table.transpose(1, 2, 0), strict=True
        ):
            critical = np.quantile(drawn, 1 - LEVEL)
            shares[name, test] = np.mean(p < LEVEL), np.mean(statistic > critical)
    return shares


def page(checkpoint: str | None = None, runs: tuple[int, int] = (400, 1000)) -> list[str | Table]:
    """Run the study, with so many runs for power and for size."""
    shares = rejections({n: runs[d.null] for n, d in DESIGNS.items()}, checkpoint=checkpoint)

    def table(null: bool) -> Table:
        rows = [
            (name * (test == DESIGNS[name].tests[0]), test, *(f"{share:.1%}" for share in pair))
            for (name, test), pair in shares.items()
            if DESIGNS[name].null == null
        ]
        return Table("", ("subject", "test", "by χ²", "by the bootstrap"), rows)

    error = np.sqrt(LEVEL * (1 - LEVEL) / runs[1])
    return [
        "# Size and power of the diagnostics",
        f"The share of simulated samples in which each [test](../diagnostics.md) rejects at "
        f"{LEVEL:.0%}. Samples have two series of {LENGTH:,} dates. GARCH margins have (α, β) = "
        "(0.1, 0.85), GJR margins (α, γ, β) = (0, 0.2, 0.85), CCC the correlation 0.5, and VC "
        "(Γ, α, β) = (0.5, 0.05, 0.9). Portmanteau tests take 10 lags and QARCH 4. Each run makes "
        "one bootstrap sample, and the runs pool these for the critical value.",
        "Command: `python -m derivations.studies.size_and_power`.",
        "## Size",
        f"{runs[1]:,} runs each, so a true {LEVEL:.0%} is found with an error of {error:.1%}, or "
        f"{error * np.sqrt(2):.1%} for the bootstrap. Box–Pierce on the levels of GARCH data is "
        "there for contrast: its null is independence, which they do not meet.",
        table(True),
        "## Power",
        f"{runs[0]:,} runs each.",
        table(False),
    ]


if __name__ == "__main__":
    write_page(NAME, page(sys.argv[1] if sys.argv[1:] else None))
