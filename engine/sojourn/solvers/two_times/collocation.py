"""The integral equation in the age of the old timer, on meshes that are refined in turn."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.two_times.elimination import reduce
from sojourn.solvers.two_times.layout import Layout
from sojourn.solvers.two_times.meshes import Mesh, Plan, rule_of
from sojourn.solvers.two_times.outcome import (
    ACCURACY,
    LEAST_ERROR,
    ChainOfTwo,
    gaps,
    outcome_of,
    settled,
    unsettled,
)
from sojourn.solvers.two_times.paths import Kernel, Paths
from sojourn.solvers.two_times.zones import Exit, Start, Zone, zones_of

_FIRST_SIZE, _MOST_SIZE, _MOST_ROUNDS, _MOST_ENTRIES = 6, 16, 24, 200_000_000
_MANY_ENTRIES = 1_000_000
#: The steps of the chain that are looked ahead, to see where a mesh is too coarse.
_AHEAD = 24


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
        # What outlives the meshes, and all events, beside the rarest that matters.
        rarest = counts.min(axis=1, initial=np.inf)
        self.lost = float((outcome.uses @ lost / rarest).max())
        self.events = float((np.abs(outcome.figures[:, process.size :]).sum(axis=1) / rarest).max())

    def _earnings(self, start: Start) -> tuple[list[int], Floats]:
        kernel, size = self.kernels[start], self.layout.process.size
        own = kernel.times | {size + event: count for event, count in kernel.counts.items()}
        return list(own), np.array(list(own.values())).T

    def doubts(self) -> list[Floats]:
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
        return found


def _entries(zone: Zone, sizes: Mapping[Start, int]) -> int:
    ways = {
        way: zone.width[spot]
        for spot in zone.spots
        for _, own in zone.moves[spot]
        for way, _ in own
    }
    columns = sum(width * sizes[x.start] for x, width in ways.items() if isinstance(x, Exit))
    return columns * max(sizes[start] for start in zone.starts)


def by_collocation(layout: Layout, first: list[Start]) -> ChainOfTwo:
    zones, plan = list(zones_of(layout, first)), Plan(layout.ages)
    size, gap, patience, work, splits, earlier = _FIRST_SIZE, math.inf, 1, 0, 0, None
    for _ in range(_MOST_ROUNDS):
        try:
            with np.errstate(all="ignore"):
                attempt = _Attempt(layout, zones, first, plan.meshes(size))
        except (FloatingPointError, np.linalg.LinAlgError):
            size = min(size + 1, _MOST_SIZE)
            continue
        except MemoryError:
            break
        if min(attempt.lost, plan.tail * attempt.events) > 10 * LEAST_ERROR:
            plan.lengthen()
            continue
        doubts = attempt.doubts()
        doubt = sum(float(each.sum()) for each in doubts)
        if earlier is not None and earlier[0] != size:
            gap, worst = gaps(earlier[1], attempt.outcome)
            if gap < ACCURACY / 2 and doubt < 1e3 * ACCURACY:
                if worst < ACCURACY or not patience or attempt.entries > _MANY_ENTRIES:
                    return settled(attempt.outcome, gap, worst, "collocation")
                patience -= 1
        least = max(1e-3 * doubt, 10 * ACCURACY if earlier is None else ACCURACY / 20)
        for kind, each in enumerate(doubts):
            plan.split(kind, np.flatnonzero(each > least).tolist(), min(2 + 2 * splits, 6))
        splits += 1
        earlier = size, attempt.outcome
        if doubt < 0.1:
            size += 2 if size < 10 and attempt.entries < _MANY_ENTRIES else 1
        if size > _MOST_SIZE or (work := work + attempt.entries) > 2 * _MOST_ENTRIES:
            break
        del attempt
    if earlier is not None and gap < ACCURACY:
        return settled(earlier[1], gap, worst, "collocation")
    raise unsettled(gap)
