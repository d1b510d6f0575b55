"""All the clocks of a process, as arcs of its equivalent Markov chain.

Point i of the chain is a new start in node i. Point size + i is the node's *late copy*: the same
node on a clock so old that only constant rates are left, or the limits of hazards that go on for
ever.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats, Ints, Sparse
from sojourn.solvers.clocks.clock import Clock, split_clocks
from sojourn.solvers.clocks.common_timer import common_timer_cycle
from sojourn.solvers.clocks.piecewise import piecewise_cycle
from sojourn.solvers.laws import ContinuousLaw
from sojourn.solvers.matrices import entries, sparse
from sojourn.solvers.process import Process, Unsolvable

# A hazard that tends to zero or to infinity is taken as this far from the clock's own scale.
_EXTREME = 1e100
_RESTART = "Let some edge restart the clock, or use sj.transient for a finite time."


@dataclass(frozen=True, eq=False)
class Cycles:
    process: Process
    on_clock: Bools
    #: Per node, the point of a new start in it.
    point: Ints
    #: The sources, targets and rates of the chain's arcs out of the clocks' points.
    arcs: tuple[Ints, Ints, Floats]
    #: Per unit of time after each start: the time in each node, and each timed event's firings.
    time: Sparse
    fired: Sparse
    #: Per event, the limit of its hazard where the clock is never restarted.
    final_hazard: Floats
    #: The nodes of such clocks whose limit is extreme, and the scale from which that is measured.
    extreme: Floats
    method: str
    error: float

    def spread(self, started: Floats, late: Floats) -> tuple[Floats, Floats]:
        """From the time after starts and in late copies: the time in nodes, and event counts."""
        node = self.process.node
        time = started @ self.time + late
        return time, started @ self.fired + time[node] * self.process.rate + late[
            node
        ] * self.final_hazard

    def in_the_limit(self, share: Floats, flow: Floats) -> tuple[Floats, Floats]:
        """Clear what is left of the stand-ins for hazards that tend to zero or to infinity."""
        scale, small = self.extreme[self.process.node], _EXTREME**-0.5
        if len(endless := np.flatnonzero((scale > 0) & (flow * small > scale))):
            message = (
                "its clock is never restarted, and its edges fire ever more often without bound"
            )
            raise Unsolvable(int(self.process.node[endless[0]]), message, _RESTART)
        share = np.where((self.extreme > 0) & (share < small), 0.0, share)
        return share, np.where(flow < small * scale, 0.0, flow)


class _Solved(NamedTuple):
    """One clock, in its own numbering."""

    final_hazard: Floats
    extreme: Floats
    #: The entries at which the age is of no account from the start.
    born_late: Ints
    #: The time, the firings and the late mass per unit of time, as (entry, column, value).
    outcomes: list[tuple[Ints, Ints, Floats]]
    method: str
    error: float


def _solve(clock: Clock) -> _Solved:
    timeless = ~clock.ageing[clock.entries] & (len(clock.corners) == 1)
    born_late, starts = clock.entries[timeless], clock.entries[~timeless]
    if not len(starts):
        return _Solved(*_final_hazards(clock, born_late), born_late, [], "limits of the hazards", 0)
    cycle = common_timer_cycle(clock, starts) or piecewise_cycle(clock, starts)
    mean = np.asarray(cycle.time.sum(axis=1))
    listed = map(entries, (cycle.time, cycle.fired, cycle.late))
    outcomes = [(starts[rows], columns, values / mean[rows]) for rows, columns, values in listed]
    limits = _final_hazards(clock, np.append(born_late, outcomes[-1][1]))
    return _Solved(*limits, born_late, outcomes, cycle.method, cycle.error)


def run_clocks(process: Process, on_clock: Bools, entered: Bools) -> Cycles:
    """Solve the cycle of each clock that can start in one of the ``entered`` nodes."""
    size, events, routes = process.size, len(process.node), process.routes
    point, final_hazard, extreme = np.arange(size), np.zeros(events), np.zeros(size)
    parts: list[list[tuple[Floats, Ints, Ints]]] = [[], [], []]
    known: dict[tuple[object, ...], _Solved] = {}
    for clock in split_clocks(process, entered):
        if (solved := known.get(signature := clock.signature)) is None:
            solved = known[signature] = _solve(clock)
        final_hazard[clock.events], extreme[clock.nodes] = solved.final_hazard, solved.extreme
        point[clock.nodes[solved.born_late]] += size
        numbers = clock.nodes, clock.events[clock.timed], clock.nodes
        for part, (rows, columns, values), number in zip(
            parts, solved.outcomes, numbers, strict=False
        ):
            part.append((values, clock.nodes[rows], number[columns]))
    time, fired, late = (
        _joined(part, (size, width))
        for part, width in zip(parts, (size, events, size), strict=True)
    )

    source, fresh = process.node[routes.event], ~routes.running
    target = np.where(fresh, point[routes.target], size + routes.target)
    by_rate = process.rate[routes.event] * routes.probability
    onward = time @ sparse(by_rate[fresh], source[fresh], target[fresh], (size, 2 * size))
    leads = sparse(
        routes.probability[fresh], routes.event[fresh], target[fresh], (events, 2 * size)
    )
    from_starts, to_late = entries(onward + fired @ leads), entries(late)
    late_rate = (by_rate + final_hazard[routes.event] * routes.probability) * on_clock[source]
    arcs = (
        np.concatenate([from_starts[0], to_late[0], size + source]),
        np.concatenate([from_starts[1], size + to_late[1], target]),
        np.concatenate([from_starts[2], to_late[2], late_rate]),
    )
    method = ", ".join(dict.fromkeys(", ".join(s.method for s in known.values()).split(", ")))
    error = max((solved.error for solved in known.values()), default=0.0)
    return Cycles(process, on_clock, point, arcs, time, fired, final_hazard, extreme, method, error)


def _joined(parts: list[tuple[Floats, Ints, Ints]], shape: tuple[int, int]) -> Sparse:
    nothing = np.zeros(0), np.zeros(0, np.intp), np.zeros(0, np.intp)
    values, rows, columns = map(np.concatenate, zip(nothing, *parts, strict=True))
    return sparse(values, rows, columns, shape)


def _final_hazards(clock: Clock, late: Ints) -> tuple[Floats, Floats]:
    """Per event, the rate that its hazard tends to in a trap; per node, the scale if extreme."""
    hazard, scale = np.zeros(len(clock.node)), np.zeros(clock.size)
    caught = clock.trapped & clock.reached_late(late)
    trapped = caught[clock.node] & clock.endless[clock.law]
    extremes = set()
    for index in np.unique(clock.law[trapped]).tolist():
        law, events = clock.laws[index], trapped & (clock.law == index)
        assert isinstance(law, ContinuousLaw)
        limit = law.final_hazard
        if limit in (0, math.inf):
            extremes.add(index)
            scale[caught] = 1 / law.median
            limit = (_EXTREME if limit else 1 / _EXTREME) / law.median
        if math.isnan(limit) or len(extremes) > 1:
            message = "its clock is never restarted, and the limit of its hazards is not known"
            raise Unsolvable(int(clock.nodes[clock.node[events][0]]), message, _RESTART)
        hazard[events] = limit
    return hazard, scale
