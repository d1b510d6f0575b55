"""What fires in a node at an instant at which its timers reach atoms of their laws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sojourn.solvers.laws import AtomicLaw, atoms_at
from sojourn.solvers.process import BOTH
from sojourn.solvers.two_times.layout import Event


class Due(NamedTuple):
    """Samples that meet a fixed time fire in a round of their own, before it."""

    age: float
    rounds: int = 2


class Turn(NamedTuple):
    #: Each event that may fire, with its chance; and the chance that none does.
    firings: list[tuple[Event, float]]
    rest: float
    #: By slot, what is still due after that.
    left: dict[int, Due]


def next_turn(events: Sequence[Event], due: Mapping[int, Due]) -> Turn:
    """Times of two units fire together. Else the first slot has its turn first."""
    joint = {(event.law, event.partner): event for event in events if event.slot == BOTH}
    first = _of_one(events, min(due), due)
    if len(due) < 2 or not joint:
        return first
    second = _of_one(events, 1, due)
    found = [(event, share * second.rest) for event, share in first.firings]
    found += [(event, share * first.rest) for event, share in second.firings]
    for one, share in first.firings:
        for other, also in second.firings:
            if (one.law, other.law) not in joint:
                return first
            found.append((joint[one.law, other.law], share * also))
    left = {slot: x.left[slot] for slot, x in enumerate((first, second)) if slot in x.left}
    return Turn([pair for pair in found if pair[1]], first.rest * second.rest, left)


def _of_one(events: Sequence[Event], slot: int, due: Mapping[int, Due]) -> Turn:
    (age, rounds), left = due[slot], {k: each for k, each in due.items() if k != slot}
    own = [
        (event, law)
        for event in events
        if event.slot == slot and isinstance(law := event.law, AtomicLaw)
        if law.position(age) is not None and (rounds > 1 or not law.goes_first)
    ]
    for fires, stays in atoms_at([law for _, law in own], age):
        firings = [(own[k][0], float(fires[k])) for k in np.flatnonzero(fires)]
        is_early = any(law.goes_first for _, law in own)
        return Turn(firings, float(stays.prod()), left | ({slot: Due(age, 1)} if is_early else {}))
    return Turn([], 1.0, left)
