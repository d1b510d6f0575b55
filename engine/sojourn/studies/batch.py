"""The long run and the MTTF at many points at once, for a small model with simple races.

Every array gains a last axis for the points, and one order of elimination serves them all. A point
that is unusual in any way is only marked: the general path then solves it, or says what is wrong
with it. The numbers may be complex, which gives exact derivatives.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sojourn import expressions
from sojourn.arrays import Bools, Ints
from sojourn.distributions import (
    Calendar,
    Duration,
    Exponential,
    ExponentialLaw,
    Fixed,
    law_of,
    names_in,
)
from sojourn.distributions.calendar import SharedDates
from sojourn.errors import ModelError
from sojourn.expressions import Query
from sojourn.model.averages import SharesAndFlows
from sojourn.model.check import timers
from sojourn.model.check.numbers import SUM_TOLERANCE
from sojourn.model.compiled import AFTER, BRANCH, KERNEL, RATE, Column, Model, Template
from sojourn.model.goals import Goals
from sojourn.model.measures import Analysis, measure_of
from sojourn.solvers.pivots import balance, plan
from sojourn.solvers.races import against_fixed

BATCHED = frozenset((Analysis.LONG_RUN, Analysis.TO_FAILURE))

_MOST_EDGES = 5000
_MOST_PRODUCTS = 100_000


def open_model(template: Template, overrides: Mapping[str, Any]) -> Model:
    """A model whose parameters and rewards may be arrays or complex. It is not checked."""
    values: dict[str, Any] = {}
    for name, node in template.parameters.items():
        values[name] = overrides[name] if name in overrides else expressions.evaluate(node, values)
    state_rewards, edge_rewards = (
        {name: column.evaluate(values) for name, column in rewards.items()}
        for rewards in (template.state_rewards, template.edge_rewards)
    )
    nothing = np.zeros(0)
    return Model(
        template.structure, values, nothing, nothing, (), nothing, state_rewards, edge_rewards
    )


class Solved(NamedTuple):
    """By point, as far as the goals need them; and which points they are valid for."""

    model: Model
    share: Any
    flow: Any
    mttf: Any
    valid: Bools

    def values(
        self, goals: Goals, arguments: Mapping[str, float], others: Mapping[Query, Any] = {}
    ) -> list[Any]:
        """``others`` holds the figures of any further analyses."""
        run = SharesAndFlows(self.model, self.share, self.flow)

        def answer(query: Query, _: Any) -> Any:
            measure = measure_of(query)
            return measure.of(run if measure.analysis is Analysis.LONG_RUN else self.mttf, query)

        with np.errstate(all="ignore"):
            return goals.values({**arguments, **self.model.parameters, **others}, answer)


class _Elimination:
    """The balance equations of one pattern of arcs."""

    def __init__(self, size: int, source: Ints, target: Ints, **order: Any) -> None:
        self.pairs = list(zip(source.tolist(), target.tolist(), strict=True))
        self.order = plan(size, self.pairs, **order)
        fill = (len(pivot.before) * (1 + len(pivot.after)) for pivot in self.order)
        self.products = len(self.pairs) + sum(fill)

    def weights(self, rate: Any) -> Any:
        rates: dict[tuple[int, int], Any] = {}
        for pair, row in zip(self.pairs, rate, strict=True):
            rates[pair] = rates.get(pair, 0) + row
        found = balance(self.order, rates, np.ones(rate.shape[1], rate.dtype))
        return np.array([found[state] for state in range(len(found))])


class Batch:
    def __init__(self, template: Template, goals: Goals, rank: Any) -> None:
        self.template, structure = template, template.structure
        source, target, size = structure.source, structure.target, structure.size
        self.long_run = self.to_failure = None
        if Analysis.LONG_RUN in goals.analyses:
            self.long_run = _Elimination(size, source, target, rank=rank)
        if Analysis.TO_FAILURE in goals.analyses:
            # Every failure leads to one more state, which leads back to the start.
            up = ~structure.failed
            self.live, self.starts = up[source], np.flatnonzero(up & (template.initial.factor != 0))
            onward = np.where(up[target], target, size)[self.live]
            self.down = np.flatnonzero(~up)
            self.to_failure = _Elimination(
                size + 1,
                np.concatenate([source[self.live], np.full(len(self.starts), size), self.down]),
                np.concatenate([onward, self.starts, np.full(len(self.down), size)]),
                last=int(np.append(self.starts, size)[0]),
            )
        self.products = sum(each.products for each in (self.long_run, self.to_failure) if each)
        #: How many points to take at once.
        self.points = min(2048, 10_000_000 // (self.products + len(source) + 1))

    @staticmethod
    def of(template: Template, goals: Goals, rank: Any = None) -> Batch | None:
        """None if the model is not of this kind. States are eliminated by ``rank``, if given."""
        structure = template.structure
        simple_goals = goals.analyses <= BATCHED
        if not simple_goals or len(structure.source) > _MOST_EDGES or structure.keeps_clock.any():
            return None
        if any(isinstance(each, Calendar | SharedDates) for each in template.durations):
            return None
        simple = [isinstance(each, Fixed | Exponential) for each in template.durations]
        general = ~np.array([*simple, True])
        racing = structure.source[structure.kind <= AFTER]
        timers_in = np.bincount(racing, minlength=structure.size) + (structure.sojourn >= 0)
        with_general = general[structure.sojourn]
        with_general[structure.source[(structure.kind == AFTER) & general[structure.after]]] = True
        if (with_general & (timers_in > 1)).any() or _may_loop_in_no_time(template):
            return None
        batch = Batch(template, goals, rank)
        return batch if batch.products <= _MOST_PRODUCTS else None

    def solve(self, overrides: Mapping[str, Any], count: int) -> Solved:
        model = open_model(self.template, overrides)
        share, flow, mttf = np.zeros((0, count)), np.zeros((0, count)), np.zeros(count)
        with np.errstate(all="ignore"):
            points = _Points(self.template, model, count)
            rate, takes_time = points.equivalent_rates()
            rate[:, ~points.valid] = 1
        try:
            with np.errstate(all="ignore", under="raise", over="raise"):
                if self.long_run is not None:
                    weight = self.long_run.weights(rate)
                    weight = weight / (weight * takes_time).sum(axis=0)
                    share, flow = weight * takes_time, weight[model.structure.source] * rate
                if self.to_failure is not None:
                    unused = np.ones((len(self.down), count))
                    arcs = np.vstack([rate[self.live], points.initial[self.starts], unused])
                    weight = self.to_failure.weights(arcs)
                    mttf = (weight[:-1] * takes_time).sum(axis=0) / weight[-1]
        except FloatingPointError:
            points.need(False)
        points.need(np.isfinite(share).all(axis=0) & np.isfinite(mttf))
        return Solved(model, share, flow, mttf, points.valid)


def _may_loop_in_no_time(template: Template) -> bool:
    """Whether it would, were every probability above zero. Times with parameters are never zero."""
    laws = [
        ExponentialLaw(1) if names_in(each) else law_of(each, {}) for each in template.durations
    ]
    ones = np.ones(len(template.structure.source))
    return bool(
        laws
        and timers.timer_problems(
            Model(template.structure, {}, ones, ones, tuple(laws), ones, {}, {})
        )
    )


class _Points:
    """The equivalent chain at each point, and whether all its numbers are ordinary ones."""

    def __init__(self, template: Template, model: Model, count: int) -> None:
        self.template, self.values, self.count = template, model.parameters, count
        self.valid = np.ones(count, bool)
        self.kind = complex if any(map(np.iscomplexobj, self.values.values())) else float
        for value in self.values.values():
            self.need(np.isfinite(value))
        for reward in [*model.state_rewards.values(), *model.edge_rewards.values()]:
            self.need(np.isfinite(reward.reshape(len(reward), -1)))
        self.initial = self._numbers(template.initial)
        self._sums_to_one(self.initial.sum(axis=0))

    def need(self, holds: Any) -> None:
        self.valid &= holds.all(axis=0) if np.ndim(holds) == 2 else holds

    def _numbers(self, column: Column) -> Any:
        values = column.evaluate(self.values)
        values = values.reshape(len(values), -1)
        self.need((values.real >= 0) & (values.real < 1e300))
        return np.broadcast_to(values, (len(values), self.count)).astype(self.kind)

    def _sums_to_one(self, total: Any) -> None:
        self.need((np.abs(total - 1) <= SUM_TOLERANCE) & (np.abs(total.imag) < 1e-33))

    def _mean(self, duration: Duration) -> Any:
        if not names_in(duration):
            return np.full(self.count, law_of(duration, {}).mean)
        if isinstance(duration, Fixed | Exponential):
            ((name, text),) = duration.arguments.items()
            value = expressions.evaluate(expressions.parse(text), self.values)
            self.need((value.real > 1e-300) & (value.real < 1e300))
            return np.broadcast_to(1 / value if name == "rate" else value, self.count)
        used = np.array([np.broadcast_to(self.values[n], self.count) for n in names_in(duration)])
        self.need(used.imag == 0)
        rows, place = np.unique(used.real.T, axis=0, return_inverse=True)
        means = np.zeros(len(rows))
        for k, row in enumerate(rows.tolist()):
            with contextlib.suppress(ModelError):
                means[k] = law_of(duration, dict(zip(names_in(duration), row, strict=True))).mean
        means = means[place.ravel()]
        self.need(means > 0)
        return means

    def equivalent_rates(self) -> tuple[Any, Bools]:
        """Each edge's firings per unit of time in its state, or per visit if that takes no time."""
        template, structure = self.template, self.template.structure
        rate, probability = self._numbers(template.rate), self._numbers(template.probability)
        means = [*map(self._mean, template.durations)]
        for mean in means:
            self.need(np.isfinite(mean))
        takes_time = np.ones((structure.size, self.count), bool)
        for state in np.unique(structure.source[structure.kind != RATE]).tolist():
            exits = structure.exits(state)
            at_a_rate = [each.edges[0] for each in exits if each.kind == RATE]
            timers = [each for each in exits if each.kind != RATE]
            kind, drawn = timers[-1]
            if kind >= BRANCH:
                self._sums_to_one(total := probability[drawn].sum(axis=0))
                probability[drawn] /= total
            if kind == KERNEL:
                stay = sum(probability[edge] * means[structure.duration[edge]] for edge in drawn)
                wins = [np.where(stay.real > 0, 1 / stay, 1)]
            else:
                durations = [int(structure.duration[each.edges[0]]) for each in timers]
                stay, wins = self._race(rate[at_a_rate].sum(axis=0), durations, means)
            takes_time[state] = stay.real > 0
            rate[at_a_rate] *= takes_time[state]
            for (kind, edges), win in zip(timers, wins, strict=True):
                rate[edges] = win if kind == AFTER else probability[edges] * win
        self.need(np.isfinite(rate))
        return rate, takes_time

    def _race(self, rate: Any, timers: list[int], means: list[Any]) -> tuple[Any, list[Any]]:
        """The mean stay, and each timer's equivalent rate. Unraced, any law acts as its mean."""
        own = {
            k: 1 / means[k] for k in timers if isinstance(self.template.durations[k], Exponential)
        }
        rate = sum((own.get(k, 0) for k in timers), rate)
        if not (times := [means[k] for k in timers if k not in own]):
            return 1 / rate, [own[k] for k in timers]
        first = functools.reduce(np.minimum, times)
        for one, other in itertools.combinations(times, 2):
            self.need(np.abs(one - other) > 1e-9 * np.abs(one))
        stay, survival = against_fixed(rate, first)
        timed = stay.real > 0
        ending = np.where(timed, survival / stay, 1)
        return stay, [own[k] * timed if k in own else (means[k] == first) * ending for k in timers]
