"""What a reader gathers from a file, and the checked graph that is made of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from sojourn.composition import compose
from sojourn.composition.problems import placed, told_once
from sojourn.errors import ModelError, Problem, name_some, warn
from sojourn.files import limits
from sojourn.files.lazy import LazyGraph, fill_in
from sojourn.files.options import either
from sojourn.files.up_states import mark_up
from sojourn.model.check import compile_model, remember_assumptions, remember_lines
from sojourn.model.check.columns import unknown_parameter
from sojourn.model.edge_list import EdgeList
from sojourn.solvers.matrices import are_in_order

#: The pseudo-attribute that holds an edge's key in a multigraph, where it is not 0, 1, 2, ...
EDGE_KEY = "edge_key"
#: The graph attributes that each format has a place for. Any other is a note of the user's.
SETTINGS = ("name", "description", "time_unit", "parameters", "symbols", "initial", "measures")
#: These have a place of their own where they are mappings, and are notes otherwise.
OF_UNCERTAINTY = ("uncertainty", "correlations")


class Draft:
    """A model as its file gives it, with the problems found so far."""

    def __init__(self) -> None:
        self.settings: dict[str, Any] = {}
        self.states: dict[Hashable, dict[str, Any]] = {}
        self.transitions: list[tuple[Hashable, Hashable, dict[str, Any], int | None]] = []
        #: All the states and transitions, in place of those two, until ``spill`` is called.
        self.listed: EdgeList | None = None
        self.lines: dict[tuple[Any, ...], int] = {}
        self.problems: list[Problem] = []
        #: States that lost a transition to a problem. The checker's complaints would only echo it.
        self.damaged: set[Hashable] = set()
        #: What the reader took the file to mean, and those of these guesses that are doubtful.
        self.assumptions: list[str] = []
        self.doubts: list[str] = []
        self.left_out: set[Hashable] = set()
        self.is_matrix = False
        #: Where the file holds counts of steps: each transition's, with its line.
        self.counts: list[tuple[Hashable, Hashable, Any, int | None]] = []
        #: For a composed system: its components, and the other arguments of ``compose``.
        self.components: dict[str, Draft] = {}
        self.composition: dict[str, Any] = {}
        #: The option ``up`` may say when the system is up; and what is wrong if it does not.
        self.takes_up = False
        self.without_up: Problem | None = None

    def problem(self, message: str, mend: str, line: int | None, place: str = "") -> None:
        self.problems.append(Problem(message, place, mend, line))

    def note(self, error: ModelError, line: int | None, place: str = "") -> None:
        self.problems += [Problem(p.message, place, p.mend, line) for p in error.problems]

    def assume(self, sentence: str, doubtful: bool = False) -> None:
        """Results repeat the sentence. A doubtful one is a warning too, if the model loads."""
        self.assumptions.append(sentence)
        self.doubts += [sentence] if doubtful else []

    def leave_out(self, states: Sequence[Hashable]) -> None:
        """Drop states that no transition touches, where a file has them for a good reason."""
        for state in states:
            self.states.pop(state, None)
        self.left_out.update(states)
        if states:
            self.assume(f"No transition enters or leaves {name_some(states)}: left out.", True)

    def add_state(self, state: Hashable, attributes: dict[str, Any], line: int | None) -> None:
        if state in self.states:
            first = self.lines.get(("state", state))
            message = "it is declared twice" + (f", first on line {first}" if first else "")
            self.problem(message, "Keep one.", line, f"state {state!r}")
            return
        self.states[state] = attributes
        if line:
            self.lines["state", state] = line

    def holding(self, graph: Any, line: int | None) -> Draft:
        """Itself, with a graph that one line of the file stands for."""
        self.settings.update(graph.graph)
        for state, attributes in graph.nodes.items():
            self.add_state(state, attributes, line)
        self.transitions += [(u, v, data, line) for u, v, data in graph.edges(data=True)]
        self.lines["initial",] = line or 0
        return self

    def add_listed(self, listed: EdgeList) -> None:
        """They stay arrays if they can stand for a ``DiGraph`` as they are."""
        self.listed, source, target = listed, listed.source, listed.target
        if self.states or self.transitions or not len(source):
            self.spill()
        elif not are_in_order(source, target):
            is_simple = are_in_order(source, target[np.lexsort((target, source))])
            if not (is_simple and (source[1:] >= source[:-1]).all()):
                self.spill()

    def spill(self) -> None:
        """Turn the arrays into ``states`` and ``transitions``, to be changed one by one."""
        if listed := self.listed:
            for state, attributes in zip(listed.states, listed.on_states, strict=True):
                self.states.setdefault(state, {}).update(attributes)
            lines = listed.lines if len(listed.lines) else [None] * len(listed.source)
            self.transitions += [(*e, x) for e, x in zip(listed.edges(), lines, strict=True)]
        self.listed = None

    def graph(self) -> Any:
        """The graph, unchecked. Declared states come first, and then the others as they occur."""
        graph = LazyGraph.of(self.listed) if self.listed else self._one_by_one()
        graph.graph.update(self.settings)
        remember_lines(graph, self.lines)
        remember_assumptions(graph, dict.fromkeys(self.assumptions))
        return graph

    def _one_by_one(self) -> Any:
        limits.check_attributes(self.states.values())
        limits.check_attributes([transition[2] for transition in self.transitions])
        ends = [transition[:2] for transition in self.transitions]
        keyed = any(EDGE_KEY in transition[2] for transition in self.transitions)
        parallel = keyed or len(set(ends)) < len(ends)
        graph = nx.MultiDiGraph() if parallel else nx.DiGraph()
        graph.add_nodes_from(self.states)
        for state, attributes in self.states.items():
            graph.nodes[state].update(attributes)
        count: Counter[tuple[Hashable, Hashable]] = Counter()
        for source, target, attributes, line in self.transitions:
            if parallel:
                key = attributes.pop(EDGE_KEY, None)
                if key is not None and graph.has_edge(source, target, key):
                    place = f"edge {source!r} -> {target!r}"
                    self.problem(f"the key {key!r} is used twice", "Change one.", line, place)
                    key = None
                key = graph.add_edge(source, target, key)
                graph.edges[source, target, key].update(attributes)
            if line:
                self.lines["edge", source, target, count[source, target]] = line
            if parallel:
                count[source, target] += 1
        if not parallel:
            graph.add_edges_from(transition[:3] for transition in self.transitions)
        return graph

    def finish(self, up: Any, parameters: Mapping[str, Any], lazy: bool = False) -> Any:
        """The checked graph or system. One error lists the file's problems and the model's."""
        if self.components:
            system = self._system(up, parameters)
            self._warn()
            return system
        own = self.settings.get("parameters") or {}
        added = {}
        if parameters and isinstance(own, Mapping):
            added = {name: value for name, value in parameters.items() if name not in own}
            self.settings["parameters"] = {**added, **own, **parameters}
            for name in parameters:
                self.lines.pop(("parameter", name), None)
        graph = self.graph()
        if up is not None and len(graph):
            self.problems += mark_up(graph, up, self.left_out, self.doubts.append)
        try:
            _check(graph)
        except ModelError as error:
            echoes = {f"state {state!r}" for state in self.damaged}
            if self.transitions or self.listed or not self.problems:
                self.problems += [each for each in error.problems if each.place not in echoes]
        else:
            unused = [name for name in added if _does_without(graph, name)]
            self.problems += [unknown_parameter(name, own) for name in unused]
        self.raise_problems()
        self._warn()
        if not lazy:
            fill_in(graph)
        return graph

    def _warn(self) -> None:
        for doubt in dict.fromkeys(self.doubts):
            warn(doubt)

    def raise_problems(self) -> None:
        if self.problems:
            raise ModelError(sorted(dict.fromkeys(self.problems), key=lambda p: p.line or 0))

    def _system(self, up: Any, parameters: Mapping[str, Any]) -> Any:
        if up is not None and self.takes_up:
            # The command line gives a list of texts.
            is_listed = isinstance(up, list | tuple) and all(isinstance(x, str) for x in up)
            self.composition["up"] = (
                (" and ".join(f"({x})" for x in up) or None) if is_listed else up
            )
        elif up is not None:
            mend = "Say when it is up in the file itself."
            self.problem("the option up does not apply to a composed system", mend, None)
        elif self.without_up:
            raise ModelError(self.without_up)
        elif self.takes_up and "up" not in self.composition:
            self.assume(f"It is up only while all parts are: else give {either('up', 'a or b')}.")
        if self.takes_up and "parameters" not in self.settings:  # A table leaves them open.
            self.settings["parameters"], parameters = {**parameters}, {}
        system = self._composed()
        self.raise_problems()
        return system.rebuilt(parameters) if parameters else system

    def _composed(self) -> Any:
        """None if it has problems."""
        parts = self.components.items()
        built = {
            x: x._composed() if x.components else x.graph() for x in {*self.components.values()}
        }
        graphs = {name: built[part] for name, part in parts}
        faults = told_once(
            each for k, x in parts for each in placed(f"component {k!r}", x.problems)
        )
        self.problems += faults
        self.doubts += [doubt for _, part in parts for doubt in part.doubts]
        if faults or any(part.damaged for _, part in parts):
            return None
        try:
            system = compose(graphs, **self.composition, **self.settings)
        except ModelError as error:
            self.problems += map(self._located, error.problems)
            return None
        return system._assuming(dict.fromkeys(self.assumptions))

    def _located(self, problem: Problem) -> Problem:
        """``compose`` names the argument at fault, and the file knows that argument's line."""
        return replace(problem, line=problem.line or self._places.get(problem.place.split(", ")[0]))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {" ".join([key[0], *map(repr, key[1:])]): x for key, x in self.lines.items()}


def _check(graph: Any) -> None:
    try:
        compile_model(graph)
    except ModelError:
        if not isinstance(graph, LazyGraph):
            raise
        fill_in(graph)  # Its problems then have their lines.
        compile_model(graph)


def _does_without(graph: Any, name: str) -> bool:
    values = graph.graph["parameters"]
    graph.graph["parameters"] = {key: value for key, value in values.items() if key != name}
    try:
        compile_model(graph)
    except ModelError:
        return False
    finally:
        graph.graph["parameters"] = values
    return True
