"""Tables 1.1 and 1.2 of Tse and Tsui (1998): bias and MSE of the estimator of VC.

python -m derivations.tse_tsui.monte_carlo [CHECKPOINT]
"""

from __future__ import annotations

import sys
import warnings
from typing import Any, NamedTuple

import numpy as np

import garchmoments as gm
import simulate
from derivations.common import write_page
from garchmoments.typeset import Table

NAMES = ("ω₁", "β₁", "α₁", "ω₂", "β₂", "α₂", "Γ", "β", "α")
"""In the order of the printed rows, with our letters: α weighs news and β memory."""
EXPERIMENTS = {
    "E1": (0.4, 0.8, 0.15, 0.2, 0.7, 0.2, 0.7, 0.8, 0.1),
    "E2": (0.4, 0.8, 0.15, 0.2, 0.7, 0.2, 0.2, 0.8, 0.1),
    "E3": (0.4, 0.5, 0.3, 0.2, 0.4, 0.2, 0.5, 0.7, 0.2),
    "E4": (0.4, 0.5, 0.3, 0.2, 0.5, 0.2, 0.2, 0.6, 0.3),
}
LENGTHS = (500, 1000, 1500)
# In units of 0.0001: for each parameter, (bias, MSE) at each of the three lengths.
_PRINTED = {
    "E1": """907 687 363 194 266 116   -135 33 -56 12 -46 8    -7 13 -5 6 5 4
             313 95 132 31 76 17       -170 62 -94 23 -43 15   -18 23 13 10 -5 8
             -11 28 -227 84 10 9       -18 14 -90 23 11 4      -6 8 -64 14 5 3""",
    "E2": """1166 993 487 273 328 157  -183 43 -70 16 -50 10   5 17 -10 8 -4 5
             364 118 123 40 89 24      -230 79 -75 31 -47 18   11 30 -3 13 -5 9
             -8 77 -12 34 1 22         -358 181 -194 65 -111 29  43 16 23 8 11 4""",
    "E3": """280 177 153 77 56 44      -184 104 -92 45 28 27   5 41 21 20 -10 15
             177 64 92 31 72 21        -409 335 -166 162 -153 118  11 38 -7 18 5 13
             -93 79 12 37 -10 24       -136 52 -54 22 -31 14   22 16 4 8 3 5""",
    "E4": """315 188 114 88 51 52      -181 109 -67 51 -25 31  -32 42 -19 21 -22 15
             219 81 109 32 89 24       -352 268 -188 110 -89 74  -8 34 16 17 21 13
             2 139 7 68 1 41           -137 55 -35 23 -58 16   35 23 -9 10 19 7""",
}
# Where each printed row lies in ``Fit.params``.
_ORDER = [0, 2, 1, 3, 5, 4, 6, 8, 7]


class Cell(NamedTuple):
    """All runs of one experiment at one length."""

    errors: np.ndarray
    """Estimate less truth, (runs, parameters)."""
    unconverged: int
    on_boundary: int

    @property
    def mse(self) -> np.ndarray:
        return np.asarray((self.errors**2).mean(axis=0))

    @property
    def mse_error(self) -> np.ndarray:
        return np.asarray((self.errors**2).std(axis=0) / np.sqrt(len(self.errors)))


def printed(experiment: str, length: int) -> np.ndarray:
    """The paper's bias and MSE, (parameters, 2)."""
    table = np.array(_PRINTED[experiment].split(), float).reshape(len(NAMES), len(LENGTHS), 2)
    return table[:, LENGTHS.index(length)] / 1e4


def model_of(experiment: str) -> Any:
    """The process of equations (8)–(10)."""
    w1, b1, a1, w2, b2, a2, corr, beta, alpha = EXPERIMENTS[experiment]
    margins = gm.GARCH(omega=w1, alpha=a1, beta=b1), gm.GARCH(omega=w2, alpha=a2, beta=b2)
    return gm.VC(margins=margins, corr=corr, alpha=alpha, beta=beta)


def _replicate(case: tuple[str, int], rng: np.random.Generator) -> tuple[np.ndarray, bool, bool]:
    y = simulate.sample(model_of(case[0]), case[1], rng=rng, workers=1).eps[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gm.GarchWarning)
        fit = simulate.fit(y, gm.VC, mean="zero")
    return fit.params.to_numpy()[_ORDER], fit.converged, bool(fit.boundary)


