"""The top of a log-likelihood, by Newton's method within a trusted distance."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats
from sojourn.fitting.sightings import Sighted
from sojourn.fitting.space import FARTHEST, Space
from sojourn.fitting.terms import Term

_MOST_STEPS, _LONGEST_STEP, _WIDEST_DIFFERENCE = 150, 2.0, 2e-3
_SCANNED = np.array([1, -1, 2, -2, 4, -4, 7, -7, 11, -11, 16, -16, 22, -22, 30, -30, 45, -45.0])
#: A complex step of this size gives a derivative with no error of rounding.
TINY = 1e-100


class Surface:
    """The sum of some terms, over the coordinates of a space. The other parameters are ``held``."""

    def __init__(self, terms: Sequence[Term], space: Space, held: Mapping[str, float]) -> None:
        self.terms, self.space = terms, space
        used = {name for term in terms for name in term.names}
        self.held = {name: value for name, value in held.items() if name in used}

    def _each(self, points: Any) -> list[Any]:
        values = self.held | self.space.values(points)
        return [term.at(values) for term in self.terms]

    def heights(self, points: Floats) -> Floats:
        """At each column."""
        found = sum(self._each(points), np.zeros(points.shape[1]))
        return np.where(np.isfinite(found), found, -np.inf)

    def height(self, point: Floats) -> float:
        return float(self.heights(point[:, None])[0])

    def shape(self, point: Floats, free: Bools, widths: Floats) -> tuple[Floats, Floats]:
        """The slope and the curvature, which is minus the Hessian, along the ``free`` axes."""
        axes = np.eye(len(point))[:, free]
        if isinstance(term := self.terms[0], Sighted):
            return self._by_gradients(term, point, axes)
        size, steps = axes.shape[1], axes * widths
        i, j = np.triu_indices(size, 1)
        moves = np.hstack([steps, steps[:, i] + steps[:, j]])
        points = point[:, None] + np.hstack(
            [0 * moves[:, :1], moves, -moves, 2 * moves, -2 * moves]
        )
        rises = np.zeros(points.shape[1])
        for each in (np.broadcast_to(x, rises.shape) for x in self._each(points)):
            rises += each - each[0]  # A large term then hides no small one.
        up, down, far_up, far_down = rises[1:].reshape(4, -1)
        # Differences of two widths cancel each other's leading errors.
        slope = (8 * (up - down) - (far_up - far_down))[:size] / (12 * widths)
        bends = (far_up + far_down - 16 * (up + down)) / 12
        curvature = np.diag(bends[:size])
        curvature[i, j] = curvature[j, i] = (bends[size:] - bends[i] - bends[j]) / 2
        return slope, curvature / np.outer(widths, widths)

    def _by_gradients(self, term: Sighted, point: Floats, axes: Floats) -> tuple[Floats, Floats]:
        def gradient(at: Floats) -> Floats:
            numbers = term.numbers(self.held | self.space.values(at[:, None] + TINY * 1j * axes))
            return np.asarray(term.slope(numbers[:, 0].real)[1] @ (numbers.imag / TINY))

        width = 1e-4
        rows = np.array([gradient(point - x) - gradient(point + x) for x in width * axes.T])
        return gradient(point), (rows + rows.T) / (4 * width)


class Top(NamedTuple):
    point: Floats
    height: float
    #: Along the axes that were free.
    curvature: Floats
    #: By axis: where the search still moved when it gave up. All False if it converged.
    restless: Bools


def normalised(curvature: Floats) -> tuple[Floats, Floats, Floats]:
    """The scale that gives it a diagonal of ones, and its eigenvalues and vectors in that."""
    scale = np.sqrt(np.maximum(np.abs(curvature.diagonal()), 1e-30))
    sizes, ways = np.linalg.eigh(curvature / np.outer(scale, scale))
    return scale, sizes, ways


def climb(surface: Surface, start: Floats, free: Bools) -> Top:
    point, height = start.copy(), surface.height(start)
    widths, curvature = np.full(free.sum(), _WIDEST_DIFFERENCE), np.zeros((0, 0))
    step = np.ones(free.sum())
    for _ in range(_MOST_STEPS if free.any() and math.isfinite(height) else 0):
        slope, curvature, widths = _shape(surface, point, free, widths, height)
        if not (np.isfinite(slope).all() and np.isfinite(curvature).all()):
            break
        step = _newton_step(slope, curvature)
        gain, noise = float(slope @ step), 1e-13 * (1 + abs(height))
        if gain < 1e-9 + noise:
            if (beyond := _off_a_saddle(surface, point, free, curvature, height)) is not None:
                point, height = beyond
                continue
            last = _moved(point, free, step * (np.abs(step) < 0.01))
            if (there := surface.height(last)) >= height - 10 * noise:
                point, height = last, there
            return Top(point, height, curvature, np.zeros(len(point), bool))
        reached, there = _along(surface, point, free, step, height)
        if there - height <= noise:
            if gain < 1e-5 + 1e3 * noise:
                return Top(reached, there, curvature, np.zeros(len(point), bool))
            break
        point, height = reached, there
    restless = free.copy()
    restless[free] = ~(np.abs(step) < 0.1 * np.abs(step).max(initial=0))
    return Top(point, height, curvature, restless)


def _shape(
    surface: Surface, point: Floats, free: Bools, widths: Floats, height: float
) -> tuple[Floats, Floats, Floats]:
    """With differences that are narrow beside the spread of one observation."""
    for _ in range(5):
        slope, curvature = surface.shape(point, free, widths)
        fitting = 3e-3 * np.sqrt((1 + abs(height)) / np.abs(curvature.diagonal()))
        fitting = np.where(np.isfinite(curvature).all(axis=0), fitting, widths / 30)
        fitting, before = np.clip(fitting, 1e-9, _WIDEST_DIFFERENCE), widths
        widths = fitting
        if (fitting > before / 5).all():
            break
    return slope, curvature, widths


def _newton_step(slope: Floats, curvature: Floats) -> Floats:
    """Uphill wherever the surface bends the wrong way, and damped where it hardly bends."""
    scale, sizes, ways = normalised(curvature)
    convex = (ways * np.maximum(np.abs(sizes), 1e-9)) @ ways.T
    damping = 1e-12
    while True:
        step = np.linalg.solve(convex + np.diag(damping / scale**2), slope / scale) / scale
        if not np.abs(step).max() > _LONGEST_STEP:
            return np.asarray(step)
        damping *= 3


def _moved(point: Floats, free: Bools, step: Floats) -> Floats:
    moved = point.copy()
    moved[free] += step
    return np.where(np.abs(point) > FARTHEST, moved, np.clip(moved, -FARTHEST, FARTHEST))


def _along(
    surface: Surface, point: Floats, free: Bools, step: Floats, height: float
) -> tuple[Floats, float]:
    """A higher point in the direction of the step. It is sought further while that pays."""
    best, size = (point, height), 1.0
    while size > 1e-9 and best[0] is point:
        if (there := surface.height(tried := _moved(point, free, size * step))) > height:
            best = tried, there
        else:
            size /= 4
    while 1 <= size < 4 and np.abs(step).max() > 0.2:
        size *= 2
        if not (there := surface.height(tried := _moved(point, free, size * step))) > best[1]:
            break
        best = tried, there
    return best


def _off_a_saddle(
    surface: Surface, point: Floats, free: Bools, curvature: Floats, height: float
) -> tuple[Floats, float] | None:
    """Two equal laws in a mixture are such a point."""
    sizes, ways = np.linalg.eigh(curvature)
    for way in (ways[:, 0], -ways[:, 0]) if sizes[0] < -1e-4 else ():
        if (found := _along(surface, point, free, 0.5 * way, height))[1] > height + 1e-7:
            return found
    return None


def scanned(surface: Surface, point: Floats, axes: Sequence[int]) -> Floats:
    """A point that is higher, if one lies orders of magnitude away along one axis after another."""
    for axis in axes:
        points = np.tile(point[:, None], len(_SCANNED) + 1)
        points[axis, 1:] += _SCANNED
        heights = surface.heights(points)
        if heights.max() > heights[0] + 1e-5:
            enough = heights.max() - min(0.5, (heights.max() - heights[0]) / 2)
            point = points[:, int((heights >= enough).argmax())]
    return point
