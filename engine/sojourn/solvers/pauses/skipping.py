"""The long run and the mean passages of a process with pauses.

On the clock's own time a pause takes no time: it is one more branching of the event before it. So
the process is solved with its pauses skipped, and the mean time in them is put back afterwards.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_diag, csgraph, csr_array

from sojourn.arrays import Floats, Sparse
from sojourn.errors import SolverError
from sojourn.solvers.matrices import dense, entries, sparse, sum_by
from sojourn.solvers.process import Process, Routes

_MOST_NODES = 5000


@dataclass(frozen=True, eq=False)
class Skipped:
    #: It has the same nodes and events. A paused node is left in it for a clock that is at zero.
    process: Process
    #: Per firing of each event, the mean time in each node during the pause that follows.
    waits: Sparse


def skip_pauses(process: Process) -> Skipped:
    assert process.paused is not None
    size, events, routes = process.size, len(process.node), process.routes
    source = process.node[routes.event]
    from_pause, to_pause = process.paused[source], routes.running & process.paused[routes.target]
    rate = process.rate[routes.event] * routes.probability
    inner, out = from_pause & to_pause, from_pause & ~to_pause
    among = sparse(rate[inner], source[inner], routes.target[inner], (size, size))
    stays = _stays(among, sum_by(source[out], rate[out], size), process.paused)
    into = ~from_pause & to_pause
    entered = sparse(
        routes.probability[into], routes.event[into], routes.target[into], (events, size)
    )
    waits = csr_array(entered @ stays)
    running = routes.running & ~from_pause
    parts = [(routes.event[~into], routes.target[~into], routes.probability[~into], running[~into])]
    for keeps in (False, True):
        ends = out & (routes.running == keeps)
        onward = entries(
            waits @ sparse(rate[ends], source[ends], routes.target[ends], (size, size))
        )
        parts.append((*onward, np.full(len(onward[0]), keeps)))
    joined = Routes(*map(np.concatenate, zip(*parts, strict=True)))
    skipped = Process(
        process.initial, process.node, process.rate, process.law, process.laws, joined
    )
    return Skipped(skipped, waits)


def _stays(among: Sparse, exits: Floats, paused: np.ndarray) -> Sparse:
    """From each paused node, the mean time in each other before the pause ends."""
    label = csgraph.connected_components(among, directed=False)[1]
    nodes = np.flatnonzero(paused)
    nodes = nodes[np.argsort(label[nodes], kind="stable")]
    groups = np.split(nodes, np.flatnonzero(np.diff(label[nodes])) + 1)
    if (largest := max(map(len, groups))) > _MOST_NODES:
        raise SolverError(
            f"a time that stands still in {largest:,} states is too much to solve. Use sj.simulate"
        )
    blocks = [_inverse(dense(among[group][:, group]), exits[group]) for group in groups]
    rows, columns, values = entries(csr_array(block_diag(blocks)))
    return sparse(values, nodes[rows], nodes[columns], among.shape)


def _inverse(rates: Floats, exits: Floats) -> Floats:
    """The inverse of minus a generator, by halves and with no subtraction. Loops play no part."""
    if (half := len(exits) // 2) == 0:
        return 1 / exits[:, None]
    forth, back = rates[:half, half:], rates[half:, :half]
    first = _inverse(rates[:half, :half], exits[:half] + forth.sum(axis=1))
    visits = back @ first
    second = _inverse(rates[half:, half:] + visits @ forth, exits[half:] + visits @ exits[:half])
    across = first @ forth @ second
    return np.block([[first + across @ visits, across], [second @ visits, second]])
