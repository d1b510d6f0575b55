"""One component as a small Markov chain over stages: states with the phases of their timers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sojourn.composition import phases
from sojourn.composition.algebra import ONE, ZERO, entry, folded
from sojourn.composition.limits import count_text, too_large
from sojourn.composition.phases import PhaseChain
from sojourn.composition.scope import Scope
from sojourn.errors import ModelError, Problem, nearest
from sojourn.expressions import Node
from sojourn.model import attributes
from sojourn.model.check import bind, compile_template, remember_lines
from sojourn.model.check.graph import read_graph
from sojourn.model.compiled import AFTER, BRANCH, KERNEL, RATE, Column

if TYPE_CHECKING:
    import networkx as nx

_TIES = attributes.named("tie")


@dataclass(frozen=True)
class Move:
    """From a stage to ``target``. ``edge`` is the edge taken, or the one whose timer moves on."""

    target: int
    #: None for the edge of an event that leaves the rate to the others.
    rate: Node | None
    edge: int
    crew: Hashable | None
    event: Hashable | None
    when: Any
    rewards: dict[str, Node] = field(default_factory=dict)


@dataclass(frozen=True)
class Stage:
    state: int
    phases: tuple[int, ...]
    moves: list[Move] = field(default_factory=list)


def snapshot(graph: nx.DiGraph) -> Any:
    """A copy that later changes to the user's graph do not reach."""
    twin = graph.copy()
    twin.graph.update({k: dict(v) for k, v in graph.graph.items() if isinstance(v, dict)})
    return twin


