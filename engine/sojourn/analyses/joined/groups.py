"""One group at one set of values: its long run, its rhythm, and its states over time."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.analyses.long_run import LongRun, describe, long_run
from sojourn.analyses.transient import transient_of
from sojourn.arrays import Floats
from sojourn.composition.groups import Group
from sojourn.composition.problems import placed
from sojourn.distributions import ExponentialLaw
from sojourn.errors import ModelError
from sojourn.model.compiled import AFTER, Model
from sojourn.results.figures import Accuracy
from sojourn.solvers.laws import AtomicLaw, CalendarLaw, ContinuousLaw, Timing
from sojourn.solvers.matrices import sparse
from sojourn.solvers.periodic import Rhythm, rhythm_of
from sojourn.solvers.stationary.estimate import ROUNDING


class Steady(NamedTuple):
    share: Floats
    flow: Floats
    error: float
    method: str


class Solved:
    def __init__(self, group: Group, model: Model) -> None:
        self.group, self.bound = group, model
        self._stays = _stays(model)

    @cached_property
    def model(self) -> Model:
        """Its units start as their graphs say, whether or not those name a start."""
        structure = dataclasses.replace(self.bound.structure, explicit_initial=True)
        return dataclasses.replace(self.bound, structure=structure)

    @contextlib.contextmanager
    def naming(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            raise type(error)(placed(self.group.name, error.problems)) from None

    @cached_property
    def _run(self) -> LongRun:
        with self.naming():
            return long_run(self.model)

    @cached_property
    def steady(self) -> Steady:
        if self._stays is None:
            run = self._run
            return Steady(
                run.share, run.flow[:], run.error, describe(self.model, run.chain, run.found.method)
            )
        first, second = (law.mean for law in self._stays)
        error = ROUNDING + sum(getattr(law, "error", 0.0) for law in self._stays)
        edges = len(self.bound.rate)
        if max(first, second) < math.inf:
            share, flow = np.array([first, second]), np.ones(edges)
            return Steady(share / (first + second), flow / (first + second), error, "closed forms")
        ends = np.isinf([first, second])
        return Steady(
            self.bound.initial if ends.all() else 1.0 * ends, np.zeros(edges), error, "closed forms"
        )

    @cached_property
    def rhythm(self) -> Rhythm | None:
        sharp = [
            isinstance(law, AtomicLaw | CalendarLaw) and law.high > 0 for law in self.bound.laws
        ]
        if not any(sharp) or (
            self._stays and not all(isinstance(x, AtomicLaw) for x in self._stays)
        ):
            return None
        run = self._run
        return rhythm_of(run.chain, run.classes, *run.chain.spread(run.found.vector))

    def in_period(self, moments: Floats, jumps: bool = False) -> tuple[Floats, Floats]:
        """The chance of each state, and the firings of each edge, as its rhythm gives them."""
        lowered, structure = self._run.lowered, self.bound.structure
        assert self.rhythm is not None
        assert lowered.firings is not None
        chance, flow = self.rhythm.at(moments, jumps)
        nodes, (event, edge, weight) = np.arange(len(chance)), lowered.firings
        states = sparse(np.ones(len(nodes)), lowered.state, nodes, (structure.size, len(nodes)))
        edges = sparse(weight, edge, event, (len(structure.source), len(flow) + 1))
        return states @ chance, edges[:, :-1] @ flow

    def over_time(self, times: Floats) -> tuple[Floats, Accuracy]:
        """The chance of each state, by time."""
        if self._stays is not None and (found := self._closed_form(times)) is not None:
            return found, Accuracy(1e-12)
        with self.naming():
            result = transient_of(self.model, times)
            return result.probabilities.array, result._states.accuracy

    def _closed_form(self, times: Floats) -> Floats | None:
        assert self._stays is not None
        start, (first, second) = self.bound.initial, self._stays
        if isinstance(first, ExponentialLaw) and isinstance(second, ExponentialLaw):
            pace = first.rate + second.rate
            limit = np.array([second.rate, first.rate]) / (pace or 1)
            kept, settled = np.exp(-pace * times), -np.expm1(-pace * times)
            return np.asarray(np.outer(start, kept) + np.outer(limit, settled))
        for state, (law, other) in enumerate([(first, second), (second, first)]):
            if other.mean == math.inf and isinstance(law, ContinuousLaw):
                spent = law.cumulative(times)
                pair = (
                    start[state] * np.exp(-spent),
                    start[1 - state] - start[state] * np.expm1(-spent),
                )
                return np.array(pair[::-1] if state else pair)
        return None

    @cached_property
    def pace(self) -> float:
        """About the inverse of its shortest time."""
        model = self.bound
        means = [law.mean for law in model.laws if isinstance(law, ContinuousLaw)]
        leaving = np.bincount(model.structure.source, model.rate, 1).max()
        return max(float(leaving), 1 / min(means, default=math.inf))


def _stays(model: Model) -> tuple[Timing, Timing] | None:
    """The laws of the two stays, if it only goes back and forth between two states."""
    structure, stays = model.structure, list[Timing]([ExponentialLaw(0.0)] * 2)
    if structure.size != 2 or len(model.rate) > 2:
        return None
    sources, targets, kinds = (
        x.tolist() for x in (structure.source, structure.target, structure.kind)
    )
    for edge, (source, target, kind) in enumerate(zip(sources, targets, kinds, strict=True)):
        law = (
            model.laws[structure.after[edge]]
            if kind == AFTER
            else ExponentialLaw(float(model.rate[edge]))
        )
        unfit = kind > AFTER or structure.keeps_clock[edge] or isinstance(law, CalendarLaw)
        if (
            unfit
            or source == target
            or sources.count(source) > 1
            or getattr(law, "times", [1])[0] == 0
        ):
            return None
        stays[source] = law
    return stays[0], stays[1]
