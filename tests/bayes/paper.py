"""Osiewalski and Pipień's equations (7) to (17), in plain NumPy and in their own terms."""

import numpy as np
from scipy import stats

import garchmoments as gm
import simulate

SEVERAL = ("ccc", "dcc0", "dcc1", "dcc2", "vc", "scalar-bekk", "bekk")


def returns(rows, series=2):
    margins = [gm.GARCH(omega=0.1, alpha=0.15, beta=0.75)] * series
    if series == 1:
        return simulate.sample(margins[0], rows, rng=2).eps[0]
    corr = (0.4 + 0.6 * np.eye(series)).tolist()
    return simulate.sample(
        gm.DCC(margins=margins, corr=corr, alpha=0.1, beta=0.8), rows, rng=2
    ).eps[0]


def _unit(matrix):
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


def scale_matrices(model, p, y):
    """The errors and each H_t, for parameters by name and series called y0, y1, …"""
    size, nu = y.shape[1], p["nu"]
    eye, series = np.eye(size), range(size)

    def own(name):
        return np.array([p[f"y{i}.{name}" if size > 1 else name] for i in series])

    def matrix(name):
        keys = [[(f"{name}[y{i},y{j}]", f"{name}[y{j},y{i}]") for j in series] for i in series]
        return np.array([[p.get(one, p.get(other, 1.0)) for one, other in row] for row in keys])

    def scaled(name):
        roots = np.sqrt(np.diag(matrix(name)))
        return matrix(f"{name}_corr") * np.outer(roots, roots)

    lagged = np.array([own(f"ar1[y{j}]" if size > 1 else "ar1") for j in series]).T
    errors = y[1:] - own("mean") - (y[:-1] - own("mean")) @ lagged.T
    scale, found, window = p["h0"] * eye, [], []
    q = p["q0"] * eye if "q0" in p else matrix("corr")
    for t, e in enumerate(errors[:-1]):
        news, xi = np.outer(e, e), e * np.sqrt((nu - 2) / (nu * np.diag(scale)))
        if "bekk" in model:
            a, b = (matrix(name) if model == "bekk" else p[name] * eye for name in "ab")
            scale = matrix("omega") + a.T @ news @ a + b.T @ scale @ b
        else:
            if model in ("dcc0", "vc"):
                window = [*window, xi][-size:]
                news = np.outer(xi, xi)
                if model == "vc":
                    news = _unit(np.transpose(window) @ window) if t >= size else matrix("corr")
                q = (
                    (1 - p["alpha"] - p["beta"]) * matrix("corr")
                    + p["alpha"] * news
                    + p["beta"] * q
                )
            elif model == "dcc1":
                q = scaled("omega") + p["alpha"] * news + p["beta"] * q
            elif model == "dcc2":
                q = scaled("omega") + scaled("alpha") * news + scaled("beta") * q
            h = own("omega") + own("alpha") * e**2 + own("beta") * np.diag(scale)
            scale = _unit(q) * np.sqrt(np.outer(h, h))
        found.append(scale)
    return errors[1:], np.array(found)


def loglik(model, p, y):
    """By SciPy's multivariate t, whose shape matrix is their H."""
    pairs = zip(*scale_matrices(model, p, y), strict=True)
    return sum(stats.multivariate_t.logpdf(e, shape=scale, df=p["nu"]) for e, scale in pairs)
