"""Who wins in a node that is entered on a new clock and left by the first event, and when."""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats
from sojourn.solvers.ages import atom_wins, race_rule, survival
from sojourn.solvers.laws import AtomicLaw, ContinuousLaw, Law
from sojourn.solvers.matrices import sum_by
from sojourn.solvers.process import Process

_CLOSED_FORM = 1e-15
_MEAN_SERIES = np.array([(-1) ** k / math.factorial(k + 1) for k in range(7, -1, -1)])


class Race(NamedTuple):
    """The mean time, and each law's chance to win. That of a rate is the rate times the mean."""

    mean: float
    wins: tuple[float, ...]
    error: float


def against_fixed(rate: Any, time: Any) -> tuple[Any, Any]:
    """The mean of a race between a rate and a fixed time, and the fixed time's chance to win."""
    with np.errstate(all="ignore"):
        exposure = rate * time
        # For a small exposure a series, in which a complex step does not cancel.
        series = np.polyval(_MEAN_SERIES, exposure)
        mean = np.where(np.abs(exposure) > 0.01, -np.expm1(-exposure) / rate, time * series)
        return mean, np.exp(-exposure)


@functools.lru_cache(maxsize=4096)
def integrate_race(rate: float, laws: tuple[Law, ...]) -> Race:
    """In closed form where there is one, and otherwise by quadrature."""
    if len(laws) == 1 and not rate:
        return Race(laws[0].mean, (1.0,), _CLOSED_FORM)
    lone = laws[0] if len(laws) == 1 else None
    if isinstance(lone, ContinuousLaw) and (exponent := lone.log_transform(rate)) is not None:
        return Race(-math.expm1(exponent) / rate, (math.exp(exponent),), _CLOSED_FORM)
    atomic = [law for law in laws if isinstance(law, AtomicLaw)]
    if len(atomic) == len(laws):
        return _of_atoms(rate, atomic)
    rule = race_rule(rate, laws)
    return Race(float(rule.time.sum()), tuple(rule.fires.sum(axis=1).tolist()), rule.error)


def _of_atoms(rate: float, laws: list[AtomicLaw]) -> Race:
    edges = np.unique([0.0, *itertools.chain.from_iterable(law.times for law in laws)])
    mean = survival(rate, laws, edges[:-1]) @ against_fixed(rate, np.diff(edges))[0]
    wins = (
        float(atom_wins(rate, law, laws[:k] + laws[k + 1 :]).sum()) for k, law in enumerate(laws)
    )
    return Race(float(mean), tuple(wins), _CLOSED_FORM)


def equivalent_rates(process: Process, lone: Bools) -> tuple[Floats, Floats, float]:
    """For the ``lone`` nodes, off any shared clock: firings per unit of time, and mean stays.

    A Markov chain with these rates has the same long run and the same mean passage times.
    """
    node, size = process.node, process.size
    total = sum_by(node, process.rate, size)
    with np.errstate(divide="ignore", over="ignore"):
        mean = 1 / total
    if process.is_markov:
        return process.rate, mean, 0.0
    rate, error = np.where(lone[node], process.rate, 0.0), _CLOSED_FORM
    timed = np.flatnonzero((process.law >= 0) & lone[node])
    fixed = [isinstance(law, AtomicLaw) and law.is_fixed for law in process.laws]
    alone = np.bincount(node[timed], minlength=size)[node[timed]] == 1
    simple = alone & np.array(fixed)[process.law[timed]]

    events, others = timed[simple], timed[~simple]
    times = np.array([law.high for law in process.laws])[process.law[events]]
    mean[node[events]], wins = against_fixed(total[node[events]], times)
    rate[events] = wins / mean[node[events]]

    others = others[np.lexsort((process.law[others], node[others]))]
    known: dict[tuple[float, ...], Race] = {}
    rows = zip(node[others].tolist(), process.law[others].tolist(), others.tolist(), strict=True)
    for place, group in itertools.groupby(rows, lambda row: row[0]):
        _, laws, racing = zip(*group, strict=True)
        if (key := (float(total[place]), *laws)) not in known:
            known[key] = integrate_race(key[0], tuple(process.laws[k] for k in laws))
        race = known[key]
        mean[place], error = race.mean, max(error, race.error)
        rate[list(racing)] = [win / race.mean for win in race.wins]
    return rate, mean, error
