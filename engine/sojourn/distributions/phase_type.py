"""The general phase-type family: the time until a small Markov chain exits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions.base import ClosedForm, Duration, FamilyLaw, Sampler, Value
from sojourn.distributions.exponential import ExponentialLaw
from sojourn.distributions.special import sympy
from sojourn.solvers.laws import Law, Phases

# Beyond this survival, probabilities are kept as a mix of phases and the logarithm of its weight.
_FAR = 1e-280


class PhaseType(Duration):
    """The time until a Markov chain leaves its phases.

    Parameters
    ----------
    initial : sequence of float or str
        The chance of starting in each phase.
    generator : square table of float or str
        The rates between phases. Its diagonal holds minus each phase's total rate, the rate of
        ending included.

    Raises
    ------
    ModelError
        If an argument is missing or out of its range.

    Examples
    --------
    >>> import sojourn as sj
    >>> round(sj.PhaseType([1, 0], [[-0.5, 0.5], [0, -0.25]]).mean(), 9)
    6.0
    """

    family = "phase_type"
    _forms = (("initial", "generator"),)
    _list_depth: ClassVar[Mapping[str, int]] = {"initial": 1, "generator": 2}

    def __init__(
        self,
        initial: Sequence[Value] | Floats | None = None,
        generator: Sequence[Sequence[Value]] | Floats | None = None,
    ) -> None:
        super().__init__(initial=initial, generator=generator)

    def _make(self, initial: tuple[float, ...], generator: tuple[tuple[float, ...], ...]) -> Law:
        from sojourn.solvers.stationary import reachable

        size = len(initial)
        if not size or [len(row) for row in generator] != [size] * size:
            raise self._error(f"generator is not {size} by {size}", "Give a row for each phase.")
        start, rates = np.array(initial), np.array(generator)
        self._need(start.min() >= 0, "an initial probability", start.min(), "zero or more")
        self._need(abs(start.sum() - 1) <= 1e-9, "the sum of initial", start.sum(), "1")
        exits = np.array([-math.fsum(row) for row in generator])
        exits[np.abs(exits) <= 1e-15 * np.abs(rates.diagonal())] = 0
        np.fill_diagonal(rates, 0)
        self._need(rates.min() >= 0, "a rate between phases", rates.min(), "zero or more")
        self._need(exits.min() >= 0, "the sum of a row", -exits.min(), "zero or less")
        used = reachable(rates, start > 0)
        if (used & ~reachable(rates.T.copy(), exits > 0)).any():
            raise self._error("some phases never end", "Let a row of generator sum below zero.")
        start, rates, exits = start[used], rates[np.ix_(used, used)], exits[used]
        if len(start) == 1:
            return ExponentialLaw(float(exits[0]))
        moves = tuple((int(i), int(j), float(rates[i, j])) for i, j in np.argwhere(rates))
        return PhaseTypeLaw(tuple((start / start.sum()).tolist()), moves, tuple(exits.tolist()))

    def _closed_form(self, initial: tuple[Any, ...], generator: Any) -> ClosedForm | None:
        sp = sympy()

        def time_before(rate: Any) -> Any:
            shifted = rate * sp.eye(len(initial)) - sp.Matrix(generator)
            return sum(shifted.T.LUsolve(sp.Matrix(initial)))

        form = ClosedForm(lambda: time_before(0), lambda rate: 1 - rate * time_before(rate))
        return form if len(initial) <= 6 else None


@dataclass(frozen=True)
class PhaseTypeLaw(FamilyLaw):
    """``moves`` holds (from, to, rate). Every phase is reachable, and can reach an exit."""

    initial: tuple[float, ...]
    moves: tuple[tuple[int, int, float], ...]
    exits: tuple[float, ...]

    def phases(self) -> Phases:
        source, target, rate = np.array(self.moves).reshape(-1, 3).T
        initial, exits = np.array(self.initial), np.array(self.exits)
        return Phases(initial, source.astype(int), target.astype(int), rate, exits)

    @cached_property
    def _rates(self) -> Floats:
        """The chain with the exit as its last state."""
        phases = self.phases()
        rates = np.zeros((len(self.exits) + 1,) * 2)
        rates[phases.source, phases.target] = phases.rate
        rates[:-1, -1] = self.exits
        return rates

    def _time_in_phases(self, start: Floats) -> Floats:
        from sojourn.solvers.stationary import time_before_exit

        return time_before_exit(self._rates[:-1, :-1], self._rates[:-1, -1], start).vector

    @cached_property
    def mean(self) -> float:
        return float(self._time_in_phases(np.array(self.initial)).sum())

    @property
    def sd(self) -> float:
        residual = self._time_in_phases(self._time_in_phases(np.array(self.initial)) / self.mean)
        return math.sqrt(max(0.0, 2 * self.mean * float(residual.sum()) - self.mean**2))

    @cached_property
    def final_hazard(self) -> float:
        generator = self._rates - np.diag(self._rates.sum(axis=1))
        return float(-np.linalg.eigvals(generator[:-1, :-1]).real.max())

    def _distribution(self, t: Floats) -> Floats:
        from sojourn.solvers.markov import distribution_at

        return distribution_at(self._rates, np.array([*self.initial, 0.0]), t)

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        """Times over the whole range of the law, with the probability below and above each."""
        spread = self.mean + self.sd * np.arange(-8, 9)
        reach = math.log2(2000 * len(self.exits) / (self.final_hazard * self.mean))
        times = np.union1d(self.mean * 2 ** np.arange(-40, reach, 0.25), spread[spread > 0])
        distribution = self._distribution(times)
        above = distribution[:, :-1].sum(axis=1)
        kept = above > _FAR
        return times[kept], distribution[kept, -1], above[kept]

    @cached_property
    def _powers(self) -> tuple[float, list[tuple[Floats, float]]]:
        """A span, and the moves over 1, 2, 4, ... such spans, each with the log of its scale.

        The mix of phases may change for ever, as an Erlang law's does. The list ends where one
        scale can no longer hold a whole matrix.
        """
        from sojourn.solvers.markov import propagate

        span, size = float(self._table[0][-1]) / 16, len(self._rates)
        step = propagate(self._rates, np.eye(size), np.array([span]), np.zeros((size, 0)))
        matrix, log_scale = step.distribution[0, :-1, :-1], 0.0
        powers: list[tuple[Floats, float]] = []
        while len(powers) < 50 and matrix.diagonal().max() > 1e-250 * matrix.max():
            powers.append((matrix / matrix.max(), log_scale + math.log(matrix.max())))
            matrix, log_scale = powers[-1][0] @ powers[-1][0], 2 * powers[-1][1]
        return span, powers

    @property
    def known_until(self) -> float:
        span, powers = self._powers
        return span * max(2.0 ** len(powers) - 1, 16)

    def _hazards(self, t: Floats) -> tuple[Floats, Floats]:
        last = self._table[0][-1]
        known, spans = t, np.zeros(len(t))
        if (t > last).any():
            span, powers = self._powers
            known = np.minimum(t, self.known_until)
            spans = np.where(known > last, known // span, 0)
        found = self._distribution(known - spans * last / 16)
        mix, below, above = found[:, :-1], found[:, -1], found[:, :-1].sum(axis=1)
        total = np.where(below < 0.5, -np.log1p(-below), -np.log(above))
        mix = mix / above[:, None]
        for matrix, log_scale in powers if spans.any() else ():
            spans, odd = np.divmod(spans, 2)
            moved = mix[odd > 0] @ matrix
            mix[odd > 0] = moved / moved.sum(axis=1, keepdims=True)
            total[odd > 0] -= np.log(moved.sum(axis=1)) + log_scale
        hazard = mix @ np.array(self.exits)
        return hazard, total + (t - known) * hazard

    def _hazard(self, t: Floats) -> Floats:
        return self._hazards(t)[0]

    def _cumulative(self, t: Floats) -> Floats:
        return self._hazards(t)[1]

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        times, below, above = self._table
        return np.interp(p, below, times), np.interp(p, above[::-1], times[::-1])

    def sampler(self) -> Sampler:
        return Sampler("phases", (self.phases(),))
