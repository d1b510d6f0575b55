"""Functions as the subjects of studies: the names that they take, and the numbers they give."""

from __future__ import annotations

import contextlib
import dataclasses
import inspect
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import Name, Node, as_float
from sojourn.studies.goals import Asking


def keywords(function: Callable[..., Any]) -> list[str]:
    """The names that a function takes, with ``**`` if it takes any."""
    parameters = inspect.signature(function).parameters.values()
    return ["**" if each.kind == each.VAR_KEYWORD else each.name for each in parameters]


def defaults(function: Callable[..., Any]) -> dict[str, float]:
    """Those of its default arguments that are numbers."""
    parameters = inspect.signature(function).parameters.values()
    given = {each.name: each.default for each in parameters if not isinstance(each.default, bool)}
    return {name: value for name, value in given.items() if as_float(value) is not None}


def numbers_in(result: Any) -> dict[str, float]:
    """By name, the numbers in a mapping, a result or a named tuple. A lone one is ``value``."""
    if (number := _number(result)) is not None:
        return {"value": number}
    entries: Mapping[Any, Any] = {}
    if isinstance(getattr(result, "measures", None), Mapping):
        entries = {**getattr(result, "best", {}), **result.measures}
    elif hasattr(result, "items"):
        entries = dict(result.items())
    elif hasattr(result, "_asdict"):
        entries = result._asdict()
    elif dataclasses.is_dataclass(result):
        entries = _attributes(result)
    found = {str(name): x for name, value in entries.items() if (x := _number(value)) is not None}
    if not found:
        mend = "Return a graph, a system, a number, or a mapping of names to numbers."
        raise ModelError(Problem(f"the function gave {_described(result)}", mend=mend))
    return found


def _number(value: Any) -> float | None:
    return as_float(value.item() if isinstance(value, np.ndarray) and value.size == 1 else value)


def _described(result: Any) -> str:
    if isinstance(result, np.ndarray):
        return f"an array of {result.size:,} values"
    return "None" if result is None else f"a {type(result).__name__} with no number in it"


def _attributes(result: Any) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(result)]
    members = inspect.getmembers(type(result), lambda x: isinstance(x, property | cached_property))
    found: dict[str, Any] = {}
    for name in [*names, *dict(members)]:
        with contextlib.suppress(ModelError):
            found |= {} if name.startswith("_") else {name: getattr(result, name)}
    return found


def goals_in(result: Any, asking: Asking, arguments: Mapping[str, float]) -> dict[str, float]:
    """By heading, what is asked of a function's result. Goals may use its arguments too."""
    numbers = numbers_in(result)
    known = {**arguments, **numbers}

    def read(goal: Any, is_condition: bool) -> Node:
        if str(goal) in numbers:
            return Name(str(goal))
        node = expressions.parse(str(goal), condition=is_condition)
        used = [*expressions.names(node), *map(expressions.unparse, expressions.queries(node))]
        if unknown := [name for name in used if name not in known]:
            raise ModelError(
                Problem(f"unknown name {name!r}", repr(goal), suggest(name, [*numbers, *arguments]))
                for name in unknown
            )
        return expressions.rewritten(node, _as_name)

    found = {k: float(expressions.evaluate(v, known)) for k, v in asking.nodes(read).items()}
    return found if asking.others == "none" else numbers | found


def _as_name(node: Node) -> Node:
    """A mapping may well have a key such as ``mean(cost)``."""
    return Name(expressions.unparse(node)) if isinstance(node, expressions.Query) else node
