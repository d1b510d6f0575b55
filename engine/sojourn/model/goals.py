"""Expressions over measures: reading them, checking them against a model, and their values."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, TypeAlias

from sojourn import expressions, quantities
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import Call, Name, Node, Number, Operation, Query
from sojourn.model.compiled import States, Structure, Template, unknown_reward
from sojourn.model.measures import (
    MEASURES,
    STANDARD_MEASURES,
    Analysis,
    complement_of,
    listed_measures,
    measure_of,
)

#: Gives a figure, from the values of its arguments.
Answer: TypeAlias = Callable[[Query, tuple[Any, ...]], Any]

_FUNCTIONS = tuple(dict.fromkeys(name for name, count in MEASURES if count))
_BARE = tuple(name for name, count in MEASURES if not count)
_EXAMPLES = {"time": "8760", "rate": "1e-5", "share": "0.1", "reward": "cost"}


def read_measure(text: str, time_unit: str, own: Collection[str], condition: bool = False) -> Node:
    """The tree of a measure. The model's ``own`` names hide all but the standard measures."""

    def resolved(node: Node) -> Node:
        if isinstance(node, Name) and (node.name, 0) in MEASURES:
            hidden = node.name in own and node.name not in STANDARD_MEASURES
            return node if hidden else Query(node.name)
        if isinstance(node, Call) and (
            node.function in _FUNCTIONS or (node.function, 0) in MEASURES
        ):
            return _query(node, time_unit, own)
        return _without_cancelling(node) if isinstance(node, Operation) else node

    node = expressions.rewritten(expressions.parse_freely(text, condition=condition), resolved)
    expressions.refuse_unknown_functions(node, suggested=_FUNCTIONS)
    return quantities.converted(node, time_unit, own)


def _query(call: Call, time_unit: str, own: Collection[str]) -> Query:
    measure, arguments = MEASURES.get((call.function, len(call.arguments))), call.arguments
    named = bool(arguments) and (arguments[0] in [*map(Query, _BARE)] or _is_subject(arguments[0]))
    if measure is None or call.keywords or (measure.has_subject and not named):
        forms = [each.usage for each in MEASURES.values() if each.name == call.function]
        message = f"the arguments of {expressions.shorten(expressions.unparse(call))!r} do not fit"
        raise ModelError(Problem(message, mend=f"Write {' or '.join(forms)}."))
    subject = expressions.unparse(arguments[0]) if measure.has_subject else ""
    numbers = zip(arguments, measure.takes, strict=True)
    return Query(
        call.function,
        subject,
        tuple(quantities.converted(node, time_unit, own, kind) for node, kind in numbers)[
            measure.has_subject :
        ],
    )


def _is_subject(node: Node) -> bool:
    return bool(expressions.names(node)) and not expressions.queries(node)


def condition_of(subject: str) -> str:
    """The reward of a system whose mean is ``probability(subject)``."""
    with contextlib.suppress(ModelError):
        if not expressions.is_condition(expressions.parse(subject, condition=True)):
            return f"{subject} != 0"
    return subject


def with_conditions(node: Node, states: States, rewards: Collection[str]) -> Node:
    """The probability of each condition on a system's counts, as the mean of its reward."""

    def resolved(part: Node) -> Node:
        if (
            isinstance(part, Query)
            and part.function == "probability"
            and part.subject not in states
        ):
            reward = condition_of(part.subject)
            return Query("mean", reward) if reward in rewards else part
        return part

    return expressions.rewritten(node, resolved)


def _without_cancelling(node: Operation) -> Node:
    """``1 - availability`` as ``unavailability``, which keeps its digits."""
    first, second, *rest = node.operands
    complement = complement_of(second) if isinstance(second, Query) else None
    if first == Number(1) and node.operators[0] == "-" and complement:
        return Operation((complement, *rest), node.operators[1:]) if rest else complement
    return node


def reference_problems(node: Node, template: Template, earlier: Collection[str]) -> list[Problem]:
    """What is wrong with the names in a measure, which may use the ``earlier`` ones."""
    structure, problems = template.structure, []
    rewards = [*template.state_rewards, *template.edge_rewards]
    marked = [] if structure.up is None else ["up"]
    for name in expressions.names(node):
        if name in template.parameters or name in earlier:
            continue
        if name in structure.measures:
            problems.append(Problem(f"{name!r} is not defined yet", mend="List it earlier."))
            continue
        mend = suggest(name, chain(template.parameters, _BARE, earlier))
        if name in rewards:
            mend = f"Write mean({name})."
        elif usage := next((m for m in MEASURES.values() if m.name == name and m.takes), None):
            example = ", ".join(_EXAMPLES.get(kind, kind) for kind in usage.takes)
            mend = f"It takes arguments, as in {name}({example})."
        problems.append(Problem(f"unknown name {name!r}", mend=mend))
    for query in expressions.queries(node):
        measure, subject = measure_of(query), query.subject
        if query in map(Query, STANDARD_MEASURES) and query.function in template.parameters:
            message = f"{query.function!r} is a parameter too"
            problems.append(Problem(message, mend="Rename the parameter."))
        elif measure.needs_up and structure.up is None:
            mend = "Give the working states up=True."
            problems.append(
                Problem(f"no state is marked up, so there is no {measure.name}", mend=mend)
            )
        elif "state" in measure.takes and structure.states.spelled(subject) is None:
            mend = structure.states.suggestion(subject)
            problems.append(Problem(f"unknown state {subject!r}", mend=mend))
        elif "reward" in measure.takes and subject not in [*rewards, *marked]:
            problems.append(unknown_reward(subject, rewards, structure))
    return problems


