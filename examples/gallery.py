"""The pictures of the README and of the manual's page on pictures."""

from __future__ import annotations

import doctest
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import garchmoments as gm
from derivations.audit import published

_EXAMPLE = re.compile(r"^```python\n(.*?)^```\n+(?:!\[[^]]*\]\(images/(\S+)\))?", re.M | re.S)


def published_regions() -> Any:
    """The GARCH(1,1) margins that three papers print, on the (α, β) plane."""
    papers = {
        "Tse and Tsui (1998)": published.TSE_TSUI_VC,
        "Klaassen (2000)": published.KLAASSEN,
        "Ho and Tsui (2004)": [m for m in published.HO_TSUI if m.fit == "VC-GARCH"],
    }
    points = {name: [(m.alpha, m.beta) for m in margins] for name, margins in papers.items()}
    return gm.plots.plot_regions(points, alpha=(0, 0.5), beta=(0.45, 1.02))


def examples(page: Path) -> Iterator[tuple[str, Any]]:
    """Run a page's examples. A picture's name comes with the ``ax`` of the example above it."""
    names: dict[str, Any] = {}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for block, picture in _EXAMPLE.findall(page.read_text("utf-8")):
        test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
        if runner.run(test, clear_globs=False).failed:
            raise RuntimeError(f"an example of {page} failed")
        names = test.globs
        if picture:
            yield picture, names["ax"]
