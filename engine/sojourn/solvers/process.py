"""The one form of model that the solvers take: nodes, events that race in them, and routes.

Every node takes time. An event fires at a constant rate, or with the hazard of a law at the age of
the clock. It then leads along one of its routes to a node, with the clock running on or set back.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.solvers.laws import Law
from sojourn.solvers.matrices import marked, rate_matrix
from sojourn.solvers.stationary import reachable


@dataclass(frozen=True, eq=False)
class Routes:
    """Where events lead. The probabilities of one event's routes sum to 1."""

    event: Ints
    target: Ints
    probability: Floats
    #: The clock keeps its age. This is never set where no later law would read that age.
    running: Bools

    def leading_to(self, target: Ints) -> Routes:
        return dataclasses.replace(self, target=target)


class DirectRoutes(Routes):
    """One route for each event, on a new clock. Millions of them take no memory."""

    def __init__(self, target: Ints) -> None:
        sure, never = (np.broadcast_to(value, len(target)) for value in (1.0, False))
        vars(self).update(target=target, probability=sure, running=never)

    @cached_property
    def event(self) -> Ints:
        return np.arange(len(self.target))

    def leading_to(self, target: Ints) -> Routes:
        return DirectRoutes(target)


#: The slot of an event that fires where two atoms fall together, in place of their own.
BOTH = -2


class Timers(NamedTuple):
    """Where there is more than the one clock: each node has some slots, with a timer in each."""

    #: Per event: the slot whose age its law reads; and for ``BOTH``, the law of the second.
    slot: Ints
    partner: Ints
    #: Per route and slot of its target: the slot of its source whose timer goes on there, or -1.
    carry: Ints
    #: Per node and slot: the timer stands still.
    still: Bools


@dataclass(frozen=True, eq=False)
class Process:
    #: Per node, the chance of starting there, on a new clock.
    initial: Floats
    #: Per event: its node, its rate or zero, and its index in ``laws`` or -1.
    node: Ints
    rate: Floats
    law: Ints
    #: None is exponential, and none has an atom at zero.
    laws: tuple[Law, ...]
    routes: Routes
    #: The nodes in which the clock stands still. They have no laws.
    paused: Bools | None = None
    #: These say what ``running`` and ``paused`` do of one clock. A node's live slots come first.
    timers: Timers | None = None

    @property
    def size(self) -> int:
        return len(self.initial)

    @property
    def pauses(self) -> bool:
        return self.paused is not None and bool(self.paused.any())

    @property
    def is_markov(self) -> bool:
        return not self.laws

    def merging(self, final: Bools) -> Process:
        """With every route into these ``final`` nodes led to the first of them."""
        target = np.where(final, final.argmax(), np.arange(self.size))[self.routes.target]
        return dataclasses.replace(self, routes=self.routes.leading_to(target))

    def arcs(self, rate: Floats) -> tuple[Ints, Ints, Floats]:
        """The source, target and rate of each route, if the events fire at these rates."""
        routes = self.routes
        if isinstance(routes, DirectRoutes):
            return self.node, routes.target, rate
        return self.node[routes.event], routes.target, rate[routes.event] * routes.probability

    def stopped_at(self, rate: float) -> Process:
        """With one more event for each node, which leads to a last node that is never left."""
        nodes = np.arange(self.size)
        stops = np.full(self.size, self.size)
        return self._extended(np.append(self.initial, 0), nodes, rate, stops, nodes < 0)

    def counting(self, rate: float, most: int, among: Bools) -> Process:
        """With a copy of each node for each count of Poisson events, which keep the clock."""
        copies, routes, size = np.arange(most + 1)[:, None], self.routes, self.size

        def tiled(values: Any, step: int = 0) -> Any:
            return (values + copies * step).ravel() if step else np.tile(values, most + 1)

        reads_age = np.zeros(size, dtype=bool)
        reads_age[self.node[self.law >= 0]] = True
        reads_age[self.node[routes.event[routes.running]]] = True
        stacked = Process(
            np.pad(self.initial, (0, most * size)),
            tiled(self.node, size),
            tiled(self.rate),
            tiled(self.law),
            self.laws,
            Routes(
                tiled(routes.event, len(self.node)),
                tiled(routes.target, size),
                tiled(routes.probability),
                tiled(routes.running),
            ),
            None if self.paused is None else tiled(self.paused),
            self.timers and Timers._make(np.concatenate([x] * (most + 1)) for x in self.timers),
        )
        nodes = np.flatnonzero(np.tile(among, most))
        return stacked._extended(
            stacked.initial, nodes, rate, nodes + size, reads_age[nodes % size]
        )

    @property
    def live(self) -> Bools:
        """Per node and slot of its ``timers``: some law may yet read that age."""
        assert self.timers is not None
        (slot, _, carry, still), routes = self.timers, self.routes
        width, reads = still.shape[1], (self.law >= 0) & (slot >= 0)
        route, to = np.nonzero(carry >= 0)
        later, now = routes.target[route] * width + to, self.node[routes.event[route]] * width
        back = rate_matrix(still.size, later, now + carry[route, to], np.ones(len(route)))
        read = marked(self.node[reads] * width + slot[reads], still.size)
        return reachable(back, read).reshape(still.shape)

    def _extended(
        self, initial: Floats, nodes: Ints, rate: float, targets: Ints, running: Bools
    ) -> Process:
        routes, count, timers = self.routes, len(nodes), self.timers
        if timers is not None:
            kept = np.where(running[:, None] & self.live[nodes], np.arange(2), -1)
            timers = Timers(
                np.pad(timers.slot, (0, count)),
                np.append(timers.partner, np.full(count, -1)),
                np.vstack([timers.carry, kept]),
                np.pad(timers.still, ((0, len(initial) - self.size), (0, 0))),
            )
        return Process(
            initial,
            np.append(self.node, nodes),
            np.append(self.rate, np.full(count, rate)),
            np.append(self.law, np.full(count, -1)),
            self.laws,
            Routes(
                np.append(routes.event, len(self.node) + np.arange(count)),
                np.append(routes.target, targets),
                np.append(routes.probability, np.ones(count)),
                np.append(routes.running, running),
            ),
            None if self.paused is None else np.pad(self.paused, (0, len(initial) - self.size)),
            timers,
        )


