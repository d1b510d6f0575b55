"""The Laplace transforms of the probabilities of a process with pauses.

A time that can pause ends from whichever node the process is in, so it is independent of the moves
meanwhile. By its age a, those moves and the real time that they take have the transform exp(a A),
where A(s) is the generator less s, with the pauses eliminated. One start of the time then leads to
the next by means of Φ(a), the integral of exp(u A) up to a, averaged over the law.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import csgraph

from sojourn.arrays import Bools, Floats, Ints
from sojourn.errors import SolverError
from sojourn.solvers.ages import race_rule
from sojourn.solvers.laws import AtomicLaw, Law
from sojourn.solvers.matrices import dense, marked, sparse, sum_by
from sojourn.solvers.process import Process

_POINTS, _WEIGHTS = legendre.leggauss(16)
#: From the Legendre moments of a measure on a panel to its weights at the points.
_FROM_MOMENTS = (np.arange(16) + 0.5)[:, None] * legendre.legvander(_POINTS, 15).T * _WEIGHTS
#: A panel spans at most so many radians or mean lives of a mode that has not died out.
_SPAN, _DEAD = 8.0, 30.0
_MOST_PANELS, _FEW_ATOMS = 20_000, 16


def beyond_reach(why: str) -> SolverError:
    return SolverError(
        f"a time that pauses cannot be followed over time here: {why}. Use sj.simulate"
    )


class Transforms:
    def __init__(self, process: Process, on_nodes: Floats, on_events: Floats) -> None:
        size, routes = process.size, process.routes
        source, timed = process.node[routes.event], process.law[routes.event] >= 0
        rate, on = process.rate[routes.event] * routes.probability, routes.running
        self.process, self._leaving = process, sum_by(process.node, process.rate, size)
        self._paid = on_events
        self._earning = on_nodes.copy()
        np.add.at(self._earning, process.node, process.rate[:, None] * on_events)
        self._running, self._fresh = (
            dense(sparse(rate[kept], source[kept], routes.target[kept], (size, size)))
            for kept in (on, ~on)
        )
        ends = routes.event[timed], routes.target[timed]
        self._leads = sparse(routes.probability[timed], *ends, (len(process.node), size))
        self._active = marked(process.node[process.law >= 0], size)
        paused = np.zeros(size, bool) if process.paused is None else process.paused
        label = csgraph.connected_components(self._running > 0, directed=False)[1]
        self._clocks = [label == number for number in np.unique(label[self._active])]
        on_clock = np.any(self._clocks, axis=0)
        if (timed & on).any() or (on_clock & ~self._active & ~paused).any():
            raise beyond_reach("a shared clock runs at other times")

    def at(self, s: Any, reach: float) -> Any:
        """For each s: the nodes' probabilities, then the rewards so far. Ages end at ``reach``."""
        process, size = self.process, self.process.size
        stays = 1 / (s[:, None] + self._leaving)
        # By start on a new clock: the time in each node, the next start, and what firings pay.
        time = stays[:, :, None] * np.eye(size)
        onward = stays[:, :, None] * (self._running + self._fresh)
        paid = np.zeros((len(s), *self._earning.shape), complex)
        for members in self._clocks:
            own, still = (
                np.flatnonzero(members & (self._active == flag)) for flag in (True, False)
            )
            waits = self._among(own, still) @ np.linalg.inv(-self._generator(still, s))
            generator = self._generator(own, s) + waits @ self._among(still, own)
            laws, events = self._timers(own)
            chances, integrals = _mean_integrals(generator, laws, reach)
            fired = chances[:, None, None, None] * np.eye(len(own)) + integrals @ generator
            spent = np.zeros((len(s), len(own), size), complex)
            spent[..., own] = integrals.sum(axis=0)
            spent[..., still] = spent[..., own] @ waits
            time[:, own], onward[:, own] = spent, spent @ self._fresh
            for by_node, numbers in zip(fired, events, strict=True):
                onward[:, own] += by_node @ dense(self._leads[numbers])
                paid[:, own] += by_node @ self._paid[numbers]
        first = np.broadcast_to(process.initial[:, None], (len(s), size, 1))
        starts = np.linalg.solve(np.eye(size) - onward.swapaxes(1, 2), first).swapaxes(1, 2)
        chance = (starts @ time)[:, 0]
        earned = (chance @ self._earning + (starts @ paid)[:, 0]) / s[:, None]
        # The probabilities sum to 1, which takes out most of the rounding over many cycles.
        return np.hstack([chance, earned]) / (s * chance.sum(axis=1))[:, None]

    def _among(self, rows: Ints, columns: Ints) -> Floats:
        return np.asarray(self._running[np.ix_(rows, columns)])

    def _generator(self, nodes: Ints, s: Any) -> Any:
        lost = (s[:, None] + self._leaving[nodes])[:, :, None] * np.eye(len(nodes))
        return self._among(nodes, nodes) - lost

    def _timers(self, nodes: Ints) -> tuple[list[Law], Ints]:
        """The laws that race in all these nodes alike, and for each its event in each node."""
        process = self.process
        chosen: Bools = (process.law >= 0) & np.isin(process.node, nodes)
        events = np.flatnonzero(chosen)[np.lexsort((process.law[chosen], process.node[chosen]))]
        if np.ptp(np.bincount(process.node[events])[nodes]) == 0:
            events = events.reshape(len(nodes), -1).T
            if not np.ptp(process.law[events], axis=1).any():
                return [process.laws[k] for k in process.law[events[:, 0]]], events
        raise beyond_reach("a shared clock runs at other times")


