"""Who has a crew, and so which moves are open to how many units."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Ints
from sojourn.composition.listing.codes import Codes
from sojourn.composition.listing.occupancies import Occupancies
from sojourn.composition.stages import Move
from sojourn.composition.terms import OnHand


class Spot(NamedTuple):
    """In each of the ``rows``, so many units of a component are ``present`` in one place."""

    number: int
    place: int
    rows: Ints
    present: Ints
    #: The moves of its stage, each with how many of the units may make it.
    open: list[tuple[Move, Ints]]


def _all_crews(where: Occupancies) -> dict[Hashable, Ints]:
    crews = where.space.description.crews.items()
    return {name: np.full(len(where), min(crew.size, 2**62)) for name, crew in crews}


def _wants(where: Occupancies, number: int, place: int, crew: Hashable, rows: Ints) -> Any:
    unit, found = where.space.units[number], False
    for when in unit.table.wants[unit.state[place]].get(crew, ()):
        found = found | where.allows(number, when, rows)
    return found


def spots(where: Occupancies, free: dict[Hashable, Ints] | None = None) -> Iterator[Spot]:
    """Every place that has units, as the ``free`` crews are dealt out."""
    crews = where.space.description.crews
    free = _all_crews(where) if free is None else free
    for number, place, rows, present in where.in_turn():
        unit = where.space.units[number]
        at, served = unit.places[place], dict[Hashable, Any]({None: present})
        for crew in unit.table.wants[unit.state[place]]:
            served[crew] = present * (crew in at.crews)
            if crews[crew].preempt:
                wanted = present * _wants(where, number, place, crew, rows)
                served[crew] = np.minimum(wanted, free[crew][rows])
            free[crew][rows] -= served[crew]
        moves = []
        for move in unit.table.moves[at.stage]:
            crew, _, when, stock, parts = move.ties
            units = (
                served[crew] if when is None else served[crew] * where.allows(number, when, rows)
            )
            if parts < 0:
                units = units * (where.value(OnHand(stock))[rows] >= -parts)
            moves.append((move, units))
        yield Spot(number, place, rows, present, moves)


def busy(where: Occupancies) -> dict[Hashable, Ints]:
    """How many crews of each name are at work."""
    free = _all_crews(where)
    for _ in spots(where, free):
        pass
    return {crew: count - free[crew] for crew, count in _all_crews(where).items()}


def dealt(where: Occupancies, crew: Hashable) -> Codes:
    """The codes once the crews of a name that have finished have taken their next jobs."""
    space, codes, free = where.space, where.codes.copy(), _all_crews(where)[crew]
    waiting = []
    for number, place, rows, present in where.in_turn():
        unit = space.units[number]
        if crew not in unit.table.wants[unit.state[place]]:
            continue
        wanted, held = present * _wants(where, number, place, crew, rows), unit.places[place].crews
        other = unit.changed(place, crews=held ^ {crew})
        change = space.worth(number, other) - space.worth(number, place)
        if crew in held:
            free[rows] -= wanted
            codes[rows] += (present - wanted).astype(codes.dtype) * change
        else:
            waiting.append((rows, wanted, change))
    for rows, wanted, change in waiting:
        served = np.minimum(wanted, free[rows])
        free[rows] -= served
        codes[rows] += served.astype(codes.dtype) * change
    return codes
