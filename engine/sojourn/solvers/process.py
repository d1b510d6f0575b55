"""The one form of model that the solvers take: nodes, events that race in them, and routes.

Every node takes time. An event fires at a constant rate, or with the hazard of a law at the age of
the clock. It then leads along one of its routes to a node, with the clock running on or set back.
"""

from __future__ import annotations

from dataclasses import dataclass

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

    @property
    def size(self) -> int:
        return len(self.initial)

    @property
    def is_markov(self) -> bool:
        return not self.laws


class Unsolvable(Exception):
    """A fault of the model that shows only in solving it, at the given node."""

    def __init__(self, node: int, message: str, mend: str) -> None:
        super().__init__(node, message, mend)
        self.node, self.message, self.mend = node, message, mend
