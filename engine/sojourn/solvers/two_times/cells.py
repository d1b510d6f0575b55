"""Each age as a row of cells through which mass moves, and a node as the product of its rows.

This is the discontinuous Galerkin method in both ages. It leaves linear equations in time alone.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from sojourn.arrays import Floats
from sojourn.errors import SolverError
from sojourn.solvers.laws import AtomicLaw, ContinuousLaw
from sojourn.solvers.two_times.atoms import Due, next_turn
from sojourn.solvers.two_times.layout import Age, Event, Way, is_abrupt, quantiles, reach_of
from sojourn.solvers.two_times.meshes import Rule, filled, merged, nearest, rule_of
from sojourn.solvers.two_times.paths import hazards

#: By level: the points of a cell, and how finely the ages up to a corner are divided.
LEVELS = ((4, 1), (5, 1), (6, 1.4), (7, 2), (8, 2.8), (9, 4), (10, 6), (11, 10), (12, 18), (12, 36))
#: The most that a hazard adds up to in a cell.
_FASTEST = 1e8
_TIED = (
    "beside a second general time, a sample that meets a fixed time cannot be followed. "
    "Move one of them a little"
)


class Cells:
    """The masses at the Gauss points of each cell, and then that beyond the last."""

    def __init__(self, age: Age, level: int, horizon: float, tail: float, is_sharp: bool) -> None:
        size, parts = LEVELS[level]
        #: The ages at which the flow changes abruptly.
        self.corners = [x for x in age.corners if not (is_sharp and x in age.atoms)]
        self.rule = rule = rule_of(size)
        edges = _edges(age, self.corners, parts, horizon, tail / 3**level)
        for law in (law for law in age.continuous if not is_abrupt(law)):
            edges = _fitted(edges, law, law in age.harmless, rule, max(3e-3 / 12**level, 1e-12))
        self.edges = edges
        self.widths, self.size = np.diff(edges), size * (len(edges) - 1) + 1
        count = len(self.widths)
        #: By edge: what flows through it from the masses, and where that goes.
        self.outflow = sparse.vstack(
            [
                sparse.csr_array((1, count * size)),
                sparse.kron(sparse.diags_array(1 / self.widths), (rule.right / rule.weights)[None]),
            ]
        )
        self.outflow = sparse.hstack([self.outflow, sparse.csr_array((count + 1, 1))], format="csr")
        self.inflow = sparse.block_diag(
            [sparse.kron(sparse.eye_array(count), rule.left[:, None]), [[1.0]]], format="csc"
        )
        within = sparse.block_diag(
            [sparse.kron(sparse.diags_array(1 / self.widths), rule.transport), [[0.0]]]
        )
        self.ageing = sparse.csr_array(self.inflow @ self.outflow - within)
        self.new = self.inflow[:, [0]]
        self.hazard = functools.cache(self._hazard)

    def _hazard(self, law: ContinuousLaw) -> Any:
        """One that empties a cell many times over is no more right for being greater still."""
        own = hazards(law, self.edges[:-1], self.widths, self.rule)
        beyond = law.hazard(self.edges[-1:] * (1 + 1e-9))
        return sparse.diags_array(
            np.append(np.minimum(own, _FASTEST / self.widths[:, None]), beyond)
        )

    @property
    def by_cell(self) -> Any:
        """From the masses to their sum in each cell."""
        cell = np.arange(self.size) // len(self.rule.points)
        return sparse.csr_array((np.ones(self.size), (cell, np.arange(self.size))))

    def atom(self, age: float) -> Any:
        """What passes this age, and where it is just after."""
        edge = nearest(np.array([age]), self.edges)
        return self.inflow[:, edge] @ self.outflow[edge] * float(age <= self.edges[-1])


def _edges(age: Age, corners: list[float], parts: float, horizon: float, tail: float) -> Floats:
    """The cells reach beyond the last age that can be had, as a pulse sends ripples ahead."""
    last = min(age.reach(tail), 1.5 * horizon)
    ends = (math.inf if law in age.harmless else reach_of(law, tail) for law in age.continuous)
    end = max(last, min(max(ends, default=0.0), 16 * last))
    found = [np.array([0.0, end])]
    for law in age.continuous:
        deepest = math.sqrt(-2 * math.log(tail))
        own = quantiles(law, np.arange(-deepest, deepest, 2.0 / parts**0.25))
        # Where the hazard is steep, a cell counts by the mass that it holds back.
        share = -np.expm1(-law.cumulative(own))
        own = own[(own - law.low) * share > tail**0.8 * min(law.median - law.low, age.finest)]
        found.append(filled(own, 5, law.low) if len(own) else own)
    corners = [x for x in corners if x <= end]
    edges = merged(np.concatenate(found), corners)
    edges = filled(edges[edges <= end], 5)
    if corners:
        pieces = np.ceil(np.diff(edges) / edges[1:] * 3 * parts * (edges[:-1] < corners[-1]))
        steps = map(np.linspace, edges[:-1], edges[1:], pieces.astype(int) + 1)
        edges = merged(np.concatenate(list(steps)), edges.tolist())
    return edges


def _fitted(
    edges: Floats, law: ContinuousLaw, is_harmless: bool, rule: Rule, tolerance: float
) -> Floats:
    """With cells halved until the density is nearly a polynomial in each."""
    for _ in range(12):
        widths = np.diff(edges)
        ages = edges[:-1, None] + widths[:, None] * rule.points
        weights = 1 / (1 + law.cumulative(ages[:, :1])) if is_harmless else law.survival(ages)
        rest = np.abs(law.hazard(ages) * weights @ rule.series[-1]) * widths
        if not (
            coarse := (rest > tolerance) & (edges[:-1] > law.low) & (edges[1:] < law.high)
        ).any():
            break
        edges = np.union1d(edges, np.sqrt(edges[:-1] * edges[1:])[coarse])
    return edges


#: A timer's cells; or None where its exact age is kept apart, and nothing else needs it.
Rows = Sequence[Cells | None]


def size_of(rows: Rows) -> int:
    return math.prod(cells.size for cells in rows if cells)


def product(rows: Rows, slot: int = -1, own: Any = None) -> Any:
    """What acts on one slot, as it acts on the node."""
    parts = [own if k == slot else sparse.eye_array(size_of([x])) for k, x in enumerate(rows)]
    return sparse.csr_array(functools.reduce(sparse.kron, parts, sparse.eye_array(1)))


def firings(
    events: Sequence[Event], rows: Rows, sharp: Sequence[float | None]
) -> list[tuple[Event, Any]]:
    """Each event's flow from the masses, but for the atoms of a sharp timer.

    For such a timer, ``sharp`` has the last abrupt age that it has passed, or zero.
    """
    found = []
    for event in events:
        if event.law is None:
            found.append((event, event.rate * product(rows)))
        elif isinstance(law := event.law, ContinuousLaw) and (cells := rows[event.slot]):
            if (passed := sharp[event.slot]) is None or not is_abrupt(law):
                found.append((event, product(rows, event.slot, cells.hazard(law))))
            elif passed >= law.low:
                found.append((event, _FASTEST / law.low * product(rows)))
    for slot, cells in enumerate(rows):
        laws = (x.law for x in events if x.slot == slot and isinstance(x.law, AtomicLaw))
        for age in sorted({time for law in laws for time in law.times}):
            due, rest = {slot: Due(age)}, 1.0
            while cells and due and sharp[slot] is None:
                passing, (own, stays, due) = (
                    product(rows, slot, cells.atom(age)),
                    next_turn(events, due),
                )
                if due and any(slot in way.carry for event, _ in own for way in event.ways):
                    raise SolverError(_TIED)
                found += [(event, rest * share * passing) for event, share in own]
                rest *= stays
    return found


def carried(way: Way, source: Rows, target: Rows) -> Any:
    """From the masses of one node to those of the next."""
    sizes = [size_of([cells]) for cells in source]
    place, count = np.zeros(size_of(source), dtype=np.intp), 1
    ages = np.unravel_index(np.arange(len(place)), sizes) if sizes else ()
    parts = [sparse.eye_array(1)]
    for slot, cells in zip(way.carry, target, strict=True):
        if slot >= 0 and cells:
            place, count = place * cells.size + ages[slot], count * cells.size
        parts.append(sparse.eye_array(size_of([cells])) if slot >= 0 or not cells else cells.new)
    kept = sparse.csr_array(
        (np.ones(len(place)), (place, np.arange(len(place)))), (count, len(place))
    )
    return way.chance * sparse.csr_array(functools.reduce(sparse.kron, parts)) @ kept
