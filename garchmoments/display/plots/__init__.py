"""Pictures of the theory, and saving them. ``garchmoments.plots`` is the public part."""

from garchmoments.display.plots.canvas import check_picture_file, save_plot
from garchmoments.display.plots.dependence import plot_acf, plot_roots, plot_spectrum
from garchmoments.display.plots.news import plot_news_impact
from garchmoments.display.plots.overview import plot_overview, save_overview
from garchmoments.display.plots.regions import plot_regions

__all__ = [
    "check_picture_file",
    "plot_acf",
    "plot_news_impact",
    "plot_overview",
    "plot_regions",
    "plot_roots",
    "plot_spectrum",
    "save_overview",
    "save_plot",
]
