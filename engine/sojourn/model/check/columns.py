"""One attribute of all states or all edges, read into an array.

A value that cannot be read is reported here and replaced by a harmless one, so that the checks
that follow can still run and one error lists every problem.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sojourn import expressions, quantities
from sojourn.arrays import Bools, Ints
from sojourn.distributions import (
    Duration,
    Exponential,
    as_duration,
    converted,
    is_distribution,
    names_in,
)
from sojourn.distributions.reading import names_a_family, parse_duration
from sojourn.errors import ModelError, Problem, nearest, suggest
from sojourn.expressions import Node, Number, as_float
from sojourn.model.compiled import Column, Template

#: Notes a problem with entry i: (i, message, mend).
Report: TypeAlias = Callable[[int, str, str], None]

_PLAIN = {float, int, bool, np.float64, np.int64}
# Large generated graphs hold many expressions such as "9999 * rate", which share one term.
_SCALED = re.compile(rf"\s*+({expressions.NUMBER})\s*+\*\s*+([A-Za-z_][A-Za-z_0-9]*+)\s*+")


class Names(NamedTuple):
    """What an attribute's text may use: the parameters, and units if there is a time unit."""

    parameters: Collection[str]
    time_unit: str


def unknown_parameter(name: str, parameters: Collection[str]) -> Problem:
    mend = suggest(name, parameters) if parameters else "Add it to the graph's parameters."
    mend += f" As a unit, write it as in 2 per {name}." * (name in ("d", "s"))
    return Problem(f"unknown parameter {name!r}", mend=mend)


def unknown_names(problems: Iterable[Problem]) -> list[str]:
    """The parameters that these problems miss."""
    found = (re.search(r"unknown parameter '(\w+)'$", problem.message) for problem in problems)
    return list(dict.fromkeys(match[1] for match in found if match))


def read_expression(
    value: Any, parameters: Collection[str], time_unit: str = "", kind: str = ""
) -> Node:
    """A number, or an expression over ``parameters``, as a tree with its units converted."""
    if not isinstance(value, str):
        if (number := as_float(value)) is None:
            shown = expressions.shorten(repr(value))
            mend = "Give a number or an expression."
            if is_distribution(value):
                mend = "A duration belongs in after= or sojourn=."
            raise ModelError(Problem(f"{shown} is not a number", mend=mend))
        return Number(number)
    node = quantities.converted(expressions.parse(value), time_unit, parameters, kind)
    if expressions.queries(node):
        raise ModelError(Problem(f"{value!r} depends on results", mend="Move it to measures."))
    if unknown := [name for name in expressions.names(node) if name not in parameters]:
        raise ModelError(unknown_parameter(name, parameters) for name in unknown)
    return node


def refuse_distribution(name: str, value: Any) -> None:
    is_text = isinstance(value, str) and names_a_family(parse_duration(value))
    if is_distribution(value) or (is_text and _is_duration(value)):
        mend = f"Give a number here, and state its distribution as uncertainty: {{{name}: ...}}."
        raise ModelError(Problem("a distribution is not a number", mend=mend))


def _is_duration(text: str) -> bool:
    try:
        return bool(as_duration(text))
    except ModelError:
        return False


def read_parameter(template: Template, name: str, value: Any, earlier: Collection[str]) -> Node:
    """A parameter's value, whose unit must fit what the model uses it for."""
    kind = template.kinds.get(name, "") if isinstance(value, str) else ""
    if isinstance(value, str) and not kind:
        quantities.refuse_fraction(value)
    return read_expression(value, earlier, template.structure.time_unit, kind)


def given(values: Sequence[Any]) -> Bools:
    return np.array([value is not None for value in values], dtype=bool)


