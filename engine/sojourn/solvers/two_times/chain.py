"""The equivalent chain of a process with two timers, by the method that fits it."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Bools
from sojourn.solvers.matrices import marked, rate_matrix
from sojourn.solvers.process import Process
from sojourn.solvers.stationary import reachable
from sojourn.solvers.two_times.collocation import by_collocation
from sojourn.solvers.two_times.layout import Layout
from sojourn.solvers.two_times.outcome import ChainOfTwo
from sojourn.solvers.two_times.zones import Entangled, Start


def chain_of_two(process: Process, enterable: Bools) -> ChainOfTwo:
    layout, first = Layout(process), _first_starts(process, enterable)
    try:
        return by_collocation(layout, first)
    except Entangled:
        from sojourn.solvers.two_times.balance import by_balance

        return by_balance(layout, first)


def _first_starts(process: Process, enterable: Bools) -> list[Start]:
    """Those of the process, and each that it could have and that these do not lead to."""
    routes = process.routes
    links = rate_matrix(process.size, process.node[routes.event], routes.target, routes.probability)
    acting = marked(process.node[(process.rate > 0) | (process.law >= 0)], process.size)
    others = enterable & acting & ~reachable(links, process.initial > 0)
    return [Start(node) for node in np.flatnonzero(others | (process.initial > 0)).tolist()]
