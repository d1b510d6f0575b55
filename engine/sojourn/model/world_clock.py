"""Calendars as one general time of a process, and the refusal where there are two others."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from sojourn.arrays import Ints
from sojourn.errors import ModelError, Problem
from sojourn.model.compiled import SIMULATE, BeyondExact, overlap
from sojourn.solvers import calendars, refinement
from sojourn.solvers.laws import CalendarLaw
from sojourn.solvers.matrices import marked, rate_matrix
from sojourn.solvers.process import TooManyTimers
from sojourn.solvers.stationary import reachable

if TYPE_CHECKING:
    from sojourn.model.lowering import Lowered


def on_world_clock(lowered: Lowered, law: Ints, horizon: float, from_start: bool) -> Lowered:
    """``law`` is, for each event, the index of its calendar among the model's laws, or -1."""
    process, routes = lowered.process, lowered.process.routes
    used, calendar = np.unique(np.append(law, -1), return_inverse=True)
    own = [lowered.model.laws[index] for index in used[1:].tolist()]
    members = [each.members for each in own if isinstance(each, CalendarLaw)]
    laws = list(dict.fromkeys(each for group in members for each in group))
    ends = routes.target, process.node[routes.event]
    backward = rate_matrix(process.size, *ends, routes.probability)
    dated = reachable(backward, marked(process.node[law >= 0], process.size))
    calendar = calendar[:-1] - 1
    if not (apart := bool(process.timers or (dated & refinement.with_memory(process)).any())):
        with lowered.naming_states():
            phases = refinement.in_phases(process, dated)
        lowered, calendar = lowered.refined(phases), np.append(calendar, -1)[phases.event]
        dated = dated[phases.node]

    exact, until = dict(zip(laws, calendars.exact_dates(laws), strict=True)), None
    dates = [calendars.shared_by([exact[each] for each in group]) for group in members]
    if horizon < math.inf:
        until = Fraction(horizon) * (1 + Fraction(1, 10**9)) or min(each.first for each in dates)
    if (pair := calendars.out_of_step(laws)) is None:
        repeats = max(each.first for each in dates) + calendars.common_period(dates)
        until = until if until is not None and until < repeats else None
    elif until is None:
        raise _out_of_step(laws, *pair)
    with lowered.naming_states():
        found = refinement.on_one_clock(lowered.process, dated, calendar, dates, until, apart)
    try:
        return (lowered := lowered.refined(found)).with_fewest_timers(from_start)
    except TooManyTimers as error:
        structure = lowered.model.structure
        state = structure.states[int(lowered.state[error.node])]
        edge = structure.edge_name(int(np.flatnonzero(structure.after == used[1])[0]))
        names = [f"the {time} of state {state!r}" for time in ("clock", "sojourn")]
        raise overlap([*names, f"the calendar of {edge}"]) from None


def _out_of_step(laws: Sequence[CalendarLaw], stray: int, longest: int) -> ModelError:
    period, other = laws[stray].period, laws[longest].period
    ratio = calendars.nearest_ratio(period, other)
    message = (
        f"the calendars of {period:.15g} and {other:.15g} do not keep step, so the long run has no "
        f"period to solve. The nearest that does is {float(ratio * Fraction(other)):.15g}, "
        f"which is {ratio} of {other:.15g}"
    )
    return BeyondExact(Problem(message, mend=f"Take that, or use sj.transient. {SIMULATE}"))
