"""Expressions over counts of units and of busy crews, as rewards that measures can ask about."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Container, Iterable, Iterator

import numpy as np

from sojourn import expressions
from sojourn.arrays import Ints
from sojourn.composition.algebra import folded
from sojourn.composition.conditions import LOGIC, CountNames, Occupancies
from sojourn.composition.dynamics import Dynamics
from sojourn.composition.scope import Scope, identifier, placed
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import Name, Node, Number
from sojourn.model.compiled import Column
from sojourn.model.goals import condition_of
from sojourn.quantities import converted


def counts_in(node: Node, states: Container[object]) -> Iterator[str]:
    """The rewards that a measure needs, if its subjects are no states."""
    for query in expressions.queries(node):
        if query.function == "probability" and query.subject not in states:
            yield condition_of(query.subject)
        elif query.function != "probability" and query.subject:
            yield query.subject


def count_rewards(
    subjects: Iterable[str], where: Occupancies, dynamics: Dynamics, words: CountNames, scope: Scope
) -> dict[str, Column]:
    """Those of the subjects that use a count. Any other is left for the check of the measures."""
    crews = {identifier(crew): crew for crew in dynamics.crews}
    busy = functools.cache(lambda: dynamics.busy(where))

    def count(name: str) -> Ints:
        return where.count(words.count(name)) if name in words.counts else busy()[crews[name]]

    rewards, known = {}, [*words.counts, *crews]
    for subject in dict.fromkeys(subjects):
        node: Node = Number(0)
        with contextlib.suppress(ModelError):
            node = Name(subject) if subject in known else expressions.parse(subject, condition=True)
        names = expressions.names(node := converted(node, scope.time_unit, [*known, *scope.values]))
        unknown = [name for name in names if name not in known and name not in scope.values]
        if unknown and not isinstance(node, Name):
            mend = suggest(unknown[0], [*known, *scope.values])
            raise ModelError(
                placed(repr(subject), [Problem(f"unknown count {unknown[0]!r}", "", mend)])
            )
        if counts := {name: count(name) for name in names if name in known}:
            rewards[subject] = _column(node, counts, scope)
    return rewards


def _column(node: Node, counts: dict[str, Ints], scope: Scope) -> Column:
    """Parameters stay open in arithmetic. In a condition they shape the system."""
    parameters = [name for name in expressions.names(node) if name not in counts]
    if not parameters or any(map(expressions.is_condition, expressions.walk(node))):
        values = {name: scope.fix(Name(name)) for name in parameters} | counts
        return Column(np.asarray(expressions.evaluate(node, values, LOGIC), dtype=float))
    rows, term = np.unique(np.array([*counts.values()]).T, axis=0, return_inverse=True)
    numbers = (dict(zip(counts, map(Number, row), strict=True)) for row in (rows * 1.0).tolist())
    terms = tuple(folded(expressions.substituted(node, each)) for each in numbers)
    return Column(np.ones(len(term)), term.ravel(), terms)
