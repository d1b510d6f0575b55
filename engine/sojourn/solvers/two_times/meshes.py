"""Meshes of one age, which carry a polynomial in each cell, and how they are chosen."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from sojourn.arrays import Bools, Floats, Ints
from sojourn.solvers.laws import ContinuousLaw
from sojourn.solvers.two_times.layout import SAME_AGE, Age, quantiles

#: The corners that a mesh starts with, and those that it may take up.
_FIRST_CORNERS, _MOST_CORNERS = 24, 3000
_JUST_BEFORE, _TAIL = 5e-11, 1e-24


class Rule(NamedTuple):
    """Points in the unit interval, and Lagrange's polynomials through them."""

    points: Floats
    weights: Floats
    #: From values at the points to Legendre's coefficients.
    series: Floats
    #: The polynomials at both ends, and by polynomial and point their slopes.
    left: Floats
    right: Floats
    slopes: Floats

    def basis(self, where: Floats) -> Floats:
        """With one more axis, for the polynomials."""
        values = legendre.legvander(2 * where.ravel() - 1, len(self.points) - 1) @ self.series
        return np.asarray(values.reshape(*where.shape, -1))

    @property
    def transport(self) -> Floats:
        """How the mass at each point of a cell of width 1 drains, as it ages at the rate 1."""
        return np.asarray(np.outer(self.right, self.right / self.weights) - self.slopes)


@functools.cache
def rule_of(size: int, radau: bool = False) -> Rule:
    points = legendre.leggauss(size)[0]
    if radau:
        points = np.append(legendre.legroots([0] * (size - 1) + [1, -1])[:-1], 1.0)
    series: Any = np.linalg.inv(legendre.legvander(points, size - 1))
    left, right = legendre.legvander(np.array([-1.0, 1.0]), size - 1) @ series
    slopes: Any = 2 * legendre.legval(points, legendre.legder(series))
    return Rule((points + 1) / 2, series[0], series, left, right, slopes)


def merged(ages: Iterable[float], first: Sequence[float] = ()) -> Floats:
    """In order, with one of any that are the same: of those that come ``first``, if it can be."""
    own, sure = np.unique(np.array([*ages], dtype=float)), np.unique(np.array(first, dtype=float))
    own = own[np.diff(own, prepend=-np.inf) > SAME_AGE * own]
    return np.union1d(sure, own[~is_among(own, sure)])


def nearest(ages: Floats, known: Floats) -> Ints:
    return np.asarray(np.searchsorted((known[1:] + known[:-1]) / 2, ages))


def is_among(ages: Floats, known: Floats, scale: Any = 0.0) -> Bools:
    if not len(known):
        return np.zeros(ages.shape, dtype=bool)
    return np.asarray(np.abs(known[nearest(ages, known)] - ages) <= SAME_AGE * (ages + scale))


def filled(ages: Floats, ratio: float, origin: float = 0.0) -> Floats:
    """With more in between, until no distance from the origin is over ``ratio`` times the last."""
    found = [ages]
    for near, far in itertools.pairwise(np.unique(np.abs(ages - origin)).tolist()):
        if near and (steps := math.ceil(math.log(far / near) / math.log(ratio))) > 1:
            more = np.geomspace(near, far, steps + 1)[1:-1]
            found.append(origin + more * (1 if ages.max() > origin else -1))
    return np.unique(np.concatenate(found))


@functools.lru_cache(maxsize=64)
def marks_of(law: ContinuousLaw) -> Floats:
    """Ages between which its hazard is as good as a polynomial, and adds up to little."""
    found = quantiles(law, np.append(np.arange(-7.0, 2), np.arange(2, 10, 0.7)))
    found = found[found - law.low > 1e-9 * law.low]
    found = filled(found, 4, law.low) if len(found) else found
    if law.high < math.inf:
        found = filled(
            np.append(found[law.high - found > 1e-9 * law.high], law.high * (1 - 1e-9)), 3, law.high
        )
    return np.union1d(found, [end for end in (law.low, law.high) if 0 < end < math.inf])


