"""The method of steps, where a rate can start a clock and the fixed times have a common unit.

Time is cut into cells that divide every fixed time. A clock that starts at some point of a cell
then reaches each of its fixed times at the same point of a later cell. So starts are kept at the
cell's beginning, which carries the jumps, and at its Gauss points, which carry their density.
Nothing is subtracted but in interpolating within one cell, so small probabilities keep their
digits. Two orders of interpolation must agree.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from sojourn.arrays import Floats
from sojourn.solvers.fixed_times.timetable import Timetable
from sojourn.solvers.markov import Trajectory, propagate
from sojourn.solvers.markov.propagate import squaring_cost
from sojourn.solvers.markov.squaring import by_squaring, climb
from sojourn.solvers.markov.trajectory import relative_gap
from sojourn.solvers.matrices import dense, entries, rate_matrix
from sojourn.solvers.stationary.estimate import ROUNDING
from sojourn.solvers.times import common_unit, slack

_ORDERS = 12, 16
_ACCURACY = 1e-9
#: The mean number of jumps in a cell, at the fastest.
_JUMPS = 2.5
_MOST_NODES, _MOST_SECONDS = 130, 8.0


class Reading(NamedTuple):
    """What one cell holds, by run. Points are the cell's beginning and then its Gauss points."""

    #: By point and node: the starts in this cell, and then those at the Gauss points of the last.
    #: Each has aged by whole cells.
    sources: Floats
    #: By point and reward.
    earned: Floats


class Cell:
    """The operators of one cell of this ``width``, with so many Gauss points."""

    def __init__(self, table: Timetable, ages: list[float], width: float, order: int) -> None:
        size, self.table, self.width = table.size, table, width
        x, w = legendre.leggauss(order)
        self.x, self.w, self.points = (x + 1) / 2, w / 2, order + 1
        self._lagrange = legendre.legvander(x, order - 1).T * (2 * np.arange(order) + 1)[:, None]
        restarts = dense(table.restarts)
        # A restart leads to a last state, from which it is fed back as a new start.
        self._rates = np.pad(dense(table.rates), (0, 1))
        self._rates[:-1, -1] = restarts.sum(axis=1)
        self.firings = [tuple(map(dense, table.firing(age))) for age in ages]
        self.lengths = np.diff([0, *(round(age / width) for age in ages)]).tolist()
        self.powers = self.ageing(np.arange(max(self.lengths) + 1.0))
        #: For each span between two ages, the powers in falling order, twice over.
        self.windows = [np.tile(self.powers[n - 1 :: -1], (2, 1, 1)) for n in self.lengths]

        weights, lags = self.quadrature(self.x)
        moves = self.ageing(lags.ravel()).reshape(*lags.shape, size, size)
        direct = np.einsum("ijs,ijab->saib", weights, moves, optimize=True)
        direct = direct.reshape(-1, order * size)
        self.restarting = np.kron(np.diag(width * self.w), restarts)
        feedback = self.restarting @ direct[size : self.points * size]
        #: From the sources to the probabilities at the Gauss points, with the cell's own restarts.
        self.to_points, term = direct.copy(), direct
        while (np.abs(term) > 1e-18 * np.abs(self.to_points) + 1e-305).any():
            term = term @ feedback
            self.to_points += term

    def ageing(self, cells: Floats) -> Floats:
        """The chances of moving on one clock, over each of so many cells."""
        size = len(self._rates)
        trajectory = by_squaring(self._rates, np.eye(size), cells * self.width, np.zeros((size, 0)))
        return np.ascontiguousarray(trajectory.distribution[:, :-1, :-1])

    def quadrature(self, at: Floats) -> tuple[Floats, Floats]:
        """For each place in a cell, some earlier starts: as mixtures of sources, and their lags."""
        order, at = len(self.x), at[:, None]
        weights = np.zeros((len(at), 2 * order + 1, 2 * order + 1))
        weights[:, 0, 0] = 1
        for first, start, length in ((1, 0 * at, at), (self.points, at, 1 - at)):
            values = legendre.legvander(2 * (start + length * self.x) - 1, order - 1)
            part = slice(first, first + order)
            weights[:, part, part] = (length * self.w)[..., None] * (values @ self._lagrange)
        return weights, np.hstack([at, at * (1 - self.x), 1 - (1 - at) * self.x])

    def read(self, reading: Reading, at: Floats) -> tuple[Floats, Floats]:
        """For each run, the probabilities at its place in the cell, and what the cell has paid."""
        weights, lags = self.quadrature(at)
        starts = np.pad(weights @ reading.sources, ((0, 0), (0, 0), (0, 1)))
        flat, nothing = starts.reshape(lags.size, 1, -1), np.zeros((len(self._rates), 0))
        moved = by_squaring(self._rates, flat, lags.ravel() * self.width, nothing).distribution
        so_far = weights[:, : self.points, : self.points].sum(axis=1)
        chances = moved.reshape(starts.shape).sum(axis=1)[:, :-1]
        return chances, np.einsum("tp,tpr->tr", so_far, reading.earned)


