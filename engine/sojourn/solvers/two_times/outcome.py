"""The equivalent chain of a process with two timers, and how far two versions of it agree."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats
from sojourn.errors import SolverError
from sojourn.solvers.limits import absorb, mixture
from sojourn.solvers.matrices import rate_matrix
from sojourn.solvers.process import Process
from sojourn.solvers.regeneration import EquivalentChain
from sojourn.solvers.stationary import closed_classes
from sojourn.solvers.two_times.elimination import Anchor
from sojourn.solvers.two_times.zones import Start

ACCURACY, LEAST_ERROR = 1e-6, 1e-9
#: Figures below this share of the greatest need not settle.
_SMALL = 1e-14


@dataclass(frozen=True, eq=False)
class ChainOfTwo(EquivalentChain):
    #: By point and for each unit of time after it: that in each node, and each event's count.
    figures: Floats = dataclasses.field(default_factory=lambda: np.zeros(0))

    def spread(self, time: Floats) -> tuple[Floats, Floats]:
        used = time != 0
        found = time[used] @ self.figures[used]
        return found[: self.process.size], found[self.process.size :]


class Outcome(NamedTuple):
    """On the way to the closed classes, and then in them."""

    chain: ChainOfTwo
    #: By phase: how often each kept start is met; and the time in nodes, and the counts of events.
    uses: Floats
    figures: Floats

    @property
    def large(self) -> Bools:
        size, own = self.chain.process.size, np.abs(self.figures)
        peaks = [
            np.broadcast_to(x.max(axis=1, initial=0)[:, None], x.shape)
            for x in np.hsplit(own, [size])
        ]
        # Each way out is taken once at most, however long the way is.
        peaks[1] = np.minimum(peaks[1], [[1.0], [np.inf]])
        return np.asarray(own > _SMALL * np.hstack(peaks))


def outcome_of(
    process: Process, kept: Sequence[Start | Anchor], chances: Floats, totals: Floats
) -> Outcome:
    """``totals`` are the times and counts from each kept start to the next."""
    size, nodes = process.size, np.array([start.node for start in kept])
    mean = totals[:, :size].sum(axis=1)
    if not (np.isfinite(totals).all() and np.isfinite(chances).all() and mean.min() >= 0):
        raise FloatingPointError
    totals = totals.copy()
    totals[mean == 0, nodes[mean == 0]], mean[mean == 0] = 1.0, 1.0
    source, target = np.nonzero(chances > 0)
    rates = rate_matrix(len(kept), source, target, chances[source, target] / mean[source])
    initial = process.initial[nodes] * [start.aged < 0 for start in kept]
    stay, pace = np.full(size, np.nan), np.ones(len(process.node))
    per_time = totals / mean[:, None]
    chain = ChainOfTwo(process, rates, initial, nodes, stay, pace, None, "", 0.0, None, per_time)
    classes = closed_classes(rates)
    way = absorb(rates, initial, classes)
    times = np.array([way.time.vector, mixture(rates, classes, way.chance + ~way.reached).vector])
    figures = times @ per_time
    if any(isinstance(start, Anchor) for start in kept):
        # The way to an anchor depends on which point that is.
        figures[0, figures[1] != 0] = 0
    return Outcome(chain, times / mean, figures)


def gaps(one: Outcome, other: Outcome) -> tuple[float, float]:
    """The worst relative difference among the large figures, and among all."""
    sizes = np.maximum(np.abs(one.figures), np.abs(other.figures))
    found = np.abs(one.figures - other.figures) / np.where(sizes > 1e-280, sizes, np.inf)
    return float(found[one.large | other.large].max(initial=0)), float(found.max(initial=0))


def settled(outcome: Outcome, gap: float, worst: float, method: str) -> ChainOfTwo:
    rough = f"; shares below {_SMALL:g} are rough" * (worst > ACCURACY)
    error = max(gap if rough else worst, LEAST_ERROR)
    error += max(law.error for law in outcome.chain.process.laws)
    figures, method = np.maximum(outcome.chain.figures, 0), f"two general times ({method}{rough})"
    return dataclasses.replace(outcome.chain, figures=figures, method=method, error=error)


def unsettled(gap: float) -> SolverError:
    reached = f"settle only to {gap:.0e}" if gap < 1 else "do not settle within the limits of work"
    return SolverError(f"with two general times at once, the figures {reached}. Use sj.simulate")