class TooManyTimers(Exception):
    """Over two timers matter in the node."""

    def __init__(self, node: int) -> None:
        super().__init__(node)
        self.node = node


def with_fewest_timers(process: Process, among: Bools) -> Process:
    """Without the timers that nothing reads. If one clock will do, it has only that.

    The events of nodes that cannot be reached from those ``among`` never fire.
    """
    assert process.timers is not None
    routes, (slot, partner, carry, still) = process.routes, process.timers
    source = process.node[routes.event]
    met = reachable(rate_matrix(process.size, source, routes.target, routes.probability), among)
    law = np.where(met[process.node], process.law, -1)
    process = dataclasses.replace(process, law=law, rate=process.rate * met[process.node])
    live = process.live & met[:, None]
    if (count := live.sum(axis=1)).max() > 2:
        raise TooManyTimers(int(count.argmax()))
    place, kept = (
        np.cumsum(live, axis=1) - 1,
        (carry >= 0) & live[routes.target] & met[source, None],
    )
    route, to = np.nonzero(kept)
    carried, paused = np.full((len(carry), 2), -1), np.zeros((process.size, 2), dtype=bool)
    carried[route, place[routes.target[route], to]] = place[source[route], carry[route, to]]
    paused[np.nonzero(live)[0], place[live]] = still[live]
    routes = dataclasses.replace(routes, running=carried.max(axis=1) >= 0)
    if count.max() < 2:
        return dataclasses.replace(process, routes=routes, paused=paused[:, 0], timers=None)
    slot = np.where(slot < 0, slot, np.maximum(place[process.node, np.maximum(slot, 0)], 0))
    timers = Timers(slot, partner, carried, paused)
    return dataclasses.replace(process, routes=routes, paused=None, timers=timers)


class Unsolvable(Exception):
    """A fault of the model that shows only in solving it, at the given node."""

    def __init__(self, node: int, message: str, mend: str) -> None:
        super().__init__(node, message, mend)
        self.node, self.message, self.mend = node, message, mend
