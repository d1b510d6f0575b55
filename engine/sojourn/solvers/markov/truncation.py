"""Large stiff chains that never get far: only the states near the start are solved."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

import numpy as np
from scipy.sparse import csgraph

from sojourn.arrays import Floats, Sparse
from sojourn.solvers.markov.squaring import by_squaring
from sojourn.solvers.markov.trajectory import Trajectory
from sojourn.solvers.matrices import dense, entries, rate_matrix

_NEVER = 1e-302


def near_the_start(
    rates: Sparse, start: Floats, times: Floats, rewards: Sparse, sizes: Iterable[int]
) -> Trajectory | None:
    """The trajectory within the first of ``sizes`` that is left with a chance that underflows."""
    sources = np.flatnonzero(start.any(axis=0))
    order = np.argsort(csgraph.dijkstra(rates, indices=sources, unweighted=True, min_only=True))
    for size in (size for size in sizes if size >= len(sources)):
        near = order[:size]
        place = np.full(len(order), size)
        place[near] = np.arange(size)
        source, target, rate = entries(rates[near])
        trajectory = by_squaring(
            rate_matrix(size + 1, source, place[target], rate),
            np.pad(start[:, near], ((0, 0), (0, 1))),
            times,
            np.pad(dense(rewards[near]), ((0, 1), (0, 0))),
        )
        if trajectory.distribution[..., -1].max() < _NEVER:
            inside = dataclasses.replace(trajectory, distribution=trajectory.distribution[..., :-1])
            return inside.among(near, len(order))
    return None
