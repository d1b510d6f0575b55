"""The equivalent chain of a process with two timers, on meshes that are refined in turn."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats
from sojourn.errors import SolverError
from sojourn.solvers.limits import absorb, mixture
from sojourn.solvers.matrices import marked, rate_matrix
from sojourn.solvers.process import Process
from sojourn.solvers.regeneration import EquivalentChain
from sojourn.solvers.stationary import closed_classes, reachable
from sojourn.solvers.two_times.elimination import Anchor, reduce
from sojourn.solvers.two_times.layout import Layout
from sojourn.solvers.two_times.meshes import Mesh, Plan, rule_of
from sojourn.solvers.two_times.paths import Kernel, Paths
from sojourn.solvers.two_times.zones import Exit, Start, Zone, zones_of

ACCURACY, _LEAST_ERROR = 1e-6, 1e-9
#: Figures below this share of the greatest need not settle.
_SMALL = 1e-14
_FIRST_SIZE, _MOST_SIZE, _MOST_ROUNDS, _MOST_ENTRIES = 6, 16, 24, 200_000_000
#: The steps of the chain that are looked ahead, to see where a mesh is too coarse.
_AHEAD = 24
_SIMULATE = "sj.simulate runs it as it is"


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


class _Attempt:
    def __init__(
        self, layout: Layout, zones: Sequence[Zone], first: list[Start], meshes: list[Mesh]
    ) -> None:
        self.layout, self.meshes, process = layout, meshes, layout.process
        points = [len(mesh.ages) for mesh in meshes]
        sizes = {
            x: 1 if x.aged < 0 else points[layout.kind[x]] for zone in zones for x in zone.starts
        }
        self.entries = sum(_entries(zone, sizes) for zone in zones)
        if self.entries > _MOST_ENTRIES:
            raise MemoryError
        rule, self.kernels = rule_of(len(meshes[0].rule.points)), dict[Start, Kernel]()
        for zone in zones:
            self.kernels |= Paths(zone, meshes, rule).kernels()
        kept, chances, self.visits = reduce(
            {k: x.onward for k, x in self.kernels.items()}, first, sizes
        )
        totals = np.zeros((len(kept), process.size + len(process.node)))
        lost = np.zeros(len(kept))
        for start, visits in self.visits.items():
            columns, values = self._earnings(start)
            totals[:, columns] += visits @ values
            lost += np.abs(visits) @ self.kernels[start].lost
        self.outcome = outcome = outcome_of(process, kept, chances, totals)
        counts = np.where(outcome.large, np.abs(outcome.figures), np.inf)[:, process.size :]
        #: Beside the rarest event that matters.
        self.lost = float((outcome.uses @ lost / counts.min(axis=1, initial=np.inf)).max())

    def _earnings(self, start: Start) -> tuple[list[int], Floats]:
        kernel, size = self.kernels[start], self.layout.process.size
        own = kernel.times | {size + event: count for event, count in kernel.counts.items()}
        return list(own), np.array(list(own.values())).T

    def doubts(self) -> Iterator[Floats]:
        """By kind of age and cell: about how much its polynomials may add to any figure's error."""
        outcome, kernels = self.outcome, self.kernels
        scales = np.where(outcome.large, 1 / np.where(outcome.large, np.abs(outcome.figures), 1), 0)
        mixes = np.random.default_rng(0).choice([-1.0, 1.0], (scales.shape[1], 2))
        weights = np.hstack([scale[:, None] * mixes for scale in scales])
        gains = {x: own[1] @ weights[own[0]] for x in kernels if (own := self._earnings(x))}
        values = gains
        for _ in range(_AHEAD if self.entries < 1e7 else _AHEAD // 4):
            values = {
                start: sum((x @ values[to] for to, x in kernel.onward.items()), gains[start])
                for start, kernel in kernels.items()
            }
        found = [np.zeros(len(mesh.edges) - 1) for mesh in self.meshes]
        for start, visits in self.visits.items():
            if start.aged >= 0:
                mesh = self.meshes[kind := self.layout.kind[start]]
                for uses, ahead in zip(outcome.uses, np.hsplit(values[start], 2), strict=True):
                    found[kind] += mesh.roughness(ahead, uses @ visits)
        return iter(found)


def _entries(zone: Zone, sizes: Mapping[Start, int]) -> int:
    ways = {
        way: zone.width[spot]
        for spot in zone.spots
        for _, own in zone.moves[spot]
        for way, _ in own
    }
    columns = sum(width * sizes[x.start] for x, width in ways.items() if isinstance(x, Exit))
    return columns * max(sizes[start] for start in zone.starts)


def first_starts(process: Process, enterable: Bools) -> list[Start]:
    """Those of the process, and each that it could have and that these do not lead to."""
    routes = process.routes
    links = rate_matrix(process.size, process.node[routes.event], routes.target, routes.probability)
    acting = marked(process.node[(process.rate > 0) | (process.law >= 0)], process.size)
    others = enterable & acting & ~reachable(links, process.initial > 0)
    return [Start(node) for node in np.flatnonzero(others | (process.initial > 0)).tolist()]


def gaps(one: Outcome, other: Outcome) -> tuple[float, float]:
    """The worst relative difference among the large figures, and among all."""
    sizes = np.maximum(np.abs(one.figures), np.abs(other.figures))
    found = np.abs(one.figures - other.figures) / np.where(sizes > 1e-280, sizes, np.inf)
    return float(found[one.large | other.large].max(initial=0)), float(found.max(initial=0))


def settled(outcome: Outcome, gap: float, worst: float, method: str) -> ChainOfTwo:
    rough = f"; shares below {_SMALL:g} are rough" * (worst > ACCURACY)
    error = max(gap if rough else worst, _LEAST_ERROR)
    error += max(law.error for law in outcome.chain.process.laws)
    figures, method = np.maximum(outcome.chain.figures, 0), f"two general times ({method}{rough})"
    return dataclasses.replace(outcome.chain, figures=figures, method=method, error=error)


def unsettled(gap: float) -> SolverError:
    reached = f"only to {gap:.0e}" if gap < 1 else "to nothing"
    return SolverError(f"with two general times at once, the figures settle {reached}. {_SIMULATE}")


def by_collocation(layout: Layout, first: list[Start]) -> ChainOfTwo:
    zones, plan = list(zones_of(layout, first)), Plan(layout.ages)
    size, gap, patience, earlier = _FIRST_SIZE, math.inf, 1, None
    for _ in range(_MOST_ROUNDS):
        try:
            with np.errstate(all="ignore"):
                attempt = _Attempt(layout, zones, first, plan.meshes(size))
        except (FloatingPointError, np.linalg.LinAlgError):
            size = min(size + 1, _MOST_SIZE)
            continue
        except MemoryError:
            break
        if attempt.lost > _LEAST_ERROR:
            plan.lengthen()
            continue
        doubts = list(attempt.doubts())
        doubt = sum(float(each.sum()) for each in doubts)
        if earlier is not None and earlier[0] != size:
            gap, worst = gaps(earlier[1], attempt.outcome)
            if gap < ACCURACY / 2 and doubt < 1e3 * ACCURACY:
                if worst < ACCURACY or not patience or attempt.entries > 1e6:
                    return settled(attempt.outcome, gap, worst, "collocation")
                patience -= 1
        for kind, each in enumerate(doubts):
            plan.split(kind, np.flatnonzero(each > max(10 * ACCURACY, 1e-3 * doubt)).tolist())
        earlier = size, attempt.outcome
        if doubt < 0.1:
            size = size + 2 if size < _MOST_SIZE - 1 else size - 1
        del attempt
    raise unsettled(gap)


def chain_of_two(process: Process, enterable: Bools) -> ChainOfTwo:
    return by_collocation(Layout(process), first_starts(process, enterable))
