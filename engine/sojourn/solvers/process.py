"""The one form of model that the solvers take: nodes, events that race in them, and routes.

Every node takes time. An event fires at a constant rate, or with the hazard of a law at the age of
the clock. It then leads along one of its routes to a node, with the clock running on or set back.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.solvers.laws import Law


@dataclass(frozen=True, eq=False)
class Routes:
    """Where events lead. The probabilities of one event's routes sum to 1."""

    event: Ints
    target: Ints
    probability: Floats
    #: The clock keeps its age. This is never set where no later law would read that age.
    running: Bools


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

    @property
    def size(self) -> int:
        return len(self.initial)

    @property
    def pauses(self) -> bool:
        return self.paused is not None and bool(self.paused.any())

    @property
    def is_markov(self) -> bool:
        return not self.laws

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
        )
        nodes = np.flatnonzero(np.tile(among, most))
        return stacked._extended(
            stacked.initial, nodes, rate, nodes + size, reads_age[nodes % size]
        )

    def _extended(
        self, initial: Floats, nodes: Ints, rate: float, targets: Ints, running: Bools
    ) -> Process:
        routes, count = self.routes, len(nodes)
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
        )


class Unsolvable(Exception):
    """A fault of the model that shows only in solving it, at the given node."""

    def __init__(self, node: int, message: str, mend: str) -> None:
        super().__init__(node, message, mend)
        self.node, self.message, self.mend = node, message, mend
