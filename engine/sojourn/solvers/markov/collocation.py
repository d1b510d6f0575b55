"""Chains whose rates change with time, or that are both large and stiff: Radau IIA collocation.

The method has order 27 and damps fast rates at any step size. Its linear systems are factorised
without pivoting, which makes rounding independent of how the states are scaled: a probability of
1e-100 is as accurate as one of 1. Callers halve the steps until two answers agree.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sojourn.arrays import Floats, Ints, Sparse
from sojourn.errors import SolverError
from sojourn.solvers.markov.radau import DERIVATIVE, FROM_START, SHORT, STAGES
from sojourn.solvers.matrices import runs, sparse

if TYPE_CHECKING:
    from sojourn.solvers.markov.short_steps import Links

#: Up to this many states, many steps are solved as one system.
FEW = 12
# Beyond so many states, a compiled kernel takes the short steps.
_MANY = 400


@dataclass(frozen=True, eq=False)
class Arcs:
    """Each arc's rate is its weight times the hazard of its law. The target ``size`` is out."""

    size: int
    source: Ints
    target: Ints
    weight: Floats
    law: Ints

    @cached_property
    def incidence(self) -> Sparse:
        """What a unit of flow on each arc does to each state."""
        arcs = np.tile(np.arange(len(self.source)), 2)
        signs = np.repeat([-1.0, 1.0], len(self.source))
        ends = np.concatenate([self.source, self.target])
        return sparse(signs, ends, arcs, (self.size + 1, len(self.source)))[:-1]

    @cached_property
    def generators(self) -> dict[int, Sparse]:
        """By law, the change of each state per unit of hazard and of probability in each."""
        shape, found = (len(self.source), self.size), {}
        for law in np.unique(self.law).tolist():
            arcs = np.flatnonzero(self.law == law)
            found[law] = self.incidence @ sparse(self.weight[arcs], arcs, self.source[arcs], shape)
        return found

    @cached_property
    def links(self) -> Links:
        from sojourn.solvers.markov.short_steps import Links

        return Links.of(self.size, self.source, self.target, self.weight, self.law)

    def greatest(self, exposure: Floats) -> Floats:
        """For each step, a bound on the mean number of jumps out of any one state."""
        leaving = np.zeros((len(exposure), self.size))
        np.add.at(leaving, (self.law, self.source), self.weight)
        return np.asarray(leaving.max(axis=1) @ exposure.max(axis=2))

    def change(self, exposure: Floats, values: Floats) -> Floats:
        """The net inflow. Each arc's flow is rounded once, so no probability is lost or made."""
        flow = exposure[..., None] * values[self.source]
        net = self.incidence @ flow.reshape(len(flow), values[0].size)
        return np.asarray(net).reshape(values.shape)


def march(arcs: Arcs, start: Floats, exposure: Floats) -> Iterator[tuple[slice, Floats]]:
    """For one run of steps after another, the probabilities by state, step, stage and start.

    ``start`` is by state and start. ``exposure`` is each law's hazard times the step's length, by
    law, step and stage; the last law, -1, has the constant hazard 1.
    """
    steps, most = exposure.shape[1], arcs.greatest(exposure)
    run = max(1, 2000 // start.size) if arcs.size <= FEW else 1
    for first in range(0, steps, run):
        part = slice(first, min(first + run, steps))
        with np.errstate(all="ignore"):
            if arcs.size > 2 * FEW and most[first] <= 1.5 * SHORT:
                values = _iterate(arcs, start, exposure[:, first], most[first])[:, None]
            else:
                values = _factorise(
                    arcs, start, exposure[arcs.law, part] * arcs.weight[:, None, None]
                )
        yield part, values
        start = values[:, -1, -1]


def _iterate(arcs: Arcs, start: Floats, exposure: Floats, pace: float) -> Floats:
    """A short step as a series over the number of jumps, as in uniformisation."""
    # Paths with more jumps matter only where halving the step will show it.
    jumps = 24 + round(3 * pace)
    if len(start) > _MANY:
        return arcs.links.step(start, exposure, jumps)
    integral = np.linalg.inv(DERIVATIVE + pace * np.eye(STAGES)).T
    # Arrays are by state, start and stage here.
    values = start[..., None] * (FROM_START @ integral)
    term, size = values.copy(), len(start)
    for count in range(jumps):
        onward = pace * term
        for law, matrix in arcs.generators.items():
            onward += (matrix @ term.reshape(size, -1)).reshape(term.shape) * exposure[law]
        term = (onward.reshape(-1, STAGES) @ integral).reshape(term.shape)
        values += term
        if count % 8 == 7:
            term[np.abs(term) < 1e-303] = 0  # Subnormal numbers are slow.
    return np.asarray(values.swapaxes(1, 2))


def _factorise(arcs: Arcs, start: Floats, on_arcs: Floats) -> Floats:
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    size, steps = arcs.size, on_arcs.shape[1]
    leaving = np.zeros((size, steps, STAGES))
    np.add.at(leaving, arcs.source, on_arcs)
    index = np.arange(leaving.size, dtype=np.int32).reshape(steps, size, STAGES).swapaxes(0, 1)
    inside = arcs.target < size
    parts = [
        (DERIVATIVE, index[..., None], index[..., None, :]),
        (leaving, index, index),
        (-on_arcs[inside], index[arcs.target[inside]], index[arcs.source[inside]]),
        (-FROM_START, index[:, 1:], index[:, :-1, -1:]),
    ]
    data, rows, columns = (
        np.concatenate([array.ravel() for array in column])
        for column in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    )
    try:
        factors = splu(
            csc_array((data, (rows, columns)), shape=(index.size, index.size)),
            permc_spec="NATURAL" if size <= FEW else "MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        raise SolverError("the rates are too far apart to follow over time") from error

    def solve(right: Floats) -> Floats:
        flat = right.swapaxes(0, 1).reshape(index.size, -1).astype(float)
        return np.asarray(factors.solve(flat).reshape(steps, size, STAGES, -1).swapaxes(0, 1))

    right = np.zeros((size, steps, STAGES, start.shape[1]))
    right[:, 0] = FROM_START[:, None] * start[:, None]
    values = solve(right)
    # Fast cycles leak probability through rounding, in proportion to their number of firings.
    firings = np.abs(leaving[..., None] * values).max() / max(np.abs(start).max(), 1e-300)
    for _ in range(0 if firings < 100 else 2 if firings < 1e9 else 8):
        before = np.concatenate([start[:, None], values[:, :-1, -1]], axis=1)
        residual = arcs.change(on_arcs, values.astype(np.longdouble))
        values = values + solve(residual - DERIVATIVE @ (values - before[:, :, None]))
    return values


def divided(edges: Floats, parts: Floats) -> Floats:
    """The mesh with each step cut into so many equal parts."""
    step, k = runs(np.maximum(parts, 1).astype(np.intp))
    inner = edges[step] + np.diff(edges)[step] * k / np.maximum(parts, 1)[step]
    return np.unique(np.append(inner, edges[-1]))
