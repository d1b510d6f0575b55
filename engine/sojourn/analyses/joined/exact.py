"""Any measure of a system of independent groups. One that does not factor needs a joint model."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.analyses.discounting import discounted_totals
from sojourn.analyses.exact import Exact, Outcome
from sojourn.analyses.horizon import LIFETIMES, default_times, times_until
from sojourn.analyses.joined import is_joined
from sojourn.analyses.joined.groups import Solved
from sojourn.analyses.joined.long_run import LongRun, Points
from sojourn.analyses.joined.over_time import OverTime
from sojourn.analyses.joined.plant import plant_of
from sojourn.analyses.joined.states import JoinedStates
from sojourn.analyses.transient import transient_of
from sojourn.arrays import Floats
from sojourn.composition import System
from sojourn.composition.groups import Group
from sojourn.composition.listing import list_states
from sojourn.errors import ModelError, Problem, SolverError
from sojourn.expressions import Query
from sojourn.model import measures
from sojourn.model.averages import earned, quotient
from sojourn.model.check import bind, parameter_values
from sojourn.model.compiled import SIMULATE, BeyondExact, Model, Overlap
from sojourn.model.goals import checked_arguments
from sojourn.model.measures import UNTIL_FAILURE, Analysis, measure_of
from sojourn.results.figures import Accuracy, Figure
from sojourn.results.solution import Solution
from sojourn.solvers.quantiles import invert

#: The joint model of a system that is no Markov chain is tried up to these.
MOST_JOINT_STATES, _MOST_JOINT_COMPONENTS = 5000, 64
#: What is earned after so many mean lives of a discount is lost in rounding.
_DISCOUNT_LIVES = 40
#: With two general times at once, more states before the first failure would be a long wait.
_MOST_WITH_TWO = 60
_MOST_FOLLOWED = 20
_SHARES_UP = ("availability", "interval_availability")


class Joined(Exact):
    """Its ``model`` has the system's parameters and measures, and no states."""

    def __init__(self, system: System, parameters: Mapping[str, Any] | None = None) -> None:
        description, problems = system._description, list[Problem]()
        own = parameter_values(description.outline, parameters, problems)
        if problems:
            raise ModelError(problems)
        outline, nothing = description.outline, np.zeros(0)
        rewards = (dict.fromkeys(x, nothing) for x in (outline.state_rewards, outline.edge_rewards))
        super().__init__(Model(outline.structure, own, nothing, nothing, (), nothing, *rewards))
        self.system, self.values = system, {**description.values, **own}
        self.plant = plant_of(system)
        self.solved: Callable[[Group], Solved] = functools.cache(
            lambda x: self.plant.solved(x, self.values)
        )
        self.long_run = LongRun(self.plant, self.solved)
        self.over_time = OverTime(self.plant, self.solved, self.values)
        self.states = JoinedStates(description, self.plant.groups)
        for group in self.plant.groups if parameters else ():
            self.solved(group)  # A value that does not fit is an error at once.

    def __reduce__(self) -> tuple[Any, ...]:
        return Joined, (self.system, dict(self.model.parameters))

    @cached_property
    def _until_failure(self) -> Exact | str:
        """The joint model up to the first failure, or why there is none."""
        description, reason = self.system._description, "their joint model is too large"
        has_one_model = not is_joined(self.system)
        if len(description.components) <= _MOST_JOINT_COMPONENTS:
            limit = min(MOST_JOINT_STATES, description.limit)
            try:
                searched = dataclasses.replace(description, limit=limit, is_searched=True)
                structure = (template := list_states(searched, True)).structure
                if structure.times_at_once < 2 or (~structure.failed).sum() <= _MOST_WITH_TWO:
                    return Exact(bind(template, self.model.parameters))
            except Overlap:
                reason = "their joint model has too many general times at once"
            except BeyondExact:
                pass
        return self._whole if has_one_model else reason

    @cached_property
    def _whole(self) -> Exact:
        return Exact(bind(self.system.template, self.model.parameters))

    def joint(self, what: str, until_failure: bool) -> Exact:
        """The same system as one model, for a figure that does not factor."""
        if until_failure and isinstance(self._until_failure, Exact):
            return self._until_failure
        if not is_joined(self.system):
            return self._whole
        reason = f", and {self._until_failure}" if until_failure else ""
        message = f"{what} does not follow from the groups alone{reason}"
        raise BeyondExact(Problem(message, mend=SIMULATE))

    def solution(self) -> Solution:
        from sojourn.analyses.joined.results import JoinedSolution

        return JoinedSolution.of(self)

    def answer(self, query: Query, arguments: tuple[Any, ...]) -> Figure:
        measure = measure_of(query)
        if measure.needs_up:
            self.model.structure.need_up(measure.name)
        at = checked_arguments(query, arguments, False)
        if measure.analysis is Analysis.LONG_RUN:
            value = float(measure.of(self, query))
            accuracy = Accuracy(self.long_run.error(self._involved(query)))
            return accuracy.figure(value, None if measure.unit == "share" else 0.0)
        if measure.has_subject:
            rate, time = (
                (0.0, *at) if measure.analysis is Analysis.OVER_TIME else (*at, math.inf)[:2]
            )
            totals, accuracy = self.accumulated(query.subject, np.array([time]), rate)
            span = min(time, 1 / rate) if rate else time
            return accuracy.figure(float(totals[0]), max(abs(totals[0]), span) * accuracy.absolute)
        if measure.analysis is Analysis.OVER_TIME:
            is_mean = measure.name not in ("availability", "unavailability")
            (up, down), accuracy = self.status(np.array(at), is_mean)
            return accuracy.figure(float((up if measure.name in _SHARES_UP else down)[0]))
        if measure.analysis not in UNTIL_FAILURE or not self.over_time.is_final:
            return self.joint(expressions.unparse(query), measure.analysis in UNTIL_FAILURE).answer(
                query, arguments
            )
        return super().answer(query, arguments)

    def _involved(self, query: Query) -> Sequence[Group]:
        if query.function == "probability":
            return self.plant.groups
        is_reward = query.subject not in ("", "up", *self.system._description.counts)
        return self._earning(query.subject) if is_reward else list(self.plant.read)

    def _earning(self, reward: str) -> list[Group]:
        components = self.system._description.components
        return [
            x
            for x in self.plant.groups
            if any(reward in components[k].model.rewards for k in x.members)
        ]

    def default_times(self) -> Floats:
        """Until the slowest of its groups has about settled, or if it stays down, has failed."""
        if self.model.structure.up is not None and not self.of(measures.UP):
            with contextlib.suppress(ModelError, SolverError):
                if 0 < (life := float(self.figure(Query("mttf")))) < math.inf:
                    return times_until(self.model, LIFETIMES * life)
        moving = (x for x in map(self.solved, self.plant.groups) if x.bound.laws or x.pace)
        slowest = sorted(dict.fromkeys(moving), key=lambda each: each.pace)[:_MOST_FOLLOWED]
        ends = (default_times(each.model)[-1] for each in slowest)
        return times_until(self.model, float(max(ends, default=1.0)))

    def _prepare(self, goals: Any, known: Mapping[str, Any]) -> None:
        """Each figure is found as it is asked for."""

    def _run(self, analysis: Analysis, points: list[tuple[float, ...]]) -> None:
        """Only for a system whose failure is final."""
        at = points[0]
        if analysis is Analysis.SURVIVAL:
            chances, accuracy = self.over_time.status(np.array(at), failed=True)
            outcome = Outcome(measures.Survival(*chances[:, 0]), accuracy)
        else:
            lasting = float(self.long_run.shares[2:].sum())
            outcome = Outcome(
                *(self._life(at[0], lasting) if at else self.over_time.mean_life(lasting))
            )
        self._outcomes[analysis, *at] = outcome

    def _life(self, share: float, lasting: float) -> tuple[float, Accuracy]:
        if share >= 1 - lasting:
            return math.inf, Accuracy(0.0)

        def excess(times: Floats) -> tuple[Floats, float]:
            (left, gone), accuracy = self.over_time.status(times, failed=True)
            doubt = accuracy.figure(least := min(share, 1 - share)).doubt
            if doubt > 1e-2 * least:
                raise SolverError(f"a share of {least:.3g} is too small to place")
            return gone - share if share < 0.5 else 1 - share - left, doubt

        pace = max((self.solved(group).pace for group in self.plant.read), default=0.0)
        time, error = invert(excess, 1 / (pace or 1), False)
        return time, Accuracy(error)

    ratio = staticmethod(quotient)

    def of(self, what: str | Query) -> float:
        """A long-run average, as the table of measures asks for it."""
        if what == measures.FAILURES:
            return self.long_run.failure_frequency
        if isinstance(what, str):
            down, forced, planned, up = self.long_run.shares.tolist()
            down, up = (down, 1 - down) if down < 0.5 else (1 - up, up)
            return float(
                {measures.DOWN: down, measures.FORCED: forced, measures.PLANNED: planned}.get(
                    what, up
                )
            )
        if what.function == "probability":
            try:
                return float(self.probability(what.subject))
            except KeyError:
                raise ModelError(f"unknown state {what.subject!r}") from None
        return self.mean(what.subject)

    def mean(self, reward: str) -> float:
        self.model.reward(reward)
        if reward == "up":
            return self.of(measures.UP)
        if reward not in self.system._description.counts:
            own = [(group.copies, self.solved(group)) for group in self._earning(reward)]
            return math.fsum(n * earned(x.bound, reward, *x.steady[:2]) for n, x in own)
        total, parts = self.plant.count(reward, self.values)
        if not total.parts:
            return total.constant
        shares = self.long_run.average(lambda points: parts.chance(self.long_run.chances(points)))
        return total.constant + math.fsum(
            w * x for (w, _), x in zip(total.parts, shares, strict=True) if x
        )

    def probability(self, state: Hashable, times: Floats | None = None) -> Any:
        """In the long run, or at some times. A KeyError if there is no such state."""
        from scipy.special import gammaln, xlogy

        parts, groups = self.states.parts(state), self.plant.groups

        def together(by_state: Sequence[Floats]) -> Any:
            logs: Any = 0.0
            for group, own, chances in zip(groups, parts, by_state, strict=True):
                logs = logs + gammaln(group.copies + 1)
                logs = logs + sum(xlogy(n, chances[k]) - gammaln(n + 1) for k, n in own.items())
            return np.exp(logs)

        def at(points: Points) -> Floats:
            found = together([points.chance(self.solved(group)) for group in groups])
            return np.broadcast_to(found, (1, points.count))

        if times is not None:
            return together(self.over_time.by_state(groups, times)[0])
        return float(self.long_run.average(at, self.all_in_step)[0])

    @cached_property
    def all_in_step(self) -> Any:
        return self.long_run.choruses(self.plant.groups)

    def status(self, times: Floats, is_mean: bool = False) -> tuple[Floats, Accuracy]:
        """The chances of being up and down at some times, or their means up to those."""
        self.model.structure.need_up("availability")
        found, accuracy = self.over_time.status(times)
        if is_mean:
            totals, accuracy = self.over_time.totals(self.over_time.status, times)
            found = np.where(times > 1e-300, totals, found)
        return found / found.sum(axis=0), accuracy

    def survival(self, times: Floats) -> tuple[Floats, Accuracy]:
        self.model.structure.need_up("reliability")
        if self.over_time.is_final:
            return self.over_time.status(times, failed=True)
        found = transient_of(self.joint("the reliability", True).model, times)._survival
        return np.array(found[:2]), found.accuracy

    def accumulated(self, reward: str, times: Floats, rate: float = 0.0) -> tuple[Floats, Accuracy]:
        self.model.reward(reward)
        if reward == "up" or reward in self.system._description.counts:
            curves = (
                self.over_time.status
                if reward == "up"
                else functools.partial(self.over_time.count, reward)
            )
            until = np.minimum(times, _DISCOUNT_LIVES / rate) if rate else times
            totals, accuracy = self.over_time.totals(curves, until, rate)
            return totals[0], accuracy
        total, worst = np.zeros(len(times)), Accuracy(0.0)
        for group in self._earning(reward):
            with (solved := self.solved(group)).naming():
                if rate:
                    present, accuracy = discounted_totals(solved.model, rate, float(times[0]))
                    own = np.array([present[reward]])
                else:
                    result = transient_of(solved.model, times)
                    own, accuracy = result.accumulated(reward), result._states.accuracy
            total, worst = total + group.copies * own, worst.joined(accuracy)
        return total, worst

    def unavailabilities(self) -> dict[Hashable, float]:
        """For each component that says when it is up, the mean share of its units that are down."""
        found, components = {}, self.system._description.components
        for group in self.plant.groups:
            for number in group.members:
                if (count := self.plant.up_count(number)) is not None and components[number].copies:
                    down = 1 - group.share(count)
                    found[number] = float(self.solved(group).steady.share @ down)
        return {components[number].name: found[number] for number in sorted(found)}

    @property
    def joining(self) -> str:
        count = sum(group.copies for group in self.plant.groups)
        return f"{count:,} independent groups, joined by a decision diagram"

    @property
    def method(self) -> str:
        """Of the long run."""
        own = list(dict.fromkeys(self.solved(group).steady.method for group in self.plant.groups))
        return f"{self.joining} ({'; '.join(own[:3])}{'; ...' * (len(own) > 3)})"
