"""Bayes factors and posterior probabilities of models for the same returns."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from garchmoments.errors import DataError, MissingExtra, ParameterError
from garchmoments.typeset import Displayable, Table
from simulate.bayes.design import as_priors, design
from simulate.bayes.evidence import as_method
from simulate.bayes.models import MODELS, as_model
from simulate.bayes.paths import Paths
from simulate.bayes.posterior import Posterior
from simulate.bayes.run import LEAST_ROWS, sample
from simulate.data import as_returns

_DECIMAL = 1 / math.log(10)
_KINDS = ("correlation", "covariance", "volatility")


def as_list(models: Any) -> list[Any]:
    """Models given as a sequence, or as names with commas between them."""
    if isinstance(models, str):
        models = [name.strip() for name in models.split(",") if name.strip()]
    models = list(models) if isinstance(models, list | tuple) else [models]
    if not models:
        raise ParameterError("there are no models to compare")
    return models


def compare(
    data: Any,
    models: Any = None,
    *,
    method: str = "bridge",
    prior: Any = None,
    priors: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Comparison:
    """Sample each of ``models``, by default all that suit the data, and rank them.

    ``method`` and ``prior`` are as in ``Comparison``. Each of ``priors`` serves the models that
    have its parameter. ``checkpoint`` is a folder, for a chain file a model. The other options
    are those of ``sample``.
    """
    labels = as_returns(data, least=LEAST_ROWS, strict=True).labels
    if models is None:
        models = [key for key in MODELS if (key == "garch") == (len(labels) == 1)]
    keys = list(dict.fromkeys(map(as_model, as_list(models))))
    as_method(method)
    _chances(prior, [MODELS[key].title for key in keys])
    # Every model is checked before any is run.
    shared = {name: options[name] for name in ("mean", "innovation") if name in options}
    window, priors = options.pop("window", None), as_priors(priors)
    own: dict[str, dict[str, Any]] = {}
    for key in keys:
        plain = design(key, labels, **shared)
        mine = {pattern: law for pattern, law in priors.items() if plain.matches(pattern)}
        own[key] = {"priors": mine, "window": window if key == "vc" else None}
        design(key, labels, **shared, **own[key])
    for pattern in priors:
        if not any(pattern in choices["priors"] for choices in own.values()):
            raise ParameterError(f"none of the models has a parameter {pattern!r:.80}")
    if checkpoint is not None:
        try:
            Path(checkpoint).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DataError(f"cannot make the folder {checkpoint}: {error.strerror}") from error
        for key in keys:
            own[key]["checkpoint"] = Path(checkpoint) / f"{key}.npz"
    return Comparison([sample(data, key, **own[key], **options) for key in keys], method, prior)


def _chances(prior: Any, names: Sequence[str]) -> np.ndarray:
    if prior is None:
        return np.ones(len(names))
    try:
        given = prior
        if isinstance(prior, Mapping):
            keyed = {
                key if key in names else MODELS[as_model(key)].title: p for key, p in prior.items()
            }
            given = [keyed[name] for name in names]
        weights = np.array(given, float)
        if weights.shape == (len(names),) and weights.min() >= 0 and 0 < weights.sum() < math.inf:
            return weights
    except (KeyError, TypeError, ValueError):
        pass
    raise ParameterError(
        f"prior must give a weight to each of {', '.join(names)}, not {prior!r:.80}"
    )


class Comparison(Displayable):
    """Posteriors for the same returns, ranked: Osiewalski and Pipień, (2) and Table 1.

    ``posteriors`` is a sequence, or a mapping from names of your own. ``method`` estimates their
    marginal likelihoods. ``prior`` weighs the models, in order or by name; by default equally.
    The attribute ``posteriors`` maps names to them, the most probable first.
    """

    def __init__(self, posteriors: Any, method: str = "bridge", prior: Any = None) -> None:
        given = (
            list(posteriors.values()) if isinstance(posteriors, Mapping) else as_list(posteriors)
        )
        if not given or not all(isinstance(posterior, Posterior) for posterior in given):
            raise ParameterError("a comparison takes the results of bayes.sample or bayes.load")
        names = (
            list(map(str, posteriors))
            if isinstance(posteriors, Mapping)
            else [p.name for p in given]
        )
        if len(set(names)) < len(names):
            raise ParameterError("two posteriors have one name: pass a mapping from names to them")
        returns = given[0]._record.returns.values
        if not all(np.array_equal(p._record.returns.values, returns) for p in given):
            raise DataError("a Bayes factor needs the same returns under every model")
        self.method, weights = as_method(method), _chances(prior, names)
        with np.errstate(divide="ignore"):
            logs = np.log(weights) + [p.marginal_likelihood(method).value for p in given]
        order = np.argsort(-logs, kind="stable")
        self.posteriors: dict[str, Posterior] = {names[k]: given[k] for k in order}
        self.probabilities = dict(
            zip(self.posteriors, special.softmax(logs)[order].tolist(), strict=True)
        )
        self.best: str = names[order[0]]

    def __getitem__(self, name: Any) -> Posterior:
        if not (isinstance(name, str) and name in self.posteriors):
            name = MODELS[as_model(name)].title
        if name not in self.posteriors:
            raise ParameterError(f"{name} is not among {', '.join(self.posteriors)}")
        return self.posteriors[name]

    def log10_bayes_factor(self, model: Any, against: Any) -> tuple[float, float]:
        """log₁₀ of the Bayes factor for one model against another, and its standard error.

        The error is slightly too large, since the two share part of their priors' constants.
        """
        one, other = (self[name].marginal_likelihood(self.method) for name in (model, against))
        error = 0 if one is other else math.hypot(one.error, other.error)
        return (one.value - other.value) * _DECIMAL, error * _DECIMAL

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for name, posterior in self.posteriors.items():
            factor, error = self.log10_bayes_factor(self.best, name)
            rows.append(
                {
                    "model": name,
                    "parameters": len(posterior.names),
                    "log_marginal_likelihood": posterior.marginal_likelihood(self.method).value,
                    "log10_bayes_factor": factor,
                    "error": error,
                    "probability": self.probabilities[name],
                }
            )
        return rows

    @property
    def table(self) -> Any:
        """A DataFrame by model. Its Bayes factors, with their errors, are for the best one."""
        import pandas as pd

        return pd.DataFrame(self._rows()).set_index("model")

    @cached_property
    def paths(self) -> dict[str, Paths]:
        """Each model's ``Posterior.paths``."""
        return {name: posterior.paths() for name, posterior in self.posteriors.items()}

    def path_correlations(self, kind: str = "correlation", column: Any = 0) -> Any:
        """The correlations over time between the models' posterior mean paths, as a DataFrame.

        These are the paper's Tables 2 and 3. ``kind`` is "correlation", "covariance" or
        "volatility", and ``column`` a name or a position among its columns. A constant path,
        such as CCC's correlation, gives NaN.
        """
        import pandas as pd

        if kind not in _KINDS:
            raise ParameterError(f"kind must be one of {', '.join(_KINDS)}, not {kind!r:.80}")
        columns = list(getattr(self.paths[self.best], kind).mean.columns)
        if column not in (*columns, *range(len(columns))):
            raise ParameterError(f"the {kind} has no column {column!r:.80}; it has {columns}")
        place = columns.index(column) if column in columns else column
        means = {k: getattr(p, kind).mean.to_numpy()[:, place] for k, p in self.paths.items()}
        varying = {
            k: x if np.ptp(x) > 1e-10 * abs(x).max() else x * np.nan for k, x in means.items()
        }
        return pd.DataFrame(varying).corr()

    def _notes(self) -> list[str]:
        notes = []
        if self.method == "harmonic":
            notes.append("The harmonic mean has an infinite variance, and favours large models.")
        else:
            for one, other in itertools.pairwise(self.posteriors):
                factor, error = self.log10_bayes_factor(one, other)
                if abs(factor) < 2 * error:
                    notes.append(f"{one} and {other} are tied, within the Monte Carlo error.")
        try:
            for name, posterior in self.posteriors.items():
                if posterior.warnings:
                    notes.append(f"{name} needs more draws: {'; '.join(posterior.warnings)}.")
        except MissingExtra as missing:
            notes.append(f"No diagnostics: {missing}")
        return notes

    def to_dict(self) -> dict[str, Any]:
        """The ranking as plain data. An infinite error is None."""
        rows = [row | {"error": None} if row["error"] == math.inf else row for row in self._rows()]
        nobs = self.posteriors[self.best].nobs
        return {
            "method": self.method,
            "nobs": nobs,
            "best": self.best,
            "models": rows,
            "notes": self._notes(),
        }

    def _tables(self) -> Sequence[Table]:
        formats = ("", "", ".2f", ".2f", ".2f", ".3g")
        rows = [
            [rank, *map(format, row.values(), formats)] for rank, row in enumerate(self._rows(), 1)
        ]
        columns = ["rank", "model", "parameters", "log p(y)", "log₁₀ B", "±", "probability"]
        settings = {posterior._record.design.setting for posterior in self.posteriors.values()}
        how = "bridge sampling" if self.method == "bridge" else "the harmonic mean"
        facts = [*settings] * (len(settings) == 1) + [f"{self[self.best].nobs:,} observations"]
        notes = [f"B is the Bayes factor for {self.best} against each model.", *self._notes()]
        return [Table(f"Bayes factors by {how}: {', '.join(facts)}", columns, rows, notes)]
