"""The likelihood of a Markov chain whose state is seen at inspections, or at whole steps.

From state i, state j after a time t has the chance P(t)[i, j]. If the moment of entering j is
known, it has the density Σ P(t)[i, k] q[k, j]. No such state is entered unseen, so in P the ways
into it lead to one more state that is never seen.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Collection
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.errors import ModelError
from sojourn.expressions import Number
from sojourn.files.logs.log import Log, Pairs, Remarks
from sojourn.fitting import curves
from sojourn.fitting.evidence import Evidence, guides, unseen_bound
from sojourn.fitting.terms import Counted, Term, Values, condensed, names_of
from sojourn.fitting.timers import ONE, Timers, product
from sojourn.solvers.markov.panel import Gaps, Powers

_MOST_STATES = 300


class Sighted(Term):
    def __init__(self, timers: Timers, exact: Collection[int], pairs: Pairs) -> None:
        self.discrete, self.size = timers.structure.discrete, timers.structure.size
        entries = [
            (state, target, product(timer.rate or ONE, chance))
            for state, own in enumerate(timers.by_state)
            for timer in (() if timers.instant[state] else own)
            for target, chance in timer.leads.items()
            if self.discrete or target != state
        ]
        self.source, self.target = (np.array([x[k] for x in entries], np.intp) for k in (0, 1))
        self.nodes = [node for *_, node in entries]
        self.names, self.exact = names_of(self.nodes), np.isin(np.arange(self.size), [*exact])
        parts = []
        for (i, j), own in pairs.by_ends().items():
            times, counts = condensed(own.length, own.weight)
            if self.discrete and (times % 1).any():
                times, counts = own.length, own.weight
            ending = j + (self.size + 1) * bool(self.exact[j] and i != j)
            parts.append((np.full(len(times), i), np.full(len(times), ending), times, counts))
        self.gaps = Gaps(*map(np.concatenate, zip(*parts, strict=True)))

    def numbers(self, values: Values) -> Any:
        """A row for each transition, with its rate or its probability at each point."""
        found = (np.atleast_1d(expressions.evaluate(node, values)) for node in self.nodes)
        return np.array(np.broadcast_arrays(*found))

    def _places(self) -> tuple[Any, Any]:
        return self.source, np.where(self.exact[self.target], self.size, self.target)

    def powers(self, numbers: Floats, longest: float = 0.0) -> Powers:
        matrix = np.zeros((self.size + 1, self.size + 1))
        np.add.at(matrix, self._places(), np.maximum(numbers, 0))
        leaving = matrix.sum(axis=1)
        matrix += np.diag(1.0 * (leaving == 0) if self.discrete else -leaving)
        return Powers(matrix, max(longest, float(self.gaps.length.max())), self.discrete)

    def slope(self, numbers: Floats, gradient: bool = True) -> tuple[float, Floats]:
        """The value at one point, and its derivative by each of the ``numbers``."""
        size = self.size + 1
        endings = np.hstack([np.eye(size), np.zeros((size, size))])
        np.add.at(endings, (self.source, size + self.target), numbers)
        try:
            if not (numbers >= -1e-15).all() or not np.isfinite(numbers).all():
                raise OverflowError
            value, by_entry, by_ending = self.powers(numbers).log_likelihood(
                self.gaps, endings, gradient
            )
        except OverflowError:
            return -math.inf, np.full(len(numbers), np.nan)
        staying = 0.0 if self.discrete else by_entry[self.source, self.source]
        return value, by_entry[self._places()] - staying + by_ending[
            self.source, size + self.target
        ]

    def at(self, values: Values) -> Any:
        return np.array([self.slope(point, False)[0] for point in self.numbers(values).T])


def of_inspections(log: Log, timers: Timers, exact: Collection[int], remarks: Remarks) -> Evidence:
    structure, mend = timers.structure, 'Give it a rate, or fit a log with observed="changes".'
    if problems := [
        structure.state_problem(
            state, "inspections need a Markov model, with exponential times", mend
        )
        for state, own in enumerate(timers.by_state)
        if not timers.instant[state] and any(timer.rate is None for timer in own)
    ]:
        raise ModelError(problems)
    at_once = np.flatnonzero(np.array(timers.instant)[log.state])
    log.refuse(
        log.record[at_once],
        lambda k: (f"{timers.name(log.state[at_once[k]])} takes no time", "Correct the row."),
    )
    pairs = _pairs(log, timers, exact)
    for state in (state for state in exact if timers.targets(state)):
        if len(again := pairs.record[(pairs.source == state) & (pairs.target == state)]):
            message = (
                f"{timers.name(state)} follows itself, first in {log.places.name(again.min())}"
            )
            mend = "If it was entered anew, add a row for its leaving."
            remarks.add(f"{message}, and was taken to have lasted. {mend}", doubtful=True)
    term, typical = Sighted(timers, exact, pairs), 2 * float(pairs.length.mean())
    second = [x for own in timers.by_state for timer in own for x in guides(timer, typical)]
    panels = functools.partial(curves.of_sightings, timers, term, pairs, log.time_unit)
    return Evidence([term], f"{len(pairs.source):,} intervals between inspections", panels, second)


def of_steps(log: Log, timers: Timers, remarks: Remarks) -> Evidence:
    pairs = _pairs(log, timers, ())
    term = Sighted(timers, (), pairs)
    terms: list[Term] = [term]
    if (pairs.length == 1).all():
        counts = {ends: float(own.weight.sum()) for ends, own in pairs.by_ends().items()}
        entries = zip(term.source.tolist(), term.target.tolist(), term.nodes, strict=True)
        visited = {source for source, _ in counts}
        terms = [Counted(x, counts.get((i, j), 0.0)) for i, j, x in entries if i in visited]
        for i, j in sorted({(x, y) for x in visited for y in timers.targets(x)} - counts.keys()):
            steps = sum(n for (source, _), n in counts.items() if source == i)
            move = f"No step from {timers.name(i)} to {timers.name(j)} was seen in {steps:,.0f}"
            remarks.add(f"{move}: its chance would be below {unseen_bound(steps, True):.3g}.")
    second = [Counted(node, 1) for node in term.nodes if not isinstance(node, Number)]
    panels = functools.partial(curves.of_sightings, timers, term, _at_lags(log, pairs), "steps")
    return Evidence(terms, f"{pairs.weight @ pairs.length:,.0f} steps", panels, [*second])


def _at_lags(log: Log, pairs: Pairs) -> Pairs:
    """Also the sightings that lie a few rows apart, which show whether the chain is Markov."""
    run, found = np.cumsum(~log.follows), [pairs]
    for lag in range(2, 7):
        later = np.flatnonzero(run[lag:] == run[: max(len(run) - lag, 0)])[:200_000] + lag
        length = log.time[later] - log.time[later - lag]
        ends = log.state[later - lag], log.state[later]
        found.append(Pairs(*ends, length, np.ones(len(later)), log.record[later]))
    return Pairs(*map(np.concatenate, zip(*found, strict=True)))


def _pairs(log: Log, timers: Timers, exact: Collection[int]) -> Pairs:
    """Those that are some time apart. Each must be possible."""
    log.refuse_two_states(log.follows)
    pairs = log.pairs()
    pairs, size = pairs.taking(pairs.length > 0), timers.structure.size
    if not len(pairs.source):
        raise ModelError("no unit is seen at two times")
    moves, discrete = np.zeros((size, size), bool), timers.structure.discrete
    for state in range(size):
        moves[state, timers.targets(state) or [state]] = True
    possible = moves[pairs.source, pairs.target]
    if not discrete or (pairs.length > 1).any():
        if size > _MOST_STATES:
            raise ModelError(f"with gaps between the rows, a model may have {_MOST_STATES} states")
        unseen = ~np.isin(np.arange(size), [*exact])
        reach = (moves & unseen) | np.eye(size, dtype=bool)
        for _ in range(size.bit_length()):
            reach = reach @ reach
        reach |= reach @ moves
        possible = np.where(discrete & (pairs.length == 1), possible, reach[pairs[:2]])
    wrong = pairs.taking(~possible)
    log.refuse(wrong.record, lambda k: timers.forbidden(wrong.source[k], wrong.target[k]))
    return pairs
