"""What is valid in a system, but looks as if it were meant otherwise."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.composition.component import Component, Ties
from sojourn.composition.description import Description
from sojourn.composition.problems import placed, told_once
from sojourn.composition.resources import most_waiting
from sojourn.composition.terms import LOGIC, Count, Formula, OnHand, leaves
from sojourn.errors import Problem
from sojourn.model.compiled import RATE
from sojourn.model.traps import traps_in

_MOST_TRIED = 10_000


def cautions_of(description: Description) -> list[Problem]:
    found, read = [], () if description.up is None else leaves(description.up)
    counted = {leaf.component for leaf in read if isinstance(leaf, Count)}
    for number, unit in enumerate(description.units):
        own = [*_endless_waits(description, number)]
        if number in counted and (standby := list(_forgotten_standby(unit))):
            own += [*unit.structure.cautions, *standby]
        else:
            own += traps_in(unit.model) if number in counted else unit.structure.cautions
        found += placed(f"component {unit.name!r}", own)
    return told_once(found)


def _forgotten_standby(unit: Component) -> Iterator[Problem]:
    """States that are down by default, and where the unit only waits to be called on."""
    structure = unit.structure
    if structure.up is None or not structure.down_by_default:
        return
    zero = np.array([law.high == 0 for law in unit.model.laws] + [False])[structure.duration]
    zero &= [ties.stock is None for ties in unit.ties]
    called = zero & [ties.when is not None for ties in unit.ties]
    if not called.any():
        return
    source, target, down = structure.source, structure.target, structure.failed
    idle, starts = down & (unit.model.initial > 0), structure.up.copy()
    idle[target[called & ~down[source]]] = True
    for _ in range(structure.size):
        idle[target[zero & (idle & down)[source]]] = True
        starts[source[zero & starts[target]]] = True
    for state in np.flatnonzero(idle & starts & down).tolist():
        yield structure.state_problem(
            state,
            "it is not marked up, so each call on the unit may count as a failure",
            "A standby is up while it is ready or starting. If this one is not, give every state "
            "up=True or up=False.",
        )


def _endless_waits(description: Description, number: int) -> Iterator[Problem]:
    unit = description.components[number]
    structure = unit.structure
    if structure.gate is None or not structure.gate.any() or not unit.copies:
        return
    for state in np.unique(structure.source[structure.gate > 0]).tolist():
        ways = [
            edge
            for edge in structure.edges_of(state)
            if structure.target[edge] != state
            and (structure.kind[edge] != RATE or unit.model.rate[edge] > 0)
        ]
        reasons = [_never(description, number, state, unit.ties[edge]) for edge in ways]
        if reasons and all(reasons):
            yield structure.state_problem(state, f"its wait can never end: {reasons[0]}")


def _never(description: Description, number: int, state: int, ties: Ties) -> str:
    """Why an edge may be held back for good, if it may."""
    if ties.crew is not None and not description.crews[ties.crew].size:
        return f"there is no crew {ties.crew!r}"
    if ties.when is not None and not _can_hold(description, number, state, ties.when):
        return f"the condition {ties.when!r} cannot hold while a unit is there"
    return "" if ties.stock is None else _runs_dry(description, ties.stock)


def _runs_dry(description: Description, name: Hashable) -> str:
    stock = description.stocks[name]
    if stock.lead_time is None:
        return f"the stock {name!r} has no lead_time, so it is not resupplied once it is empty"
    if -most_waiting(name, description.stocks, description.units) > stock.reorder:
        return f"the stock {name!r} cannot fall to its reorder point of {stock.reorder}"
    return "" if stock.source is None else _runs_dry(description, stock.source)


def _can_hold(description: Description, number: int, state: int, when: Any) -> bool:
    """False only if no values of its counts make it true."""
    guard, ranges = description.guards[number, when], []
    if not isinstance(guard, Formula):
        return True
    for term in guard.terms.values():
        if isinstance(term, OnHand):
            ranges.append(description.values_of(term))
            continue
        if not isinstance(term, Count):
            return True
        copies, own = description.components[term.component].copies, term.component == number
        inside = own and state in term.states
        ranges.append(range(inside, copies + (inside or not own)))
    if math.prod(map(len, ranges)) > _MOST_TRIED:
        return True
    values = dict(zip(guard.terms, np.array([*itertools.product(*ranges)]).T, strict=True))
    return bool(np.any(expressions.evaluate(guard.node, values, LOGIC)))
