"""Reading pictures back."""

import numpy as np
from matplotlib.figure import Figure


def blank():
    """Axes that pyplot does not know of."""
    return Figure().add_subplot()


def line(ax, label):
    """The x and y of the one line whose label starts so."""
    (found,) = [x for x in ax.lines if x.get_label().startswith(label)]
    return np.asarray(found.get_xdata()), np.asarray(found.get_ydata())


def band(ax, k=0):
    """The low and high ends of the k-th band, in the order of x."""
    (path,) = ax.collections[k].get_paths()
    xs, ys = path.vertices.T
    return np.transpose([(ys[xs == x].min(), ys[xs == x].max()) for x in np.unique(xs)])


def legend(ax):
    return [words.get_text() for words in ax.get_legend().get_texts()]
