"""A clock followed through its age: the mesh, the hazards on it, and what happens at a corner."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from sojourn.arrays import Bools, Floats
from sojourn.errors import SolverError
from sojourn.solvers.ages import continuous, first_edge, increments, is_sliver, powers, race_rule
from sojourn.solvers.clocks.clock import Clock
from sojourn.solvers.laws import ContinuousLaw, atoms_at
from sojourn.solvers.markov.collocation import FEW, divided
from sojourn.solvers.markov.radau import NODES, SHORT, STAGES
from sojourn.solvers.process import Unsolvable

#: A step with more than this is over at once; the cap keeps products finite.
MOST_EXPOSURE = 1e100
_MOST_ROUNDS = 2000


@functools.lru_cache(maxsize=256)
def _own_edges(law: ContinuousLaw) -> Floats:
    return race_rule(0.0, (law,)).edges


def mesh(clock: Clock, start: float, end: float, corner: bool = True) -> Floats:
    """Steps that resolve each law, and the fast changes that follow a ``corner``."""
    laws = [law for law in continuous(clock.laws) if law.low < end and law.high > start]
    first = start or (first_edge(clock.pace, laws, end) if laws else end)
    parts = [np.array([start, first, end]), powers(first, end), *map(_own_edges, laws)]
    parts.append(np.array([law.known_until for law in laws]))
    pace = clock.pace + sum(float(law.hazard(np.array([start]))[0]) for law in laws)
    if corner and pace:
        parts.append(start + powers(max(1 / pace, 1e-15 * start), end - start))
    edges = np.unique(np.concatenate(parts))
    return edges[(edges >= start) & (edges <= end)]


def refined(clock: Clock, edges: Floats, level: int) -> Floats:
    """Each level halves the steps in which much happens, and keeps the others about as busy."""
    table = exposure(clock, edges)
    table[:, is_sliver(edges[:-1], edges[1:])] = 0
    jumps = clock.arcs.greatest(table)
    need = jumps / np.clip(jumps.max(), 1e-300, SHORT)
    # Until the mass has crossed a long chain it has a far front, which only short steps follow.
    if clock.size <= FEW or jumps.sum() > 2 * min(clock.size, 5000):
        need = np.minimum(need, 1)
    # A hazard that changes steeply needs short steps too, however small it is beside the others.
    for row in table[:-1]:
        least, most = np.maximum(row.min(axis=1), 1e-300), np.maximum(row.max(axis=1), 1e-300)
        matters = most > 1e-12 * min(most.max(), 1)
        need = np.maximum(need, matters * np.minimum((np.log(most) - np.log(least)) / 4, 1))
    return divided(edges, np.ceil(need * 2**level))


def exposure(clock: Clock, edges: Floats) -> Floats:
    """Each law's hazard times the step's length, by law, step and stage; last, the length."""
    left, right = edges[:-1], edges[1:]
    width, thin = (right - left)[:, None], is_sliver(left, right)
    table = np.zeros((len(clock.laws) + 1, len(left), STAGES))
    table[-1] = width
    for row, law in zip(table, clock.laws, strict=False):
        if isinstance(law, ContinuousLaw):
            ages = np.minimum(left[:, None] + width * NODES, right[:, None])
            with np.errstate(over="ignore"):
                row[:] = law.hazard(ages) * width
            # What is left at the end of a support is fired at that corner.
            growth = np.where(right[thin] >= law.high, 0, increments(law, left[thin], right[thin]))
            row[thin] = growth[:, None]
            row[:] = np.minimum(np.nan_to_num(row, nan=MOST_EXPOSURE), MOST_EXPOSURE)
    if ((table[:-1, thin, 0] > 3e-5).sum(axis=0) > 1)[left[thin] > 0].any():
        raise SolverError("two distributions on a clock race within too narrow a span of its age")
    return table


def guessed(clock: Clock, edges: Floats, table: Floats) -> Bools:
    """By node and step of an ``exposure`` table: whether a hazard there is capped or unknown."""
    known = np.array([law.known_until for law in clock.laws])
    unsure = (table[:-1] >= MOST_EXPOSURE).any(axis=2) | (edges[1:] > known[:, None])
    found = np.zeros((clock.size, len(edges) - 1), dtype=bool)
    if unsure.any():
        np.logical_or.at(found, clock.node[clock.timed], unsure[clock.law[clock.timed]])
    return found


def beyond_the_tail(clock: Clock, node: int) -> Unsolvable:
    return Unsolvable(
        int(clock.nodes[node]),
        "its clock runs so far into the tail of a distribution that floats cannot hold the hazard",
        "Restart the clock sooner, or use a built-in family with a lighter wear-out.",
    )


def pass_corner(clock: Clock, age: float, mass: Floats) -> tuple[Floats, Floats]:
    """The ``mass``, by node and start, just after a corner, and the firings of the timed events."""
    fired = np.zeros((len(clock.timed), mass.shape[1]))
    node, law = clock.node[clock.timed], clock.law[clock.timed]
    for fires, stays, again in _chances(clock, age):
        rivals = np.bincount(node, fires[law] > 0, clock.size)
        share, remain = fires[law] / np.maximum(rivals[node], 1), np.ones(clock.size)
        np.multiply.at(remain, node, stays[law])
        for _ in range(_MOST_ROUNDS):
            now = share[:, None] * mass[node]
            fired, mass = fired + now, remain[:, None] * mass + clock.leads.T @ now
            if not again:
                break
            if np.abs(mass[rivals > 0]).max(initial=0) < 1e-300:
                mass[rivals > 0] = 0  # Any trace left past the end would stay there for ever.
                break
        else:
            raise Unsolvable(
                int(clock.nodes[np.argmax(np.abs(mass).sum(axis=1) * (rivals > 0))]),
                f"its edges fire without end as the clock nears {age:g}, where a support ends",
                "Restart the clock before that age, or let the repair take time.",
            )
    return mass, fired


def _chances(clock: Clock, age: float) -> Iterator[tuple[Floats, Floats, bool]]:
    """By law, the chances to fire and not to, and whether a node just entered fires too."""
    # A support ends an instant before its last age, and its hazard there is infinite.
    ending = np.array([isinstance(law, ContinuousLaw) and law.high == age for law in clock.laws])
    if ending.any():
        yield ending.astype(float), 1.0 - ending, True
    yield from ((fires, stays, False) for fires, stays in atoms_at(clock.laws, age))
