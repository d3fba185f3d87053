"""Every result of Karanasos (2000), derived and verified.

Run as ``python -m derivations.karanasos.theory``.
"""

from __future__ import annotations

from derivations.common import write_page
from derivations.karanasos import constant_correlation, diagonal_model
from garchmoments.typeset import Table

NAME = "karanasos"


def page() -> list[str | Table]:
    """The two sections of the paper."""
    return [
        "# Karanasos (2000), step by step",
        "The paper gives the second moments of the conditional variances in the "
        "constant-correlation and diagonal models, with normal shocks. "
        "`python -m derivations.karanasos.theory` writes this page. It checks each algebraic step, "
        "and has [`verify`](../verify.md) prove each result for symbolic parameters. Series count "
        "from zero in the formulas that `verify` proves, so $i$ is 0 and $j$ is 1.",
        *constant_correlation.section(),
        *diagonal_model.section(),
    ]


if __name__ == "__main__":
    write_page(NAME, page())
