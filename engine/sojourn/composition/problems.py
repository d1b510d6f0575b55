"""Gathering what is wrong with a system, so that one error can tell it all."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from sojourn.errors import ModelError, Problem

if TYPE_CHECKING:
    from sojourn.composition.component import Component

_COMPONENT = re.compile(r"component (.+?)(, (?:edge|state|parameter|initial)\b.*)?", re.DOTALL)
_MOST_NAMED = 3


def placed(place: str, problems: Iterable[Problem]) -> list[Problem]:
    return [
        dataclasses.replace(problem, place=", ".join(filter(None, [place, problem.place])))
        for problem in problems
    ]


@contextmanager
def noting(problems: list[Problem], place: str = "") -> Iterator[None]:
    """Add an error's problems to the list, and go on."""
    try:
        yield
    except ModelError as error:
        problems += placed(place, error.problems)


def told_once(problems: Iterable[Problem]) -> list[Problem]:
    """With the like problems of several components joined into one."""
    alike: dict[Problem, list[tuple[str, Problem]]] = {}
    for problem in dict.fromkeys(problems):
        match = _COMPONENT.fullmatch(problem.place)
        key = Problem(problem.message, match[2] or "", problem.mend, -1) if match else problem
        alike.setdefault(key, []).append((match[1] if match else "", problem))
    joined = []
    for key, group in alike.items():
        names, first = list(dict.fromkeys(name for name, _ in group)), group[0][1]
        if len(names) > _MOST_NAMED + 1:
            names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED:,} more"]
        place = f"components {', '.join(names[:-1])} and {names[-1]}{key.place}"
        joined.append(dataclasses.replace(first, place=place) if len(names) > 1 else first)
    return joined


def refuse(problems: Iterable[Problem]) -> None:
    if found := told_once(problems):
        raise ModelError(found)


def endless_round(component: Component, edge: int) -> ModelError:
    mend = "Let one of them take time, or write conditions that cannot hold in turn for ever."
    message = "it is part of an endless round of moves at once"
    problem = component.structure.edge_problem(edge, message, mend)
    return ModelError(placed(f"component {component.name!r}", [problem]))
