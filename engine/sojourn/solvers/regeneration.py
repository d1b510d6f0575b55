"""Any process as a Markov chain with the same long run and the same mean passage times.

The process forgets its past whenever it enters a node on a new clock. From such a point it takes a
mean time m to reach the next, which is point j with probability p_j. Rates p_j / m give a chain
that spends the same shares of time after each point.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sojourn.arrays import Bools, Floats, Ints, Sparse
from sojourn.solvers.matrices import (
    Matrix,
    entries,
    index_type,
    marked,
    rate_matrix,
    restrict,
    sum_by,
)
from sojourn.solvers.process import Process
from sojourn.solvers.races import equivalent_rates
from sojourn.solvers.stationary import reachable

if TYPE_CHECKING:
    from sojourn.solvers.clocks import Cycles

#: A time outlasts a rate with a chance of exp(−x), which magnifies rounding up to 700 times.
_SENSITIVE = 2e-13


@dataclass(frozen=True, eq=False)
class EquivalentChain:
    process: Process
    rates: Matrix
    initial: Floats
    #: Per point: its number among the nodes, or beyond them among the nodes' late copies.
    point: Ints
    #: The mean stay in each node, and the equivalent rate of each event, off the shared clocks.
    mean_stay: Floats
    event_rate: Floats
    cycles: Cycles | None
    #: What was done before the chain is solved, and its relative error.
    method: str
    error: float
    #: With pauses: each point's share of time outside them, and each event's time in them by node.
    pauses: tuple[Floats, Sparse] | None = None

    @property
    def node(self) -> Ints:
        """The node at which each point starts."""
        return self.point % self.process.size

    def spread(self, time: Floats) -> tuple[Floats, Floats]:
        """From the time that follows each point: the time in each node, and each event's count."""
        if self.pauses is None:
            return self._spread(time)
        in_nodes, counts = self._spread(time * self.pauses[0])
        waited = counts @ self.pauses[1]
        return in_nodes + waited, counts + waited[self.process.node] * self.process.rate

    def _spread(self, time: Floats) -> tuple[Floats, Floats]:
        process = self.process
        size = process.size
        if self.cycles is not None:
            time = sum_by(self.point, time, 2 * size)
            in_nodes, counts = self.cycles.spread(time[:size], time[size:])
            lone = np.where(self.cycles.on_clock, 0.0, time[:size])
            return in_nodes + lone, counts + lone[process.node] * self.event_rate
        if len(time) < size:
            time = sum_by(self.point, time, size)
        return time, time[process.node] * self.event_rate


def regenerate(process: Process, enterable: Bools) -> EquivalentChain:
    """The chain of a process. Of the nodes that no route leads to, it keeps the ``enterable``."""
    if process.timers is not None:
        from sojourn.solvers.two_times.chain import chain_of_two

        return chain_of_two(process, enterable)
    if process.pauses:
        return _with_pauses(process, enterable)
    size, routes = process.size, process.routes
    running = routes.running
    on_clock = np.zeros(size, dtype=bool)
    if clocked := running.any():
        on_clock[routes.target[running]] = on_clock[process.node[routes.event[running]]] = True
    event_rate, mean_stay, error = equivalent_rates(process, ~on_clock)
    source, target, rate = process.arcs(event_rate)
    used = enterable & ~on_clock
    if not used.all():
        used |= marked(target[~running], size) | (process.initial > 0)
    initial, cycles, method = process.initial, None, "semi-Markov" if process.laws else ""
    if clocked:
        from sojourn.solvers.clocks import run_clocks

        cycles = run_clocks(process, on_clock, used & on_clock)
        method, error = f"Markov-regenerative ({cycles.method})", max(error, cycles.error)
        source = np.concatenate([source, cycles.arcs[0]])
        target = np.concatenate([cycles.point[target], cycles.arcs[1]])
        rate = np.concatenate([rate, cycles.arcs[2]])
        initial = sum_by(cycles.point, initial, 2 * size)
    rates = rate_matrix(len(initial), source, target, rate)
    if cycles is not None:
        used = reachable(rates, marked(cycles.point[used], 2 * size))
    return EquivalentChain(
        process,
        restrict(rates, used),
        initial if used.all() else initial[used],
        np.flatnonzero(used).astype(index_type(len(used))),
        mean_stay,
        event_rate,
        cycles,
        method,
        error + max((_SENSITIVE + law.error for law in process.laws), default=0.0),
    )


def _with_pauses(process: Process, enterable: Bools) -> EquivalentChain:
    from sojourn.solvers.pauses.skipping import skip_pauses

    skipped, size = skip_pauses(process), process.size
    chain, wait = regenerate(skipped.process, enterable), np.asarray(skipped.waits.sum(axis=1))
    # The time in pauses, for each unit of time outside them that follows a point.
    added = sum_by(process.node, chain.event_rate * wait, size)
    if (cycles := chain.cycles) is not None:
        by_rate = sum_by(process.node, process.rate * wait, size)
        added = np.where(cycles.on_clock, cycles.time @ by_rate + cycles.fired @ wait, added)
        added = np.append(added, by_rate + sum_by(process.node, cycles.final_hazard * wait, size))
    share = 1 / (1 + added[chain.point])
    source, target, rate = entries(chain.rates)
    rates = rate_matrix(len(share), source, target, rate * share[source])
    method = f"{chain.method} with pauses"
    return dataclasses.replace(chain, rates=rates, method=method, pauses=(share, skipped.waits))