def own_measures(structure: Structure) -> dict[str, Node]:
    """By name: the standard measures, if states are marked up, and then the model's own."""
    listed: dict[str, Node] = {each.name: Query(each.name) for each in listed_measures(structure)}
    return listed | {name: Name(name) for name in structure.measures}


def checked_arguments(query: Query, values: Iterable[Any], discrete: bool) -> tuple[float, ...]:
    """The numbers that a measure is asked at, each within the range of its kind."""
    measure, numbers = measure_of(query), tuple(map(float, values))
    kinds = measure.takes[measure.has_subject :]
    for position, (kind, value) in enumerate(zip(kinds, numbers, strict=True)):
        wanted = ""
        if kind == "share" and not 0 < value < 1:
            wanted = "Give a share between 0 and 1: B10 is life(0.1)."
        elif not 0 <= value < math.inf:
            wanted = "Give a finite number from zero up."
        elif kind == "rate" and not value and "time" not in kinds:
            wanted = "Give a rate above zero, or a time at which to stop."
        elif kind == "time" and discrete and position == len(kinds) - 1:
            whole = abs(value - round(value)) <= 1e-12 * value
            wanted = "" if whole else "A graph of probabilities alone moves in whole steps."
        if wanted:
            raise ModelError(
                Problem(f"the {kind} is {value:g}", expressions.unparse(query), wanted)
            )
    return numbers


@dataclass(frozen=True)
class Goals:
    """Expressions by heading, with those of the model's own measures that they use, in order."""

    nodes: Mapping[str, Node]
    definitions: Mapping[str, Node]

    @staticmethod
    def of(nodes: Mapping[str, Node], measures: Mapping[str, Node]) -> Goals:
        used = {name for node in nodes.values() for name in expressions.names(node)}
        for name in reversed(list(measures)):
            if name in used:
                used.update(expressions.names(measures[name]))
        return Goals(nodes, {name: node for name, node in measures.items() if name in used})

    def only(self, headings: Iterable[str]) -> Goals:
        return Goals.of({heading: self.nodes[heading] for heading in headings}, self.definitions)

    @cached_property
    def queries(self) -> list[Query]:
        nodes = chain(self.definitions.values(), self.nodes.values())
        return list(dict.fromkeys(query for node in nodes for query in expressions.queries(node)))

    @cached_property
    def analyses(self) -> frozenset[Analysis]:
        return frozenset(measure_of(query).analysis for query in self.queries)

    def values(
        self,
        known: Mapping[Any, Any],
        answer: Answer,
        algebra: Mapping[str, Callable[..., Any]] = expressions.NUMERIC,
    ) -> list[Any]:
        """Each goal. ``known`` holds the parameters, and any figures that are not to be asked."""
        values = _Values(known, answer, algebra)
        for name, node in self.definitions.items():
            values[name] = expressions.evaluate(node, values, algebra)
        return [expressions.evaluate(node, values, algebra) for node in self.nodes.values()]

    def reach(self, known: Mapping[str, Any], ranges: Mapping[Query, Any]) -> list[list[float]]:
        """Each goal as (value, low, high), from those of the figures that it is made of.

        The figures are moved one at a time and their effects added, whatever their correlation.
        """

        def at(moved: Query | None, end: int) -> list[float]:
            return self.values(known, lambda query, _: ranges[query][end * (query == moved)])

        centre = [float(value) for value in at(None, 0)]
        rows = [[value] * 3 for value in centre]
        for query in ranges:
            for row, *ends in zip(rows, at(query, 1), at(query, 2), strict=True):
                if math.isfinite(row[0]):
                    unknown = any(map(math.isnan, ends))
                    row[1] -= math.inf if unknown else row[0] - min(row[0], *map(float, ends))
                    row[2] += math.inf if unknown else max(row[0], *map(float, ends)) - row[0]
        return rows


class _Values(dict[Any, Any]):
    def __init__(self, known: Mapping[Any, Any], answer: Answer, algebra: Any) -> None:
        super().__init__(known)
        self._answer, self._algebra = answer, algebra

    def __missing__(self, query: Query) -> Any:
        arguments = (expressions.evaluate(node, self, self._algebra) for node in query.arguments)
        self[query] = value = self._answer(query, tuple(arguments))
        return value
