"""The first-order margins that the papers print, with alpha on news and beta on memory."""

from __future__ import annotations

from typing import NamedTuple


class Margin(NamedTuple):
    """One printed margin. ω is left out: no question of existence depends on it."""

    fit: str
    series: str
    alpha: float
    beta: float
    gamma: float | None = None
    delta: float | None = None


def _margins(fits: dict[str, dict[str, tuple[float, ...]]]) -> list[Margin]:
    return [Margin(fit, name, *x) for fit, series in fits.items() for name, x in series.items()]


# Tse and Tsui (1998), Table 3. They call the news weight β and the memory weight α.
TSE_TSUI_CC = _margins(
    {
        "DS1": {"B": (0.0464, 0.9221), "D": (0.0362, 0.9274)},
        "DS2 (M, O)": {"M": (0.2249, 0.6259), "O": (0.0961, 0.8129)},
        "DS2 (M, T)": {"M": (0.3033, 0.5883), "T": (0.0605, 0.8384)},
        "DS2 (O, T)": {"O": (0.1215, 0.8284), "T": (0.0589, 0.8591)},
        "DS2": {"M": (0.2050, 0.6568), "O": (0.0971, 0.8152), "T": (0.0505, 0.8603)},
        "DS3 (H, J)": {"H": (0.0999, 0.8721), "J": (0.1006, 0.8079)},
        "DS3 (H, S)": {"H": (0.0918, 0.8499), "S": (0.0829, 0.8186)},
        "DS3 (J, S)": {"J": (0.0961, 0.8233), "S": (0.0966, 0.8156)},
        "DS3": {"H": (0.0900, 0.8522), "J": (0.0969, 0.8200), "S": (0.0825, 0.7867)},
    }
)

# Their Table 4.
TSE_TSUI_VC = _margins(
    {
        "DS1": {"B": (0.0516, 0.9323), "D": (0.0419, 0.9415)},
        "DS2 (M, O)": {"M": (0.1993, 0.7177), "O": (0.1151, 0.8184)},
        "DS2 (M, T)": {"M": (0.3014, 0.5968), "T": (0.0627, 0.8353)},
        "DS2 (O, T)": {"O": (0.1295, 0.8232), "T": (0.0615, 0.8534)},
        "DS2": {"M": (0.1828, 0.7295), "O": (0.1035, 0.8285), "T": (0.0515, 0.8691)},
        "DS3 (H, J)": {"H": (0.0986, 0.8703), "J": (0.1012, 0.8131)},
        "DS3 (H, S)": {"H": (0.0845, 0.8719), "S": (0.0945, 0.8190)},
        "DS3 (J, S)": {"J": (0.0900, 0.8316), "S": (0.0943, 0.8181)},
        "DS3": {"H": (0.0824, 0.8646), "J": (0.1014, 0.8157), "S": (0.0922, 0.7763)},
    }
)

# Klaassen (2000), Table 3.
KLAASSEN = _margins(
    {
        "Component": {
            "EMS": (0.16, 0.85),
            "Jap": (0.13, 0.82),
            "U.K.–EMS": (0.10, 0.72),
            "Ita–EMS": (0.38, 0.51),
            "Can": (0.16, 0.74),
            "Fra–EMS": (0.33, 0.80),
            "Bel": (0.26, 0.81),
            "Neth–Ger": (0.02, 0.98),
        }
    }
)

# Ho and Tsui (2004), Table 2. The scan has the first alpha upside down, as 6690.0.
HO_TSUI = _margins(
    {
        "VC-GARCH": {
            "ATRN": (0.0699, 0.9146),
            "EPOW": (0.0997, 0.8952),
            "OPRD": (0.0712, 0.9101),
            "PREI": (0.0529, 0.9272),
        },
        "VC-AGARCH": {
            "ATRN": (0.0737, 0.9092, -0.1871),
            "EPOW": (0.1012, 0.8939, -0.0516),
            "OPRD": (0.0708, 0.9076, 0.2563),
            "PREI": (0.0527, 0.9262, 0.2924),
        },
        "VC-APARCH": {
            "ATRN": (0.0774, 0.9134, -0.0586, 1.7328),
            "EPOW": (0.1075, 0.8958, -0.0062, 1.7480),
            "OPRD": (0.0729, 0.9203, 0.1631, 1.3736),
            "PREI": (0.0544, 0.9380, 0.1666, 1.3665),
        },
    }
)

# Klaassen's Table 5: for each model the total fit, its change and likelihood ratio; the variance
# fit and its change; the correlation fit and its change.
KLAASSEN_FITS: dict[str, tuple[int | None, ...]] = {
    "Univariate": (-15864, 0, None, -15864, 0, 0, 0),
    "Constant correlation": (-10624, 5420, 10840, -15864, 0, 5240, 5240),
    "1 factor": (-10315, 309, None, -16078, -214, 5763, 523),
    "2 factors": (-10248, 67, 134, -16037, 41, 5789, 67),
    "3 factors": (-10145, 103, 206, -16013, 24, 5867, 103),
    "4 factors": (-9836, 309, 618, -15958, 55, 6122, 309),
    "5 factors": (-9796, 40, 80, -15916, 42, 6120, 40),
    "6 factors": (-9579, 217, 434, -15937, -19, 6358, 217),
    "7 factors": (-9237, 342, 684, -15936, 1, 6699, 342),
    "8 factors": (-8817, 420, 840, -15935, 1, 7118, 420),
}
