"""Models to simulate from, with the options that fit them."""

import numpy as np

import garchmoments as gm

GARCH = gm.GARCH(omega=0.1, alpha=0.12, beta=0.8)
GJR = gm.GJR(omega=0.2, alpha=0.08, gamma=0.12, beta=0.75)
PAIR = [GARCH, gm.GARCH(omega=0.4, alpha=0.2, beta=0.6)]
OMEGA = [[0.1, 0.04], [0.04, 0.2]]
DCC = gm.DCC(margins=PAIR, corr=0.5, alpha=0.06, beta=0.88)

CASES = {
    "garch": (GARCH, {}),
    "arch2": (gm.GARCH(omega=1, alpha=[0.2, 0.3]), {"order": (2, 0)}),
    "garch-t": (
        gm.GARCH(omega=0.1, alpha=0.12, beta=0.8, innovation=gm.StudentT(nu=7)),
        {"innovation": gm.StudentT},
    ),
    "gjr": (GJR, {}),
    "agarch": (gm.AGARCH(omega=0.2, alpha=0.15, gamma=0.5, beta=0.75), {}),
    "aparch": (gm.APARCH(omega=0.1, alpha=0.15, gamma=0.3, beta=0.8, delta=1.6), {}),
    "figarch": (
        gm.FIGARCH(omega=0.1, phi=0.2, d=0.5, beta=0.5, truncation=200),
        {"truncation": 200},
    ),
    "ccc": (gm.CCC(margins=[GARCH, GJR], corr=-0.4), {"margins": [gm.GARCH, gm.GJR]}),
    "ccc-steps": (gm.CCC(margins=PAIR, corr=0.6), {"method": "two-step"}),
    "eccc": (
        gm.ECCC(omega=[0.1, 0.2], alpha=[[0.2, 0.1], [0.1, 0.3]], corr=0.4),
        {"order": (1, 0)},
    ),
    "vc": (gm.VC(margins=PAIR, corr=0.5, alpha=0.1, beta=0.8, window=4), {"window": 4}),
    "vc-steps": (gm.VC(margins=PAIR, corr=0.7, alpha=0.1, beta=0.8), {"method": "two-step"}),
    "dcc": (DCC, {}),
    "dcc-t-steps": (
        gm.DCC(margins=PAIR, corr=0.5, alpha=0.06, beta=0.88, innovation=gm.StudentT(nu=9)),
        {"method": "two-step", "innovation": "t"},
    ),
    "diagonal-vec": (
        gm.DiagonalVEC(omega=OMEGA, alpha=[[0.2, 0.1], [0.1, 0.2]], beta=[[0.7, 0.5], [0.5, 0.7]]),
        {},
    ),
    "bekk-scalar": (gm.BEKK(omega=OMEGA, a=0.3, b=0.9), {"form": "scalar"}),
    "bekk-diagonal": (gm.BEKK(omega=OMEGA, a=[0.3, 0.4], b=[0.9, 0.8]), {"form": "diagonal"}),
    "bekk": (gm.BEKK(omega=OMEGA, a=[[0.4, 0.1], [-0.1, 0.3]], b=[[0.8, -0.05], [0.1, 0.9]]), {}),
}

# Ho and Tsui (2004), Table 3, panel C.
_MARGINS = [
    (0.1170, 0.5134, -0.0620, 1.9316, 0.7036, 0.3649),
    (0.0504, 0.2097, -0.0111, 2.1796, 0.3319, 0.2933),
    (0.1096, 0.3151, 0.1469, 1.5165, 0.6226, 0.4193),
    (0.1953, 0.3934, 0.1554, 1.5542, 0.5774, 0.2942),
]
_CORR = np.eye(4) / 2
_CORR[np.triu_indices(4, 1)] = 0.7126, 0.8236, 0.6308, 0.6447, 0.4998, 0.8039
HO_TSUI = gm.VC(
    margins=[
        gm.FIAPARCH(omega=omega, phi=phi, gamma=gamma, delta=delta, beta=beta, d=d)
        for omega, phi, gamma, delta, beta, d in _MARGINS
    ],
    corr=_CORR + _CORR.T,
    alpha=0.0111,
    beta=0.9871,
)


def truth(fit, model):
    """The true values of ``fit.params``, for a zero mean."""
    means = np.zeros(fit._means)
    nu = [float(model.innovation.nu)] if "nu" in fit.params else []
    return np.concatenate([means, fit._shape.pack(model), nu])