def run(designs: list[tuple[str, int]], runs: int, **options: Any) -> dict[tuple[str, int], Cell]:
    """So many fits of each (experiment, length). Every one of them counts."""
    study = simulate.study(_replicate, designs * runs, rng=1998, **options)
    assert not study.failures, study
    cells = {}
    for k, design in enumerate(designs):
        estimates, converged, boundary = zip(*study.results[k :: len(designs)], strict=True)
        errors = np.array(estimates) - EXPERIMENTS[design[0]]
        cells[design] = Cell(errors, runs - sum(converged), sum(boundary))
    return cells


def _table(experiment: str, cells: dict[tuple[str, int], Cell]) -> Table:
    rows = []
    for k, name in enumerate(NAMES):
        for length in LENGTHS:
            cell, (bias, mse) = cells[experiment, length], printed(experiment, length)[k]
            head = [name, EXPERIMENTS[experiment][k]] if length == LENGTHS[0] else ["", ""]
            figures = (cell.errors[:, k].mean(), bias, cell.mse[k], cell.mse_error[k], mse)
            rows.append([*head, length, *(f"{x:.4f}" for x in figures), f"{cell.mse[k] / mse:.2f}"])
    own = [cells[experiment, length] for length in LENGTHS]
    note = (
        f"At the three lengths, {', '.join(str(cell.on_boundary) for cell in own)} fits ended on a "
        f"boundary and {', '.join(str(cell.unconverged) for cell in own)} did not converge."
    )
    columns = ("", "true", "T", "bias", "printed", "MSE", "± error", "printed", "ratio")
    return Table("", columns, rows, [note])


def main(checkpoint: str | None = None, runs: int = 1000) -> None:
    """Run the whole design, and write its page."""
    designs = [(experiment, length) for experiment in EXPERIMENTS for length in LENGTHS]
    cells = run(designs, runs, checkpoint=checkpoint)
    for experiment in EXPERIMENTS:
        falls = np.diff([cells[experiment, length].mse for length in LENGTHS], axis=0) < 0
        assert falls.all(), f"an MSE of {experiment} does not fall with the length"
    ratios = np.array([cells[design].mse / printed(*design)[:, 1] for design in designs])
    odd = np.zeros(ratios.shape, bool)
    odd[: len(LENGTHS), 6:] = True
    rest = ratios[~odd]
    parts: list[str | Table] = [
        "# Tse and Tsui: the estimator of VC by simulation",
        f"Tables 1.1 and 1.2 of Tse and Tsui (1998), with {runs:,} runs for each experiment and "
        "length. Each run draws a bivariate VC-GARCH(1,1) with normal shocks and a window of 2, "
        "after a burn-in, and fits it jointly with a zero mean. Every fit counts, also one that "
        "ends on a boundary. Here α weighs news and β memory; the paper swaps these letters in the "
        "margins, and calls the correlation's β and α θ₁ and θ₂.",
        "The paper states neither its start-up nor what it did with failed fits, and it assumes "
        "α + β < 1 in the margins, which is not imposed here. Its figures have a simulation error "
        'like that in the column "± error".',
        "Command: `python -m derivations.tse_tsui.monte_carlo`.",
        "## Result",
        f"All {ratios.size} MSEs fall as the length grows. Leaving out E1's three correlation "
        f"parameters, the ratio of our MSE to the printed one has the median {np.median(rest):.2f} "
        f"and runs from {rest.min():.2f} to {rest.max():.2f}; "
        f"{np.sum(abs(np.log(rest)) <= np.log(1.5))} of {rest.size} are within a factor of 1.5.",
        "The printed MSEs of E1's Γ, β and α rise from T = 500 to T = 1000, which those of a "
        f"consistent estimator should not. Ours are {ratios[0, 6:].min():.2f} to "
        f"{ratios[0, 6:].max():.2f} times theirs at T = 500, {ratios[1, 6:].min():.2f} to "
        f"{ratios[1, 6:].max():.2f} times at T = 1000, and {ratios[2, 6:].min():.2f} to "
        f"{ratios[2, 6:].max():.2f} times at T = 1500.",
    ]
    for experiment in EXPERIMENTS:
        parts += [f"## {experiment}", _table(experiment, cells)]
    write_page("tse-tsui-monte-carlo", parts)


if __name__ == "__main__":
    main(*sys.argv[1:2])  # type: ignore[arg-type]
