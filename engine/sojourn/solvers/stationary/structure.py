"""Which states lead to which: closed classes and reachability.

A closed class is a strongly connected set of states that no transition leaves. Small and dense
chains are searched with Python integers as sets of states, which needs no import; large sparse ones
by ``scipy.sparse.csgraph``.
"""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Bools, Floats, Ints, Sparse
from sojourn.solvers.stationary.storage import off_diagonal

_WORTH_KERNELS = 1_000_000


def closed_classes(rates: Floats | Sparse) -> Ints:
    """Each state's closed class, numbered from 0 by first state; -1 for a transient state."""
    return classify(off_diagonal(rates))


def classify(rates: Floats | Sparse) -> Ints:
    """``closed_classes`` of a matrix that has been through ``off_diagonal``."""
    return _classify_array(rates) if isinstance(rates, np.ndarray) else _classify_sparse(rates)


def reachable(rates: Floats | Sparse, start: Bools) -> Bools:
    """The states that can be reached from those marked in ``start``, which are included."""
    rates = off_diagonal(rates)
    size = len(start)
    if isinstance(rates, np.ndarray):
        return _members(_spread(_sets(rates > 0), _sets(start[None, :])[0]), size)

    from scipy.sparse import csgraph, csr_array

    # One more state leads to all the starts, so that one search does for them all.
    targets = np.concatenate([rates.indices, np.flatnonzero(start).astype(rates.indices.dtype)])
    offsets = np.append(rates.indptr, len(targets))
    graph = csr_array((np.ones(len(targets)), targets, offsets), shape=(size + 1, size + 1))
    found = np.zeros(size + 1, dtype=bool)
    found[csgraph.breadth_first_order(graph, size, return_predecessors=False)] = True
    return found[:size]


def _sets(marks: Bools) -> list[int]:
    packed = np.packbits(marks, axis=1, bitorder="little")
    data, width = packed.tobytes(), packed.shape[1]
    return [int.from_bytes(data[at : at + width], "little") for at in range(0, len(data), width)]


def _members(states: int, size: int) -> Bools:
    packed = np.frombuffer(states.to_bytes((size + 7) // 8, "little"), dtype=np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").astype(bool)


def _spread(neighbours: list[int], start: int, within: int = -1) -> int:
    """The states found from ``start``, going on only from those ``within``."""
    found = waiting = start
    while waiting:
        state = waiting.bit_length() - 1
        new = neighbours[state] & ~found
        found |= new
        waiting ^= (1 << state) | (new & within)
    return found


def _classify_array(rates: Floats) -> Ints:
    size = len(rates)
    if rates[0, 1:].all() and rates[1:, 0].all():
        return np.zeros(size, dtype=np.intp)
    edges = rates > 0
    successors, predecessors = _sets(edges), _sets(edges.T)
    undecided = everything = (1 << size) - 1
    closed = []
    while undecided:
        state = 1 << (undecided.bit_length() - 1)
        later = _spread(successors, state, undecided)
        earlier = _spread(predecessors, state, undecided) & undecided
        if not later & ~earlier:
            closed.append(later)
        # Whatever leads to this state is in its class or else transient.
        undecided &= ~earlier
    if closed == [everything]:
        return np.zeros(size, dtype=np.intp)
    classes = np.full(size, -1, dtype=np.intp)
    for number, states in enumerate(sorted(closed, key=lambda states: states & -states)):
        classes[_members(states, size)] = number
    return classes


def _classify_sparse(rates: Sparse) -> Ints:
    if rates.nnz >= _WORTH_KERNELS:
        from sojourn.solvers.stationary.chain import Pattern
        from sojourn.solvers.stationary.search import is_plainly_irreducible

        if is_plainly_irreducible(Pattern.of(rates)):
            return np.zeros(rates.shape[0], dtype=np.intp)

    from scipy.sparse import csgraph

    count, component = csgraph.connected_components(rates, connection="strong")
    if count == 1:
        return np.zeros(len(component), dtype=np.intp)
    source = np.repeat(component, np.diff(rates.indptr))
    closed = np.ones(count, dtype=bool)
    closed[source[source != component[rates.indices]]] = False
    first = np.unique(component, return_index=True)[1]
    number = np.full(count, -1, dtype=np.intp)
    number[component[np.sort(first[closed])]] = np.arange(closed.sum())
    return np.asarray(number[component])
