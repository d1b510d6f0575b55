"""Which of a model's parameters a fit can vary, and which follow from the others."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.distributions import Erlang, names_in
from sojourn.errors import ModelError, Problem
from sojourn.expressions import Name, Node, Operation
from sojourn.fitting.timers import ONE, Timers
from sojourn.model.check.columns import unknown_parameter
from sojourn.model.compiled import Template


def asked_names(template: Template, vary: Any) -> list[str]:
    """By default those that are numbers, and not expressions over other parameters."""
    if vary is None:
        return [name for name, node in template.parameters.items() if not expressions.names(node)]
    names = [vary] if isinstance(vary, str) or not isinstance(vary, Iterable) else list(vary)
    if unknown := [name for name in names if name not in template.parameters]:
        raise ModelError(unknown_parameter(name, template.parameters) for name in unknown)
    return [name for name in template.parameters if name in names]


def meanings_of(template: Template, free: list[str], rests: Mapping[str, Node]) -> dict[str, Node]:
    """The expression of each derived parameter, over those that are not."""
    found = dict(rests)
    for name, node in template.parameters.items():
        if name not in free and name not in rests and expressions.names(node):
            found[name] = expressions.substituted(node, found)
    return found


def rests_of(timers: Timers, values: Mapping[str, float], free: list[str]) -> dict[str, Node]:
    """Where probabilities are parameters of their own, the greatest is 1 less the others."""
    rests: dict[str, Node] = {}
    for state, own in enumerate(timers.direct):
        drawn = [timer.drawn for timer in own if timer.drawn is not None]
        for given in filter(None, [drawn, *([*timer.leads.values()] for timer in own)]):
            chances = [expressions.substituted(each, rests) for each in given]
            names = [name for x in chances for name in expressions.names(x) if name in free]
            if _sums_to_one(chances, names, values):
                continue
            bare = [x.name for x in chances if isinstance(x, Name) and names.count(x.name) == 1]
            if not bare:
                message = "its probabilities would not sum to 1 at other values of the parameters"
                mend = "Write one of them as 1 less the others."
                raise ModelError(timers.structure.state_problem(state, message, mend))
            name = max(bare, key=values.__getitem__)
            others = [each for each in chances if each != Name(name)]
            rest = Operation((ONE, *others), ("-",) * len(others)) if others else ONE
            rests = {k: expressions.substituted(x, {name: rest}) for k, x in rests.items()}
            rests[name] = rest
    return rests


def _sums_to_one(chances: list[Node], names: list[str], values: Mapping[str, float]) -> bool:
    moves = np.linspace(0.9, 0.99, len(names)).tolist()
    moved = {**values, **{k: values[k] * x + 1e-3 * x for k, x in zip(names, moves, strict=True)}}
    return bool(abs(sum(expressions.evaluate(each, moved) for each in chances) - 1) < 1e-8)


def of_fixed_times(timers: Timers) -> set[str]:
    """No likelihood is smooth in these."""
    every = (timer for own in timers.direct for timer in own)
    return {name for timer in every if not timer.has_density for name in names_in(timer.duration)}


def of_phases(template: Template, free: list[str]) -> list[str]:
    """These must be whole."""
    given = [each.arguments["phases"] for each in template.durations if isinstance(each, Erlang)]
    for text in (each for each in given if isinstance(each, str) and each not in free):
        if {*expressions.names(expressions.parse(text))} & {*free}:
            mend = "Make it a parameter of its own, or leave its parameters out of vary."
            raise ModelError(Problem(f"the number of phases {text!r} cannot be fitted", mend=mend))
    return [name for name in free if name in given]