def read_numbers(
    name: str, values: Sequence[Any], names: Names, report: Report, kind: str = ""
) -> Column:
    """Numbers and expressions as a column, with zero where there is none."""
    if set(map(type, values)) <= _PLAIN:
        try:
            return Column(np.array(values, dtype=float))
        except OverflowError:
            pass
    factor, term = [0.0] * len(values), [-1] * len(values)
    terms: list[Node] = []
    seen: dict[str, int] = {}
    for i, value in enumerate(values):
        if value is None:
            continue
        try:
            if not isinstance(value, str):
                factor[i] = value if type(value) is float else _number(value)
                continue
            scaled = None if value in seen else _SCALED.fullmatch(value)
            text = scaled[2] if scaled else value
            if text not in seen:
                terms.append(read_expression(text, *names, kind))
                seen[text] = len(terms) - 1
            factor[i], term[i] = float(scaled[1]) if scaled else 1.0, seen[text]
        except ModelError as error:
            factor[i] = 1.0
            for problem in error.problems:
                report(i, f"{name}: {problem.message}", problem.mend)
    return Column(np.array(factor), np.array(term) if terms else None, tuple(terms))


def _number(value: Any) -> float:
    node = read_expression(value, ())
    assert isinstance(node, Number)
    return node.value


def read_flags(name: str, values: Sequence[Any], report: Report) -> Bools:
    """True and False, or 1 and 0; False where there is none."""
    if not set(map(type, values)) <= {bool, type(None)}:
        wrong = [value is not None and as_float(value) not in (0, 1) for value in values]
        for i in np.flatnonzero(wrong).tolist():
            report(i, f"{name} is {expressions.shorten(repr(values[i]))}", "Give True or False.")
        values = [bad or bool(value) for bad, value in zip(wrong, values, strict=True)]
    return np.array(values, dtype=bool)


def read_durations(
    name: str,
    values: Sequence[Any],
    names: Names,
    known: dict[Duration, int],
    report: Report,
) -> Ints:
    """Each value's index in ``known``, which grows as needed; -1 where there is none."""
    index = [-1] * len(values)
    seen: dict[Any, int] = {}
    for i, value in enumerate(values):
        if value is None:
            continue
        key = (value,) if type(value) in (float, int, str) else id(value)
        try:
            if key not in seen:
                duration = converted(as_duration(value), names.time_unit, names.parameters)
                if unknown := [n for n in names_in(duration) if n not in names.parameters]:
                    raise ModelError(unknown_parameter(n, names.parameters) for n in unknown)
                seen[key] = known.setdefault(duration, len(known))
            index[i] = seen[key]
        except ModelError as error:
            index[i] = known.setdefault(Exponential(rate=1), len(known))
            for problem in error.problems:
                report(i, f"{name}: {problem.message}", problem.mend)
    return np.array(index, dtype=np.intp)


def why_not_reward(values: Sequence[Any], parameters: Collection[str]) -> str | None:
    """None if an attribute is meant as a reward, or else why it is taken for a note.

    Text is a note unless the attribute is a number somewhere, or the text looks like an
    expression over the parameters. A misspelt expression is then reported, and not ignored.
    """
    reason = "it is never a number"
    texts: dict[str, None] = {}
    for value in values:
        if isinstance(value, str):
            texts[value] = None
        elif value is not None and (as_float(value) is not None or is_distribution(value)):
            return None
    valid = 0
    for count, text in enumerate(texts):
        try:
            read_expression(text, parameters)
            valid += 1
        except ModelError as error:
            reason = str(error.problems[0])
            if quantities.is_quantity(text):
                reason = f"{text!r} has a unit, and is a note unless the graph's measures use it"
            if count < 20 and _meant_as_expression(text, parameters):
                return None
    return None if texts and valid == len(texts) else reason


def _meant_as_expression(text: str, parameters: Collection[str]) -> bool:
    try:
        node = expressions.parse(text)
    except ModelError:
        return False
    if quantities.has_units(node):
        return False
    return bool(re.search(r"[*^]", text)) or any(
        name in parameters or (len(name) > 5 and nearest(name, parameters, 0.88))
        for name in expressions.names(node)
    )
