"""``cut_sets``."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sojourn.analyses.ranking.events import Events, Mode, Pattern, minimal_sets, owner_of
from sojourn.analyses.ranking.odds import Odds
from sojourn.analyses.ranking.outlook import Outlook
from sojourn.arrays import Floats
from sojourn.composition import System
from sojourn.composition.terms import Count
from sojourn.errors import ModelError, Problem, warn
from sojourn.expressions import as_float
from sojourn.model.compiled import BeyondExact
from sojourn.progress import watching
from sojourn.results.cut_sets import CutSet, CutSets
from sojourn.solvers.diagrams import Family

#: Sets are weighed in batches that grow to the first, and no more than the second wait their turn.
_BATCH, _MOST_WAITING = 2048, 100_000


@watching("Finding cut sets")
def cut_sets(
    system: System,
    order: int | None = None,
    *,
    time: float | str | None = None,
    parameters: Mapping[str, Any] | None = None,
    nested: bool = False,
) -> CutSets:
    """The minimal cut sets of a system, likeliest first.

    A cut set is a set of units such that the system is down while they are down and all others are
    up. It is minimal if no part of it is one. Where ``up`` has a ``not``, one more failure may
    bring the system back.

    Parameters
    ----------
    system : System
    order : int, optional
        Keep only the sets of at most so many units.
    time : float or str, optional
        The moment that the probabilities are of. By default, the long run.
    parameters : mapping, optional
        Values in place of the system's own.
    nested : bool, optional
        Name the parts of subsystems, such as ``"line.pump"``, in place of the subsystems.

    Returns
    -------
    CutSets
        A sequence that is counted at once, and listed only as far as it is read. Each entry has
        its ``components`` and the ``probability`` that they are all down together.

    Raises
    ------
    ModelError
        If the model is no system, or if its ``up`` counts the parts in a stock.

    Warns
    -----
    SojournWarning
        If a group can only be simulated. The sets then have no probabilities.

    References
    ----------
    A. Rauzy, "New Algorithms for Fault Trees Analysis", 1993.

    Examples
    --------
    >>> import sojourn as sj
    >>> parts = {"pump": sj.part(probability=0.1), "valve": sj.part(probability=0.02)}
    >>> cuts = sj.cut_sets(sj.compose(parts, "pump and valve", copies={"pump": 2}))
    >>> [(cut.components, round(cut.probability, 12)) for cut in cuts]
    [(('valve',), 0.02), (('pump[1]', 'pump[2]'), 0.01)]
    """
    if order is not None:
        number = None if isinstance(order, bool) else as_float(order)
        if number is None or not (number >= 1 and number.is_integer()):
            raise ModelError(Problem(f"it is {order!r}", "order", "Give a whole number from 1."))
        order = int(number)
    outlook = Outlook(system, "cut sets", time, parameters, nested)
    events, family = minimal_sets(outlook, order)
    try:
        odds = Odds(outlook, events)
        bounds, weigh = odds.bounds(max(family.by_size, default=0)), odds.of
        parts = [mode for mode in odds.modes if isinstance(mode, Count)]
        chances = weigh([((mode, 1),) for mode in parts]).tolist() if parts else []
        outlook.warn_if_unsure(min(filter(None, chances), default=1.0))
        pairs = zip(parts, chances, strict=True)
        outlook.warn_if_worn_out((events.name(x, 0), owner_of(x), chance) for x, chance in pairs)
    except BeyondExact as error:
        message = f"The cut sets have no probabilities, and the shortest come first: {error}"
        warn(message)
        bounds, weigh = {event.mode: 0.5 for event in events.by_level}, None
    again = functools.partial(
        cut_sets, system, order, time=time, parameters=parameters, nested=nested
    )
    entries = (
        CutSet(names, probability)
        for pattern, probability in _likeliest(events, family, bounds, weigh)
        for names in events.spelled(pattern)
    )
    return CutSets(outlook.joined.model, outlook.time, order, family.by_size, entries, again)


def _likeliest(
    events: Events,
    family: Family,
    bounds: Mapping[Mode, float],
    weigh: Callable[[Sequence[Pattern]], Floats] | None,
) -> Iterator[tuple[Pattern, float]]:
    """Sets come by their bounds. Each waits until none that is still to come can be likelier."""
    with np.errstate(divide="ignore"):
        logs = np.log([bounds[event.mode] for event in events.by_level]).tolist()
    candidates, seen = family.heaviest(logs, events.may_follow), set[Pattern]()
    waiting: list[tuple[float, int, int, Pattern]] = []
    size, turn, is_sure, bound = 32, itertools.count(), True, 1.0
    while bound >= 0:
        batch = list(itertools.islice(candidates, size := min(2 * size, _BATCH)))
        bound = math.exp(batch[-1][1]) * (1 - 1e-10) if len(batch) == size else -1.0
        patterns = dict.fromkeys(events.pattern(levels) for levels, _ in batch)
        seen.update(new := [pattern for pattern in patterns if pattern not in seen])
        sizes = [sum(count for _, count in pattern) for pattern in new]
        chances = weigh(new).tolist() if weigh and new else [0.5**count for count in sizes]
        for pattern, count, chance in zip(new, sizes, chances, strict=True):
            heapq.heappush(waiting, (-chance, count, next(turn), pattern))
        while waiting and (-waiting[0][0] >= bound or len(waiting) > _MOST_WAITING):
            chance, *_, pattern = heapq.heappop(waiting)
            if -chance < bound and is_sure:
                message = (
                    "Very many cut sets are about as likely, so a likelier one may come later."
                )
                warn(message)
                is_sure = False
            yield pattern, -chance if weigh else math.nan
