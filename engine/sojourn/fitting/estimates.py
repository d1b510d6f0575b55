"""Estimates with their intervals, and what the data leave open.

An interval is Wald's, on the scale of its parameter's range. Where the likelihood allows an end of
that range, as for a transition never seen, the other bound comes from the profile likelihood.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sojourn import expressions
from sojourn.arrays import Bools, Floats
from sojourn.errors import SolverError, name_some
from sojourn.expressions import Node
from sojourn.fitting.search import TINY, Surface, Top, climb, normalised, scanned
from sojourn.fitting.space import SHARE, Range
from sojourn.fitting.spreads import FROM_AN_END, one_sided, two_sided
from sojourn.results.fit import Estimate

_Z = 1.959963984540054
#: How far the log-likelihood falls to a 95 % bound from a top inside the range.
_FROM_INSIDE = _Z**2 / 2
#: A standard error of a logarithm beyond which no distribution is worth stating.
_VAGUE = 10.0
#: A coordinate is at its end once it has gone this much further.
_TO_THE_END = 25.0
_FLAT = 1e-6


@dataclass
class Found:
    height: float
    #: Numbers that a model can hold, also where an estimate is infinite.
    values: dict[str, float] = field(default_factory=dict)
    estimates: dict[str, Estimate] = field(default_factory=dict)
    #: The number of parameters that the data do determine.
    freedom: int = 0
    #: Those that the likelihood does not depend on, and those that it ties only to each other.
    idle: list[str] = field(default_factory=list)
    tied: list[str] = field(default_factory=list)
    #: By name: the text of a distribution that says how well it is known.
    spreads: dict[str, str] = field(default_factory=dict)
    correlations: dict[str, dict[str, float]] = field(default_factory=dict)


def estimate(
    surface: Surface,
    guide: Surface,
    start: Floats,
    rests: Mapping[str, Node],
    shapes: Sequence[str],
) -> Found:
    """``rests`` are probabilities that follow from the others. ``shapes`` are no times or rates."""
    top = _highest(surface, start)
    if top.restless.any() or (_errors(top.curvature) > 1).any():
        everything = np.ones(len(start), bool)
        second = _highest(surface, climb(guide, start, everything).point)
        is_better = second.height > top.height + (-1e-3 if top.restless.any() else 1e-4)
        top = second if is_better and not second.restless.any() else top
    _need_rest(surface, top)
    return _Summit(surface, top, start, shapes).found(rests)


def _highest(surface: Surface, start: Floats) -> Top:
    axes, everything = range(len(start)), np.ones(len(start), bool)
    if not math.isfinite(surface.height(start)):
        start = scanned(surface, start, [*axes, *axes])
    top = climb(surface, start, everything)
    for _ in range(3):
        # A coordinate that has drifted far has no slope left to bring it back.
        weak = np.flatnonzero(
            top.restless if top.restless.any() else top.curvature.diagonal() < 0.1
        )
        if (point := scanned(surface, top.point, weak.tolist())) is top.point:
            break
        top = climb(surface, point, everything)
    return top


def _need_rest(surface: Surface, top: Top) -> None:
    if not top.restless.any():
        return
    values = surface.space.values(top.point)
    names = [name for name, moves in zip(values, top.restless, strict=True) if moves]
    where = ", ".join(f"{name} = {values[name]:.4g}" for name in names[:5])
    if not math.isfinite(top.height):
        message = f"no values of {name_some(names)} were found at which the data are possible"
        raise SolverError(f"{message}. Start from nearer ones, or choose another law.")
    raise SolverError(
        f"the search for {name_some(names)} did not converge: it ended at {where}. The data may "
        "be too few or too alike for this law. Hold a parameter with vary=, or use a simpler law."
    )


def _errors(curvature: Floats) -> Floats:
    """The standard errors, which are huge along any direction that is flat."""
    scale, sizes, ways = normalised(curvature)
    return np.sqrt(ways**2 @ (1 / np.maximum(sizes, 1e-14))) / scale


class _Summit:
    def __init__(self, surface: Surface, top: Top, start: Floats, shapes: Sequence[str]) -> None:
        self.surface, self.names, self.top = surface, surface.space.names, top
        size = len(self.names)
        #: By axis: the side, 1 or -1, on which the likelihood allows the end of its range.
        self.sides: dict[int, int] = {}
        self.idle, self.pinned, self.tied = np.zeros((3, size), bool)
        self._pin(start, shapes)
        self.top = climb(surface, self.top.point, self.inside)
        _need_rest(surface, self.top)
        self.covariance, self.flats = self._covariance()
        for axis in np.flatnonzero(self.inside & ~self.tied & (self.covariance.diagonal() > 1)):
            self._try_ends(int(axis))
        #: By axis: the point on the profile at which its one bound lies.
        self.bounds = {axis: self._bound(axis) for axis in list(self.sides)}

    @property
    def inside(self) -> Bools:
        return np.asarray(~self.idle & ~self.pinned)

    def _shifted(self, axis: int, by: float) -> Floats:
        return np.asarray(self.top.point + by * np.eye(len(self.names))[axis])

    def _is_level(self, point: Floats) -> bool:
        return self.surface.height(point) >= self.top.height - _FLAT - 1e-13 * abs(self.top.height)

    def _pin(self, start: Floats, shapes: Sequence[str]) -> None:
        """Put on its end each coordinate that loses nothing there."""
        weak = np.flatnonzero(self.top.curvature.diagonal() < 0.01).tolist()
        for axis in sorted(weak, key=lambda axis: self.names[axis] in shapes):
            home = self._shifted(axis, start[axis] - self.top.point[axis])
            sides = [x for x in (-1, 1) if self._is_level(self._shifted(axis, x * _TO_THE_END))]
            if self._is_level(home) and self._is_idle(home, axis, sides):
                self.idle[axis], self.top = True, self.top._replace(point=home)
            elif sides:
                # One that has drifted far is level for a long way back, too.
                side = (
                    sides[0]
                    if len(sides) == 1
                    else int(np.sign(self.top.point[axis] - start[axis]))
                )
                self.pinned[axis], self.sides[axis] = True, side or -1
                point = self._shifted(axis, self.sides[axis] * _TO_THE_END)
                self.top = self.top._replace(point=point)

    def _is_idle(self, home: Floats, axis: int, sides: list[int]) -> bool:
        """Beside a scale that is infinite, a shape makes no odds."""
        moves = (0.3, -0.3) if self.pinned.any() else (3, -3, 25, -25) if len(sides) == 2 else ()
        points = (home + move * np.eye(len(home))[axis] for move in moves)
        return bool(moves) and all(map(self._is_level, points))

    def _profile(self, axis: int, start: Floats) -> tuple[float, Floats]:
        """How far below the top the likelihood stays with one coordinate held, and where."""
        top = climb(self.surface, start, self.inside & (np.arange(len(start)) != axis))
        return self.top.height - top.height, top.point

    def _covariance(self) -> tuple[Floats, int]:
        covariance, axes = np.zeros((len(self.names),) * 2), np.flatnonzero(self.inside)
        if not len(axes):
            return covariance, 0
        scale, sizes, ways = normalised(self.top.curvature)
        is_flat = sizes <= 0
        for k in np.flatnonzero(sizes < 1e-5):
            axis = int(axes[np.abs(ways[:, k] / scale).argmax()])
            drops = (self._profile(axis, self._shifted(axis, by))[0] for by in (-0.3, 0.3))
            is_flat[k] |= any(drop < 1e-4 for drop in drops)
        self.tied[axes] = (np.abs(ways[:, is_flat]) > 1e-3).any(axis=1)
        kept = ways[:, ~is_flat] / scale[:, None]
        covariance[np.ix_(axes, axes)] = (kept / sizes[~is_flat]) @ kept.T
        return covariance, int(is_flat.sum())

    def _try_ends(self, axis: int) -> None:
        if self.surface.space.ranges[self.names[axis]].low == -math.inf:
            return
        drops = {x: self._profile(axis, self._shifted(axis, 12.0 * x))[0] for x in (-1, 1)}
        sides = [side for side, drop in drops.items() if drop < _FROM_INSIDE]
        self.tied[axis] = len(sides) == 2
        self.sides |= {axis: sides[0]} if len(sides) == 1 else {}

    def _bound(self, axis: int) -> Floats:
        from scipy.optimize import brentq

        side, last = self.sides[axis], self.top.point
        wanted = FROM_AN_END if self.pinned[axis] else _FROM_INSIDE
        known: dict[float, float] = {}

        def excess(distance: float) -> float:
            nonlocal last
            if distance not in known:
                start = last.copy()
                start[axis] = self.top.point[axis] - side * distance
                drop, point = self._profile(axis, start)
                last = point if drop < 100 else last
                known[distance] = math.log(min(max(drop, 1e-12), 1e12) / wanted)
            return known[distance]

        # The profile falls no faster than the likelihood does with all else held.
        distances = np.arange(0.0, 2 * _TO_THE_END + 100)
        heights = self.surface.heights(
            np.array([self._shifted(axis, -side * x) for x in distances]).T
        )
        near = far = float(
            distances[max(int((heights < self.top.height - wanted).argmax()) - 1, 0)]
        )
        for stride in (1, 1, 2, 4, 8, 16):
            near, far = far, far + stride
            if excess(far) > 0:
                break
        else:
            self.tied[axis] = True
            return last
        distance = brentq(excess, near, far, xtol=1e-9) if excess(near) < 0 else near
        excess(distance)
        bound, felt = last, float(distances[int((heights < self.top.height - 0.01).argmax())])
        last = self.top.point
        known.clear()
        # Where this coordinate starts to count, the others may make up for it in full.
        if self.pinned[axis] and excess(felt) < math.log(_FLAT):
            self.tied |= np.abs(last - self.top.point) > 1e-3
            self.flats += 1
        return bound

    def found(self, rests: Mapping[str, Node]) -> Found:
        space, size = self.surface.space, len(self.names)

        def values(point: np.ndarray) -> dict[str, np.ndarray]:
            own = self.surface.held | space.values(point)
            return space.values(point) | {k: expressions.evaluate(x, own) for k, x in rests.items()}

        best = values(self.top.point)
        nearby = values(self.top.point[:, None] + TINY * 1j * np.eye(size))
        bounds = {axis: values(x) for axis, x in self.bounds.items() if not self.tied[axis]}
        found = Found(self.top.height, {name: float(x) for name, x in best.items()})
        found.freedom = size - int(self.idle.sum()) - self.flats
        for name, value in found.values.items():
            own = space.ranges.get(name, SHARE)
            moves = np.broadcast_to(nearby[name].imag != 0, size)
            if (moves & (self.tied | self.idle)).any():
                (found.tied if (moves & self.tied).any() else found.idle).append(name)
                found.estimates[name] = Estimate(value, *own)
                continue
            axis = self.names.index(name) if name in self.names else -1
            reach = [float(x[name]) for k, x in bounds.items() if self.pinned[k] or k == axis]
            end = _end_reached(own, value, reach) if (moves & self.pinned).any() else None
            if end is not None:
                value, reach = end, [*reach, end]
                found.values[name] = end if math.isfinite(end) else found.values[name]
            elif axis in bounds and not self.pinned[axis] and name not in space.group:
                reach.append(own[self.sides[axis] > 0])
            elif moves.sum() == 1:
                step = _Z * np.sqrt(self.covariance.diagonal()) * moves
                reach += [float(values(self.top.point + x)[name]) for x in (-step, step)]
            else:
                slope = np.broadcast_to(own.coordinate(nearby[name]).imag / TINY, size)
                half = _Z * math.sqrt(max(slope @ self.covariance @ slope, 0))
                reach += [float(own.value(own.coordinate(value) + x)) for x in (-half, half)]
            found.estimates[name] = Estimate(value, min(reach), max(reach))
        self._add_spreads(found)
        found.spreads |= {name: expressions.unparse(node) for name, node in rests.items()}
        return found

    def _add_spreads(self, found: Found) -> None:
        space, errors = self.surface.space, np.sqrt(self.covariance.diagonal())
        ties = np.nan_to_num(self.covariance / np.outer(errors, errors))
        np.fill_diagonal(ties, 0)
        drawn = []
        for axis, name in enumerate(self.names):
            own, group = space.ranges[name], space.group.get(name, -1)
            earlier = [x for x in self.names[:axis] if space.group.get(x) == group]
            most = " - ".join([expressions.format_number(own.high), *earlier])
            # Only with normal coordinates does a close tie keep the error of a ratio.
            is_alone = np.abs(ties[axis]).max() < 0.9
            if self.idle[axis] or self.tied[axis] or (self.pinned[axis] and own.low == -math.inf):
                continue
            if axis in self.bounds and is_alone:
                text = one_sided(own, self.sides[axis], float(self.bounds[axis][axis]), most)
            elif errors[axis] < _VAGUE:
                text = two_sided(own, float(self.top.point[axis]), float(errors[axis]), most)
            else:
                continue
            found.spreads[name] = text
            drawn.append(axis)
        for axis in drawn:
            later = (k for k in drawn if k > axis and abs(ties[axis, k]) > 1e-6)
            if row := {self.names[k]: round(float(ties[axis, k]), 12) for k in later}:
                found.correlations[self.names[axis]] = row


def _end_reached(own: Range, value: float, reach: list[float]) -> float | None:
    """The end of its range on which a value lies, if it is far nearer to it than its bounds are."""
    for bound in reach:
        if own.low == -math.inf:
            return math.copysign(math.inf, value - bound) if abs(value - bound) > 15 else None
        if abs(value - own.low) < 1e-8 * (bound - own.low):
            return own.low
        if own.high == math.inf and value - own.low > 1e8 * (bound - own.low):
            return own.high
        if own.high < math.inf and abs(own.high - value) < 1e-8 * (own.high - bound) + 1e-15 * (
            bound < value
        ):
            return own.high
    return None
