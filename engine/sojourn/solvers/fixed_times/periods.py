"""Once the pattern of cohorts repeats, one period is a matrix, whose powers skip many periods."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats
from sojourn.solvers.fixed_times.clocks import EXPIRED, Clocks
from sojourn.solvers.fixed_times.cohorts import Cohorts, Key, Run
from sojourn.solvers.markov.trajectory import relative_gap

_LARGEST = 6000
_SETTLED = 2e-10


class Layout(dict[Key, Bools]):
    """The nodes of each cohort that may be occupied, laid end to end."""

    @property
    def size(self) -> int:
        return sum(int(mask.sum()) for mask in self.values())

    def joined(self, cohorts: Cohorts) -> Floats:
        return np.hstack([cohorts[key][:, mask] for key, mask in self.items()])

    def split(self, joined: Floats) -> Cohorts:
        cohorts, first = {}, 0
        for key, mask in self.items():
            cohorts[key] = np.zeros((len(joined), len(mask)))
            cohorts[key][:, mask] = joined[:, first : (first := first + int(mask.sum()))]
        return cohorts


class Period(NamedTuple):
    """A period as a Markov chain over some ``shapes``: distributions over the layout."""

    layout: Layout
    shapes: Floats
    start: Floats
    matrix: Floats
    gain: Floats
    error: float = 0.0


def find_period(clocks: Clocks, cohorts: Cohorts, length: int, repeats: int) -> Period | None:
    """None if it does not lead back to the same cohorts, or if stepping on is cheaper."""
    if repeats < 16:
        return None
    return _whole(clocks, cohorts, length, repeats) or _settled(clocks, cohorts, length, repeats)


def _one_period(clocks: Clocks, cohorts: Cohorts, length: int) -> tuple[Cohorts, Floats] | None:
    run = Run(clocks, cohorts, 0)
    while run.next_due <= length:
        run.step()
    if run.now < length or (after := run.snapshot()).keys() - cohorts.keys():
        return None
    return {key: after.get(key, 0 * before) for key, before in cohorts.items()}, run.earned


def _whole(clocks: Clocks, cohorts: Cohorts, length: int, repeats: int) -> Period | None:
    """The period from each single node that is occupied now or later."""
    layout = Layout({key: chances[0] > 0 for key, chances in cohorts.items()})
    largest = max(len(clock.nodes) for clock in clocks)
    for attempt in range(5):
        if attempt == 4:
            layout = Layout({key: np.ones_like(mask) for key, mask in layout.items()})
        if (size := layout.size) > _LARGEST or repeats < size * min(1, max(size, largest) / 3000):
            break
        if (found := _one_period(clocks, layout.split(np.eye(size)), length)) is None:
            break
        after, gain = found
        reached = Layout({key: mask | after[key].any(axis=0) for key, mask in layout.items()})
        if reached.size == size:
            start = layout.joined(cohorts)[0]
            return Period(layout, np.eye(size), start, layout.joined(after), gain)
        layout = reached
    return None


def _settled(clocks: Clocks, cohorts: Cohorts, length: int, repeats: int) -> Period | None:
    """The period of a large chain that keeps its shape, and only drains into absorbing nodes.

    If no entry of the shape changes by more than δ in one period, none does by more than nδ in n.
    """
    if (found := _one_period(clocks, cohorts, length)) is None:
        return None
    layout = Layout({key: np.ones(chances.shape[1], bool) for key, chances in cohorts.items()})
    table, now = clocks.table, layout.joined(cohorts)[0]
    nodes = np.concatenate([clocks[key.clock].nodes for key in layout])
    absorbing = np.concatenate([mask & (key.clock == EXPIRED) for key, mask in layout.items()])
    absorbing &= table.rates.sum(axis=1)[nodes] == 0
    moving, after = now * ~absorbing, layout.joined(found[0])[0]
    if min(moving.sum(), (left := after * ~absorbing).sum()) < 1e-250:
        return None
    shape, next_shape = (np.maximum(each / each.sum(), 1e-270) for each in (moving, left))
    if (error := relative_gap(shape, next_shape) * repeats) > _SETTLED:
        return None
    found = _one_period(clocks, layout.split(moving[None] / moving.sum()), length)
    assert found is not None
    after = layout.joined(found[0])[0]
    shapes = np.array([moving, after * absorbing, now * absorbing])
    mass = shapes.sum(axis=1)
    shapes /= np.where(mass > 0, mass, 1)[:, None]
    matrix = np.eye(3)
    matrix[0, :2] = after[~absorbing].sum(), mass[1]
    gain = np.vstack([found[1], clocks.ticks.time(length) * shapes[1:] @ table.earning[nodes]])
    return Period(layout, shapes, mass * [1, 0, 1], matrix, gain, error)
