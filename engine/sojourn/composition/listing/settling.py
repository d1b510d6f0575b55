"""What follows a move in no time: crews change jobs, moves at once are taken, and timers begin."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sojourn.arrays import Bools, Ints
from sojourn.composition.algebra import ZERO
from sojourn.composition.component import Component
from sojourn.composition.listing.codes import Codes
from sojourn.composition.listing.dealing import Spot, dealt, spots
from sojourn.composition.listing.occupancies import Occupancies, Space
from sojourn.composition.listing.timers import holders, with_timers_begun
from sojourn.composition.problems import endless_round
from sojourn.composition.stages import Choice, Kind, Move
from sojourn.expressions import Node

#: The rewards of an edge, which of some transitions pay them, and how many times.
Payment: TypeAlias = tuple[Mapping[str, Node], Any, Any]


class Instant(NamedTuple):
    """In these rows, this is the move at once that comes first."""

    spot: Spot
    move: Move
    rows: Ints


class Settled(NamedTuple):
    codes: Codes
    #: By slot: a general time that had begun goes on.
    keeps: Bools
    payments: list[Payment]


def change_of(space: Space, number: int, place: int, choice: Choice) -> int:
    """What one unit's move adds to the code."""
    unit = space.units[number]
    change = space.worth(number, unit.after(place, choice)) - space.worth(number, place)
    if choice.edge is not None and (ties := unit.component.ties[choice.edge]).parts:
        change += ties.parts * space.worth(space.shelf[ties.stock], 1)
    return change


def rewards_of(component: Component, choice: Choice) -> dict[str, Node]:
    if choice.edge is None:
        return {}
    columns = component.template.edge_rewards.items()
    nodes = {name: component.node(column, choice.edge) for name, column in columns}
    return {name: node for name, node in nodes.items() if node != ZERO}


def first_instants(found: Sequence[Spot], size: int) -> tuple[list[Instant], Bools]:
    """The moves at once that come next, and the rows that have none, where time passes."""
    offers = [
        ((move.kind != Kind.DRAW, spot.number, move.turn, turn), spot, move, units)
        for turn, spot in enumerate(found)
        for move, units in spot.open
        if move.kind >= Kind.AT_ONCE
    ]
    instants, lasting = [], np.ones(size, dtype=bool)
    for _, spot, move, units in sorted(offers, key=lambda offer: offer[0]):
        if len(rows := spot.rows[(units > 0) & lasting[spot.rows]]):
            instants.append(Instant(spot, move, rows))
            lasting[rows] = False
    return instants, lasting


def settle(space: Space, codes: Codes, until_failure: bool, skip: bool = True) -> Settled:
    """To ``skip`` is to take each move at once that is certain, and that ``up`` does not see."""
    codes, keeps, payments = codes.copy(), np.zeros((len(codes), 2), dtype=bool), list[Payment]()
    rows, earlier = np.arange(len(codes)), codes.copy()
    for step in itertools.count(1):
        where = Occupancies(space, codes[rows])
        for name in (name for name, crew in space.description.crews.items() if not crew.preempt):
            if ((new := dealt(where, name)) != where.codes).any():
                where = Occupancies(space, new)
        found = list(spots(where))
        instants, lasting = first_instants(found, len(rows))
        stopped = failed(where) if until_failure else np.zeros(len(rows), dtype=bool)
        keeps[rows] = holders(where) >= 0
        codes[rows] = with_timers_begun(where, found, lasting & ~stopped)
        onward, certain = where.codes.copy(), np.zeros(len(rows), dtype=bool)
        instants = [each for each in instants if skip and len(each.move.choices) == 1]
        for spot, move, at in instants:
            onward[at] += change_of(space, spot.number, spot.place, move.choices[0])
            certain[at] = ~stopped[at]
        if certain.any():
            seen = zip(where.watched(), Occupancies(space, onward).watched(), strict=True)
            for before, after in seen:
                certain &= before == after
        for spot, move, at in instants:
            component = space.units[spot.number].component
            if len(at := at[certain[at]]):
                if step > 8 and (onward[at] == earlier[rows[at]]).any():
                    raise endless_round(component, move.edge)
                payments.append((rewards_of(component, move.choices[0]), rows[at], 1))
        if not len(rows := rows[certain]):
            break
        codes[rows] = onward[certain]
        if step & (step - 1) == 0:
            earlier = codes.copy()
    return Settled(codes, keeps, [payment for payment in payments if payment[0]])


def failed(where: Occupancies) -> Bools:
    up, planned = where.status()
    assert up is not None
    return ~up if planned is None else ~up & ~planned
