"""What a study asks of a model: goals and conditions as texts, read for that model."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Literal

from sojourn.errors import ModelError, Problem
from sojourn.expressions import Call, Name, Node, Number, Operation, Query, Unary, is_condition
from sojourn.model.compiled import Prebuilt, Template
from sojourn.model.goals import (
    Goals,
    own_measures,
    read_measure,
    reference_problems,
    with_conditions,
)
from sojourn.model.measures import STANDARD_MEASURES, complement_of

#: The heading of what the first goal falls short of a constant by, where it is written that way.
SHORTFALL = " shortfall"
#: A state with the name of any other measure keeps it.
_ALWAYS_MEASURES = (*STANDARD_MEASURES, "mttf")
_MOST_STATES = 30


@dataclass(frozen=True)
class Asking:
    goals: tuple[Any, ...] = ()
    #: Each becomes a margin: a number that is zero or more just where the condition holds.
    conditions: tuple[str, ...] = ()
    #: The model's other measures: none, those that take no further solve, all that can be had, or
    #: all, so that a point fails without them.
    others: Literal["none", "free", "optional", "all"] = "none"
    #: To add the heading SHORTFALL, by which points keep their order where the goal is all but 1.
    ranking: bool = False

    def prepared(self, model: Any) -> Any:
        """The model, ready for any counts of a system that the texts ask about."""
        texts = [text for text in (*self.goals, *self.conditions) if isinstance(text, str)]
        return model.counting(texts) if isinstance(model, Prebuilt) else model

    def nodes(self, read: Callable[[Any, bool], Node]) -> dict[str, Node]:
        """By heading. ``read`` takes a text, and whether it is a condition."""
        nodes = {str(goal): read(goal, False) for goal in self.goals}
        for text in self.conditions:
            nodes[text] = _margin(read(text, True) if isinstance(text, str) else Number(0), text)
        return nodes

    def of_model(self, template: Template, arguments: Collection[str] = ()) -> Goals:
        """Checked against a model. They may also use the ``arguments`` of its builder."""
        structure = template.structure
        nodes = self.nodes(lambda goal, compares: _read(goal, template, arguments, compares))
        if problems := [
            Problem(problem.message, repr(text), problem.mend)
            for text, node in nodes.items()
            for problem in reference_problems(node, template, [*structure.measures, *arguments])
        ]:
            raise ModelError(problems)
        if self.ranking and (rest := _shortfall(nodes[str(self.goals[0])], template)):
            nodes[SHORTFALL] = rest
        return Goals.of(nodes, structure.measures)


def _read(goal: Any, template: Template, arguments: Collection[str], compares: bool) -> Node:
    """A measure's name, an expression like a measure, or a state for its probability."""
    structure = template.structure
    if isinstance(goal, str) and goal in structure.measures:
        return Name(goal)
    is_measure = isinstance(goal, str) and goal in _ALWAYS_MEASURES
    if not is_measure and goal in structure.states and goal not in template.parameters:
        return Query("probability", str(goal))
    if not isinstance(goal, str):
        mend = 'Give a name or an expression, such as "availability" or "mean(cost)".'
        raise ModelError(Problem(f"{goal!r} is no measure and no state", mend=mend))
    own = {*template.parameters, *structure.measures, *arguments}
    node = read_measure(goal, structure.time_unit, own, compares)
    return with_conditions(node, structure.states, template.state_rewards)


def _shortfall(node: Node, template: Template) -> Node | None:
    while isinstance(node, Name) and node.name in template.structure.measures:
        node = template.structure.measures[node.name]
    if isinstance(node, Query):
        return complement_of(node)
    if isinstance(node, Operation) and node.operators in (("*",), ("/",)):
        one, other = node.operands
        if isinstance(one, Number) and node.operators == ("*",):
            one, other = other, one
        if isinstance(other, Number) and (rest := _shortfall(one, template)):
            return Operation((rest, other), node.operators)
    return None


def every_measure(template: Template) -> dict[str, Node]:
    """The standard measures, the model's own, and the mean of each reward; or else its states."""
    states, nodes = template.structure.states, own_measures(template.structure)
    for reward in [*template.state_rewards, *template.edge_rewards]:
        nodes[f"mean({reward})"] = Query("mean", reward)
    shown = [] if nodes else [str(states[i]) for i in range(min(len(states), _MOST_STATES))]
    return nodes | {f"probability({state})": Query("probability", state) for state in shown}


def _margin(node: Node, text: Any) -> Node:
    if isinstance(node, Unary) and is_condition(node):
        return _strictly(Unary("-", _margin(node.operand, text)))
    if not (isinstance(node, Operation) and is_condition(node)):
        mend = 'Compare: "availability >= 0.999".'
        raise ModelError(Problem(f"{text!r} is not a condition", "subject_to", mend))
    if node.operators[0] in ("and", "or"):
        margins = tuple(_margin(operand, text) for operand in node.operands)
        return Call("min" if node.operators[0] == "and" else "max", margins)
    parts = zip(node.operators, node.operands, node.operands[1:], strict=False)
    return Call("min", tuple(_compared(*part) for part in parts))


def _compared(sign: str, left: Node, right: Node) -> Node:
    if sign in ("==", "!="):
        mend = 'Give a bound, or a window such as "0.99 <= availability <= 0.991".'
        raise ModelError(Problem(f"{sign} cannot be held in floats", "subject_to", mend))
    margin = Operation((left, right) if sign[0] == ">" else (right, left), ("-",))
    return margin if sign.endswith("=") else _strictly(margin)


def _strictly(margin: Node) -> Node:
    return Operation((margin, Number(math.ulp(0))), ("-",))
