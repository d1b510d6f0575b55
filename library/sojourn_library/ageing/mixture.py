"""A few failure rates with their chances, which stand in for a normal law cut off at zero."""

import math

import numpy as np

import sojourn as sj
from sojourn_library.ageing.quadrature import Floats

_COUNTS = (2, 3, 4, 6, 8, 12, 16, 20, 24, 32, 48, 64, 96, 128, 192, 256)
_TOLERANCE = 5e-8


def rates_for(devices: int, required: int, mean: float, sd: float) -> tuple[Floats, Floats]:
    """The fewest Gauss points, of the rate or of its logarithm, that hold a reserve's survival."""
    from scipy.special import bdtrc

    lowest, highest = max(mean - 7 * sd, 1e-10 * sd), mean + 7 * sd
    rates = np.geomspace(lowest, highest, 6000)
    chances = rates * np.exp(-(((rates - mean) / sd) ** 2) / 2)
    chances /= chances.sum()
    life = math.log((devices + 1) / (required - 0.5))
    ages = np.geomspace(life / highest / 100, 10 * life / lowest, 400)

    def survival(rates: Floats, chances: Floats) -> Floats:
        return np.asarray(bdtrc(required - 1, devices, np.exp(-np.outer(ages, rates))) @ chances)

    wanted = survival(rates, chances)
    for count in _COUNTS:
        for forward, back in ((np.asarray, np.asarray), (np.log, np.exp)):
            points, weights = _gauss(forward(rates), chances, count)
            if np.abs(survival(back(points), weights) - wanted).max() < _TOLERANCE:
                kept = weights > 1e-11
                return back(points[kept]), weights[kept] / weights[kept].sum()
    raise sj.ModelError(
        f"failure_rate_sd is {sd:g}, too wide for a graph of so many elements. Use "
        "ageing_efficiency with exact=True."
    )


def _gauss(places: Floats, chances: Floats, count: int) -> tuple[Floats, Floats]:
    """By Lanczos's recurrence, after Golub and Welsch."""
    centre = float(chances @ places)
    basis = np.zeros((count, len(places)))
    basis[0] = np.sqrt(chances)
    for k in range(1, count):
        basis[k] = (places - centre) * basis[k - 1]
        for _ in range(2):
            basis[k] -= (basis[:k] @ basis[k]) @ basis[:k]
        basis[k] /= np.linalg.norm(basis[k])
    points, vectors = np.linalg.eigh((basis * (places - centre)) @ basis.T)
    return points + centre, vectors[0] ** 2
