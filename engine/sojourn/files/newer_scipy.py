"""A SciPy distribution of the newer kind as the frozen one that equals it, which has a name."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.stats

_CHANCES = np.array([1e-6, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1 - 1e-6])


def frozen_equal(distribution: Any) -> Any | None:
    """The frozen distribution with the same support and distribution function, if there is one.

    SciPy has no public way to take these objects apart, so every guess is put to the test.
    """
    try:
        times = distribution.icdf(_CHANCES)
        for guess in _guesses(distribution):
            same_support = np.allclose(guess.support(), distribution.support(), 1e-14, 0)
            if same_support and np.allclose(guess.cdf(times), distribution.cdf(times), 1e-12, 0):
                return guess
    except (AttributeError, ImportError, KeyError, TypeError, ValueError):
        pass
    return None


def _guesses(distribution: Any) -> Iterator[Any]:
    from scipy.stats._distribution_infrastructure import _distribution_names

    shift, scale = 0.0, 1.0
    while type(distribution).__name__ == "ShiftedScaledDistribution":
        shift, scale = shift + scale * float(distribution.loc), scale * float(distribution.scale)
        distribution = distribution._dist
    if isinstance(distribution, scipy.stats.Normal):
        mean, sd = float(distribution.mean()), float(distribution.standard_deviation())
        yield scipy.stats.norm(shift + scale * mean, scale * sd)
    if isinstance(distribution, scipy.stats.Uniform):
        low, high = map(float, distribution.support())
        yield scipy.stats.uniform(shift + scale * low, scale * (high - low))
    title = str(distribution).partition("(")[0]
    shapes = {name: float(value) for name, value in distribution._original_parameters.items()}
    for name in (*(k for k, v in _distribution_names.items() if v == title), title.lower()):
        family: Any = getattr(scipy.stats, name, None)
        if isinstance(family, scipy.stats.rv_continuous):
            yield family(**shapes, loc=shift, scale=scale)
        elif isinstance(family, scipy.stats.rv_discrete):
            yield family(**shapes, loc=shift)
