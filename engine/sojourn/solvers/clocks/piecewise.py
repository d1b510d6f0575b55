"""A clock's cycle in general: from corner to corner, and on until no age matters any more.

Between corners where only constant rates act, the Markov solvers give the exact trajectory. Where a
hazard acts, collocation does, and its steps are halved until every outcome stands still.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import SolverError
from sojourn.progress import report
from sojourn.solvers.ages import OLDEST, continuous
from sojourn.solvers.clocks.ageing import (
    beyond_the_tail,
    exposure,
    guessed,
    mesh,
    pass_corner,
    refined,
)
from sojourn.solvers.clocks.clock import Clock
from sojourn.solvers.markov import Trajectory, propagate
from sojourn.solvers.markov.collocation import Arcs, march
from sojourn.solvers.markov.propagate import squaring_cost, step_cost
from sojourn.solvers.markov.radau import WEIGHTS
from sojourn.solvers.markov.squaring import by_squaring
from sojourn.solvers.markov.trajectory import relative_gap
from sojourn.solvers.matrices import Matrix, dense, sparse
from sojourn.solvers.process import Unsolvable
from sojourn.solvers.stationary.estimate import SMALLEST

_WANTED, _NEEDED = 1e-9, 1e-8
_MOST_LEVELS = 9
_MOST_VALUES = 50_000_000
# In nodes times starts times steps; some minutes.
_MOST_WORK = 2e8


class Cycle(NamedTuple):
    """By entry: the time in each node, the firings of each timed event, and who is left."""

    time: Matrix
    fired: Matrix
    #: The chance of being in each node when the clock's age ceases to matter.
    late: Matrix
    method: str
    error: float


def piecewise_cycle(clock: Clock, entries: Ints) -> Cycle:
    too_large = SolverError(
        f"a clock shared by {clock.size:,} states, which can start in {len(entries):,} of them, is "
        "too large to solve. Use sj.simulate"
    )
    if clock.size * len(entries) > _MOST_VALUES:
        raise too_large
    last, gap = None, np.inf
    for level in range(_MOST_LEVELS):
        run = _Run(clock, entries, level)
        if (guesses := run.guesses()).max() > _WANTED:
            raise beyond_the_tail(clock, int(guesses.argmax()))
        if last is not None:
            gap = max(map(relative_gap, last.outcomes, run.outcomes))
        if not run.steps or gap <= _WANTED:
            break
        if run.steps * clock.size * (10 + len(entries)) > _MOST_WORK / 2:
            break
        last = run
    error = max(run.error, gap if run.steps else 0.0, run.leak()) + float(guesses.max())
    if not error <= _NEEDED:
        if level < _MOST_LEVELS - 1 and gap > _NEEDED:
            raise too_large
        raise SolverError(
            f"a shared clock's cycle is sure only to {error:.0e}: its rates lie too far apart. "
            "Replace the fastest by zero-time states, or use sj.simulate"
        )
    time, fired, late = (np.maximum(outcome.T, 0) for outcome in run.outcomes)
    return Cycle(time, fired, late, ", ".join(run.methods), error)


def _rounded(span: float) -> str:
    return f"{span:.13g}"


class _Run:
    """One pass through the ages. Arrays are by node or timed event, and then by entry."""

    def __init__(self, clock: Clock, entries: Ints, level: int) -> None:
        self.clock, self.level = clock, level
        self.mass = np.zeros((clock.size, len(entries)))
        self.mass[entries, np.arange(len(entries))] = 1
        self.time, self.late = np.zeros_like(self.mass), np.zeros_like(self.mass)
        #: The part of the time in which a hazard was capped or unknown.
        self.guessed_time = np.zeros_like(self.mass)
        self.fired = np.zeros((len(clock.timed), len(entries)))
        self.steps, self.error, self.methods = 0, 0.0, dict[str, None]()
        laws, self._rates = continuous(clock.laws), clock.matrix(clock.arcs.law < 0)
        self._spans = Counter(map(_rounded, np.diff(clock.corners).tolist()))
        self._matrices: dict[str, Trajectory] = {}
        for start, end in itertools.pairwise(clock.corners.tolist()):
            if not self.mass.any():
                break
            if any(law.low < end and law.high > start for law in laws):
                self._collocate(clock.arcs, mesh(clock, start, end))
            else:
                self._propagate(start, end)
            self.mass, fired = pass_corner(clock, end, self.mass)
            self.fired += fired
        self._run_out()

    @property
    def outcomes(self) -> tuple[Floats, Floats, Floats]:
        return self.time, self.fired, self.late

    def leak(self) -> float:
        """How far the chances of all the ways in which a cycle ends are from summing to 1."""
        clock = self.clock
        ends = (clock.restarts * clock.rate) @ self.time[clock.node]
        ends += clock.restarts[clock.timed] @ self.fired + self.late.sum(axis=0)
        return relative_gap(ends, np.ones(1))

    def guesses(self) -> Floats:
        """By node, the greatest share of its time that rests on a guessed hazard."""
        with np.errstate(all="ignore"):
            share = np.abs(self.guessed_time) / self.time
        return np.asarray(np.where(self.time > SMALLEST, share, 0).max(axis=1))

    def _propagate(self, start: float, end: float) -> None:
        trajectory = self._over(np.pad(self.mass.T, ((0, 0), (0, 1))), end - start)
        self.mass = trajectory.distribution[0, :, :-1].T
        self.time += trajectory.accumulated[0].T
        no_hazard = np.zeros((len(self.clock.laws) + 1, 1, 1))
        unsure = guessed(self.clock, np.array([start, end]), no_hazard)
        self.guessed_time += unsure * trajectory.accumulated[0].T
        self.methods[trajectory.method], self.error = None, self.error + trajectory.error

    def _over(self, starts: Floats, span: float) -> Trajectory:
        """At constant rates. A span that recurs, as on a calendar, may repay its whole matrix."""
        size, nodes, key = self.clock.size, np.arange(self.clock.size), _rounded(span)
        time, times = sparse(np.ones(size), nodes, nodes, (size + 1, size)), np.array([span])
        steps, uses = self.clock.pace * span, self._spans[key]
        stepping = len(starts) * (steps + 300) * step_cost(self._rates)
        if uses < 2 or squaring_cost(size, steps, size) > uses * stepping:
            return propagate(self._rates, starts, times, time)
        if key not in self._matrices:
            if len(self._matrices) * size**2 > _MOST_VALUES:
                self._matrices.clear()
            self._matrices[key] = by_squaring(self._rates, np.eye(size + 1), times, dense(time))
        whole = self._matrices[key]
        moved, earned = starts @ whole.distribution, starts @ whole.accumulated
        return dataclasses.replace(whole, distribution=moved, accumulated=earned)

    def _collocate(self, arcs: Arcs, edges: Floats) -> None:
        clock, edges = self.clock, refined(self.clock, edges, self.level)
        table = exposure(clock, edges)
        node, law = clock.node[clock.timed], clock.law[clock.timed]
        unsure = guessed(clock, edges, table)
        for part, values in march(arcs, self.mass, table):
            report(f"following a clock, pass {self.level + 1}", part.stop / len(edges))
            weights = table[:, part] * WEIGHTS
            self.time += np.einsum("sj,nsjr->nr", weights[-1], values)
            if unsure[:, part].any():
                self.guessed_time += np.einsum(
                    "ns,sj,nsjr->nr", unsure[:, part], weights[-1], values
                )
            self.fired += np.einsum("esj,esjr->er", weights[law], values[node])
            self.mass = values[:, -1, -1]
        self.steps += len(edges) - 1
        self.methods["Radau collocation"] = None

    def _run_out(self) -> None:
        """Past the last corner: hand over the mass in nodes that are done with ageing."""
        clock, arcs, ageing = self.clock, self.clock.arcs, self.clock.ageing
        self.late[~ageing], self.mass[~ageing] = self.mass[~ageing], 0
        if not self.mass.any():
            return
        # Here the other nodes only collect what flows into them.
        kept = ageing[arcs.source]
        arcs = Arcs(
            arcs.size, arcs.source[kept], arcs.target[kept], arcs.weight[kept], arcs.law[kept]
        )
        counted = ageing[clock.node[clock.timed]]
        time, fired = self.time[~ageing], self.fired[~counted]
        medians = [law.median for law in continuous(clock.laws) if law.high == np.inf]
        slowest = max(*medians, 1 / max(arcs.weight[arcs.law < 0].min(initial=np.inf), 1e-250))
        start = first = float(clock.corners[-1])
        while (left := np.abs(self.mass[ageing]).sum(axis=0)).max() > 1e-300:
            if start > slowest and self._negligible(left, start):
                break
            # Mass that stays on so long has either a tail with no mean, or hazards that pre-empt
            # every way to a restart.
            if start > OLDEST / 1e6 or (start > 1e12 * slowest and not left.max() < 1e-9):
                raise Unsolvable(
                    int(clock.nodes[np.argmax(np.abs(self.mass).sum(axis=1) * ageing)]),
                    "its clock may never restart, or only after an infinite mean time",
                    "Use a law with a lighter tail, or let a fixed time restart the clock.",
                )
            end = 4 * max(start, min(*medians, 100 / clock.pace if clock.pace else np.inf))
            self._collocate(arcs, mesh(clock, start, end, corner=start == first))
            start = end
        self.time[~ageing], self.fired[~counted] = time, fired
        self.late[~ageing] += self.mass[~ageing]

    def _negligible(self, left: Floats, age: float) -> bool:
        """What is ``left`` could not change any outcome, even if it lived as long again."""

        def least(outcome: Floats) -> Floats:
            return np.asarray(np.where(outcome > 0, outcome, np.inf).min(axis=0, initial=np.inf))

        chance = np.minimum(least(self.fired), least(self.mass[~self.clock.ageing]))
        return bool((left <= 1e-15 * np.minimum(chance, least(self.time) / age)).all())
