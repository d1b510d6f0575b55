"""The states that a system can reach."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sojourn.composition.description import Description
from sojourn.composition.limits import too_large
from sojourn.composition.listing.codes import Codes
from sojourn.composition.listing.dynamics import Dynamics
from sojourn.composition.listing.occupancies import Occupancies
from sojourn.composition.stages import Stages
from sojourn.errors import ModelError
from sojourn.expressions import count_text
from sojourn.model.compiled import BeyondExact
from sojourn.solvers import stationary
from sojourn.solvers.matrices import marked, rate_matrix

# The search takes so many states at a time, which bounds its memory.
_CHUNK = 50_000
# One level of the search costs about as much as listing so many states.
_STATES_PER_LEVEL = 500
_SHALLOW = 100
_SMALL = 20_000


def _ways(description: Description, counts: Sequence[int]) -> int:
    """Of putting the units of each component into so many stages."""
    pairs = zip(description.components, counts, strict=True)
    return math.prod(math.comb(each.copies + count - 1, count - 1) for each, count in pairs)


def is_small_chain(description: Description, most: float = _SMALL) -> bool:
    """Whether it is a Markov chain of at ``most`` so many states; by default, quick to list."""
    most, size = min(most, description.limit), 1
    for component in description.components if description.is_markov else ():
        try:
            stages = len(Stages(component, most).stages)
        except ModelError:
            return False
        if (size := size * math.comb(component.copies + stages - 1, stages - 1)) > most:
            return False
    return description.is_markov


def reachable(dynamics: Dynamics) -> Codes:
    """Their codes, in order."""
    description, space, limit = dynamics.description, dynamics.space, dynamics.description.limit
    sure = [unit.table.reachable(alone=True) for unit in space.units]
    possible = [unit.table.reachable(alone=False) for unit in space.units]
    least = _ways(description, [len(unit.table.initial) for unit in space.units])
    most: float = math.inf
    if description.is_markov:
        least, most = (_ways(description, [*map(len, each)]) for each in (sure, possible))

    def refusal(count: int) -> ModelError:
        size = f"the system has at least {count_text(count)} states"
        if isinstance(most, int):
            ends = [f"from {count_text(count)} to"] * (count < most)
            size = " ".join(["the system has", *ends, count_text(most), "states"])
        mend = "lump identical components with copies=, or use sj.simulate"
        return BeyondExact(too_large(size, limit, mend).problems)

    if least > limit:
        raise refusal(least)
    codes = space.coding.combinations(sure) if description.is_markov else dynamics.starts[0]
    if least == most:
        return codes
    shelf = max((description.most_on_hand(name) + 1 for name in description.stocks), default=0)
    known, waiting, depth = set(codes.tolist()), [codes], 0
    while waiting and len(known) < most:
        depth += 1
        if depth > _SHALLOW and most <= min(limit, depth * _STATES_PER_LEVEL):
            return _among(dynamics, space.coding.combinations(possible), codes)
        if depth > _SHALLOW and shelf > limit:
            mend = "leave out a stock that never runs short, or use sj.simulate"
            size = f"a stock alone gives {count_text(shelf)} states"
            raise BeyondExact(too_large(size, limit, mend).problems)
        front, waiting = np.concatenate(waiting), []
        chunk = _CHUNK if description.is_markov else max(_CHUNK // len(space.units), 1)
        for start in range(0, len(front), chunk):
            where = Occupancies(space, front[start : start + chunk])
            new = set[int]().union(*(t.targets.tolist() for t in dynamics.transitions(where)))
            new = new - known
            known |= new
            if len(known) > limit:
                raise refusal(len(known))
            if new:
                waiting.append(np.array(list(new), codes.dtype))
    return np.sort(np.array(list(known), codes.dtype))


def _among(dynamics: Dynamics, codes: Codes, starts: Codes) -> Codes:
    """The reachable ones of all conceivable codes. This is quicker where the search is deep."""
    found = list(dynamics.transitions(Occupancies(dynamics.space, codes)))
    source = np.concatenate([block.rows for block in found])
    target = np.searchsorted(codes, np.concatenate([block.targets for block in found]))
    links = rate_matrix(len(codes), source, target, np.ones(len(source)))
    first = np.asarray(np.searchsorted(codes, starts))
    return codes[stationary.reachable(links, marked(first, len(codes)))]