class Mesh:
    """Its points are those of the cells; then each corner, just passed; then each atom, still due.

    A function of the age may jump at a corner, and mass may sit on it exactly. The cells have
    Radau's points, of which one is at the end, so that even the shortest step leads on to the next.
    """

    def __init__(self, age: Age, edges: Floats, corners: Floats, size: int) -> None:
        self.age, self.edges, self.rule = age, edges, rule_of(size, radau=True)
        self.corners = edges[is_among(edges, corners) | (edges == 0)]
        self.atoms = np.array([atom for atom in age.atoms if atom <= edges[-1]])
        inner = edges[:-1, None] + np.diff(edges)[:, None] * self.rule.points
        early = np.minimum(_JUST_BEFORE * edges[1:], 1e-3 * np.diff(edges))
        inner[:, -1] = edges[1:] - early * is_among(edges[1:], self.corners)
        rounds = [2, 1][: 1 + any(getattr(law, "goes_first", False) for law in age.laws)]
        self.ages = np.concatenate([inner.ravel(), self.corners, *[self.atoms] * len(rounds)])
        #: The point of the age zero; and by point, the rounds of firings that are due.
        self.zero = inner.size
        self.due = np.append(
            np.zeros(self.zero + len(self.corners), np.intp), np.repeat(rounds, len(self.atoms))
        )

    def across(self, ages: Floats) -> tuple[Ints, Floats]:
        """For rows of ages that lie in one cell each: its points, and their weights in each age."""
        edges, size = self.edges, len(self.rule.points)
        cell = (np.searchsorted(edges, ages[:, ages.shape[1] // 2]) - 1).clip(0, len(edges) - 2)
        where = (ages - edges[cell, None]) / (edges[cell + 1] - edges[cell])[:, None]
        return cell[:, None] * size + np.arange(size), self.rule.basis(where.clip(0, 1))

    def at(self, ages: Floats, due: Ints) -> tuple[Ints, Floats]:
        """The same for single ages, which may be corners. Its other points then get no weight."""
        points, weights = self.across(ages[:, None])
        exact = is_among(ages, self.corners)
        points[exact, 0] = self.zero + nearest(ages[exact], self.corners)
        weights[exact] = np.arange(points.shape[1]) == 0
        waits = (due > 0) & is_among(ages, self.atoms)
        first = self.zero + len(self.corners) + (2 - due[waits]) * len(self.atoms)
        points[waits, 0] = first + nearest(ages[waits], self.atoms)
        return points, weights

    def roughness(self, values: Floats, weights: Floats) -> Floats:
        """By cell, what the highest terms of some functions add to their weighted sums."""
        shape, rule = (len(self.edges) - 1, len(self.rule.points), -1), self.rule
        terms = np.abs(rule.series @ values[: self.zero].reshape(shape)).max(axis=2)
        last, middle = (terms[:, k - 2 : k].sum(axis=1) for k in (shape[1], shape[1] // 2 + 1))
        own = weights[: self.zero].reshape(shape[:2])
        moments = np.abs(own @ legendre.legvander(2 * rule.points - 1, shape[1] - 1)[:, -2:])
        # Even under a smooth weight the terms of twice the degree count, if they fall slowly.
        falling = np.minimum(last / (middle + 1e-300), 1) ** 2
        return np.asarray(last * (moments.sum(axis=1) + falling * np.abs(own).sum(axis=1)))


class Plan:
    """The edges of the cells of each kind of age, as they are refined."""

    def __init__(self, ages: Sequence[Age]) -> None:
        self.ages, self.ends = ages, [age.reach(_TAIL) for age in ages]
        #: A bound on the chance that a timer outlives its mesh, if the laws give one.
        self.tail = _TAIL if all(age.is_ended for age in ages) else 1.0
        self._corners = self._corners_by_rank()
        self.edges = [self._first_edges(kind) for kind in range(len(ages))]

    def _corners_by_rank(self) -> list[list[Floats]]:
        """What follows an age changes sharply where one timer would end just as the other does."""
        ranks = [
            [np.array([x for x in age.corners if x <= end])]
            for age, end in zip(self.ages, self.ends, strict=True)
        ]
        known = [own[0] for own in ranks]
        for _ in range(_MOST_CORNERS if any(map(len, known)) else 0):
            for kind, age in enumerate(self.ages):
                own, found = ranks[kind], [np.zeros(0)]
                for other in age.beside if len(known[kind]) < _MOST_CORNERS else ():
                    for later, sooner in ((own[-1], ranks[other][0]), (own[0], ranks[other][-1])):
                        gaps = np.subtract.outer(later, sooner)
                        found.append(gaps[gaps > SAME_AGE * later[:, None]])
                new = merged(np.concatenate(found))
                own.append(new := new[~is_among(new, known[kind], self.ends[kind] / 8)])
                known[kind] = np.union1d(known[kind], new)
            if not any(len(own[-1]) for own in ranks):
                break
        return ranks

    def _first_edges(self, kind: int) -> Floats:
        age, end, ranks = self.ages[kind], self.ends[kind], self._corners[kind]
        counts = np.cumsum([*map(len, ranks)])
        few = (
            len(ranks)
            if counts[-1] <= _FIRST_CORNERS
            else 1 + int((counts[1:4] <= _FIRST_CORNERS).sum())
        )
        corners, edges = np.concatenate(ranks[:few]), [np.array([0.0, end])]
        # Before a sharp change, what follows an age changes as fast as anything beside it.
        steep = [(corner, age.finest) for corner in np.concatenate(ranks[:2])[:8].tolist()]
        for law in age.continuous:
            edges.append(own := quantiles(law, np.array([-2.0, 0, 2, 4.5, 7])))
            steep += [(own[0], own[1] - own[0])] if len(own) > 1 else []
        for corner, width in ((x, max(width, 1e-7 * x)) for x, width in steep):
            widths = width * 4.0 ** np.arange(max(math.log(corner / width, 4), 0))
            edges.append(corner - widths[widths < corner / 2])
        found = merged(np.concatenate(edges), corners.tolist())
        return filled(found[found <= end], 5)

    def meshes(self, size: int) -> list[Mesh]:
        corners = (np.unique(np.concatenate(ranks)) for ranks in self._corners)
        return [Mesh(*each, size) for each in zip(self.ages, self.edges, corners, strict=True)]

    def lengthen(self) -> None:
        self.tail *= self.tail**0.25
        for kind, age in enumerate(self.ages):
            if not age.is_bounded or self.ends[kind] < age.reach(1e-100):
                self.ends[kind] *= 4
                self.edges[kind] = np.append(self.edges[kind], self.ends[kind])

    def split(self, kind: int, cells: Iterable[int], depth: int) -> None:
        """At corners if they have any. Towards zero and a corner, in ``depth`` shrinking steps."""
        steps = 5.0 ** -np.arange(1, depth + 1)
        edges, ranks, new = self.edges[kind], self._corners[kind], list[float]()
        is_sharp = is_among(edges, np.unique(np.concatenate(ranks[:3])))
        for cell in cells:
            low, high = edges[cell : cell + 2]
            margin = 2 * SAME_AGE * high
            inside = [x for own in ranks for x in own[(own > low + margin) & (own < high - margin)]]
            if inside:
                new += inside[:4]
            elif not low:
                new += [high / 2, *high * steps]
            elif high - low > 1e-7 * high:
                new.append(math.sqrt(low * high) if high > 3 * low else (low + high) / 2)
                gaps = [gap for gap in (high - low) * steps if gap > 1e-7 * high]
                new += [low + gap for gap in gaps if is_sharp[cell] and depth > 2]
                new += [high - gap for gap in gaps if is_sharp[cell + 1]]
        self.edges[kind] = merged(new, edges.tolist())
