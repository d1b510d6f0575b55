"""One clock: the nodes that share it, as a Markov chain whose rates depend on the clock's age."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Bools, Floats, Ints, Sparse
from sojourn.solvers.laws import AtomicLaw, ContinuousLaw, Law
from sojourn.solvers.markov.collocation import Arcs
from sojourn.solvers.matrices import Index, Matrix, marked, rate_matrix, sparse, sum_by
from sojourn.solvers.process import Process
from sojourn.solvers.stationary import closed_classes, reachable


@dataclass(frozen=True, eq=False)
class Clock:
    """Nodes, events and laws are numbered within the clock. The target ``size`` is a restart."""

    #: Their numbers in the process.
    nodes: Ints
    events: Ints
    #: The nodes in which the clock can start.
    entries: Ints
    laws: tuple[Law, ...]
    #: Per event.
    node: Ints
    rate: Floats
    law: Ints
    #: Per route.
    event: Ints
    target: Ints
    probability: Floats

    @property
    def size(self) -> int:
        return len(self.nodes)

    @property
    def signature(self) -> tuple[object, ...]:
        """Equal for clocks that run alike, wherever their restarts lead."""
        arrays = (
            self.entries,
            self.node,
            self.rate,
            self.law,
            self.event,
            self.target,
            self.probability,
        )
        return self.size, self.laws, *(array.tobytes() for array in arrays)

    @cached_property
    def timed(self) -> Ints:
        """The events that have a law. Arrays of their firings are in this order."""
        return np.flatnonzero(self.law >= 0)

    @cached_property
    def leads(self) -> Sparse:
        """For each timed event, the chance of each node to which it leads with the clock on."""
        shape = len(self.node), self.size + 1
        return sparse(self.probability, self.event, self.target, shape)[self.timed][:, :-1]

    @cached_property
    def restarts(self) -> Floats:
        """For each event, the chance that it restarts the clock."""
        out = self.target == self.size
        return sum_by(self.event[out], self.probability[out], len(self.node))

    @cached_property
    def arcs(self) -> Arcs:
        """The moves at a rate or a hazard. Atoms are not among them, and loops change nothing."""
        source, law = self.node[self.event], self.law[self.event]
        smooth = np.array([isinstance(each, ContinuousLaw) for each in self.laws] + [False])
        weight = self.probability * np.where(smooth[law], 1.0, self.rate[self.event])
        kept = (weight > 0) & (source != self.target)
        return Arcs(self.size, source[kept], self.target[kept], weight[kept], law[kept])

    def matrix(self, kept: Bools) -> Matrix:
        """The weights of some arcs, with restarting as a last state."""
        arcs = self.arcs
        return rate_matrix(self.size + 1, arcs.source[kept], arcs.target[kept], arcs.weight[kept])

    @cached_property
    def pace(self) -> float:
        """The greatest constant rate of leaving a node."""
        constant = self.arcs.law < 0
        return float(sum_by(self.arcs.source[constant], self.arcs.weight[constant], 1).max())

    @cached_property
    def corners(self) -> Floats:
        """Zero, and the ages at which an atom lies, or a density begins or ends."""
        ages = [0.0]
        for law in self.laws:
            ages += law.times if isinstance(law, AtomicLaw) else (law.low, law.high)
        return np.unique([age for age in ages if age < math.inf])

    @cached_property
    def endless(self) -> Bools:
        """Which laws still fire after the last corner, with a last False for the index -1."""
        return np.array([law.high == math.inf for law in self.laws] + [False])

    @cached_property
    def trapped(self) -> Bools:
        """The nodes from which the clock, once past its last corner, is never restarted."""
        classes = closed_classes(self._late_matrix)
        return np.asarray(classes[:-1] >= 0)

    @cached_property
    def ageing(self) -> Bools:
        """The nodes whose future after the last corner still depends on the age, for a while."""
        reading = marked(self.node[self.endless[self.law]], self.size + 1)
        reading[:-1] &= ~self.trapped
        backward = self._late_matrix.T
        return reachable(backward, reading)[:-1]

    def reached_late(self, nodes: Ints) -> Bools:
        """Where the clock can get to from these nodes, once past its last corner."""
        return reachable(self._late_matrix, marked(nodes, self.size + 1))[:-1]

    @cached_property
    def _late_matrix(self) -> Matrix:
        return self.matrix((self.arcs.law < 0) | self.endless[self.arcs.law])


def split_clocks(process: Process, entered: Bools) -> Iterator[Clock]:
    """The clocks that can start, in the ``entered`` nodes. A node on its own counts as one."""
    from scipy.sparse.csgraph import connected_components

    size, routes = process.size, process.routes
    source, on = process.node[routes.event], routes.running
    links = sparse(np.ones(on.sum()), source[on], routes.target[on], (size, size))
    count, label = connected_components(links, directed=False)
    tables = [Index(keys, count) for keys in (label, label[process.node], label[source])]
    for number in np.unique(label[entered])[:, None]:
        nodes, events, paths = (table.join(number)[1] for table in tables)
        used, law = np.unique(np.append(process.law[events], -1), return_inverse=True)
        yield Clock(
            nodes,
            events,
            np.flatnonzero(entered[nodes]),
            tuple(process.laws[k] for k in used[1:].tolist()),
            np.searchsorted(nodes, process.node[events]),
            process.rate[events],
            law[:-1] - 1,
            np.searchsorted(events, routes.event[paths]),
            np.where(on[paths], np.searchsorted(nodes, routes.target[paths]), len(nodes)),
            routes.probability[paths],
        )
