"""Any ``scipy.stats`` distribution as a law.

SciPy's density is trusted; its mean and its tails are not. Several families give a negative mean
where it is infinite.
"""

from __future__ import annotations

import contextlib
import math
from functools import cached_property
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions.base import Duration, FamilyLaw, Sampler, law_of
from sojourn.distributions.exponential import Exponential
from sojourn.distributions.gamma import Gamma
from sojourn.distributions.lognormal import Lognormal
from sojourn.distributions.scipy_far_tail import far_tail, last_known_age
from sojourn.distributions.scipy_mixture import MixtureLaw
from sojourn.distributions.scipy_tails import Tail, call, lower_tail, upper_tail
from sojourn.distributions.uniform import Uniform
from sojourn.distributions.weibull import Weibull
from sojourn.errors import ModelError, Problem
from sojourn.solvers.ages import race_rule
from sojourn.solvers.laws import AtomicLaw, Law

_NEGLIGIBLE = 1e-16
_MOST_ATOMS = 1_000_000
#: The cumulative hazards from which SciPy's own survival may be rounding; a light tail may be too
#: steep for its table; and any survival may underflow.
_ROUNDED, _STEEP, _UNDERFLOWING = 12.0, 25.0, 600.0


def scipy_law(distribution: Any) -> Law:
    """The law of a frozen or newer-kind distribution, as a built-in one where it is the same."""
    support = call(distribution, "support")
    if support.shape != (2,) or np.isnan(support).any():
        mend = "Give each parameter as one number within its range."
        raise ModelError(Problem("the SciPy distribution has invalid parameters", mend=mend))
    discrete = _is_discrete(distribution)
    if support[0] < 0 and (below := float(call(distribution, "cdf", -1e-300))) > _NEGLIGIBLE:
        raise ModelError(
            Problem(
                f"the distribution gives a negative time with probability {below:.3g}",
                mend="Cut it off at zero, as sj.Normal(mean, sd) does.",
            )
        )
    if discrete:
        return _atoms(distribution, support)
    if same := built_in(distribution):
        return law_of(same, {})
    if parts := getattr(distribution, "components", None):
        with contextlib.suppress(ModelError):
            return MixtureLaw(distribution, [scipy_law(part) for part in parts])
    return ScipyLaw(distribution, max(support[0], 0.0), support[1])


def _is_discrete(distribution: Any) -> bool:
    kinds = type(getattr(distribution, "dist", distribution)).__mro__
    return any(kind.__name__ in ("rv_discrete", "DiscreteDistribution") for kind in kinds)


def _atoms(distribution: Any, support: Floats) -> AtomicLaw:
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):
        times, weights = family.xk + (support[0] - family.xk[0]), family.pk
    else:
        first = max(support[0], support[0] % 1 if math.isfinite(support[0]) else 0.0)
        count = 64
        # SciPy subtracts the shift again, and finds no mass where rounding leaves a fraction.
        given = frozen_arguments(distribution) or {}
        if shift := given.pop("loc", 0.0):
            distribution = family(**given)
        while True:
            times = first + np.arange(count)
            weights = call(distribution, "pmf", np.round(times - shift, 6) if shift else times)
            ended = times[-1] >= support[1] or (weights[-1] < 1e-300 and weights.sum() > 0.999)
            if ended or (count > _MOST_ATOMS and weights[-1] * count**2 < _NEGLIGIBLE):
                break
            if count > _MOST_ATOMS:
                message = f"the discrete distribution takes over {_MOST_ATOMS:,} values"
                raise ModelError(Problem(message, mend="Use a continuous one, or cut its tail."))
            count *= 4
    kept = (weights > 0) & (times >= 0)
    if not abs((total := weights[kept].sum()) - 1) <= 1e-9:
        message = f"the probabilities of the discrete distribution sum to {total:.12g}"
        raise ModelError(Problem(message, mend="Give its values as sj.Empirical(samples)."))
    times, weights = times[kept].astype(float), weights[kept] / weights[kept].sum()
    known_until = math.inf
    if times[-1] < support[1] and not hasattr(family, "xk"):
        # The hazard of the last atoms lacks those that were cut off.
        remaining = np.cumsum(weights[::-1])[::-1]
        last = np.count_nonzero(remaining > 1e13 * weights[-1]) if weights[-1] < 1e-200 else 0
        known_until = float(times[last - 1])
    return AtomicLaw(tuple(times.tolist()), tuple(weights.tolist()), known_until)


def frozen_arguments(distribution: Any) -> dict[str, float] | None:
    """The arguments by name, if this is a frozen distribution of a family that SciPy ships."""
    import scipy.stats

    family = getattr(distribution, "dist", None)
    shapes, name = getattr(family, "shapes", None) or "", str(getattr(family, "name", ""))
    if family is None or type(getattr(scipy.stats, name, None)) is not type(family):
        return None
    order = [*shapes.replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(order, distribution.args, strict=False)) | distribution.kwds
    if any(np.ndim(value) for value in given.values()):
        return None
    return {name: float(given[name]) for name in order if name in given}


