"""What fires in a node at an instant at which its timers reach atoms of their laws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sojourn.solvers.laws import AtomicLaw, atoms_at
from sojourn.solvers.process import BOTH
from sojourn.solvers.two_times.layout import Event


class Turn(NamedTuple):
    #: Each event that may fire, with its chance; and the chance that none does.
    firings: list[tuple[Event, float]]
    rest: float
    #: The slots that have then had their turn.
    slots: set[int]


def next_turn(events: Sequence[Event], due: Mapping[int, float]) -> Turn:
    """``due`` has the ages by slot. Times of two units fire together, and else the first first."""
    joint = {(event.law, event.partner): event for event in events if event.slot == BOTH}
    first = _of_one(events, min(due), due[min(due)])
    if len(due) < 2 or not joint:
        return first
    second = _of_one(events, 1, due[1])
    found = [(event, share * second.rest) for event, share in first.firings]
    found += [(event, share * first.rest) for event, share in second.firings]
    for one, share in first.firings:
        for other, also in second.firings:
            if (one.law, other.law) not in joint:
                return first
            found.append((joint[one.law, other.law], share * also))
    return Turn([pair for pair in found if pair[1]], first.rest * second.rest, {0, 1})


def _of_one(events: Sequence[Event], slot: int, age: float) -> Turn:
    own = [event for event in events if event.slot == slot and isinstance(event.law, AtomicLaw)]
    firings, rest = list[tuple[Event, float]](), 1.0
    for fires, stays in atoms_at([event.law for event in own if event.law], age):
        firings += [(own[k], rest * fires[k]) for k in np.flatnonzero(fires * rest)]
        rest *= float(stays.prod())
    return Turn(firings, rest, {slot})
