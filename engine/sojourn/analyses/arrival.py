"""The way to a set of states. They are made absorbing, and what comes before them is summed."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from sojourn.analyses.long_run import chain_of, describe
from sojourn.analyses.transient import arrival_over_time
from sojourn.arrays import Bools, Floats
from sojourn.errors import SolverError
from sojourn.model.averages import earned
from sojourn.model.compiled import Model
from sojourn.model.lowering import lower
from sojourn.results.figures import Accuracy
from sojourn.solvers.laws import AtomicLaw
from sojourn.solvers.limits import absorb, mixture
from sojourn.solvers.matrices import marked, sum_by
from sojourn.solvers.quantiles import invert
from sojourn.solvers.regeneration import regenerate
from sojourn.solvers.stationary import closed_classes
from sojourn.solvers.stationary.estimate import ROUNDING


class FirstPassage:
    def __init__(self, model: Model, stop: Bools) -> None:
        self.model, self.stop = model, stop
        self._lowered = lowered = lower(model, stop)
        self._chain, self._classes = chain, classes = chain_of(lowered)
        self._way = way = absorb(chain.rates, chain.initial, classes)
        self._arrived = marked(classes[stop[lowered.state[chain.node]]], len(way.chance))
        self._astray = way.reached & ~self._arrived
        self.certain = not self._astray.any()
        self.probability = 1.0 if self.certain else min(1.0, float(way.chance[self._arrived].sum()))
        with np.errstate(over="ignore"):
            self._time_passing = float(way.time.vector.sum())
        self.mean = self._time_passing if self.certain else math.inf
        self.method = describe(model, chain, way.time.method)
        self.error = max(chain.error + way.time.error, ROUNDING)

    def _spread(self, time: Floats, starts: float) -> tuple[Floats, Floats]:
        with np.errstate(invalid="ignore", over="ignore"):
            in_nodes, counts = self._chain.spread(time)
            return self._lowered.by_state(in_nodes), self._lowered.by_edge(counts, starts)

    @cached_property
    def _passing(self) -> tuple[Floats, Floats]:
        """The time in each state and the firings of each edge, until a closed class is reached."""
        return self._spread(self._way.time.vector, 1.0)

    @cached_property
    def _for_ever(self) -> tuple[Floats, Floats]:
        """The same per unit of time, where the way has gone astray."""
        if self.certain:
            return np.zeros(self.model.structure.size), np.zeros(len(self.model.rate))
        weights = self._astray * (self._way.chance + 1e-200)
        return self._spread(mixture(self._chain.rates, self._classes, weights).vector, 0.0)

    def total(self, reward: str) -> float:
        with np.errstate(invalid="ignore", over="ignore"):
            rate = earned(self.model, reward, *self._for_ever)
            found: float = earned(self.model, reward, *self._passing)
        return math.copysign(math.inf, rate) if rate else found

    @property
    def time_in(self) -> Floats:
        return np.where(self._for_ever[0] > 0, np.inf, self._passing[0])

    @property
    def visits(self) -> Floats:
        structure = self.model.structure
        firings = np.where(self._for_ever[1] > 0, np.inf, self._passing[1])
        return self.model.initial + sum_by(structure.target, firings, structure.size)

    @cached_property
    def moments(self) -> tuple[float, float, float]:
        """The mean time given arrival, the standard deviation, and their relative error."""
        scale = self._time_passing
        if not self.probability or not 0 < scale < math.inf:
            return scale if self.probability else math.nan, scale if self.certain else math.inf, 0.0
        discrete = self.model.structure.discrete
        if self._lowered.process.is_markov or discrete:
            # Starting where the time is spent gives the next moment.
            again = absorb(self._chain.rates, self._way.time.vector / scale, self._classes)
            first, error = float(again.chance[self._arrived].sum()), again.time.error
            second = (2 * float(again.time.vector.sum()) - discrete) / scale
        else:
            first, second, error = self._by_counting(1e-40)
            if min(law.tail for law in self._lowered.process.laws) < 3:
                # A moment that is infinite shows by growing as the count gets rarer.
                near = self._by_counting(1e-50)[:2]
                gaps = [abs(x / y - 1) for x, y in zip(near, (first, second), strict=True)]
                first, second = (
                    x if g < 0.1 else math.inf for x, g in zip(near, gaps, strict=True)
                )
                error += max((gap for gap in gaps if gap < 0.1), default=0.0)
        error += self.error
        if not self.certain:
            return first * scale / self.probability, math.inf, error
        if second - 1 <= 4 * error * second < math.inf:
            if self._is_punctual():
                return scale, 0.0, error
            raise SolverError(
                f"the sd is below {scale * math.sqrt(5 * error):.0e}, which is too small beside "
                f"the mean of {scale:.6g} to be found"
            )
        return scale, scale * math.sqrt(second - 1), error * (1 + 2 / (second - 1))

    def _is_punctual(self) -> bool:
        """Whether every way takes the same time."""
        if not all(isinstance(law, AtomicLaw) for law in self._lowered.process.laws):
            return False
        if self.model.structure.discrete:
            times = round(self.mean) - np.array([1.0, 0.0])
        else:
            times = self.mean * (1 + np.array([-1e-11, 1e-11]))
        found = arrival_over_time(self.model, self.stop, times)
        return not (found.accuracy.absolute or found.unreliability[0] or found.reliability[1])

    def _by_counting(self, rare: float) -> tuple[float, float, float]:
        """E[T; arrival] and E[T²; arrival], in units of the time in passing, and their error.

        Poisson events at a tiny rate s are counted on the way. The chance of arriving after one is
        s E[T; arrival], and after two s² E[T²; arrival] / 2, and no subtraction is needed.
        """
        lowered, size = self._lowered, self._lowered.process.size
        process = lowered.process.counting(rare / self._time_passing, 2, ~self.stop[lowered.state])
        with lowered.naming_states():
            chain = regenerate(process, np.zeros(process.size, dtype=bool))
        classes = closed_classes(chain.rates)
        way = absorb(chain.rates, chain.initial, classes)
        count, node = np.divmod(chain.node, size)
        ends = self.stop[lowered.state[node]]
        chances = sum_by(count[ends], way.chance[classes[ends]], 3)
        error = chain.error + way.time.error
        return float(chances[1]) / rare, 2 * float(chances[2]) / rare**2, error

    def quantile(self, share: float) -> tuple[float, Accuracy]:
        """The earliest time by which this share has arrived."""
        # All that ever arrive have done so by some time only if a time can be bounded.
        bounded = (
            any(law.high < math.inf for law in self.model.laws)
            or self.model.has_calendar
            or self.model.initial[self.stop].any()
        )
        if not self.certain and share > self.probability * (1 + (1e-12 if bounded else -1e-12)):
            return math.inf, Accuracy(0.0)

        def excess(times: Floats) -> tuple[Floats, float]:
            found = arrival_over_time(self.model, self.stop, times)
            least = min(share, 1 - share)
            doubt = found.accuracy.figure(least).doubt
            if doubt > 1e-2 * least:
                raise SolverError(
                    f"a share of {least:.3g} is too small to place: with general times, the chance "
                    f"of arriving is known only to {doubt:.0e}"
                )
            return (
                found.unreliability - share if share < 0.5 else 1 - share - found.reliability,
                doubt,
            )

        guess = min(self._time_passing, 1e300) * -math.log1p(-share)
        time, error = invert(excess, guess, self.model.structure.discrete)
        return time, Accuracy(error)
