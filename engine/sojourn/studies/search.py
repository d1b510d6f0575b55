"""The search for the least cost: a scan of the whole range, then refinement of its best valleys.

Local methods only propose points. Every point is remembered, and the answer is the best of those
that meet the constraints, so it is never an infeasible one.
"""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sojourn.arrays import Floats

#: A value for each continuous variable, and a position among the choices of each discrete one.
Point: TypeAlias = tuple[tuple[float, ...], tuple[int, ...]]

_SCAN = {0: 1, 1: 97, 2: 15, 3: 7}
_NOISY_SCAN = {0: 1, 1: 13, 2: 6, 3: 4}
_MOST_REFINED = 12
#: Costs closer than this, relatively, are equal.
FLAT = 1e-12


class Score(NamedTuple):
    """Scores are compared as tuples: first by how far the constraints are missed."""

    shortfall: float
    cost: float
    #: For each constraint, how far it is met. Below zero it is missed.
    margins: tuple[float, ...]


FAILED = Score(math.inf, math.inf, ())


class Range(NamedTuple):
    low: float
    high: float

    def at(self, share: float) -> float:
        """The value a ``share`` of the way along, on a scale that is logarithmic over decades."""
        if not 0 < share < 1:
            return self.low if share <= 0 else self.high
        if self.low > 0:
            return float(self.low * (self.high / self.low) ** share)
        if self.low == 0:
            return float(self.high * share**2 * 10 ** (-12 * (1 - share) ** 4))
        return self.low + (self.high - self.low) * share


