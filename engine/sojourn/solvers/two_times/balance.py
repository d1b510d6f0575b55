"""The long run from the cells of both ages, where one timer pauses while the other goes on."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from sojourn.arrays import Floats
from sojourn.solvers.stationary import closed_classes, reachable
from sojourn.solvers.two_times.cells import LEVELS
from sojourn.solvers.two_times.elimination import Anchor
from sojourn.solvers.two_times.equations import Case, Grid
from sojourn.solvers.two_times.layout import Layout, Way
from sojourn.solvers.two_times.outcome import (
    ACCURACY,
    ChainOfTwo,
    Outcome,
    gaps,
    outcome_of,
    settled,
    unsettled,
)
from sojourn.solvers.two_times.stepping import factors
from sojourn.solvers.two_times.zones import Start

_TAIL, _MOST_UNKNOWNS = 1e-13, 120_000


def by_balance(layout: Layout, first: list[Start]) -> ChainOfTwo:
    earlier, gap = None, math.inf
    for level in range(1, len(LEVELS)):
        try:
            outcome = _outcome(Grid(layout, level, math.inf, _TAIL), first)
        except (FloatingPointError, RuntimeError):  # The last is of a singular matrix.
            continue
        except MemoryError:
            break
        if earlier is not None:
            gap, worst = gaps(earlier, outcome)
            if gap < ACCURACY:
                return settled(outcome, gap, worst, "cells of both ages")
        earlier = outcome
    raise unsettled(gap)


def _outcome(grid: Grid, first: list[Start]) -> Outcome:
    """Each closed class is one point, to which the starts lead."""
    layout, process = grid.layout, grid.layout.process
    starts = [Case(start.node, (None,) * layout.slots[start.node]) for start in first]
    spans, matrix, figures, _ = grid.equations(grid.closure(starts), _MOST_UNKNOWNS)
    masses = np.zeros((matrix.shape[0], len(starts)))
    for k, case in enumerate(starts):
        way = Way(case.node, 1.0, (-1,) * len(case.tags))
        masses[spans[case], k] = grid.moved(way, Case(-1, ()), case) @ np.ones(1)
    met = reachable(sparse.csr_array(abs(matrix).T), np.abs(masses).max(axis=1) > 0)
    matrix, figures, masses = matrix[met][:, met], figures[:, met], masses[met]
    classes = closed_classes(sparse.csr_array(abs(matrix).T))
    times, passing = np.zeros_like(masses), np.flatnonzero(classes < 0)
    if len(passing):
        times[passing] = factors(-matrix[passing][:, passing]).solve(masses[passing])
    arrived, count = masses + matrix @ times, len(starts) + classes.max() + 1
    kept: list[Start | Anchor] = list(first)
    chances, totals = np.zeros((count, count)), np.zeros((count, figures.shape[0]))
    totals[: len(starts)] = (figures @ times).T
    for number in range(classes.max() + 1):
        inside = np.flatnonzero(classes == number)
        chances[: len(starts), len(kept)] = arrived[inside].sum(axis=0)
        totals[len(kept)] = figures[:, inside] @ _steady(matrix[inside][:, inside])
        at_once = np.flatnonzero(masses[inside].any(axis=0))
        totals[at_once] = totals[len(kept)] * 1e-200
        kept.append(Anchor(int(totals[len(kept), : process.size].argmax()), 0, 0))
    return outcome_of(process, kept, chances, totals)


def _steady(matrix: Any) -> Floats:
    """The masses sum to 1. The equations sum to zero, so the source that is added stays zero."""
    size = matrix.shape[0]
    solver = factors(
        sparse.block_array([[matrix, sparse.eye_array(size, 1)], [np.ones((1, size)), None]])
    )
    return np.asarray(solver.solve(np.eye(1, size + 1, size)[0])[:-1])
