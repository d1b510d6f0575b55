"""Durations as chains of exponential phases, whose rates stay open in the parameters.

Every chain starts in phase 0. A unit that waits for a crew has then made no random choice yet, so
that waiting copies are alike, and an event moves all copies of a state to one and the same place.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sojourn import distributions, expressions
from sojourn.composition.algebra import ONE, ZERO, folded, inverse, product, total
from sojourn.composition.scope import Scope
from sojourn.expressions import Name, Node, Number
from sojourn.solvers.laws import ContinuousLaw, Timing


@dataclass(frozen=True)
class PhaseChain:
    """For each phase: its (next phase, rate), and its (edge that is then taken, rate)."""

    moves: list[list[tuple[int, Node]]]
    exits: list[list[tuple[int, Node]]]

    def __len__(self) -> int:
        return len(self.moves)

    def ending_in(self, edges: Sequence[tuple[int, Node]]) -> PhaseChain:
        """The same time, after which one of the edges is taken with its probability."""
        exits = [
            [(edge, product(rate, chance)) for _, rate in own for edge, chance in edges]
            for own in self.exits
        ]
        return PhaseChain(self.moves, exits)


def in_a_row(count: int, rate: Node) -> PhaseChain:
    moves: list[list[tuple[int, Node]]] = [[(k, rate)] for k in range(1, count)]
    return PhaseChain([*moves, []], [*([] for _ in moves), [(-1, rate)]])


def mixture(chains: Sequence[tuple[Node, PhaseChain]]) -> PhaseChain:
    """One of the chains, each with its probability."""
    moves: list[list[tuple[int, Node]]] = []
    exits, starts = [], []
    for chance, chain in chains:
        first = len(moves)
        starts.append((first, chance))
        moves += [[(first + k, rate) for k, rate in own] for own in chain.moves]
        exits += chain.exits
    return _from_one_start(starts, PhaseChain(moves, exits))


def _from_one_start(starts: Sequence[tuple[int, Node]], chain: PhaseChain) -> PhaseChain:
    """The same time from a new phase 0, which is the first step of the uniformised chain.

    With q_i the total rate of start i, phase 0 is left at the rate Σq. It makes i's own moves, or
    passes into i at the rate Σq − q_i, each weighted by the chance of i.
    """
    starts = [(phase, chance) for phase, chance in starts if chance != ZERO]
    if [phase for phase, _ in starts] == [0]:
        return chain
    leaving = {i: total(rate for _, rate in chain.moves[i] + chain.exits[i]) for i, _ in starts}
    moves, exits = [], []
    for i, chance in starts:
        others = total(rate for k, rate in leaving.items() if k != i)
        moves += [(k + 1, product(chance, rate)) for k, rate in [(i, others), *chain.moves[i]]]
        exits += [(edge, product(chance, rate)) for edge, rate in chain.exits[i]]
    shifted = [[(k + 1, rate) for k, rate in own] for own in chain.moves]
    return PhaseChain([moves, *shifted], [exits, *chain.exits])


def chances(nodes: Sequence[Node], scope: Scope) -> list[Node]:
    """Probabilities that go into rates, where nothing checks again that they sum to 1."""
    if not scope.always_equal(total(nodes), ONE, 1e-9):
        scope.fix(total(nodes))
    # 1 - 0.9 - 0.1 is meant as zero.
    return [
        folded(expressions.Call("max", (node, ZERO))) if scope.value(node) < 0 else node
        for node in nodes
    ]


def chain_of(
    duration: distributions.Duration,
    law: Timing,
    lifted: Callable[[Node], Node],
    scope: Scope,
    limit: float,
) -> PhaseChain | None:
    """The phases of a duration whose ``law`` is known to be valid, if it is of phase type."""

    def node(value: Any) -> Node:
        return folded(lifted(expressions.parse(value))) if isinstance(value, str) else Number(value)

    given = duration.arguments
    if isinstance(duration, distributions.Exponential):
        return in_a_row(1, node(given["rate"]) if "rate" in given else inverse(node(given["mean"])))
    if isinstance(duration, distributions.Erlang | distributions.Gamma):
        erlang = isinstance(duration, distributions.Erlang)
        count = scope.value(shape := node(given["phases" if erlang else "shape"]))
        if count.is_integer() and count <= limit:
            scope.fix(shape)
            rate = inverse(node(given["mean" if erlang else "scale"]))
            return in_a_row(int(count), product(Number(count), rate) if erlang else rate)
    elif isinstance(duration, distributions.PhaseType):
        rows = [[node(value) for value in row] for row in given["generator"]]
        return _general(chances([node(value) for value in given["initial"]], scope), rows, scope)
    elif isinstance(law, ContinuousLaw) and (phases := law.phases()) is not None:
        for name in distributions.names_in(duration):
            scope.fix(lifted(Name(name)))
        return in_a_row(len(phases.exits), Number(float(phases.exits[-1])))
    return None


def _general(initial: list[Node], generator: list[list[Node]], scope: Scope) -> PhaseChain:
    moves, exits = [], []
    for i, row in enumerate(generator):
        moves.append([(k, rate) for k, rate in enumerate(row) if k != i and rate != ZERO])
        leaving = product(Number(-1.0), row[i])
        ends = not scope.always_equal(leaving, total(rate for _, rate in moves[-1]), 1e-15)
        exits.append([(-1, product(Number(-1.0), total(row)))] if ends else [])
    return _from_one_start(list(enumerate(initial)), PhaseChain(moves, exits))
