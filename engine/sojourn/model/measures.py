"""Measures: what they may refer to, and their values given the long-run shares and flows."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from itertools import chain
from typing import Any

import numpy as np

from sojourn.errors import Problem, suggest
from sojourn.model import expressions
from sojourn.model.compiled import STANDARD_MEASURES, Model, Structure, Template, unknown_reward
from sojourn.model.expressions import Node, Query


def reference_problems(node: Node, template: Template, earlier: Collection[str]) -> list[Problem]:
    """What is wrong with the names in a measure, which may use the ``earlier`` ones."""
    structure, problems = template.structure, []
    known = template.parameters, STANDARD_MEASURES, earlier
    rewards = [*template.state_rewards, *template.edge_rewards]
    for name in expressions.names(node):
        if name in STANDARD_MEASURES and name in template.parameters:
            problems.append(Problem(f"{name!r} is a parameter too", mend="Rename the parameter."))
        elif name in STANDARD_MEASURES and structure.up is None:
            mend = "Give the working states up=True."
            problems.append(Problem(f"no state is marked up, so there is no {name}", mend=mend))
        elif any(name in names for names in known):
            continue
        elif name in structure.measures:
            problems.append(Problem(f"{name!r} is not defined yet", mend="List it earlier."))
        else:
            mend = f"Write mean({name})." if name in rewards else suggest(name, chain(*known))
            problems.append(Problem(f"unknown name {name!r}", mend=mend))
    for query in expressions.queries(node):
        subject = query.subject
        if query.function == "probability":
            if structure.states.spelled(subject) is None:
                mend = structure.states.suggestion(subject)
                problems.append(Problem(f"unknown state {subject!r}", mend=mend))
        elif subject not in rewards and (subject != "up" or structure.up is None):
            problems.append(unknown_reward(subject, rewards, structure))
    return problems


def failing_edges(structure: Structure) -> Any:
    """Which edges lead from a state that is up to one that is not."""
    up = structure.need_up("failure")
    return up[structure.source] & ~up[structure.target]


def standard_measures(up_share: Any, down_share: Any, failures: Any) -> dict[str, Any]:
    """The five measures, from the shares of time and the number of failures per unit of time."""
    with np.errstate(all="ignore"):
        mean_times = np.true_divide(up_share, failures), np.true_divide(down_share, failures)
    return dict(zip(STANDARD_MEASURES, (up_share, down_share, failures, *mean_times), strict=True))


def evaluate_measures(
    measures: Mapping[str, Node],
    known: Mapping[str, Any],
    answer: Callable[[Query], Any],
    algebra: Mapping[str, Callable[..., Any]] = expressions.NUMERIC,
) -> dict[str, Any]:
    """Each measure in turn. ``known`` holds the parameters and the standard measures."""
    values: dict[Any, Any] = dict(known)
    for name, node in measures.items():
        values.update((q, answer(q)) for q in expressions.queries(node) if q not in values)
        values[name] = expressions.evaluate(node, values, algebra)
    return {name: values[name] for name in measures}


def earned(model: Model, reward: str, time: Any, firings: Any) -> Any:
    """A reward over the given time in each state and firings of each edge.

    Further axes of the arrays, which the reward's own may lack, stand for points of a sweep.
    """
    total = 0.0
    for value, amount in zip(model.reward(reward), (time, firings), strict=True):
        if value is not None:
            value = value.reshape(value.shape + (1,) * (amount.ndim - value.ndim))
            total = total + np.multiply(value, np.where(value == 0, 0, amount)).sum(axis=0)
    return total if np.ndim(total) or np.iscomplexobj(total) else float(total)


def long_run_measures(
    model: Model,
    share: Any,
    flow: Any,
    more: Mapping[str, Node] | None = None,
    known: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The standard measures, the model's own, and ``more``, which may use ``known`` values too."""
    structure, standard = model.structure, {}
    if structure.up is not None:
        up, down = share[structure.up].sum(axis=0), share[~structure.up].sum(axis=0)
        failures = flow[failing_edges(structure)].sum(axis=0)
        up, down = up / (up + down), down / (up + down)
        # The greater share is 1 less the smaller, so that its derivative is accurate too.
        up, down = np.where(down < 0.5, 1 - down, up), np.where(down < 0.5, down, 1 - up)
        standard = standard_measures(up, down, failures)

    def answer(query: Query) -> Any:
        if query == Query("mean", "up"):
            return standard["availability"]
        if query.function == "mean":
            return earned(model, query.subject, share, flow)
        return share[structure.states.spelled(query.subject)]

    values = {**(known or {}), **model.parameters, **standard}
    return standard | evaluate_measures({**structure.measures, **(more or {})}, values, answer)
