"""A process of rates and fixed times, as the matrices that act between and at the clock's ages."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from sojourn.arrays import Bools, Floats, Sparse
from sojourn.solvers.laws import AtomicLaw, atoms_at
from sojourn.solvers.matrices import marked, sparse
from sojourn.solvers.process import Process
from sojourn.solvers.stationary import reachable


class Firing(NamedTuple):
    """By node, where it is just after an age, with the clock running or new; and what it earns."""

    running: Sparse
    fresh: Sparse
    paid: Floats


class Timetable:
    """Only the ``nodes`` that can be reached are kept, and only the fixed times up to a horizon."""

    def __init__(
        self, process: Process, on_nodes: Floats, on_events: Floats, horizon: float
    ) -> None:
        size, events, routes = process.size, len(process.node), process.routes
        self.laws = [law for law in process.laws if isinstance(law, AtomicLaw)]
        self._horizon = horizon * (1 + 1e-9)
        due = np.array([law.times[0] <= self._horizon for law in self.laws] + [False])
        timed = due[process.law]

        def leads(kept: Bools) -> Sparse:
            ends = routes.event[kept], routes.target[kept]
            return sparse(routes.probability[kept], *ends, (events, size))

        def by_node(weight: Floats) -> Sparse:
            matrix = sparse(weight, process.node, np.arange(events), (size, events))
            matrix.eliminate_zeros()
            return matrix

        running, fresh = leads(routes.running), leads(~routes.running)
        possible, rates = by_node(1.0 * (timed | (process.rate > 0))), by_node(process.rate)
        found = reachable(_without_loops(possible @ (running + fresh)), process.initial > 0)
        backward = _without_loops((possible @ running).T)
        reads_age = reachable(backward, marked(process.node[timed], size))
        self.nodes = nodes = np.flatnonzero(found)
        self.size, self.initial = len(nodes), process.initial[nodes]
        #: The nodes whose future depends on the age of the clock.
        self.reads_age = reads_age[nodes]
        restarting = fresh @ diags_array(1.0 * reads_age)
        unnoticed = running + fresh @ diags_array(1.0 * ~reads_age)
        #: The rates that leave the clock as it is, and those that start it anew.
        self.rates = _without_loops((rates @ unnoticed)[nodes][:, nodes])
        self.restarts = csr_array((rates @ restarting)[nodes][:, nodes])
        self.restarts.eliminate_zeros()
        #: By node and reward, per unit of time.
        self.earning: Floats = (on_nodes + rates @ on_events)[nodes]

        timers = np.flatnonzero(timed & found[process.node])
        self._node, self._law = np.searchsorted(nodes, process.node[timers]), process.law[timers]
        self._running, self._fresh = running[timers][:, nodes], fresh[timers][:, nodes]
        self._paid = on_events[timers]
        self.firing = functools.cache(self._firing)

    @property
    def links(self) -> Sparse:
        """Which nodes follow which on a running clock."""
        return self.rates + self._by_node(np.ones(len(self._node))) @ self._running

    @property
    def has_endless_law(self) -> bool:
        """Whether some row of atoms was cut off before the horizon."""
        return any(law.known_until < self._horizon for law in self.laws)

    def ages(self, among: Bools | None = None) -> list[float]:
        """The ages at which something is due in these nodes, or in any."""
        used = np.unique(self._law if among is None else self._law[among[self._node]])
        return sorted({t for k in used.tolist() for t in self.laws[k].times if t <= self._horizon})

    def _by_node(self, weight: Floats) -> Sparse:
        timers = len(weight)
        return sparse(weight, self._node, np.arange(timers), (self.size, timers))

    def _firing(self, age: float) -> Firing:
        running, fresh = eye_array(self.size, format="csr"), csr_array((self.size, self.size))
        paid = np.zeros(self.earning.shape)
        for fires, stays in atoms_at(self.laws, age):
            remain = np.ones(self.size)
            np.multiply.at(remain, self._node, stays[self._law])
            fired = running @ self._by_node(fires[self._law])
            fresh, paid = fresh + fired @ self._fresh, paid + fired @ self._paid
            running = running @ diags_array(remain) + fired @ self._running
        return Firing(csr_array(running), csr_array(fresh), paid)


def _without_loops(matrix: Sparse) -> Sparse:
    listed = matrix.tocoo()
    kept = (listed.row != listed.col) & (listed.data > 0)
    return sparse(listed.data[kept], listed.row[kept], listed.col[kept], matrix.shape)
