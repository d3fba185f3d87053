"""Pictures of the theory. Each takes ``ax=`` and returns it; they need the ``plot`` extra."""

from garchmoments.display.plots import (
    plot_acf,
    plot_news_impact,
    plot_overview,
    plot_regions,
    plot_roots,
    plot_spectrum,
)

__all__ = [
    "plot_acf",
    "plot_news_impact",
    "plot_overview",
    "plot_regions",
    "plot_roots",
    "plot_spectrum",
]