class History:
    """What has entered each span between two ages, by run, point, cell and node, and not yet left.

    Each span is a ring over its cells. After them comes one cell for all that has expired.
    """

    def __init__(self, cell: Cell, entered: Floats) -> None:
        self.cell, self.steps = cell, 0
        parts = np.split(entered, np.cumsum(cell.lengths), axis=2)
        *self.rings, self.expired = (part.copy() for part in parts)
        self.expired = self.expired[:, :, 0]
        self.total = self._total()

    def _total(self) -> Floats:
        total = self.expired.copy()
        for ring, window in zip(self.rings, self.cell.windows, strict=True):
            runs, points, length, size = ring.shape
            first = -self.steps % length
            powers = window[first : first + length].reshape(-1, size)
            total += (ring.reshape(runs * points, -1) @ powers).reshape(total.shape)
        return total

    def entered(self) -> Floats:
        """As the constructor takes it: the oldest of each span first."""
        rings = [np.roll(ring, -self.steps, axis=2) for ring in self.rings]
        return np.concatenate([*rings, self.expired[:, :, None]], axis=2)

    def step(self, initial: Floats | float = 0.0) -> Reading:
        cell, before = self.cell, self.total
        fresh, arriving = np.zeros(before.shape), np.zeros(before.shape)
        earned = np.zeros((*before.shape[:2], cell.table.earning.shape[1]))
        fresh[:, 0] = initial
        for ring, (running, restarted, paid) in zip(self.rings, cell.firings, strict=True):
            oldest = ring[:, :, self.steps % ring.shape[2]]
            due = oldest @ cell.powers[ring.shape[2]]
            oldest[:], arriving = arriving, due @ running
            fresh += due @ restarted
            earned += due @ paid
        newest = self.rings[0][:, :, self.steps % cell.lengths[0]]
        newest[:], self.expired = fresh, self.expired @ cell.powers[1] + arriving
        self.steps += 1
        self.total = self._total()
        sources = np.concatenate([self.total, before[:, 1:]], axis=1)
        chances = sources.reshape(len(sources), -1) @ cell.to_points
        restarts = (chances @ cell.restarting).reshape(newest[:, 1:].shape)
        for holder in (newest, self.total, sources):
            holder[:, 1 : cell.points] += restarts
        earning = chances.reshape(restarts.shape) @ cell.table.earning
        earned[:, 1:] += cell.width * cell.w[:, None] * earning
        return Reading(sources, earned)


def _step_by_step(cell: Cell, history: History, counts: Floats) -> tuple[Reading, Floats]:
    """The cell after each number of further ones, and what was earned in those."""
    readings, sums, total, done = [], [], 0.0, 0
    last = history.step()
    for count in counts.tolist():
        while done < count:
            total, last, done = total + last.earned.sum(axis=1), history.step(), done + 1
        readings.append(last)
        sums.append(total + 0 * last.earned[:, 0])
    return Reading(*map(np.concatenate, zip(*readings, strict=True))), np.concatenate(sums)


def _by_squaring(cell: Cell, history: History, counts: Floats) -> tuple[Reading, Floats]:
    # Each entry is weighted by its chance of lasting to the end of the cell. Rows then sum to 1.
    start = history.entered()
    aged = np.array([*itertools.chain(*(range(n)[::-1] for n in cell.lengths)), 0])
    lasting = cell.ageing(np.add.outer(np.append(1, 1 - cell.x), aged).ravel()).sum(axis=2).ravel()
    unit = History(cell, np.diag(1 / lasting).reshape(-1, *start.shape[1:]))
    gain = unit.step().earned.sum(axis=1)
    matrix = unit.entered().reshape(len(lasting), -1) * lasting
    found = np.tile(start.ravel() * lasting, (len(counts), 1, 1))
    earned = np.zeros((len(counts), 1, gain.shape[1]))
    climb(matrix, gain, counts, found, earned)
    return History(cell, (found / lasting).reshape(-1, *start.shape[1:])).step(), earned[:, 0]