def built_in(distribution: Any) -> Duration | None:
    """The duration of a built-in family that is the same, if there is one."""
    given = frozen_arguments(distribution)
    if given is None:
        return None
    name, shift, scale = distribution.dist.name, given.get("loc", 0.0), given.get("scale", 1.0)
    if name == "uniform":
        return Uniform(max(shift, 0), shift + scale)
    if shift:
        return None
    if name == "expon":
        return Exponential(mean=scale)
    if name == "weibull_min":
        return Weibull(given["c"], scale)
    if name in ("gamma", "erlang"):
        return Gamma(given["a"], scale)
    return Lognormal(mu=math.log(scale), sigma=given["s"]) if name == "lognorm" else None


class ScipyLaw(FamilyLaw):
    error = 5e-11

    def __init__(self, distribution: Any, low: float, high: float) -> None:
        self.distribution = distribution
        self._support = float(low), float(high)

    @property
    def low(self) -> float:
        return self._support[0]

    @property
    def high(self) -> float:
        return self._support[1]

    @cached_property
    def tail(self) -> float:
        """From the slope of the log density, at the greatest times where it is still a number."""
        if math.isfinite(self.high):
            return math.inf
        start = math.log10(float(call(self.distribution, "isf", 0.01)))
        slope = math.inf
        # A slope that still steepens, as a lognormal's does, is followed further.
        for last in (40, 290 - start):
            logs = call(self.distribution, "logpdf", 10.0 ** (start + np.arange(0, last + 1, 2)))
            slopes = -np.diff(logs[np.isfinite(logs) & (logs > -700)]) / math.log(100)
            if len(slopes) < 2:
                break
            slope = round(float(slopes[-1]) - 1, 9)
            if slopes[-1] - slopes[-2] < 1e-6:
                break
        return slope

    @cached_property
    def mean(self) -> float:
        return float(race_rule(0.0, (self,)).time.sum()) if self.tail > 1 else math.inf

    @property
    def sd(self) -> float:
        return float(call(self.distribution, "std")) if self.tail > 2 else math.inf

    @property
    def final_hazard(self) -> float:
        return 0.0 if self.tail < math.inf or self.high < math.inf else math.nan

    @cached_property
    def _tails(self) -> tuple[Tail, Tail]:
        return lower_tail(self.distribution, self.low), upper_tail(self.distribution, self.high)

    @cached_property
    def known_until(self) -> float:
        return last_known_age(self.distribution, self.high)

    @cached_property
    def _far_from(self) -> float:
        if self.high == math.inf and not len(self._tails[1].edges):
            return _ROUNDED
        return _STEEP if self.high == self.tail == math.inf else _UNDERFLOWING

    def _hazard(self, t: Floats) -> Floats:
        return self._hazards(t)[0]

    def _cumulative(self, t: Floats) -> Floats:
        return self._hazards(t)[1]

    def _hazards(self, t: Floats) -> tuple[Floats, Floats]:
        """h and H. Past ``known_until`` the hazard goes on as it was, or falls as a power's."""
        total = self._from_probabilities(t)
        hazard = np.exp(call(self.distribution, "logpdf", t) + total)
        hazard[np.isinf(total)] = np.inf
        if not len(far := np.flatnonzero(total > self._far_from)):
            return hazard, total
        ages = np.minimum(t[far], self.known_until)
        found, so_far = far_tail(self.distribution, self.low, self.high, ages)
        if self.tail < math.inf:
            so_far += found * ages * np.log(t[far] / ages)
            found *= ages / t[far]
        else:
            so_far += found * (t[far] - ages)
        usable = np.isfinite(so_far)
        hazard[far[usable]], total[far[usable]] = found[usable], so_far[usable]
        return hazard, total

    def _from_probabilities(self, t: Floats) -> Floats:
        (lower, upper), total = self._tails, np.zeros(t.shape)
        early, late = lower.covers(t), upper.covers(t)
        if early.any():
            total[early] = -np.log1p(-lower.chance(t[early]))
        if late.any():
            total[late] = -np.log(upper.chance(t[late]))
        own = ~early & ~late
        below = call(self.distribution, "cdf", t[own])
        found, high = -np.log1p(-below), ~(below < 0.5)
        found[high] = -call(self.distribution, "logsf", t[own][high])
        total[own] = np.nan_to_num(found, nan=np.inf, posinf=np.inf)
        if len(upper.edges):
            # Where the density has underflowed, some families integrate it to a cdf of zero.
            total[(t >= upper.edges[-1]) & (total < -np.log(upper.beyond[-1]) - 5)] = np.inf
        return total

    def sampler(self) -> Sampler:
        return Sampler("scipy", (self.distribution,))

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        p = p[p >= 1e-8]  # Further out, SciPy's root finding can take minutes or fail.
        return call(self.distribution, "ppf", p), call(self.distribution, "isf", p)
