"""The renewal kernel of a process: the shapes of its clocks, and what each of them feeds.

A *port* is a node in which a clock can start. A shape feeds *columns*: first the ports at which it
starts new clocks, then the nodes that it occupies, and then the rewards that it earns.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Sparse
from sojourn.solvers.clocks.clock import split_clocks
from sojourn.solvers.matrices import marked, rate_matrix, sparse
from sojourn.solvers.process import Process
from sojourn.solvers.renewal.shapes import Shapes, trace
from sojourn.solvers.stationary import reachable


class Port(NamedTuple):
    #: Which of the kernel's shapes follow a start here, and which of their functions.
    shapes: int
    functions: slice
    #: By function and column.
    feeds: Sparse


@dataclass(frozen=True, eq=False)
class Kernel:
    shapes: list[Shapes]
    ports: list[Port]
    initial: Floats
    nodes: int
    rewards: int
    #: The least mean time after a start, and the least time scale of any change.
    shortest_stay: float
    fastest: float

    @property
    def columns(self) -> int:
        return len(self.ports) + self.nodes + self.rewards


def build_kernel(process: Process, on_nodes: Floats, on_events: Floats, horizon: float) -> Kernel:
    """The kernel up to ``horizon``, with rewards by node or event and then by reward."""
    from scipy.sparse import csr_array, eye_array, hstack, vstack

    size, events, routes = process.size, len(process.node), process.routes
    source, possible = process.node[routes.event], (process.law >= 0) | (process.rate > 0)
    links = possible[routes.event] * routes.probability
    found = reachable(rate_matrix(size, source, routes.target, links), process.initial > 0)
    fresh = ~routes.running & found[source] & (links > 0)
    entered = marked(routes.target[fresh], size) | (process.initial > 0)
    number, count = np.cumsum(entered) - 1, int(entered.sum())

    starts = sparse(
        links[fresh], routes.event[fresh], number[routes.target[fresh]], (events, count)
    )
    by_event = hstack([starts, csr_array((events, size)), csr_array(on_events)], format="csr")
    by_node = hstack([csr_array((size, count)), eye_array(size), csr_array(on_nodes)], format="csr")
    by_node += sparse(process.rate, process.node, np.arange(events), (size, events)) @ by_event
    both = vstack([by_node, by_event], format="csr")

    known: dict[tuple[object, ...], int] = {}
    shapes, ports = list[Shapes](), {}
    stay = fastest = horizon
    for clock in split_clocks(process, entered):
        if (which := known.setdefault(clock.signature, len(known))) == len(shapes):
            shapes.append(trace(clock, horizon))
            totals = shapes[-1].pieces[:, 0].sum(axis=0).reshape(len(clock.entries), -1)
            stay = min(stay, float(totals[:, : clock.size].sum(axis=1).min()))
            fastest = min(fastest, stay, 1 / clock.pace if clock.pace else stay)
        feeds = both[np.concatenate([clock.nodes, size + clock.events[clock.timed]])]
        for k, port in enumerate(number[clock.nodes[clock.entries]].tolist()):
            ports[port] = Port(which, slice(k * feeds.shape[0], (k + 1) * feeds.shape[0]), feeds)
    in_order = [ports[port] for port in range(count)]
    return Kernel(
        shapes, in_order, process.initial[entered], size, on_nodes.shape[1], stay, fastest
    )
