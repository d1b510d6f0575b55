"""The event loop, and the arrays that it walks on."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sojourn.arrays import Bools, Floats, Ints
from sojourn.simulation import timers
from sojourn.simulation.draws import draw, first_above, lean
from sojourn.simulation.rows import CUT, DONE, ENDED_AT, ENDLESS, FAILED, LAST_STATE, TIE, TOTALS
from sojourn.simulation.streams import Streams, reseed
from sojourn.solvers.laws import SAME_TIME

#: How a path ended: in a marked state with a new clock, or with an old one, or where it rests.
FRESH, OLD, RESTING = range(3)

# So many events in a row that do not move a running clock are a hazard without bound.
_MOST_AT_ONCE = 2000


class EventTables(NamedTuple):
    """The edges that can fire, as moves sorted by state.

    State s has its rates from ``offset[3s]``, its racing timers from ``offset[3s + 1]``, and the
    edges that are drawn by probability from ``offset[3s + 2]``.
    """

    offset: Ints
    #: Per move: the running sum of the rates or of the probabilities in its group.
    weight: Floats
    target: Ints
    after: Ints
    keeps_clock: Bools
    #: Per state.
    sojourn: Ints
    failed: Bools
    #: Per law: family, two parameters or else its range in ``x`` and ``y``, and its support.
    laws: Floats
    x: Floats
    y: Floats


class Route(NamedTuple):
    """Where paths begin and end."""

    starts: Ints
    #: The running sum of the chances of the starts.
    chances: Floats
    #: A path ends on entering a marked state afresh, or with a clock at least this old.
    ends_fresh: Bools
    ends_from_age: Floats
    horizon: float
    #: If not negative, the clock stands still at this age.
    held_age: float


class Log(NamedTuple):
    """What is noted of single paths. Each fills a row, as long as there are rows left."""

    #: The columns are ENDED_AT, FAILED, LAST_STATE, and then the total of each reward.
    rows: Floats
    on_states: Floats
    on_moves: Floats
    discount: float
    #: To stop once the rows are full.
    only: bool


@lean
def _earn(log: Log, path: int, state: int, move: int, now: float, wait: float) -> None:
    """Add a stay, and the move that ends it if there is one."""
    stay, firing = wait, 1.0
    if log.discount:
        stay = math.exp(-log.discount * now) * -math.expm1(-log.discount * wait) / log.discount
        firing = math.exp(-log.discount * (now + wait))
    for k in range(len(log.on_states)):
        paid = firing * log.on_moves[k, move] if move >= 0 else 0.0
        log.rows[path, TOTALS + k] += stay * log.on_states[k, state] + paid


@lean
def accumulate(weight: Floats, offset: Ints) -> None:
    """Sum within each group. A sum over all of them would lose the small rates."""
    for group in range(len(offset) - 1):
        for move in range(offset[group] + 1, offset[group + 1]):
            weight[move] += weight[move - 1]


@lean
def _choose(rng: Generator, weight: Floats, start: int, end: int) -> int:
    if end - start == 1:
        return start
    return first_above(weight, start, end, rng.random() * weight[end - 1])


@lean
def walk(
    rng: Generator,
    machine: EventTables,
    route: Route,
    quota: int,
    most: int,
    time: Floats,
    fired: Ints,
    ended: Ints,
    log: Log,
    streams: Streams,
) -> tuple[int, int, int, int, int, float]:
    """Run whole paths until ``quota`` events have passed, but never more than ``most``.

    It adds to the ``time`` in each state, to how often each move ``fired``, and to the paths
    ``ended`` by manner and state. It returns the reason for stopping, the events, the paths that
    never failed, and the last state, move and age.
    """
    offset, weight, target, after, keeps_clock, sojourn, is_failed, laws, x, y = machine
    held, last_moment = route.held_age >= 0, route.horizon * (1 + SAME_TIME)
    events = idle_paths = unfailed = state = move = path = 0
    age = 0.0
    # Written as constants, these would make numba compile each callee once more.
    zero, true = min(quota, 0), quota > 0
    common = len(streams.words) > 0
    while events + idle_paths < quota and not (log.only and path == len(log.rows)):
        noted = path < len(log.rows)
        if common:
            reseed(streams, path, len(sojourn))
        state = route.starts[_choose(rng, route.chances, zero, len(route.starts))]
        age, fresh, failed = max(route.held_age, 0.0), not held, is_failed[state]
        now, lost, at_once, before = 0.0, 0.0, 0, events
        while True:
            if events >= most:
                return CUT, events, unfailed, state, move, age
            if common:
                reseed(streams, path, state)
            rates, racing = offset[3 * state], offset[3 * state + 1]
            drawn, end = offset[3 * state + 2], offset[3 * state + 3]
            wait, move, tied = np.inf, -1, False
            if racing > rates:
                wait = rng.standard_exponential() / weight[racing - 1]
            for timer in range(racing, drawn):
                left = draw(rng, laws, x, y, after[timer], age, fresh)
                if left < wait:
                    wait, move = left, timer
            if end > drawn:
                choice, law = _choose(rng, weight, drawn, end), sojourn[state]
                if law < 0:
                    left = draw(rng, laws, x, y, after[choice], age, fresh)
                else:
                    left = draw(rng, laws, x, y, law, 0.0, true)
                    if move >= 0 and abs(left - wait) <= SAME_TIME * (age + wait):
                        tied = laws[law, 0] <= timers.ATOMS and laws[after[move], 0] <= timers.ATOMS
                if left < wait and not tied:
                    wait, move = left, choice

            if wait == np.inf or now + wait > last_moment:
                if route.horizon < np.inf:
                    time[state] += max(route.horizon - now, 0.0)
                    if noted:
                        _earn(log, path, state, zero - 1, now, max(route.horizon - now, 0.0))
                ended[RESTING, state] += 1
                break
            if tied:
                return TIE, events, unfailed, state, move, age + wait
            if move < 0:
                move = _choose(rng, weight, rates, racing)
            time[state] += wait
            fired[move] += 1
            events += 1
            if noted:
                _earn(log, path, state, move, now, wait)
            # Kahan's sum, so that a million steps of 0.1 still end on the horizon.
            step = wait - lost
            lost, now = ((now + step) - now) - step, now + step

            if not held:
                fresh = not keeps_clock[move]
                at_once = 0 if fresh or age + wait > age else at_once + 1
                age = 0.0 if fresh else age + wait
                if at_once > _MOST_AT_ONCE + len(sojourn):
                    return ENDLESS, events, unfailed, state, move, age
            state = target[move]
            failed |= is_failed[state]
            if route.ends_fresh[state] if fresh else age >= route.ends_from_age[state]:
                ended[FRESH if fresh else OLD, state] += 1
                break
        if noted:
            log.rows[path, ENDED_AT], log.rows[path, FAILED] = now, failed
            log.rows[path, LAST_STATE] = state
        path += 1
        unfailed += not failed
        idle_paths += events == before
    return DONE, events, unfailed, state, move, age
