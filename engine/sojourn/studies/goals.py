"""The expressions that a study asks for, and their values at one point."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.model import expressions
from sojourn.model.compiled import STANDARD_MEASURES, Model, Template
from sojourn.model.expressions import Name, Node, Query
from sojourn.model.measures import evaluate_measures, long_run_measures, reference_problems

MTTF = "mttf"


@dataclass(frozen=True)
class Goals:
    nodes: Mapping[str, Node]
    needs_long_run: bool
    needs_mttf: bool

    def values(self, model: Model, share: Any, flow: Any, known: Mapping[str, Any]) -> list[Any]:
        """Each goal. ``known`` holds a builder's arguments, and the MTTF if that is needed."""
        # Under keys that are no names, a goal cannot hide a measure from the next one.
        nodes = {f" {text}": node for text, node in self.nodes.items()}
        if self.needs_long_run:
            found = long_run_measures(model, share, flow, nodes, known)
        else:
            found = evaluate_measures(nodes, {**known, **model.parameters}, lambda query: None)
        return [found[key] for key in nodes]


def read_goal(goal: Any, template: Template) -> Node:
    """A measure's name, an expression like a measure, or a state for its probability."""
    structure = template.structure
    if isinstance(goal, str) and goal in (*STANDARD_MEASURES, *structure.measures, MTTF):
        return Name(goal)
    if goal in structure.states and goal not in template.parameters:
        return Query("probability", str(goal))
    if not isinstance(goal, str):
        mend = 'Give a name or an expression, such as "availability" or "mean(cost)".'
        raise ModelError(Problem(f"{goal!r} is no measure and no state", mend=mend))
    return expressions.parse(goal)


def goals_of(nodes: Mapping[str, Node], template: Template, arguments: Collection[str]) -> Goals:
    """Check goals against a model. They may also use its builder's ``arguments`` and ``mttf``."""
    structure = template.structure
    known = [*structure.measures, *arguments, MTTF]
    if problems := [
        Problem(problem.message, repr(text), problem.mend)
        for text, node in nodes.items()
        for problem in reference_problems(node, template, known)
    ]:
        raise ModelError(problems)
    names = {name for node in nodes.values() for name in expressions.names(node)}
    measured = names & {*STANDARD_MEASURES, *structure.measures}
    needs_mttf = MTTF in names - {*structure.measures, *template.parameters, *arguments}
    if needs_mttf:
        structure.need_up("time to failure")
    return Goals(nodes, bool(measured) or any(map(expressions.queries, nodes.values())), needs_mttf)


def every_measure(template: Template) -> dict[str, Node]:
    """The standard measures, the model's own, and the mean of each reward."""
    structure = template.structure
    names = [*(() if structure.up is None else STANDARD_MEASURES), *structure.measures]
    nodes: dict[str, Node] = {name: Name(name) for name in names}
    for reward in [*template.state_rewards, *template.edge_rewards]:
        nodes[f"mean({reward})"] = Query("mean", reward)
    return nodes
