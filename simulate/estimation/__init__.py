"""Maximum-likelihood estimation: ``fit``, its result, and comparisons of results."""

from simulate.estimation.comparison import LikelihoodRatio, likelihood_ratio
from simulate.estimation.result import Fit, fit
from simulate.estimation.storage import load_fit

__all__ = ["Fit", "LikelihoodRatio", "fit", "likelihood_ratio", "load_fit"]