class Search:
    """Continuous variables are shares from 0 to 1 of their ranges."""

    def __init__(
        self,
        score: Callable[[list[Point]], list[Score]],
        dimensions: int,
        choices: Sequence[int],
        noisy: bool = False,
    ) -> None:
        self._score, self.dimensions, self.choices = score, dimensions, choices
        #: Simulated scores cost more, and have no derivatives.
        self.noisy, self._steps = noisy, _NOISY_SCAN if noisy else _SCAN
        self.seen: dict[Point, Score] = {}

    def scores(self, points: list[Point]) -> list[Score]:
        if new := [point for point in dict.fromkeys(points) if point not in self.seen]:
            self.seen.update(zip(new, self._score(new), strict=True))
        return [self.seen[point] for point in points]

    def at(self, shares: Any, picks: tuple[int, ...]) -> Score:
        return self.scores([(tuple(np.clip(np.ravel(shares), 0, 1).tolist()), picks)])[0]

    def best(self, picks: tuple[int, ...] | None = None) -> Point:
        among = (point for point in self.seen if picks in (None, point[1]))
        return min(among, key=self.seen.__getitem__)

    def run(self) -> Point:
        """Too many discrete choices are sampled, in windows that close in on the best."""
        windows = [range(count) for count in self.choices]
        most = 64 if self.dimensions else 2000
        each = max(5, int(most ** (1 / max(len(windows), 1))))
        while True:
            whole = math.prod(map(len, windows)) <= most
            samples = [list(window) if whole else _spread(window, each) for window in windows]
            self._scan(list(itertools.product(*samples)))
            if all(
                len(sample) == len(window) for sample, window in zip(samples, windows, strict=True)
            ):
                return self._on_bounds(self._walk())
            windows = [
                range(
                    max((k for k in sample if k < pick), default=pick - 1) + 1,
                    min((k for k in sample if k > pick), default=pick + 1),
                )
                for sample, pick in zip(samples, self.best()[1], strict=True)
            ]

    def _walk(self) -> Point:
        """Move on to better neighbouring choices, which a coarse scan may have hidden."""
        moves = np.vstack([np.eye(len(self.choices)), -np.eye(len(self.choices))]).astype(int)
        moves = np.vstack([moves, *(moves + move for move in moves)])
        last = None
        while (best := self.best())[1] != last:
            last = best[1]
            near = np.unique(moves + np.array(last, dtype=int), axis=0) if last else moves
            inside = ((near >= 0) & (near < self.choices)).all(axis=1)
            self._scan([*map(tuple, near[inside].tolist())], len(near))
        return best

    def _scan(self, combinations: list[tuple[int, ...]], refined: int = _MOST_REFINED) -> None:
        if self.dimensions in self._steps:
            axis = np.linspace(0, 1, self._steps[self.dimensions]).tolist()
            grid = list(itertools.product(axis, repeat=self.dimensions))
        else:
            from scipy.stats import qmc

            grid = list(
                map(tuple, qmc.Halton(self.dimensions, scramble=False).random(500).tolist())
            )
        scores = self.scores([(shares, picks) for picks in combinations for shares in grid])
        if not self.dimensions:
            return
        tables = {
            picks: scores[k * len(grid) : (k + 1) * len(grid)]
            for k, picks in enumerate(combinations)
        }
        for picks in sorted(tables, key=lambda picks: min(tables[picks]))[:refined]:
            if self.noisy:
                self._refine_by_steps(picks)
                continue
            for k in self._valleys(np.array(grid), tables[picks]):
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", RuntimeWarning)
                    if self.dimensions == 1:
                        self._refine_line(
                            grid[max(k - 1, 0)][0],
                            grid[k][0],
                            grid[min(k + 1, len(grid) - 1)][0],
                            picks,
                        )
                    else:
                        self._refine_space(np.array(grid[k]), picks)

    def _valleys(self, grid: Floats, scores: list[Score]) -> list[int]:
        """The best few points of a scan that have no better neighbour."""
        order = sorted(range(len(scores)), key=scores.__getitem__)
        reach = 1.01 / (_SCAN.get(self.dimensions, 4) - 1)
        found = (
            k
            for rank, k in enumerate(order)
            if scores[k] != FAILED
            and not (np.abs(grid[order[:rank]] - grid[k]).max(axis=1) <= reach).any()
        )
        return list(itertools.islice(found, 3))

    def _refine_line(self, low: float, middle: float, high: float, picks: tuple[int, ...]) -> None:
        from scipy.optimize import minimize_scalar

        def least(part: int, low: float, high: float) -> float:
            # Shares are measured from the middle, since the method's tolerance is relative.
            def value(offset: float) -> float:
                return min(float(self.at(middle + offset, picks)[part]), 1e300)  # type: ignore[arg-type]

            bounds = low - middle, high - middle
            return middle + float(minimize_scalar(value, bounds=bounds, options={"xatol": 1e-10}).x)

        if (
            self.at(middle, picks).shortfall
            and self.at(middle := least(0, low, high), picks).shortfall
        ):
            return
        low, high = (
            float(self._last_feasible(np.array([middle]), np.array([end]), picks)[0])
            for end in (low, high)
        )
        if low < high:
            least(1, low, high)

    def _refine_by_steps(self, picks: tuple[int, ...]) -> None:
        """A compass search from the best point, with steps that halve."""
        ways = np.vstack([np.eye(self.dimensions), -np.eye(self.dimensions)])
        step = 0.5 / (self._steps.get(self.dimensions, 4) - 1)
        while step > 5e-4:
            start = self.best(picks)
            near = np.clip(start[0] + step * ways, 0, 1).round(12).tolist()
            self.scores([(tuple(shares), picks) for shares in near])
            step /= 2 if self.best(picks) == start else 1

    def lines_through(self, point: Point) -> list[list[Point]]:
        """For each variable, a few points across its range that differ in nothing else."""
        shares, picks = point
        lines: list[list[Point]] = [
            [((*shares[:k], x, *shares[k + 1 :]), picks) for x in (0.0, 1.0, 0.25, 0.5, 0.75)]
            for k in range(self.dimensions)
        ]
        return lines + [
            [(shares, (*picks[:k], pick, *picks[k + 1 :])) for pick in _spread(range(count), 16)]
            for k, count in enumerate(self.choices)
        ]

    def _last_feasible(self, inside: Floats, outside: Floats, picks: tuple[int, ...]) -> Floats:
        """By bisection, the feasible point that is nearest to ``outside``."""
        if not self.at(outside, picks).shortfall:
            return outside
        while np.abs(inside - outside).max() > 1e-12:
            middle = (inside + outside) / 2
            inside, outside = (
                (inside, middle) if self.at(middle, picks).shortfall else (middle, outside)
            )
        return inside

    def _refine_space(self, start: Floats, picks: tuple[int, ...]) -> None:
        from scipy.optimize import minimize

        scanned = [
            score for (_, each), score in self.seen.items() if each == picks and score != FAILED
        ]
        table = np.array([[score.cost, *score.margins] for score in scanned])
        origin = self.at(start, picks).cost
        table[:, 0] -= origin
        scale = np.quantile(np.abs(table), 0.25, axis=0) + 1e-300

        def scaled(shares: Floats) -> Floats:
            score = self.at(shares, picks)
            if score == FAILED:
                return np.append(1e6, np.full(len(scale) - 1, -1e6))
            return np.asarray(np.array([score.cost - origin, *score.margins]) / scale)

        # The margin keeps the method's last point just inside the constraints.
        inside = [{"type": "ineq", "fun": lambda shares: scaled(shares)[1:] - 1e-10}] * (
            len(scale) > 1
        )
        bounds = [(0, 1)] * self.dimensions
        options = {"ftol": 1e-14, "maxiter": 60}
        end = minimize(
            lambda x: scaled(x)[0],
            start,
            method="SLSQP",
            jac="3-point",
            bounds=bounds,
            constraints=inside,
            options=options,
        ).x
        best = np.array(self.best(picks)[0])
        if np.isfinite(end).all() and not self.at(best, picks).shortfall:
            self._last_feasible(best, end, picks)

    def _on_bounds(self, point: Point) -> Point:
        """On a flat tail, rounding decides where the least cost lies. The truth is its end."""
        for axis, end in itertools.product(range(self.dimensions), (0.0, 1.0)):
            shares, picks = point
            moved = (*shares[:axis], end, *shares[axis + 1 :])
            here, there = self.seen[point], self.at(moved, picks)
            if there.shortfall <= here.shortfall and there.cost <= here.cost + FLAT * abs(
                here.cost
            ):
                point = moved, picks
        return point


def _spread(window: range, count: int) -> list[int]:
    """About ``count`` positions of a window, closer together at its start."""
    if len(window) <= count:
        return list(window)
    offsets = np.append(
        np.geomspace(1, len(window), count // 2) - 1,
        np.linspace(0, len(window) - 1, count - count // 2),
    )
    return [window[k] for k in np.unique(offsets.round()).astype(int).tolist()]
