"""Search the grid for places with short, straight arrows that cross little.

States move one at a time to the best cell nearby, with noise that dies down. Many layouts are
searched side by side, as one array. All costs are whole numbers and the noise is seeded, so the
result is the same on every machine.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from sojourn.arrays import Ints

#: Whole numbers in single precision, which is exact for them and quick. A place is x + y × i.
Places: TypeAlias = Any

_CROSSING, _OVER_A_STATE, _OUTSIDER, _SAME_CELL = 75, 125, 140, 20_000
_AROUND = np.array([x + 1j * y for x in (-1, 0, 1) for y in (-1, 0, 1)], dtype=np.complex64)
_KNIGHT = np.array([2, -2, 2j, -2j, 2 + 1j, 2 - 1j, -2 + 1j, -2 - 1j], dtype=np.complex64)
#: The noise of each sweep: a long cooling, and then short ones that start from the best so far.
_COOLING = (110, 95, 80, 65, 50, 40, 30, 20, 10, 1, 1)
_REHEATING = (70, 45, 25, 10, 1, 1)


def _cross(a: Places, b: Places) -> Any:
    return a.real * b.imag - a.imag * b.real


def _between(point: Places, a: Places, b: Places) -> Any:
    """Whether the line from a to b runs over the point, or within a third of a step of it."""
    along, to_a = b - a, a - point
    squared = along.real * along.real + along.imag * along.imag
    reach = -(to_a.real * along.real + to_a.imag * along.imag)
    return (reach > 0) & (reach < squared) & (9 * _cross(along, to_a) ** 2 < squared)


class Annealing:
    """``depth`` is each state's number of steps from the start: it should grow to the right.

    ``strictness`` multiplies the cost of crossings.
    """

    def __init__(
        self,
        links: nx.Graph,
        depth: Ints,
        frames: Sequence[Sequence[int]],
        pins: Mapping[int, complex],
        ranks: Mapping[int, int],
        strictness: int = 1,
    ) -> None:
        self.strictness = strictness
        self.size, self.depth, self.pins, self.ranks = len(links), depth, pins, ranks
        self.random = np.random.RandomState(0)
        self.frames = [np.isin(np.arange(self.size), members) for members in frames]
        pairs = np.array(list(links.edges), dtype=int).reshape(-1, 2)
        self.neighbours = [np.array(list(links[i]), dtype=int) for i in links]
        self.apart = [pairs[(pairs != i).all(axis=1)].T for i in links]
        # A pin between two cells takes up both.
        sides = list(itertools.product((math.floor, math.ceil), repeat=2))
        cells = [complex(f(pin.real), g(pin.imag)) for pin in pins.values() for f, g in sides]
        self.taken = np.array(cells)

    def best(self, guesses: Sequence[Sequence[complex]], rounds: int) -> list[complex]:
        at = np.array([[self.pins.get(i, p) for i, p in enumerate(each)] for each in guesses])
        at = np.floor(at.real + 0.5) + 1j * np.floor(at.imag + 0.5)
        at.real[:, list(self.ranks)] = list(self.ranks.values())
        at = self._cooled(at.astype(np.complex64), _COOLING if rounds else _REHEATING)
        totals = self._totals(at)
        for _ in range(rounds - 1):
            better = np.argsort(totals, kind="stable")[np.arange(len(at)) // 2]
            at, totals = at[better], totals[better]
            trial = self._cooled(self._shaken(at), _REHEATING)
            gained = (trial_totals := self._totals(trial)) < totals
            at[gained], totals[gained] = trial[gained], trial_totals[gained]
        found = at[np.argmin(totals)]
        if rounds and not self.pins and not self.ranks:
            found = self._closed_up(found)
        return [self.pins.get(i, place) for i, place in enumerate(found.tolist())]

    def _closed_up(self, layout: Places) -> Places:
        """Move all states beyond some column or row a step nearer, while that does any good."""
        while True:
            cuts = [layout.real > x for x in np.unique(layout.real)[:-1]]
            cuts += [1j * (layout.imag > y) for y in np.unique(layout.imag)[:-1]]
            trials = np.array([layout, *(layout - cut for cut in cuts)], dtype=np.complex64)
            if not (best := np.argmin(self._totals(trials))):
                return layout
            layout = trials[best]

    def _shaken(self, at: Places) -> Places:
        """In each layout a new, empty column or row, which lets states get past each other."""
        at = at.copy()
        if not self.pins and not self.ranks:
            for layout in at:
                pivot, side = layout[self.random.randint(self.size)], self.random.randint(3)
                layout.real += (layout.real > pivot.real) * (side != 0)
                layout.imag += (layout.imag > pivot.imag) * (side != 1)
        return at

    def _cooled(self, at: Places, schedule: Sequence[int]) -> Places:
        for noise, state in itertools.product(schedule, range(self.size)):
            if state not in self.pins:
                self._move(at, state, noise)
        return at

    def _move(self, at: Places, state: int, noise: int) -> None:
        near = self.neighbours[state] if len(self.neighbours[state]) else np.arange(self.size)
        own, sums = at[:, state, None], at[:, near].sum(axis=1, keepdims=True)
        middle = (sums.real + len(near) // 2) // len(near) + 1j * (sums.imag // len(near))
        aim = at[:, near[self.random.randint(len(near))], None]
        free = own.real + 1j * (at.imag.max(axis=1, keepdims=True) + 2)
        choices = [own + _AROUND, middle + _AROUND, middle + _KNIGHT, aim + _AROUND, free]
        cells = np.concatenate(choices, axis=1, dtype=np.complex64)
        if state in self.ranks:
            cells.real = self.ranks[state]
        cost = sum(self._costs(at, state, cells)) + self.random.randint(0, noise, cells.shape)
        if self.pins:
            cost += _SAME_CELL * (cells[:, :, None] == self.taken).any(axis=2)
        at[:, state] = cells[np.arange(len(at)), np.argmin(cost, axis=1)]

    def _totals(self, at: Places) -> Any:
        parts = np.array([self._costs(at, i, at[:, i, None]) for i in range(self.size)], dtype=int)
        # Each cost was counted once for every state that has a part in it.
        return (parts.sum(axis=0)[:, :, 0] // np.array([[2], [self.size], [3], [4]])).sum(axis=0)

    def _costs(self, at: Places, state: int, cells: Places) -> tuple[Any, Any, Any, Any]:
        """By layout and by cell for ``state``: the cost of its links, of frames, of links that
        run over states, and of crossings."""
        near = self.neighbours[state]
        here, ends = cells[:, :, None], at[:, None, near]
        others = np.delete(at, state, axis=1)[:, None]
        span = ends - here
        x, y = np.abs(span.real), np.abs(span.imag)
        backwards = span.real * np.sign(self.depth[near] - self.depth[state]) < 0
        askew = (x > 0) & (y > 0) & (x != y)
        links = (7 * x + 8 * y + 2 * (x * x + y * y) + 5 * askew + 4 * backwards).sum(axis=2)
        links += _SAME_CELL * (others == here).sum(axis=2)
        if not len(near):
            links += 8 * (np.abs((others - here).real) + np.abs((others - here).imag)).min(axis=2)

        a, b = (at[:, None, side] for side in self.apart[state])
        over = _between(here, a, b).sum(axis=2)
        over += _between(others[:, None], here[..., None], ends[..., None]).sum(axis=(2, 3))
        sides = (
            _cross(b - a, here - a)[:, :, None],
            _cross((b - a)[:, None], ends[..., None] - a[:, None]),
        )
        turns = (_cross(span[..., None], (end - here)[:, :, None]) for end in (a, b))
        crossed = (sides[0] * sides[1] < 0) & (next(turns) * next(turns) < 0)
        frames = self._frame_costs(at, state, cells)
        tangles = _OVER_A_STATE * over, _CROSSING * crossed.sum(axis=(2, 3))
        return links, frames, self.strictness * tangles[0], self.strictness * tangles[1]

    def _frame_costs(self, at: Places, state: int, cells: Places) -> Any:
        cost = np.zeros(cells.shape)
        if not self.frames:
            return cost
        trial = np.repeat(at[:, None], cells.shape[1], axis=1)
        trial[:, :, state] = cells
        for members in self.frames:
            inside = np.ones((*cells.shape, (~members).sum()), dtype=bool)
            for axis in (trial.real, trial.imag):
                low, high = (f(axis[..., members], axis=2, keepdims=True) for f in (np.min, np.max))
                inside &= (low <= axis[..., ~members]) & (axis[..., ~members] <= high)
                cost += 6 * (high - low)[..., 0]
            cost += _OUTSIDER * inside.sum(axis=2)
        return cost
