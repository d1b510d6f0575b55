"""The components of a system, read one by one: graphs, and subsystems whole or part by part."""

from __future__ import annotations

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from sojourn.composition.arguments import Arguments, subjects_of
from sojourn.composition.component import Component, read_component
from sojourn.composition.description import copy_name
from sojourn.composition.nesting import Opened, is_opened, words_in
from sojourn.composition.networks import Connected
from sojourn.composition.problems import noting, placed
from sojourn.composition.scope import Scope, identifier
from sojourn.errors import ModelError, Problem, suggest
from sojourn.model.compiled import Prebuilt

#: With more parameters than these, a component is shown only the ones that it mentions.
_MANY = 32


def as_they_enter(given: Arguments) -> dict[Any, Any]:
    """The components, with the graph in place of each subsystem that is not opened."""
    inner = {
        k: _reshaped(k, x, given) for k, x in given.components.items() if isinstance(x, Prebuilt)
    }
    if not inner or given.opened:
        return given.components | {part: x._opened for part, x in inner.items()}
    graphs = (graph for graph in given.components.values() if hasattr(graph, "is_directed"))
    whens = (when for graph in graphs for *_, when in graph.edges(data="when"))
    texts = [given.up, *given.conditions.values(), *given.measures.values(), *whens]
    texts += [identifier(node) for x in texts if isinstance(x, Connected) for node in x.nodes]
    words = {*words_in([*texts, *subjects_of(given.asked)])} - {*given.parameters}
    words -= {*given.components, *given.conditions}
    closed = (part for part, x in inner.items() if not is_opened(part, x._description, words))
    # No graph may have a state that no edge touches.
    whole = {part: inner[part]._as_component for part in closed}
    return (
        given.components | inner | {k: x for k, x in whole.items() if all(n for _, n in x.degree)}
    )


def _reshaped(part: Hashable, system: Any, given: Arguments) -> Any:
    """A subsystem, with any values that the system gives to the parameters that shape it."""
    names = {
        x: y for x in system.shaping for y in (x, identifier(part, x)) if y in given.parameters
    }
    if not names:
        return system
    values = Scope(
        {}, given.parameters, given.time_unit or system._outline.structure.time_unit
    ).values
    changed = {x: values[y] for x, y in names.items() if values[y] != system.shaping[x]}
    try:
        return system.rebuilt(changed) if changed else system
    except ModelError as error:
        raise ModelError(placed(f"component {part!r}", error.problems)) from None


def read_members(
    given: Arguments, scope: Scope, limit: float, problems: list[Problem]
) -> tuple[list[Component], list[Opened]]:
    copies, graphs = dict.fromkeys(given.copies, 1), given.components
    found, opened, shapes = list[Component](), list[Opened](), dict[Hashable, Component]()
    twins: dict[tuple[Any, ...], Component] = {}
    for part, value in given.copies.items():
        with noting(problems):
            copies[part] = scope.whole_number(value, f"copies of {part!r}")
        if part not in graphs:
            problems.append(Problem(f"unknown component {part!r}", "copies", suggest(part, graphs)))

    def read(part: Hashable, among: Iterable[str] | None = None) -> Component:
        count, names, stocked = copies.get(part, 1), scope.visible(part, among), bool(given.stocks)
        if twin := twins.get(key := (id(graphs[part]), *names.items())):
            return dataclasses.replace(twin, name=part, copies=count)
        twins[key] = read_component(part, graphs[part], count, names, scope, limit, stocked, shapes)
        return twins[key]

    for part, graph in graphs.items():
        with noting(problems, f"component {part!r}"):
            if isinstance(graph, Prebuilt):
                for copy in range(count := copies.get(part, 1)):
                    name, inner = copy_name(part, copy, count), graphs[part]._description
                    opened.append(Opened(part, name, inner, len(found), scope))
                    found += opened[-1].components(limit)
            else:
                found.append(
                    _briefly(read, part, graph) if len(given.parameters) > _MANY else read(part)
                )
    for name, count in Counter(unit.name for unit in found).items() if opened else ():
        if count > 1:
            problems.append(
                Problem("two parts have this name", f"component {name!r}", "Rename one.")
            )
    return found, opened


def _briefly(read: Callable[..., Component], part: Hashable, graph: Any) -> Component:
    """A slip in a name is told best with all parameters in view."""
    entries = [*graph.nodes.values(), *(data for *_, data in graph.edges(data=True)), graph.graph]
    with contextlib.suppress(ModelError):
        found = read(part, words_in(value for each in entries for value in each.values()))
        if not found.structure.texts:
            return found
    return read(part)
