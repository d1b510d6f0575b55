"""The two kinds of law: all mass in atoms, or all of it in a density.

A density is described by its hazard h and its cumulative hazard H = −log S. From H both S and
1 − S follow with full relative accuracy, and races simply add their hazards.
"""

from __future__ import annotations

import bisect
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from sojourn.arrays import Floats, Ints

#: Fixed times closer than this, relatively, are the same time: 0.1 + 0.2 is meant as 0.3.
SAME_TIME = 1e-13

_LOWER_TAIL = np.array([1e-300, 1e-100, 1e-30, 1e-16, 1e-8, 1e-4, 0.01, 0.1, 0.5])


class Phases(NamedTuple):
    """A phase-type law as a chain: where it starts, its moves, and each phase's exit rate."""

    initial: Floats
    source: Ints
    target: Ints
    rate: Floats
    exits: Floats


@dataclass(frozen=True)
class AtomicLaw:
    """A time that takes one of finitely many values. ``times`` ascend, and weights sum to 1."""

    times: tuple[float, ...]
    weights: tuple[float, ...]
    #: As for a continuous law: an endless row of atoms has to be cut off somewhere.
    known_until: float = math.inf
    #: These are samples that meet a fixed time, and they fire just before it.
    goes_first: bool = False

    tail, error = math.inf, 0.0

    @property
    def is_fixed(self) -> bool:
        return len(self.times) == 1

    @property
    def mean(self) -> float:
        return math.fsum(t * w for t, w in zip(self.times, self.weights, strict=True))

    @property
    def sd(self) -> float:
        return math.sqrt(float(np.dot(self.weights, (np.array(self.times) - self.mean) ** 2)))

    @property
    def high(self) -> float:
        return self.times[-1]

    @cached_property
    def remaining(self) -> Floats:
        """P(T >= times[k]) for each k, and a last zero."""
        return np.append(np.cumsum(self.weights[::-1])[::-1], 0.0)

    def position(self, time: float) -> int | None:
        """Which atom lies at exactly this time, if any."""
        i = bisect.bisect_left(self.times, time)
        return i if self.times[i : i + 1] == (time,) else None

    def survival(self, t: Floats) -> Floats:
        return self.remaining[np.searchsorted(self.times, t, side="right")]

    def quantile(self, p: Floats) -> Floats:
        return np.array(self.times)[np.searchsorted(np.cumsum(self.weights)[:-1], p)]

    def survival_against(self, rival: AtomicLaw) -> Floats:
        """The chance of not having fired when each of the rival's atoms does."""
        gives_way = rival.goes_first and not self.goes_first
        side: Literal["left", "right"] = "left" if gives_way else "right"
        return self.remaining[np.searchsorted(self.times, rival.times, side=side)]


def fixed_law(time: float) -> AtomicLaw:
    return AtomicLaw((float(time),), (1.0,))


class ContinuousLaw(ABC):
    """A time with a density. Methods take arrays of times strictly inside the support."""

    #: The relative error of a hazard, and of a survival as small as floats can hold.
    error = 1e-12

    @property
    def low(self) -> float:
        return 0.0

    @property
    def high(self) -> float:
        return math.inf

    @property
    def tail(self) -> float:
        """The α of a survival function that falls like t^−α; inf for a lighter tail."""
        return math.inf

    @property
    def known_until(self) -> float:
        """The age beyond which the hazard is only a guess. Next to no draw lasts so long."""
        return math.inf

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def sd(self) -> float: ...

    @property
    @abstractmethod
    def final_hazard(self) -> float:
        """The limit of the hazard at great age, or NaN if it is not known."""

    @abstractmethod
    def _hazard(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _cumulative(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        """The times with probability ``p`` below them, and those with ``p`` above. Roughly."""

    def phases(self) -> Phases | None:
        """The law as a chain of exponential phases, if it is exactly one."""
        return None

    def log_transform(self, rate: float) -> float | None:
        """The log of the chance of ending before an exponential time, if it has a closed form."""
        return None

    def hazard(self, t: Floats) -> Floats:
        """h(t), which is zero outside the support."""
        out = np.zeros(t.shape)
        inside = (t > self.low) & (t < self.high)
        with np.errstate(all="ignore"):
            out[inside] = self._hazard(t[inside])
        return out

    def cumulative(self, t: Floats) -> Floats:
        """H(t), which is infinite from the end of the support on."""
        out = np.where(t >= self.high, np.inf, 0.0)
        inside = (t > self.low) & (t < self.high)
        with np.errstate(all="ignore"):
            out[inside] = self._cumulative(t[inside])
        return out

    def survival(self, t: Floats) -> Floats:
        return np.exp(-self.cumulative(t))

    def survival_against(self, rival: AtomicLaw) -> Floats:
        return self.survival(np.array(rival.times))

    def quantile(self, p: Floats) -> Floats:
        """The times with the probabilities ``p`` below them, which lie within 1e-8 and 1."""
        wanted = -np.log1p(-p)
        with np.errstate(all="ignore"):
            times = np.array(np.broadcast_to(self._quantiles(p)[0], p.shape))
        rough = ~(np.abs(self.cumulative(times) - wanted) <= 1e-9 * wanted)
        low, high = (np.full(rough.sum(), end) for end in (-690.0, 690.0))
        for _ in range(60 * bool(rough.any())):
            middle = (low + high) / 2
            is_short = self.cumulative(np.exp(middle)) < wanted[rough]
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        times[rough] = np.exp(high)
        return times

    @cached_property
    def landmarks(self) -> Floats:
        """Quantiles from tail to tail. A mesh through them cannot step over a narrow peak."""
        with np.errstate(all="ignore"):
            times = np.concatenate(self._quantiles(_LOWER_TAIL))
        return np.unique(times[(times > max(self.low, 1e-300)) & (times < min(self.high, 1e300))])

    @cached_property
    def median(self) -> float:
        with np.errstate(all="ignore"):
            return float(self._quantiles(np.array([0.5]))[0][0])


Law: TypeAlias = AtomicLaw | ContinuousLaw


@dataclass(frozen=True)
class CalendarLaw:
    """The dates ``offset + k × period``. It is no law of a time, and no solver takes it as one."""

    period: float
    offset: float
    #: Only the dates count that these have too.
    others: tuple[CalendarLaw, ...] = ()

    #: No age of a unit's clock rules a date out, and no wait for one has a heavy tail.
    high, tail = math.inf, math.inf

    @property
    def mean(self) -> float:
        return self.period

    @property
    def members(self) -> tuple[CalendarLaw, ...]:
        return CalendarLaw(self.period, self.offset), *self.others


#: Whatever can time an edge.
Timing: TypeAlias = Law | CalendarLaw


def atoms_at(laws: Sequence[Law], age: float) -> Iterator[tuple[Floats, Floats]]:
    """For each round of firings at exactly this age: by law, the chances to fire and not to."""
    for first in (True, False):
        fires, stays = np.zeros(len(laws)), np.ones(len(laws))
        for k, law in enumerate(laws):
            in_turn = isinstance(law, AtomicLaw) and law.goes_first == first
            if in_turn and isinstance(law, AtomicLaw) and (i := law.position(age)) is not None:
                fires[k] = law.weights[i] / law.remaining[i]
                stays[k] = law.remaining[i + 1] / law.remaining[i]
        if fires.any():
            yield fires, stays
