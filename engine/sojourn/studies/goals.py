"""What a study asks of a model: goals and conditions as texts, read for that model."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Literal

from sojourn import expressions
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
from sojourn.model.measures import STANDARD_MEASURES, complement_of, measure_of

#: The headings of a share that the first goal rises with, and of 1 less that share.
SHARE, SHORTFALL = " share", " shortfall"
#: A state with the name of any other measure keeps it.
_ALWAYS_MEASURES = (*STANDARD_MEASURES, "mttf")
_MOST_STATES, _MOST_SUMMED = 30, 200


@dataclass(frozen=True)
class Asking:
    goals: tuple[Any, ...] = ()
    #: Each becomes a margin: a number that is zero or more just where the condition holds.
    conditions: tuple[str, ...] = ()
    #: The model's other measures: none, those that take no further solve, all that can be had, or
    #: all, so that a point fails without them.
    others: Literal["none", "free", "optional", "all"] = "none"
    #: To add SHARE and SHORTFALL, by which points keep their order where a share is all but 1.
    ranking: bool = False

    @property
    def queries(self) -> list[Query]:
        """The figures in the texts, as far as they can be told without a model."""
        found = []
        for text in (each for each in (*self.goals, *self.conditions) if isinstance(each, str)):
            with contextlib.suppress(ModelError):  # Reading it for the model says what is wrong.
                found += expressions.queries(read_measure(text, "h", (), condition=True))
        return found

    @property
    def rewards(self) -> list[str]:
        """The attributes that the texts take for rewards."""
        return [query.subject for query in self.queries if "reward" in measure_of(query).takes]

    def prepared(self, model: Any) -> Any:
        """The model, ready for any counts of a system that the texts ask about."""
        return model.counting(self.queries) if isinstance(model, Prebuilt) else model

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
        if self.ranking and (pair := _rising_with(nodes[str(self.goals[0])], template)):
            nodes[SHARE], nodes[SHORTFALL] = pair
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


def _rising_with(node: Node, template: Template) -> tuple[Node, Node] | None:
    """The share that a goal rises with and the share's complement, if it uses nothing else."""
    while isinstance(node, Name) and node.name in template.structure.measures:
        node = template.structure.measures[node.name]
    if isinstance(node, Query):
        rest = complement_of(node) or _other_states(node, template)
        return (node, rest) if rest else None
    if isinstance(node, Call) and len(node.arguments) == 1:  # Every such function rises.
        return _rising_with(node.arguments[0], template)
    sign, part = _varying_part(node)
    if part is None or sign not in ("+", "-", "*") or not (pair := _rising_with(part, template)):
        return None
    return pair[::-1] if sign == "-" else pair


def _varying_part(node: Node) -> tuple[str, Node | None]:
    """The one operand of a sum or a product that is no plain number, and the sign before it."""
    if isinstance(node, Unary):
        return ("-", node.operand) if node.operator == "-" else ("", None)
    if not isinstance(node, Operation) or node.operators[0] not in ("+", "-", "*", "/"):
        return "", None
    terms = list(zip(("+", *node.operators), node.operands, strict=True))
    if terms[0][1] == Number(0) and node.operators[0] in "+-":
        del terms[0]
    varying = [(sign, x) for sign, x in terms if not (isinstance(x, Number) and x.value > 0)]
    return varying[0] if len(varying) == 1 else ("", None)


def _other_states(query: Query, template: Template) -> Node | None:
    states = template.structure.states
    if query.function != "probability" or not 1 < len(states) <= _MOST_SUMMED:
        return None
    own, names = states.spelled(query.subject), [str(state) for state in states]
    if own is None or len(set(names)) < len(names):
        return None
    others = (Query("probability", name) for i, name in enumerate(names) if i != own)
    return Operation((Number(0), *others), ("+",) * (len(names) - 1))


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