class Unit:
    """Stage 0 is one that the unit can start in."""

    def __init__(self, name: Hashable, graph: nx.DiGraph, copies: int, scope: Scope, limit: float):
        self.name, self.copies, self._scope, self._limit = name, copies, scope, limit
        self._problems: list[Problem] = []
        self._check(graph)
        structure = self.structure
        self._running = set(structure.target[structure.keeps_clock].tolist())
        self._timers = [list(self._timers_of(state)) for state in range(structure.size)]
        if self._problems:
            raise ModelError(self._problems)
        self._expand()
        self.state_rewards = {
            name: [self._node(column, state) for state in range(structure.size)]
            for name, column in self._template.state_rewards.items()
        }
        self.edge_rewards = list(self._template.edge_rewards)

    def _check(self, graph: nx.DiGraph) -> None:
        """Check the component as a model of its own."""
        lines = read_graph(graph, []).structure.lines
        graph = snapshot(graph)
        remember_lines(graph, lines)
        graph.graph.update(parameters=self._scope.visible(self.name), measures={})
        graph.graph["time_unit"] = self._scope.time_unit
        #: By edge: its attributes.
        self.data = [data for _, _, data in graph.edges(data=True)]
        self._passive = set()
        for edge, data in enumerate(self.data):
            timed = any(data.get(key) is not None for key in ("rate", "after", "probability"))
            if data.get("event") is not None and not timed:
                data["rate"] = 1.0
                self._passive.add(edge)
        self._template = compile_template(graph)
        self._model, self.structure = bind(self._template), self._template.structure
        if self.structure.discrete:
            mend = "Give it rates, or durations from sj.phase_type."
            raise ModelError(Problem("a chain in discrete time cannot be composed", mend=mend))
        for edge, data in enumerate(self.data):
            for key, value in data.items():
                if key in _TIES and not isinstance(value, Hashable):
                    self._at_edge(edge, f"{key} is {value!r}", "Give one, as text.")
                elif key in self.structure.texts and (near := nearest(key, _TIES, 0.85)):
                    self._at_edge(edge, f"{key!r} has no effect", f"Did you mean {near!r}?")
        for state, (_, data) in enumerate(graph.nodes(data=True)):
            for key in (key for key in _TIES if data.get(key) is not None):
                message = f"{key!r} has no effect here"
                self._problems.append(
                    self.structure.state_problem(state, message, "Put it on edges.")
                )

    def _at_edge(self, edge: int, message: str, mend: str) -> None:
        self._problems.append(self.structure.edge_problem(edge, message, mend))

    def _node(self, column: Column, i: int) -> Node:
        return folded(self._scope.lifted(self.name, entry(column, i)))

    def _chain(self, law: int, state: int, edge: int = -1) -> PhaseChain:
        """The phases of an edge's ``after``, or else of the state's sojourn."""
        duration, scope = self._template.durations[law], self._scope
        try:
            return phases.chain_of(
                duration,
                self._model.laws[law],
                lambda node: scope.lifted(self.name, node),
                scope,
                self._limit,
            )
        except ModelError as error:
            place = self.structure.state_problem if edge < 0 else self.structure.edge_problem
            at = state if edge < 0 else edge
            self._problems += [place(at, each.message, each.mend) for each in error.problems]
            return phases.in_a_row(1, ONE)

    def _timers_of(self, state: int) -> Iterator[tuple[int, PhaseChain]]:
        """The timers that race in a state, each with an edge that tells its crew and condition."""
        structure, events = self.structure, []
        for kind, edges in structure.exits(state):
            if kind == RATE:
                chains = [phases.in_a_row(1, self._node(self._template.rate, edges[0]))]
            elif kind == BRANCH:
                chains = [self._chain(structure.sojourn[state], state)] * len(edges)
            else:
                chains = [self._chain(structure.duration[edge], state, edge) for edge in edges]
            for edge, chain in zip(edges, chains, strict=True):
                if kind != BRANCH and len(chain) > 1 and state in self._running:
                    mend = "Use a rate, or a state of its own for each phase."
                    self._at_edge(edge, "its time on a shared clock cannot be composed", mend)
                event = self.data[edge].get("event")
                if event is not None and (kind > AFTER or len(chain) > 1):
                    mend = "Give it only a rate."
                    self._at_edge(edge, "an event happens at a constant rate", mend)
                elif event is not None and event in events:
                    message = f"its state has two edges of the event {event!r}"
                    self._at_edge(edge, message, "Keep one.")
                events.append(event)
            if kind == BRANCH:
                yield (
                    edges[0],
                    chains[0].ending_in([*zip(edges, self._chances(edges), strict=True)]),
                )
                continue
            ended = [c.ending_in([(edge, ONE)]) for edge, c in zip(edges, chains, strict=True)]
            if kind == KERNEL:
                ended = [phases.mixture([*zip(self._chances(edges), ended, strict=True)])]
            yield edges[0], ended[0]

    def _chances(self, edges: list[int]) -> list[Node]:
        """Those of the edges that a state chooses between."""
        for edge, key in itertools.product(edges, ("crew", "when")):
            if self.data[edge].get(key) != self.data[edges[0]].get(key):
                mend = f"Give the same {key} to all edges that its state chooses between."
                self._at_edge(edge, f"its {key} differs from that of the other choices", mend)
        nodes = [self._node(self._template.probability, edge) for edge in edges]
        return phases.chances(nodes, self._scope)

    def _expand(self) -> None:
        structure, initial = self.structure, self._model.initial
        counts = [[len(chain) for _, chain in timers] for timers in self._timers]
        if (size := sum(map(math.prod, counts))) > self._limit:
            raise too_large(f"it has {count_text(size)} stages", self._limit, "use fewer phases")
        starts = np.flatnonzero(initial).tolist()
        for term in self._template.initial.terms:
            self._scope.fix(self._scope.lifted(self.name, term))
        self.stages = [
            Stage(state, combination)
            for state in dict.fromkeys([starts[0], *range(structure.size)])
            for combination in itertools.product(*map(range, counts[state]))
        ]
        number = {(stage.state, stage.phases): i for i, stage in enumerate(self.stages)}
        entered = [number[state, (0,) * len(own)] for state, own in enumerate(counts)]
        #: The chance of starting in each stage.
        self.initial = {entered[state]: float(initial[state]) for state in starts}
        for stage in self.stages:
            for k, (edge, chain) in enumerate(self._timers[stage.state]):
                for phase, rate in chain.moves[stage.phases[k]]:
                    after = (*stage.phases[:k], phase, *stage.phases[k + 1 :])
                    self._add(stage, number[stage.state, after], rate, edge, {})
                for taken, rate in chain.exits[stage.phases[k]]:
                    columns = self._template.edge_rewards.items()
                    rewards = {name: self._node(column, taken) for name, column in columns}
                    self._add(stage, entered[structure.target[taken]], rate, taken, rewards)

    def _add(self, stage: Stage, to: int, rate: Node, edge: int, rewards: dict[str, Node]) -> None:
        crew, event, when = (self.data[edge].get(key) for key in _TIES)
        if rate != ZERO or event is not None:
            paid = {name: node for name, node in rewards.items() if node != ZERO}
            given = None if edge in self._passive else rate
            stage.moves.append(Move(to, given, edge, crew, event, when, paid))

    def is_up(self, stage: int) -> bool:
        return self.structure.up is not None and bool(self.structure.up[self.stages[stage].state])

    def is_planned(self, stage: int) -> bool:
        planned = self.structure.planned
        return planned is not None and bool(planned[self.stages[stage].state])

    def priority(self, stage: int) -> tuple[Any, ...]:
        """Among copies, a crew goes first to those that are down, and then to the furthest on."""
        crewed = [self.data[edge].get("crew") for edge, _ in self._timers[self.stages[stage].state]]
        at = self.stages[stage]
        work = [-phase for phase, crew in zip(at.phases, crewed, strict=True) if crew is not None]
        return self.is_up(stage), -at.state, work, -stage

    def label(self, stage: int) -> str:
        at = self.stages[stage]
        timers = zip(at.phases, self._timers[at.state], strict=True)
        shown = "/".join(str(phase + 1) for phase, (_, chain) in timers if len(chain) > 1)
        return str(self.structure.states[at.state]) + (f" (phase {shown})" if shown else "")

    def reachable(self, *, alone: bool) -> list[int]:
        """The stages that one unit could reach; if ``alone``, whatever the others do."""
        found = dict.fromkeys(self.initial)
        waiting = list(found)
        while waiting:
            for move in self.stages[waiting.pop()].moves:
                tied = any(tie is not None for tie in (move.crew, move.event, move.when))
                if move.target not in found and not (alone and tied):
                    found[move.target] = None
                    waiting.append(move.target)
        return sorted(found)
