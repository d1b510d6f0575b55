"""What a reader gathers from a file, and the checked graph that is made of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx

from sojourn.errors import ModelError, Problem, suggest
from sojourn.files import limits
from sojourn.files.spelling import read_name
from sojourn.model.check import compile_model, remember_lines
from sojourn.model.check.columns import unknown_parameter

#: The pseudo-attribute that holds an edge's key in a multigraph, where it is not 0, 1, 2, ...
EDGE_KEY = "edge_key"
#: The graph attributes that each format has a place for. Any other is a note of the user's.
SETTINGS = ("name", "description", "time_unit", "parameters", "symbols", "initial", "measures")


class Draft:
    """A model as its file gives it, with the problems found so far."""

    def __init__(self) -> None:
        self.settings: dict[str, Any] = {}
        self.states: dict[Hashable, dict[str, Any]] = {}
        self.transitions: list[tuple[Hashable, Hashable, dict[str, Any], int | None]] = []
        self.lines: dict[tuple[Any, ...], int] = {}
        self.problems: list[Problem] = []
        #: States that lost a transition to a problem. The checker's complaints would only echo it.
        self.damaged: set[Hashable] = set()
        #: For a composed system: its components, and the other arguments of ``compose``.
        self.components: dict[str, Draft] = {}
        self.composition: dict[str, Any] = {}

    def problem(self, message: str, mend: str, line: int | None, place: str = "") -> None:
        self.problems.append(Problem(message, place, mend, line))

    def note(self, error: ModelError, line: int | None, place: str = "") -> None:
        self.problems += [Problem(p.message, place, p.mend, line) for p in error.problems]

    def add_state(self, state: Hashable, attributes: dict[str, Any], line: int | None) -> None:
        if state in self.states:
            first = self.lines.get(("state", state))
            message = "it is declared twice" + (f", first on line {first}" if first else "")
            self.problem(message, "Keep one.", line, f"state {state!r}")
            return
        self.states[state] = attributes
        if line:
            self.lines["state", state] = line

    def graph(self) -> Any:
        """The graph, unchecked. Declared states come first, and then the others as they occur."""
        limits.check_attributes(self.states.values())
        limits.check_attributes([transition[2] for transition in self.transitions])
        ends = [transition[:2] for transition in self.transitions]
        keyed = any(EDGE_KEY in transition[2] for transition in self.transitions)
        parallel = keyed or len(set(ends)) < len(ends)
        graph = nx.MultiDiGraph() if parallel else nx.DiGraph()
        graph.graph.update(self.settings)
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
        remember_lines(graph, self.lines)
        return graph

    def finish(self, up: Any, parameters: Mapping[str, Any]) -> Any:
        """The checked graph or system. One error lists the file's problems and the model's."""
        if self.components:
            system = self._system(up)
            return system.rebuilt(parameters) if parameters else system
        own = self.settings.get("parameters") or {}
        added = {}
        if parameters and isinstance(own, Mapping):
            added = {name: value for name, value in parameters.items() if name not in own}
            self.settings["parameters"] = {**added, **own, **parameters}
            for name in parameters:
                self.lines.pop(("parameter", name), None)
        graph = self.graph()
        if up is not None and len(graph):
            self._mark_up(graph, up)
        try:
            compile_model(graph)
        except ModelError as error:
            echoes = {f"state {state!r}" for state in self.damaged}
            if self.transitions or not self.problems:
                self.problems += [each for each in error.problems if each.place not in echoes]
        else:
            unused = [name for name in added if _does_without(graph, name)]
            self.problems += [unknown_parameter(name, own) for name in unused]
        self.raise_problems()
        return graph

    def raise_problems(self) -> None:
        if self.problems:
            raise ModelError(sorted(dict.fromkeys(self.problems), key=lambda p: p.line or 0))

    def _system(self, up: Any) -> Any:
        from sojourn.composition import compose

        if up is not None:
            mend = "Say when it is up with the file's own key 'up'."
            self.problem("the option up does not apply to a composed system", mend, None)
        graphs = {name: component.graph() for name, component in self.components.items()}
        faults = [each for component in self.components.values() for each in component.problems]
        self.problems += faults
        system = None
        if not faults and not any(part.damaged for part in self.components.values()):
            try:
                system = compose(graphs, **self.composition, **self.settings)
                compile_model(system)
            except ModelError as error:
                self.problems += map(self._located, error.problems)
        self.raise_problems()
        return system

    def _located(self, problem: Problem) -> Problem:
        """``compose`` names the argument at fault, and the file knows that argument's line."""
        places = {" ".join([key[0], *map(repr, key[1:])]): x for key, x in self.lines.items()}
        return replace(problem, line=problem.line or places.get(problem.place))

    def _mark_up(self, graph: Any, up: Any) -> None:
        one = up in graph or isinstance(up, str) or not isinstance(up, Iterable)
        names = [each for name in ([up] if one else up) for each in _listed(name, graph)]
        if not names:
            return
        labels = _labels(graph.nodes)
        working: set[Hashable] = set()
        for name in names:
            text = name.strip() if isinstance(name, str) else str(name)
            opposite = text.removeprefix("not ").removeprefix("!").strip()
            if found := [state for state in (name, text, read_name(text)) if state in graph]:
                working.add(found[0])
            elif text in labels:
                working |= labels[text]
            elif opposite in labels:
                working |= set(graph) - labels[opposite]
            else:
                mend = suggest(name, [*labels, *list(graph)[:2000]])
                self.problem(f"unknown state {name!r}", mend, None, "option up")
        for state, attributes in graph.nodes.items():
            attributes["up"] = state in working


def _listed(name: Any, graph: Any) -> list[Any]:
    """The states in a text such as "ok,worn", unless the whole names one."""
    if not isinstance(name, str) or any(x in graph for x in (name, name.strip(), read_name(name))):
        return [name]
    parts = [part.strip() for part in name.split(",")]
    return parts if all(part in graph or read_name(part) in graph for part in parts) else [name]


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


def _labels(states: Mapping[Hashable, Mapping[str, Any]]) -> dict[str, set[Hashable]]:
    labels: dict[str, set[Hashable]] = {}
    for state, attributes in states.items():
        for name, value in attributes.items():
            if isinstance(value, bool):
                labels.setdefault(name, set()).update([state] if value else [])
    return labels
