"""From a log of changes to stays: how long each lasted, and how it ended, if it did."""

from __future__ import annotations

import dataclasses

import numpy as np

from sojourn.arrays import Bools
from sojourn.files.logs.log import Log, Pairs
from sojourn.fitting.timers import Timers


def stays_of(log: Log, timers: Timers | None) -> tuple[Pairs, np.ndarray]:
    """The stays, and when each ended. One that was cut off has its own state for a target."""
    instant = np.array(timers.instant if timers else [False] * len(log.states))
    if instant[log.state].any():
        assert timers is not None
        log = _with_instants(log, timers, instant)
    log.refuse_two_states(~np.roll(instant[log.state], 1))
    repeats = log.follows & (np.diff(log.state, prepend=-1) == 0)
    log = log.taking(~(repeats & np.append(log.follows[1:], False)))
    stays, ends = log.pairs(), log.time[log.follows]
    kept = (stays.source != stays.target) | (stays.length > 0)
    return stays.taking(kept), ends[kept]


def _with_instants(log: Log, timers: Timers, instant: Bools) -> Log:
    """States of no time come first at their moment. Where only one can follow, it need not show."""
    moment = np.cumsum(~log.follows | (np.diff(log.time, prepend=np.nan) != 0))
    order = np.lexsort((~instant[log.state], moment))
    log = dataclasses.replace(log.taking(order), follows=log.follows)
    only = np.array(
        [ends[0] if len(ends := timers.targets(k)) == 1 else -1 for k in range(len(instant))]
    )
    last = np.diff(moment, append=-1) != 0
    onward = only[log.state]
    implied = last & instant[log.state] & (onward >= 0) & ~instant[onward]
    return log.inserting(implied, log.time, onward)