def _seconds(size: int, spans: int, cells: int, steps: float, order: int) -> tuple[float, float]:
    """Roughly, what it takes step by step, and by squaring."""
    work = order * size**2 * (cells + 3 * order)
    setting_up = 2e-9 * size**3 * (order**3 + 20 * cells) + 1e-7 * cells * size**2
    return (
        setting_up + steps * (2e-5 + 1.5e-5 * spans + 3e-10 * work + 3e-10 * order * size * cells),
        setting_up + squaring_cost((cells + 1) * (order + 1) * size, steps, 0),
    )


def _follow(cell: Cell, times: Floats, near: Floats, squaring: bool) -> tuple[Floats, Floats]:
    number = np.floor((times + near) / cell.width)
    offset = times - number * cell.width
    at = np.where(offset > near, np.minimum(offset / cell.width, 1), 0)
    history = History(cell, np.zeros((1, cell.points, sum(cell.lengths) + 1, cell.table.size)))
    first = history.step(cell.table.initial).earned.sum(axis=1)
    counts, row = np.unique(number - 1, return_inverse=True)
    reading, earned = (_by_squaring if squaring else _step_by_step)(cell, history, counts)
    parts = [
        cell.read(Reading(*(each[row[part]] for each in reading)), at[part])
        for part in np.array_split(np.arange(len(times)), 1 + len(times) // 1000)
    ]
    chances, paid = map(np.concatenate, zip(*parts, strict=True))
    return chances / chances.sum(axis=1, keepdims=True), first + earned[row] + paid


def method_of_steps(table: Timetable, times: Floats) -> Trajectory | None:
    """None if the fixed times have no common unit, or the cells would be too many."""
    ages = table.ages()
    near = slack(times, ages)
    early = times + near < min(ages, default=math.inf)
    courses = []
    if early.any():
        chain = rate_matrix(table.size, *entries(table.rates + table.restarts))
        courses.append(propagate(chain, table.initial[None], times[early], table.earning))
    if not early.all():
        if (later := _refined(table, ages, times[~early], near[~early])) is None:
            return None
        courses.append(later)
    return Trajectory.joined(courses, courses[-1].method)


def _refined(table: Timetable, ages: list[float], times: Floats, near: Floats) -> Trajectory | None:
    unit, every = common_unit(ages[::-1], ages[-1] * 1e-6)
    if not every or table.size > _MOST_NODES or table.has_endless_law:
        return None
    pace = float((table.rates + table.restarts).sum(axis=1).max())
    width, trajectory = unit / max(math.ceil(min(unit * pace / _JUMPS, 1e9)), 1), None
    for _ in range(4):
        cells, steps = round(ages[-1] / width), float(times[-1] / width)
        stepping, squaring = _seconds(table.size, len(ages), cells, steps, _ORDERS[-1])
        if min(stepping, squaring) > _MOST_SECONDS / (1 if trajectory is None else 4):
            break
        rough, (chances, earned) = (
            _follow(Cell(table, ages, width, order), times, near, squaring < stepping)
            for order in _ORDERS
        )
        rounding = 1e-12 + ROUNDING * steps * (stepping <= squaring)
        error = rounding + 2 * max(map(relative_gap, rough, (chances, earned)))
        if relative := error <= _ACCURACY:
            trajectory = None
        else:
            scale = np.maximum(np.abs(earned), np.outer(times, np.abs(table.earning).max(axis=0)))
            gaps = np.abs(rough[0] - chances), np.abs(rough[1] - earned) / (scale + 1e-300)
            error = rounding + 2 * max(float(gap.max(initial=0)) for gap in gaps)
        if error <= _ACCURACY:
            found = np.maximum(chances, 0)[:, None], earned[:, None]
            trajectory = Trajectory(*found, "method of steps", error, absolute=not relative)
        if relative:
            break
        width /= 2
    return trajectory
