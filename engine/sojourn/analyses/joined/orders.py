"""Orders of the counts that keep a decision diagram small. No one rule suits every system."""

from __future__ import annotations

import contextlib
import itertools
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np

from sojourn.composition.terms import Formula, Function, Leaf, Term, in_order, leaves
from sojourn.errors import Problem
from sojourn.model.compiled import SIMULATE, BeyondExact
from sojourn.solvers.diagrams import Diagrams, TooLarge
from sojourn.solvers.diagrams.diagrams import MOST_NODES

#: The nodes that each order gets at first; and the leader's share of them beside the others'.
_FIRST_NODES, _LEAD = 2**15, 8
#: A wider gate is not sorted anew after each input, and a larger tree is not weighed.
_WIDEST, _MOST_WEIGHINGS = 200, 10**9


class Building(Protocol):
    """Diagrams in one order. Work that their limit cuts short goes on where it stopped."""

    diagrams: Diagrams

    def build(self) -> None: ...

    @property
    def progress(self) -> int: ...


B = TypeVar("B", bound=Building)


@contextlib.contextmanager
def within_limits() -> Iterator[None]:
    try:
        yield
    except TooLarge as error:
        mend = "Name the parts that belong together next to one another in its conditions."
        problem = Problem(f"the system is too entangled: {error}", mend=f"{mend} {SIMULATE}")
        raise BeyondExact(problem) from None


def in_some_order(top: Term | None, start: Callable[[list[Leaf]], B]) -> B:
    """The orders race. The one that has come furthest on equal nodes gets most of the next."""
    #: For each order, how far it had come at each number of nodes.
    runners: dict[B, dict[int, int]] = {}

    def finishes(runner: B, nodes: int) -> bool:
        runner.diagrams.most = nodes
        try:
            runner.build()
        except TooLarge:
            if nodes >= MOST_NODES:
                raise
            runners.setdefault(runner, {})[nodes] = runner.progress
            return False
        runner.diagrams.most = MOST_NODES
        return True

    with within_limits():
        orders = _orders_of(top) if top else iter([[]])
        first = next(orders)
        nodes = min(max(_FIRST_NODES, 16 << len(first).bit_length()), MOST_NODES)
        for runner in map(start, itertools.chain([first], orders)):
            if finishes(runner, nodes):
                return runner
        while True:
            leader = max(runners, key=lambda each: runners[each][nodes])
            while (used := max(runners[leader])) < _LEAD * nodes:
                if finishes(leader, min(2 * used, MOST_NODES)):
                    return leader
            for runner in runners:
                if 2 * nodes not in runners[runner] and finishes(runner, 2 * nodes):
                    return runner
            nodes *= 2


def _orders_of(top: Term) -> Iterator[list[Leaf]]:
    """First as they are written. Each further one is found only if it is asked for."""
    yield (written := list(leaves(top)))
    inputs = {
        term: [*term.terms.values()] if isinstance(term, Formula | Function) else []
        for term in in_order(top)
    }
    known = [written]
    for rule in (_by_weight, _by_overlap):
        if (order := rule(inputs, written)) not in known:
            known.append(order)
            yield order


def _by_overlap(inputs: dict[Term, list[Term]], counts: list[Leaf]) -> list[Leaf]:
    """Depth first, always into the input of which the least share is new."""
    below: dict[Term, int] = {count: 1 << k for k, count in enumerate(counts)}
    for term, own in inputs.items():
        for each in own:
            below[term] = below.get(term, 0) | below.get(each, 0)
    uses, new = Counter(itertools.chain(*inputs.values())), (1 << len(counts)) - 1

    def rank(term: Term) -> tuple[float, int, int]:
        size = below[term].bit_count()
        return (below[term] & new).bit_count() / size, size, -uses[term]

    found, waiting = [], [[next(reversed(inputs))]]
    while waiting:
        if len(waiting[-1]) <= _WIDEST:
            waiting[-1] = sorted((x for x in waiting[-1] if below.get(x, 0) & new), key=rank)
        if not waiting[-1]:
            waiting.pop()
        elif below.get(term := waiting[-1].pop(0), 0) & new:
            waiting.append(list(inputs[term]))
            if not isinstance(term, Formula | Function):
                found.append(term)
                new &= ~below[term]
    return found


def _by_weight(inputs: dict[Term, list[Term]], counts: list[Leaf]) -> list[Leaf]:
    from sojourn.solvers.diagrams.building import heaviest_first

    number = {term: k for k, term in enumerate(inputs)}
    below = np.array([number[each] for own in inputs.values() for each in own], dtype=np.intp)
    if len(below) * len(counts) > _MOST_WEIGHINGS:
        return counts
    first = np.cumsum([0, *map(len, inputs.values())])
    order = heaviest_first(first, below, np.array([number[each] for each in counts], dtype=np.intp))
    return [counts[k] for k in order.tolist()]
