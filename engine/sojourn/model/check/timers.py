"""Timers that leave a model without meaning: ties, loops in no time, and infinite means."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Bools
from sojourn.distributions import Duration, ExponentialLaw, Fixed
from sojourn.errors import Problem
from sojourn.model.compiled import AFTER, BRANCH, KERNEL, Model, Structure
from sojourn.solvers.calendars import exact_dates
from sojourn.solvers.laws import SAME_TIME, AtomicLaw, CalendarLaw, Timing

_UNTIE = "Change one time, or let one timer lead to a decision state (sojourn=0)."


def timer_problems(model: Model) -> list[Problem]:
    found = [*_tie_problems(model), *_infinite_means(model)]
    if model.structure.composed:
        return found
    return [
        *found,
        *_instant_loops(model),
        *(_misplaced_dates(model) if model.has_calendar else ()),
    ]


def with_samples_first(model: Model, durations: Sequence[Duration]) -> Model:
    """A sample that meets a fixed time fires first, as the end of a support does."""
    fixed = [isinstance(duration, Fixed) for duration in durations]
    laws = list(model.laws)
    for tie in _ties(model):
        if tie.time > 0 and fixed[tie.laws[0]] != fixed[tie.laws[1]]:
            sampled = tie.laws[fixed[tie.laws[0]]]
            if isinstance(law := laws[sampled], AtomicLaw):
                laws[sampled] = dataclasses.replace(law, goes_first=True)
    return dataclasses.replace(model, laws=tuple(laws)) if any(fixed) else model


def on_shared_clock(structure: Structure) -> Bools:
    """The states that are entered or left without the clock starting anew."""
    shared = np.zeros(structure.size, dtype=bool)
    shared[structure.source[structure.keeps_clock]] = True
    shared[structure.target[structure.keeps_clock]] = True
    return shared


def zero_laws(model: Model) -> Bools:
    """Which laws take no time, with a last False for the index -1."""
    return np.array([law.high == 0 for law in model.laws] + [False])


class _Tie(NamedTuple):
    """Two timers of a state that fire at one time. The edge -1 stands for the sojourn."""

    state: int
    time: float
    laws: tuple[int, int]
    edges: tuple[int, int]


def _tie_problems(model: Model) -> Iterator[Problem]:
    structure, told = model.structure, set()
    for tie in _ties(model):
        first = [getattr(model.laws[k], "goes_first", False) for k in tie.laws]
        if (first[0] == first[1] or not tie.time) and tie.state not in told:
            told.add(tie.state)
            one, other = (_timer_name(structure, tie.state, edge) for edge in tie.edges)
            yield structure.state_problem(
                tie.state,
                f"{one} and {other} tie: both fire at time {tie.time:g}",
                _UNTIE,
            )


def _ties(model: Model) -> Iterator[_Tie]:
    if not any(isinstance(law, AtomicLaw) for law in model.laws):
        return
    structure = model.structure
    atomic = np.array([isinstance(law, AtomicLaw) for law in model.laws] + [False])
    edges = np.flatnonzero((structure.kind == AFTER) & atomic[structure.after])
    count = np.bincount(structure.source[edges], minlength=structure.size)
    count += atomic[structure.sojourn]
    edges = edges[count[structure.source[edges]] > 1]
    edges = edges[np.argsort(structure.source[edges], kind="stable")]

    @functools.cache
    def meetings(indices: tuple[int, ...]) -> dict[tuple[int, int], float]:
        """By pair of timers, the first time at which both can fire."""
        laws = [law for i in indices if isinstance(law := model.laws[i], AtomicLaw)]
        atoms = sorted((time, k) for k, law in enumerate(laws) for time in law.times)
        found: dict[tuple[int, int], float] = {}
        for i, (time, one) in enumerate(atoms):
            for later, other in atoms[i + 1 : i + 3]:
                if one != other and later - time <= SAME_TIME * later:
                    found.setdefault((one, other), time)
        return found

    for state, group in itertools.groupby(edges.tolist(), lambda edge: int(structure.source[edge])):
        timers = [(int(structure.after[edge]), edge) for edge in group]
        if atomic[structure.sojourn[state]]:
            timers.append((int(structure.sojourn[state]), -1))
        for (one, other), time in meetings(tuple(law for law, _ in timers)).items():
            gates = {_gate(structure, state, timers[k][1]) for k in (one, other)}
            # Moves at once that wait for a tie go in the order of their edges.
            if len(gates) == 1 and (time > 0 or gates == {0}):
                yield _Tie(state, time, *zip(timers[one], timers[other], strict=True))


def _gate(structure: Structure, state: int, edge: int) -> int:
    """Timers that are held back separately need not meet."""
    if structure.gate is None:
        return 0
    return int(structure.gate[edge if edge >= 0 else structure.exits(state)[-1].edges[0]])


def _misplaced_dates(model: Model) -> Iterator[Problem]:
    structure = model.structure
    calendars = {k: law for k, law in enumerate(model.laws) if isinstance(law, CalendarLaw)}
    mend = "Give it to one edge as after=, and let that lead to a decision state (sojourn=0)."
    for state in np.flatnonzero(np.isin(structure.sojourn, [*calendars])).tolist():
        yield structure.state_problem(state, "a calendar cannot be a sojourn", mend)
    dates = dict(zip(calendars, exact_dates([*calendars.values()]), strict=True))
    earlier: dict[int, list[int]] = {}
    for edge in np.flatnonzero(np.isin(structure.after, [*calendars])).tolist():
        state, own = int(structure.source[edge]), dates[structure.after[edge]]
        if structure.kind[edge] == KERNEL:
            yield structure.edge_problem(edge, "a calendar cannot have a probability", mend)
            continue
        for other in earlier.setdefault(state, []):
            theirs = dates[structure.after[other]]
            if theirs.period == own.period and (both := own.shared_with(theirs)):
                names = " and ".join(map(structure.edge_name, (other, edge)))
                message = f"{names} tie: both fire on the date {float(both.first):g}"
                yield structure.state_problem(state, message, _UNTIE)
        earlier[state].append(edge)


def _timer_name(structure: Structure, state: int, edge: int) -> str:
    if edge >= 0:
        return structure.edge_name(edge)
    branches = structure.exits(state)[-1].edges
    return f"the sojourn ({', '.join(map(structure.edge_name, branches[:3]))})"


def _instant_loops(model: Model) -> Iterator[Problem]:
    structure, zero = model.structure, zero_laws(model)
    if not zero.any():
        return
    import networkx as nx

    possible = (structure.kind == AFTER) | (model.probability > 0)
    if structure.gate is not None:
        possible &= structure.gate == 0
    always = (structure.kind == BRANCH) & zero[structure.sojourn[structure.source]]
    # Places are (state, entered with the clock running): after=0 fires only on a new clock.
    moves = nx.DiGraph()
    for edge in np.flatnonzero(possible & (always | zero[structure.after])).tolist():
        end = int(structure.target[edge]), bool(structure.keeps_clock[edge])
        for running in (False, True) if always[edge] else (False,):
            moves.add_edge((int(structure.source[edge]), running), end)
    for group in nx.strongly_connected_components(moves):
        first = min(group)
        if len(group) > 1 or moves.has_edge(first, first):
            loop = [step[0][0] for step in nx.find_cycle(moves.subgraph(group), first)]
            shown = [repr(structure.states[state]) for state in loop[:10]]
            path = " -> ".join([*shown, *(["..."] if len(loop) > 10 else []), shown[0]])
            mend = "Give one of these states a time above zero."
            yield structure.state_problem(loop[0], f"{path} is a loop of zero-time states", mend)


def _tail(law: Timing) -> float:
    """The power by which the survival falls. Those of racing laws add, and 1 is too little."""
    if isinstance(law, ExponentialLaw) and not law.rate:
        return math.inf  # It means never, like a rate of zero.
    return law.tail if law.tail < math.inf or law.mean < math.inf else 0.0


def _infinite_means(model: Model) -> Iterator[Problem]:
    structure = model.structure
    tails = np.array([*map(_tail, model.laws), 0.0])
    if (tails[:-1] > 1).all():
        return
    mend = "Use a distribution with a lighter tail, or let a fixed time or a rate race it."
    own = ~on_shared_clock(structure)
    drawn = (structure.kind == KERNEL) & (model.probability > 0) & own[structure.source]
    for edge in np.flatnonzero(drawn & (tails[structure.after] <= 1)).tolist():
        yield structure.edge_problem(edge, "the mean of its time is infinite", mend)
    racing = structure.kind == AFTER
    total = tails[structure.sojourn]
    np.add.at(total, structure.source[racing], tails[structure.after[racing]])
    total[structure.source[model.rate > 0]] = math.inf
    timed = structure.sojourn >= 0
    timed[structure.source[racing]] = True
    for state in np.flatnonzero(own & timed & (total <= 1)).tolist():
        yield structure.state_problem(state, "the mean of its time is infinite", mend)
