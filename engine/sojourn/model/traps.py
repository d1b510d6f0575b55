"""Warnings of a valid model whose figures may not mean what they seem to."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import Problem, warn
from sojourn.model.check.timers import zero_laws
from sojourn.model.compiled import AFTER, BRANCH, Model, Structure
from sojourn.solvers.laws import SAME_TIME, AtomicLaw
from sojourn.solvers.matrices import marked

_MOST_ROUNDS = 50
_FROM_ENTRY = "For a time counted from entering the state, write sojourn=, or restart the clock."


class _Checked(Protocol):
    """A model, or the description of a system."""

    @property
    def structure(self) -> Structure: ...


def traps_in(model: _Checked) -> list[Problem]:
    structure = model.structure
    if structure.composed or not isinstance(model, Model):
        return list(structure.cautions)
    found = [*structure.cautions, *structure.idle_ties, *_instant_failures(model)]
    return [*found, *_stuck_on_a_clock(model)]


def warn_of_traps(model: _Checked) -> None:
    _warn(traps_in(model))


def warn_of_missed_times(model: Model, share: Floats, mean_stay: Floats) -> None:
    """Most of the time goes to a state whose fixed time has nearly always passed on entry."""
    structure, state = model.structure, int(np.argmax(share))
    if share[state] < 0.5 or structure.composed or not 0 < mean_stay[state] < np.inf:
        return
    for edge in structure.edges_of(state):
        due = model.laws[structure.after[edge]].high if structure.kind[edge] == AFTER else np.inf
        if structure.target[edge] != state and 0 < 10 * due < mean_stay[state]:
            message = f"the clock is mostly past {due:g} on entry, so {structure.edge_name(edge)} "
            _warn([structure.state_problem(state, message + "seldom fires", _FROM_ENTRY)])


def warn_of_lapsed_clocks(model: Model, share: Floats, flow: Floats) -> None:
    """A recurring event has stopped for good, as its time passed in a state with no edge for it."""
    structure = model.structure
    source, target, keeps = structure.source, structure.target, structure.keeps_clock
    if not model.laws or structure.composed:
        return
    ceased = (structure.kind == AFTER) & ~keeps & (flow == 0) & (share[source] > 0)
    ceased &= share[target] > 0
    # The clock of a state is never renewed if all that the state leads to keeps it.
    if not ceased.any() or not flow.any() or not keeps[flow > 0].all():
        return
    for edge in np.flatnonzero(ceased)[:1].tolist():
        law = structure.after[edge]
        silent = (share > 0) & ~marked(source[structure.after == law], len(share))
        if isinstance(model.laws[law], AtomicLaw) and silent.any():
            message = (
                f"it has no edge for the time {model.laws[law].high:g}, so once that has passed "
                f"here, {structure.edge_name(edge)} never fires again"
            )
            mend = "Give it that edge too, if need be as a loop with restart=True."
            _warn([structure.state_problem(int(np.argmax(silent)), message, mend)])


def _warn(problems: Iterable[Problem]) -> None:
    for problem in problems:
        warn(str(problem))


def _instant_failures(model: Model) -> Iterator[Problem]:
    """A decision state that was left unmarked is down, and a pass through it is a failure."""
    structure = model.structure
    if structure.up is None or not (model.laws and structure.down_by_default):
        return
    failed, source, target = structure.failed, structure.source, structure.target
    suspect = zero_laws(model)[structure.sojourn] & failed
    if not suspect.any():
        return
    suspect &= marked(target[~failed[source]], len(failed))
    suspect &= marked(source[~failed[target]], len(failed))
    for state in np.flatnonzero(suspect)[:1].tolist():
        yield structure.state_problem(
            state,
            "it takes no time and is not marked up, so each pass through it counts as a failure",
            "Give it up=True if it is none; if it is one, give every state up=True or up=False.",
        )


def _stuck_on_a_clock(model: Model) -> Iterator[Problem]:
    """A state that can be entered when the clock is past the times of all its exits."""
    structure = model.structure
    size, source, keeps = structure.size, structure.source, structure.keeps_clock
    held_back = structure.gate is not None and structure.gate.any()
    if not model.laws or not keeps.any() or held_back:
        return
    timed = structure.kind == AFTER
    highs = np.array([*(law.high for law in model.laws), np.inf])
    high = highs[np.where(timed, structure.after, -1)]
    live = timed | (model.rate > 0) | (model.probability > 0)
    last_exit = np.full(size, -1.0)
    np.maximum.at(last_exit, source[live], high[live])
    if not (bounded := (last_exit >= 0) & (last_exit < np.inf)).any():
        return
    sharp = [isinstance(law, AtomicLaw) and not law.goes_first for law in model.laws]
    on_the_dot = timed & np.array([*sharp, False])[structure.after]
    instant = zero_laws(model)[structure.sojourn]
    by_sojourn, stay = structure.kind == BRANCH, highs[structure.sojourn[source]]

    # The greatest age at which each state can be entered, or -1 on a new clock.
    latest = np.full(size, -1.0)
    for _ in range(_MOST_ROUNDS):
        left_by = np.full(size, np.inf)
        high = np.where(by_sojourn, np.maximum(latest[source], 0) + stay, high)
        pending = high > latest[source] * (1 + SAME_TIME)
        np.minimum.at(left_by, source[pending], high[pending])
        due = np.minimum(high, left_by[source])
        just_before = np.where(due > 0, due * (1 - 1e-9), -1.0)
        fires = np.where(on_the_dot & (high <= due), due, just_before)
        fires = np.where(instant[source], latest[source], fires)
        before = latest.copy()
        np.maximum.at(latest, structure.target[keeps & live], fires[keeps & live])
        if np.array_equal(before, latest):
            break
    for state in np.flatnonzero(bounded & (latest >= last_exit * (1 - SAME_TIME)))[:3].tolist():
        message = f"it is never left if it is entered when its clock is past {last_exit[state]:g}"
        yield structure.state_problem(state, message, _FROM_ENTRY)
