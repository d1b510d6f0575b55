"""Chains too large to square and too stiff to step through: collocation on growing steps."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.polynomial import legendre

from sojourn.arrays import Floats, Sparse
from sojourn.errors import SolverError
from sojourn.solvers.markov.collocation import Arcs, divided, march
from sojourn.solvers.markov.radau import STAGES, TO_LEGENDRE, WEIGHTS
from sojourn.solvers.markov.trajectory import Trajectory, relative_gap
from sojourn.solvers.matrices import entries

_ACCURACY = 1e-9


def step_cost(rates: Sparse) -> float:
    """Roughly, the seconds that one step takes: from the band into which the rates fit."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    place = np.argsort(reverse_cuthill_mckee(rates, symmetric_mode=False))
    source, target, _ = entries(rates)
    band = min(float(np.abs(place[source] - place[target]).max()), rates.shape[0] / 3)
    return float(rates.shape[0] * (2e-5 + 3e-7 * band**2))


def by_collocation(
    rates: Sparse, start: Floats, times: Floats, rewards: Sparse, most_steps: float
) -> Trajectory:
    """The trajectory at ascending times above zero."""
    source, target, rate = entries(rates)
    arcs = Arcs(rates.shape[0], source, target, rate, np.full(len(rate), -1))
    first = min(times[0], 1 / rates.sum(axis=1).max())
    edges = np.append(0.0, np.geomspace(first, times[-1], int(np.log2(times[-1] / first)) + 2))
    # A step matters to the next of the times in proportion to its length.
    need = np.diff(edges) / times[np.minimum(np.searchsorted(times, edges[1:]), len(times) - 1)]
    last: tuple[Floats, ...] = ()
    for level in itertools.count(1):
        mesh = divided(edges, np.ceil(np.minimum(2 * need, 1) * 2**level))
        if len(mesh) > most_steps:
            break
        found, earned = _follow(arcs, start, times, rewards, mesh)
        error = max(map(relative_gap, last, (found, earned))) if last else np.inf
        if error <= _ACCURACY:
            return Trajectory(np.maximum(found, 0), earned, "Radau collocation", error)
        last = found, earned
    raise SolverError(
        f"this chain of {arcs.size:,} states is too stiff to follow for so long. Ask for earlier "
        "times, replace its fastest rates by zero-time states, or use sj.simulate"
    )


def _follow(
    arcs: Arcs, start: Floats, times: Floats, rewards: Sparse, edges: Floats
) -> tuple[Floats, Floats]:
    width = np.diff(edges)
    step = np.clip(np.searchsorted(edges, times) - 1, 0, len(width) - 1)
    x = 2 * (times - edges[step]) / width[step] - 1
    at = legendre.legvander(x, STAGES - 1) @ TO_LEGENDRE
    so_far = legendre.legval(x, legendre.legint(TO_LEGENDRE, lbnd=-1, scl=0.5)).T
    found, earned = (np.zeros((len(times), len(start), n)) for n in rewards.shape)
    before = np.zeros(earned.shape[1:])
    for part, values in march(arcs, start.T, np.repeat(width[None, :, None], STAGES, axis=2)):
        for k, stages in enumerate(values.transpose(1, 2, 3, 0), part.start):
            gain = (stages.reshape(-1, arcs.size) @ rewards).reshape(STAGES, len(start), -1)
            found[step == k] = np.tensordot(at[step == k], stages, 1)
            earned[step == k] = before + width[k] * np.tensordot(so_far[step == k], gain, 1)
            before = before + width[k] * np.tensordot(WEIGHTS, gain, 1)
    return found, earned