def _mean_integrals(generator: Any, laws: Sequence[Law], reach: float) -> tuple[Floats, Any]:
    """For each law: its chance of winning the race, and the mean of Φ at its end if it does."""
    rule = race_rule(0.0, tuple(laws))
    ages = np.minimum(rule.age, reach)
    ends = rule.fires.any(axis=0)
    pace = float(np.abs(generator).sum(axis=2).max())
    if all(isinstance(law, AtomicLaw) for law in laws) and ends.sum() <= _FEW_ATOMS:
        halvings = max(math.ceil(math.log2(pace * ages[ends].max())), 0)
        ladder = _doubling(generator, ages[ends] / 2**halvings)
        integrals = next(each for level, (each, _) in enumerate(ladder) if level == halvings)
        return rule.fires.sum(axis=1), np.tensordot(rule.fires[:, ends], integrals, 1)

    levels = _panel_levels(generator, 1 / pace, float(ages[ends].max()))
    edges = np.append(0, np.cumsum(2.0**levels)) / pace
    rule = race_rule(0.0, tuple(laws), edges[1:])
    ages = np.minimum(rule.age, min(reach, edges[-1]))
    panel = np.clip(np.searchsorted(edges, ages) - 1, 0, len(levels) - 1)
    basis = legendre.legvander(2 * (ages - edges[panel]) / np.diff(edges)[panel] - 1, 15)
    weights = np.zeros((len(levels), len(laws), 16))
    np.add.at(weights, panel, rule.fires.T[:, :, None] * (basis @ _FROM_MOMENTS)[:, None])

    ladder, level = _doubling(generator, np.append((_POINTS + 1) / 2, 1) / pace), 0
    within, change = next(ladder)
    so_far, left = np.zeros_like(generator), np.eye(generator.shape[1])
    total = np.zeros((len(laws), *generator.shape), complex)
    for wanted, weight in zip(levels, weights, strict=True):
        while level < wanted:
            (within, change), level = next(ladder), level + 1
        total += np.multiply.outer(weight.sum(axis=1), so_far)
        total += left @ np.tensordot(weight, within[:-1], 1)
        so_far, left = so_far + left @ within[-1], left + left @ change[-1]
    return rule.fires.sum(axis=1), total


def _panel_levels(generator: Any, first: float, end: float) -> Ints:
    """The widths of panels up to ``end``, as powers of two times the ``first``."""
    modes = np.linalg.eigvals(generator[:: max(len(generator) // 16, 1)]).ravel()
    modes = np.append(modes, np.linalg.eigvals(generator[-1]))
    levels, age = [0], first
    while age < end:
        alive = np.abs(modes[modes.real * age > -_DEAD]).max(initial=0.0)
        wider = first * 2.0 ** (levels[-1] + 1)
        levels.append(levels[-1] + (wider <= age and wider * alive <= _SPAN))
        age += first * 2.0 ** levels[-1]
        if len(levels) > _MOST_PANELS:
            raise beyond_reach("it would take too many steps")
    return np.array(levels)


def _doubling(generator: Any, ages: Floats) -> Iterator[tuple[Any, Any]]:
    """Φ, and exp(a A) less the identity, at these short ages, at twice these, and so on."""
    identity, step = np.eye(generator.shape[1]), np.multiply.outer(ages, generator)
    series = identity + step / 19
    for k in range(18, 1, -1):
        series = identity + step @ series / k
    integral, change = ages[:, None, None, None] * series, step @ series
    while True:
        yield integral, change
        integral, change = 2 * integral + change @ integral, 2 * change + change @ change
