"""Independent groups over time, and until the first failure where nothing can undo one."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from sojourn.analyses.joined.corners import corners_of
from sojourn.analyses.joined.groups import Solved
from sojourn.analyses.joined.plant import Plant
from sojourn.arrays import Floats
from sojourn.composition.groups import Group
from sojourn.errors import SolverError
from sojourn.model.compiled import AFTER
from sojourn.results.figures import Accuracy
from sojourn.solvers.quadrature import integrate


class OverTime:
    def __init__(
        self, plant: Plant, solved: Callable[[Group], Solved], values: Mapping[str, float]
    ) -> None:
        self.plant, self.solved, self.values = plant, solved, values

    def by_state(self, groups: Sequence[Group], times: Floats) -> tuple[list[Floats], Accuracy]:
        found = {
            solved: solved.over_time(times) for solved in dict.fromkeys(map(self.solved, groups))
        }
        own = [found[self.solved(group)] for group in groups]
        error = sum(
            group.copies * accuracy.error for group, (_, accuracy) in zip(groups, own, strict=True)
        )
        return [chances for chances, _ in own], Accuracy(error, any(x.absolute for _, x in own))

    def chances(self, times: Floats) -> tuple[Floats, Accuracy]:
        structure = self.plant.structure
        by_state, accuracy = self.by_state(structure.groups, times)
        return structure.chances(by_state, len(times)), accuracy

    def status(self, times: Floats, failed: bool = False) -> tuple[Floats, Accuracy]:
        """The chances of being up and down; or of not having ``failed``, and of having."""
        (chances, accuracy), status = self.chances(times), self.plant.structure.status
        return np.array([status.chance(chances, end)[int(failed)] for end in (0, 1)]), accuracy

    def count(self, name: str, times: Floats) -> tuple[Floats, Accuracy]:
        (total, parts), (chances, accuracy) = (
            self.plant.count(name, self.values),
            self.chances(times),
        )
        weights = np.array([weight for weight, _ in total.parts])
        return (total.constant + weights @ parts.chance(chances))[None], accuracy

    def totals(
        self, curves: Callable[[Floats], tuple[Floats, Accuracy]], times: Floats, rate: float = 0.0
    ) -> tuple[Floats, Accuracy]:
        """By curve, its integral up to each time, discounted at a rate."""
        groups, horizon = dict.fromkeys(map(self.solved, self.plant.read)), float(times.max())
        worst = Accuracy(0.0)

        def weighted(moments: Floats) -> tuple[Floats, float]:
            nonlocal worst
            values, accuracy = curves(moments)
            worst = worst.joined(accuracy)
            return values * np.exp(-rate * moments), accuracy.error * accuracy.absolute

        if not horizon:
            return np.zeros((len(curves(times)[0]), len(times))), worst
        corners = np.concatenate(
            [[0.0], *(x for solved in groups for x in corners_of(solved.bound, horizon))]
        )
        corners = np.unique(corners[corners < horizon])
        corners = corners[np.diff(corners, prepend=-np.inf) > 1e-12 * corners]
        breaks = np.union1d(corners, times)
        pace = max([rate, *(solved.pace for solved in groups)])
        integral = integrate(weighted, breaks, pace, np.isin(breaks, corners))
        found = integral.totals[:, np.searchsorted(breaks, times)]
        return found, worst._replace(error=worst.error + integral.error)

    @cached_property
    def is_final(self) -> bool:
        """Whether no change of any group can bring a system that has failed back."""
        structure, possible = self.plant.structure, [np.zeros(0, dtype=bool)]
        for group, classes in zip(structure.groups, structure.classes, strict=True):
            model = self.solved(group).bound
            live = (model.rate > 0) | (model.probability > 0) | (model.structure.kind == AFTER)
            possible.append(np.bincount(classes.of_edge + 1, live, len(classes.before) + 1)[1:] > 0)
        rows, level, before, after = structure.changes
        own = np.concatenate(possible)[rows]
        return not structure.crossings(
            structure.failed, level[own], after[own], before[own]
        ).possible.any()

    def mean_life(self, lasting: float) -> tuple[float, Accuracy]:
        """Of a system whose failure is final, and which lasts for ever with this chance."""
        if lasting > 0:
            return math.inf, Accuracy(0.0)
        paces = [self.solved(group).pace for group in self.plant.read]
        times = 4.0 ** np.arange(-6, 2) / (max(paces, default=0.0) or 1.0)
        while True:
            (left, _), accuracy = self.status(times, failed=True)
            small = 30 * accuracy.error * accuracy.absolute
            if left[-1] <= small or left[-1] * times[-1] <= 1e-13 * (left * times).max():
                break
            if times[-1] > 1e290:
                raise SolverError("the tail of its life is too heavy to add up")
            times = np.append(times, times[-1] * 4.0 ** np.arange(1, 2 if accuracy.absolute else 4))

        def survival(moments: Floats) -> tuple[Floats, Accuracy]:
            found, accuracy = self.status(moments, failed=True)
            return found[:1], accuracy

        totals, accuracy = self.totals(survival, times)
        mean = float(totals[0, -1])
        return mean, Accuracy(accuracy.error * (times[-1] / mean if accuracy.absolute else 1))
