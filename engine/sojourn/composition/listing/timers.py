"""The general times that are under way in a system's states, each in one of two slots."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from sojourn.arrays import Bools, Ints
from sojourn.composition.listing.codes import Codes
from sojourn.composition.listing.dealing import Spot, spots
from sojourn.composition.listing.occupancies import Occupancies, Space
from sojourn.composition.stages import CLOCK, Kind
from sojourn.model.compiled import overlap


class NeedsTwoSlots(Exception):
    """The listing has to begin anew."""


def running(space: Space, spot: Spot) -> Iterator[tuple[int, Ints]]:
    """Each general time of a place, and for how many of its units it is not held back."""
    unit = space.units[spot.number]
    pausing = {move.timer: units for move, units in spot.open if move.kind == Kind.TIMED}
    for timer in unit.table.timers(unit.places[spot.place].stage):
        yield timer, pausing[timer] if timer > 0 else spot.present


def _marked(where: Occupancies) -> Iterator[tuple[int, int, Ints]]:
    """Each component and place that has a time begun, with its rows."""
    for number, (unit, places) in enumerate(zip(where.space.units, where.occupancy, strict=False)):
        for place, (rows, _) in places.items():
            if unit.places[place].timers != (None, None):
                yield number, place, rows


def holders(where: Occupancies) -> Ints:
    """By row and slot: a number for the component, its state and the timer; or else -1."""
    found = np.full((len(where), 2), -1)
    for number, place, rows in _marked(where):
        unit = where.space.units[number]
        for slot, timer in enumerate(unit.places[place].timers):
            if timer is not None:
                found[rows, slot] = (number << 42) + (unit.state[place] << 21) + timer - CLOCK
    return found


def _change(space: Space, number: int, place: int, timers: Sequence[int | None]) -> int:
    other = space.units[number].changed(place, timers=tuple(timers))
    return space.worth(number, other) - space.worth(number, place)


def with_timers_begun(where: Occupancies, found: Sequence[Spot], lasting: Bools) -> Codes:
    """The codes in which each time that begins, where time passes, has the first free slot."""
    space, codes, full = where.space, where.codes.copy(), holders(where) >= 0
    under_way = _count_timers(where, found, lasting)
    wanted = lasting & (under_way > full.sum(axis=1))
    for spot in found:
        own = space.units[spot.number].places[spot.place].timers
        for timer, units in running(space, spot):
            rows = spot.rows[wanted[spot.rows] & (units > 0)] if timer not in own else spot.rows[:0]
            for slot in range(space.slots if len(rows) else 0):
                if own[slot] is None:
                    timers = [timer if k == slot else each for k, each in enumerate(own)]
                    change = _change(space, spot.number, spot.place, timers)
                    codes[rows[full[rows, 0] == slot]] += change
            wanted[rows] = False
    if len(again := np.flatnonzero(lasting & (under_way > full.sum(axis=1) + 1))):
        rest = Occupancies(space, codes[again])
        codes[again] = with_timers_begun(rest, list(spots(rest)), lasting[again])
    return codes


def _count_timers(where: Occupancies, found: Sequence[Spot], lasting: Bools) -> Ints:
    space, timers = where.space, []
    under_way, dated = np.zeros(len(where), dtype=np.int64), np.zeros(len(where), dtype=bool)
    for spot in found:
        at = (unit := space.units[spot.number]).places[spot.place]
        dated[spot.rows] |= at.stage in unit.dated
        for timer, units in running(space, spot):
            under_way[spot.rows] += (units := spot.present if timer in at.timers else units)
            timers.append((spot, timer, units))
    at_once = (under_way + dated) * lasting
    space.times_at_once = max(space.times_at_once, int(at_once.max(initial=0)))
    if space.times_at_once > 2:
        row, counts, names = at_once.argmax(), Counter[str](), []
        for spot, timer, units in timers:
            name = space.units[spot.number].timer_name(spot.place, timer)
            counts[name] += int(np.sum(units[spot.rows == row]))
        for name, count in (+counts).items():
            names += [name] if count == 1 else [name, f"the same in {count - 1:,} more of them"]
        for number, law in itertools.islice(space.description.calendars(), int(dated[row])):
            component = space.units[number].component
            names.append(f"the {component.duration(law)} of {component.name!r}")
        leaves_jobs = any(crew.preempt for crew in space.description.crews.values())
        way_out = ' A crew that leaves a job keeps its time under way: try "preempt": False.'
        raise overlap(names, way_out * leaves_jobs)
    if (under_way[lasting] > space.slots).any():
        raise NeedsTwoSlots
    return under_way


def in_their_order(space: Space, codes: Codes, kept: Bools, before: Ints) -> tuple[Codes, Ints]:
    """The codes with their slots in the order of the ``holders``, and the carry that leads there.

    Of two like units in one state, that comes first which was there ``before``.
    """
    carry = np.where(kept, np.arange(2), -1)
    if space.slots == 1:
        return codes, carry
    where, codes = Occupancies(space, codes), codes.copy()
    first, second = (now := holders(where)).T
    stayed = kept & (now == before)
    is_later = np.where(first == second, stayed[:, 1] & ~stayed[:, 0], first > second)
    swapped = (second >= 0) & ((first < 0) | is_later)
    for number, place, rows in _marked(where):
        timers = space.units[number].places[place].timers[::-1]
        codes[rows[swapped[rows]]] += _change(space, number, place, timers)
    return codes, np.where(swapped[:, None], carry[:, ::-1], carry)


def standing_still(where: Occupancies) -> Bools:
    """By row and slot: a general time has begun, and is held back."""
    still = np.zeros((len(where), 2), dtype=bool)
    for spot in spots(where):
        own = where.space.units[spot.number].places[spot.place].timers
        for timer, units in running(where.space, spot):
            if timer in own:
                still[spot.rows, own.index(timer)] = units == 0
    return still
