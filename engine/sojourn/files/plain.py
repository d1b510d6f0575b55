"""A graph reduced to the values that files hold. What has no such form is refused here."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from sojourn.distributions import MAX_LIST_LENGTH, Fixed, ScipyObject, as_duration, is_distribution
from sojourn.errors import ModelError, Problem
from sojourn.expressions import as_float, shorten
from sojourn.files import limits
from sojourn.files.draft import EDGE_KEY
from sojourn.model.check.cautions import outline
from sojourn.model.compiled import graph_of

# The file's own structure takes a few levels, and a set takes two.
_DEEPEST = limits.NESTING // 2 - 5


@dataclass(frozen=True)
class PlainGraph:
    """Its values are None, bools, numbers, text, lists, tuples, frozensets and dictionaries."""

    settings: dict[str, Any]
    states: dict[Hashable, dict[str, Any]]
    transitions: list[tuple[Hashable, Hashable, dict[str, Any]]]

    @property
    def implies_states(self) -> bool:
        """Whether the transitions alone give the states, in their order and beyond doubt."""
        met = dict.fromkeys(state for edge in self.transitions for state in edge[:2])
        distinct = len(set(map(outline, met))) == len(met)
        return distinct and not any(self.states.values()) and list(met) == list(self.states)


def plain_graph(model: Any) -> PlainGraph:
    graph = graph_of(model)
    problems: list[Problem] = []

    def attributes(given: Mapping[Any, Any], *owner: Hashable) -> dict[str, Any]:
        try:
            return plain_attributes(given)
        except ModelError as error:
            place = " -> ".join(map(repr, owner))
            place = ("graph", f"state {place}", f"edge {place}")[len(owner)]
            problems.extend(Problem(p.message, place, p.mend) for p in error.problems)
            return {}

    names = {state: _state(state) for state in graph}
    settings = attributes({**graph.graph, "initial": None})
    if not isinstance(settings.get("symbols", {}), dict):
        problems.append(Problem("this is not a mapping", "symbols", "Write {parameter: symbol}."))
    initial = settings["initial"] = graph.graph.get("initial")
    if isinstance(initial, Mapping):
        settings["initial"] = {names[state]: _plain(share) for state, share in initial.items()}
    elif initial is not None:
        settings["initial"] = names[initial]
    states = {names[state]: attributes(data, state) for state, data in graph.nodes.items()}
    transitions = []
    for source, row in graph.adjacency():
        for target, entry in row.items():
            parallel = entry if graph.is_multigraph() else {0: entry}
            keyed = list(parallel) != list(range(len(parallel)))
            for key, data in parallel.items():
                if EDGE_KEY in data:
                    raise ModelError(Problem(f"files reserve {EDGE_KEY!r}", mend="Rename it."))
                data = attributes({**data, EDGE_KEY: key} if keyed else data, source, target)
                transitions.append((names[source], names[target], data))
    if problems:
        raise ModelError(problems)
    limits.check_attributes(states.values())
    limits.check_attributes([transition[2] for transition in transitions])
    return PlainGraph({k: v for k, v in settings.items() if v is not None}, states, transitions)


def plain_attributes(given: Mapping[Any, Any]) -> dict[str, Any]:
    """Attributes as plain values. One that is None is as good as absent, and is left out."""
    found = {}
    for name, value in given.items():
        if not isinstance(name, str):
            raise ModelError(Problem(f"the attribute name {name!r} is not text", mend="Rename it."))
        try:
            if value is not None:
                found[_plain(name)] = _plain(value)
        except ModelError as error:
            raise ModelError(
                Problem(f"{name}: {each.message}", mend=each.mend) for each in error.problems
            ) from None
    return found


def _state(state: Hashable) -> Hashable:
    try:
        name: Hashable = _plain(state)
        if {name} == {state}:
            return name
    except (ModelError, TypeError):
        pass
    message = f"no file can hold the state {shorten(repr(state))}"
    mend = "Name states by text, numbers or tuples: networkx.relabel_nodes(graph, str) does."
    raise ModelError(Problem(message, mend=mend))


def _plain(value: Any, depth: int = 0) -> Any:
    if value is None or type(value) in (str, float, bool):
        return value
    if isinstance(value, np.ndarray | np.generic) and not isinstance(value, np.floating):
        value = value.tolist()
    if isinstance(value, bool):
        return value
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, Integral):
        if abs(int(value)) < 10**limits.DIGITS:
            return int(value)
        raise ModelError(Problem(f"it has over {limits.DIGITS} digits", mend="Make it a float."))
    if (number := as_float(value)) is not None:
        return number
    if is_distribution(value):
        return _duration(value)
    if depth >= _DEEPEST:
        raise ModelError(Problem(f"it nests over {_DEEPEST} deep", mend="Flatten it."))
    for kind in (tuple, list, frozenset):
        if isinstance(value, kind):
            return kind(_plain(part, depth + 1) for part in value)
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {_plain(key): _plain(part, depth + 1) for key, part in value.items()}
    mend = "Remove it, or make it a number, a text, a list or a mapping with text for keys."
    raise ModelError(Problem(f"no file can hold {shorten(repr(value))}", mend=mend))


def _duration(value: Any) -> float | str:
    duration = as_duration(value)
    if isinstance(duration, Fixed):
        time: float | str = duration.arguments["time"]
        return time
    if isinstance(duration, ScipyObject):
        from sojourn.files.newer_scipy import frozen_equal

        duration = as_duration(frozen_equal(duration.distribution) or duration)
    if isinstance(duration, ScipyObject):
        message = f"the SciPy distribution {shorten(str(duration))} has no text form"
        mend = (
            "Use a frozen one of a family that SciPy ships, such as scipy.stats.fisk(3, scale=2)."
        )
        raise ModelError(Problem(message, mend=mend))
    text = str(duration)
    if len(text) > MAX_LIST_LENGTH:
        message = f"the duration's text is over the limit of {MAX_LIST_LENGTH:,} characters"
        raise ModelError(Problem(message, mend="Round or thin its numbers."))
    as_duration(text)  # What could not be read again is not written.
    return text
