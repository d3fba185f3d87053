"""Tasks that worker processes can import."""

import os


def draws(rng):
    x = rng.standard_normal(3)
    return {"x": x, "sum": x.sum(), 3: (float(x[0]), [None, True, "é", float("inf")])}


def inverse(case, rng):
    return rng.random() / case


def stops_once(marker, case, rng):
    """Ends its own process the first time that it meets case 5."""
    if case == 5 and not marker.exists():
        marker.touch()
        os._exit(1)
    return rng.random()


def stops_always(case, rng):
    if case == 2:
        os._exit(1)
    return rng.random()
