"""Values that stand in for symbols that were given none, so that a graph can be checked."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

from sojourn import expressions
from sojourn.errors import ModelError, Problem
from sojourn.model.check import compile_template
from sojourn.model.check.columns import unknown_names
from sojourn.model.check.numbers import evaluate_template
from sojourn.model.compiled import Prebuilt, Template

#: None of them is round, so that no rate such as n − 2 vanishes by chance.
_VALUES = (0.137, 0.0113, 0.913, 1.71, 23.7, 1013.0)


def template_with_stand_ins(graph: Any, parameters: Any) -> tuple[Template, list[str]]:
    """The template with a value for every symbol, and the names of those that only stand in."""
    try:
        return compile_template(graph), []
    except ModelError as error:
        names = [] if isinstance(graph, Prebuilt) else unknown_names(error.problems)
        if not names or not isinstance(own := graph.graph.get("parameters") or {}, Mapping):
            raise
    given = parameters if isinstance(parameters, Mapping) else {}
    values = {name: _VALUES[0] * (1 + k / 97) for k, name in enumerate(names)}
    open_names, graph = [name for name in names if name not in given], graph.copy()
    graph.graph["parameters"] = {**values, **own}
    template = compile_template(graph)
    values |= _valid(template, {name: values[name] for name in open_names}, given)
    graph.graph["parameters"] = {**values, **own}
    for name, node in template.parameters.items():
        if name not in given and set(expressions.names(node)) & set(open_names):
            open_names.append(name)
    return compile_template(graph), open_names


def _valid(template: Template, values: dict[str, float], given: Any) -> dict[str, float]:
    """Change one symbol, or all the chances of one state, while that leaves fewer problems."""

    def faults(trial: dict[str, float]) -> int:
        evaluate_template(template, {**trial, **given}, problems := list[Problem]())
        return len(problems)

    column, source = template.probability, template.structure.source
    chances: dict[int, dict[str, None]] = {}
    for state, term in zip(source, () if column.term is None else column.term, strict=False):
        used = expressions.names(column.terms[term]) if term >= 0 else ()
        chances.setdefault(state, {}).update(dict.fromkeys(x for x in used if x in values))
    changes = [dict.fromkeys(names, 1 / len(names)) for names in chances.values() if names]
    changes += [{name: value} for value in _VALUES for name in values]
    changes += [dict.fromkeys(values, value) for value in _VALUES[1:]]
    least = faults(values)
    for change in itertools.chain(changes, changes):
        if least and (count := faults(values | change)) < least:
            values, least = values | change, count
    return values
