"""A process with pauses over time, by inverting its Laplace transforms.

Only paths that have never paused can jump at a fixed time, and the other solvers follow those. The
rest is continuous, so its damped Fourier series converges quickly once it is smoothly cut off.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.markov import Trajectory
from sojourn.solvers.pauses.transforms import Transforms, beyond_reach
from sojourn.solvers.process import Process

#: One series serves times within this factor. Its period is the same factor above the last.
_SPREAD = 4
#: Over a period the damping is exp(−this), which is the weight of the later times that fold in.
_DAMPING = 20.0
_WANTED, _NEEDED = 1e-7, 1e-5
_FIRST_TERMS, _MOST_TERMS, _MOST_NODES = 256, 2**17, 400
_MOST_WORK = 4e9


def follow_pauses(
    process: Process,
    times: Floats,
    on_nodes: Floats,
    on_events: Floats,
    follow: Callable[[Process, Floats], Trajectory],
) -> Trajectory:
    """``follow`` gives the trajectory of a process with no pauses, from its nodes' rewards."""
    if process.size > _MOST_NODES:
        raise beyond_reach(f"there are over {_MOST_NODES} states")
    size, routes, paused = process.size, process.routes, process.paused
    assert paused is not None
    # In the process that is ``cut``, a pause leads to a last node that is never left.
    pausing, at_zero = routes.running & paused[routes.target], paused[process.node[routes.event]]
    target = np.where(pausing & ~at_zero, size, routes.target)
    kept = dataclasses.replace(routes, target=target, running=routes.running & ~pausing & ~at_zero)
    cut = dataclasses.replace(
        process, initial=np.append(process.initial, 0), routes=kept, paused=None
    )
    padded = np.pad(on_nodes, ((0, 1), (0, 0)))
    whole, part = Transforms(process, on_nodes, on_events), Transforms(cut, padded, on_events)

    def rest(s: Any, reach: float) -> Any:
        pieces = np.array_split(s, -(-len(s) * size**2 // 200_000))
        return np.vstack(
            [whole.at(x, reach) - np.delete(part.at(x, reach), size, axis=1) for x in pieces]
        )

    known = follow(cut, padded)
    found = np.hstack([known.distribution[:, 0, :size], known.accumulated[:, 0]])
    most = min(_MOST_TERMS, max(_MOST_WORK / (size + 10) ** 3, _FIRST_TERMS))
    least = np.ones((len(times), size)), np.outer(times, np.abs(on_nodes).max(axis=0))
    scale, error, end = np.hstack(least), 0.0, len(times)
    while end:
        group = slice(int(np.searchsorted(times, times[end - 1] / _SPREAD)), end)
        found[group], gap = _invert(rest, times[group], found[group], scale[group], most)
        error, end = max(error, gap), group.start
    if not error <= _NEEDED:
        raise beyond_reach(f"its figures are sure only to {error:.0e}")
    chances, earned = np.maximum(found[:, None, :size], 0), found[:, None, size:]
    return Trajectory(chances, earned, "Laplace inversion", error + known.error + 2e-8, True)


def _invert(
    transform: Callable[[Any, float], Any], times: Floats, known: Floats, scale: Floats, most: float
) -> tuple[Floats, float]:
    """``known`` plus the inverse, and its error as a share of the ``scale`` or of itself."""
    period = _SPREAD * times[-1]

    def at(first: int, last: int) -> Any:
        return transform((_DAMPING + 2j * np.pi * np.arange(first, last)) / period, period)

    def series(terms: int) -> Floats:
        k = np.arange(terms)
        weight = np.exp(-30 * (k / terms) ** 8) * np.where(k, 2, 1) / period
        turns = (np.exp(time / period * (_DAMPING + 2j * np.pi * k)) for time in times)
        return np.asarray(known + [((weight * turn) @ values[:terms]).real for turn in turns])

    values = at(0, _FIRST_TERMS)
    sums = [series(_FIRST_TERMS // 4), series(_FIRST_TERMS // 2)]
    while True:
        sums.append(series(len(values)))
        # Just on a kink the error falls like 1 / terms, and can be extrapolated away.
        plain, extrapolated = sums[-1], 2 * sums[-1] - sums[-2]
        gaps = np.abs([plain - sums[-2], extrapolated - 2 * sums[-2] + sums[-3]])
        gaps = (gaps / np.maximum(np.maximum(scale, np.abs(plain)), 1e-300)).max(axis=2)
        if (gap := float(gaps.min(axis=0).max())) <= _WANTED or 2 * len(values) > most:
            return np.where((gaps[0] <= gaps[1])[:, None], plain, extrapolated), 2 * gap
        values = np.vstack([values, at(len(values), 2 * len(values))])
