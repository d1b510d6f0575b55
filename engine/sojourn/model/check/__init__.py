"""The one place where a graph is checked: its shape first, and then its numbers."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.model.check.graph import lines_of, read_graph, remember_assumptions, remember_lines
from sojourn.model.check.numbers import evaluate_template, parameter_values
from sojourn.model.compiled import GraphOrSystem, Model, Prebuilt, Template, reshaped

__all__ = [
    "bind",
    "compile_model",
    "compile_template",
    "lines_of",
    "outline_of",
    "parameter_values",
    "remember_assumptions",
    "remember_lines",
]


def compile_template(graph: GraphOrSystem, asked: Collection[str] = ()) -> Template:
    """Check the shape of a graph, and compile it once for any values of its parameters.

    The ``asked`` attributes are rewards, though they may look like notes.
    """
    if isinstance(graph, Prebuilt):
        return graph.template
    problems: list[Problem] = []
    template = read_graph(graph, problems, asked)
    if problems:
        evaluate_template(template, None, problems)
        raise _error(problems)
    return template


def outline_of(graph: GraphOrSystem, asked: Collection[str] = ()) -> Template:
    """The parameters, rewards and measures of a model. A system's states are not listed for it."""
    return graph._outline if isinstance(graph, Prebuilt) else compile_template(graph, asked)


def bind(
    template: Template, parameters: Mapping[str, Any] | None = None, found: Iterable[Problem] = ()
) -> Model:
    """Evaluate a template, with ``parameters`` overriding its own, and check the numbers.

    An error lists the problems that were ``found`` before too.
    """
    problems = list(found)
    model = evaluate_template(template, parameters, problems)
    if problems:
        raise _error(problems)
    return model


def compile_model(graph: GraphOrSystem, parameters: Mapping[str, Any] | None = None) -> Model:
    """Check a graph or a composed system, and compile it. One error lists every problem."""
    graph, parameters = reshaped(graph, parameters)
    problems: list[Problem] = []
    template = graph.template if isinstance(graph, Prebuilt) else read_graph(graph, problems)
    return bind(template, parameters, problems)


def _error(problems: list[Problem]) -> ModelError:
    return ModelError(sorted(dict.fromkeys(problems), key=lambda problem: problem.line or 0))
