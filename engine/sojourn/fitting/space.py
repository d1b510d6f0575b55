"""The range of each parameter, and coordinates in which a search has no bounds to mind."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.distributions import names_in, timing_of
from sojourn.errors import ModelError
from sojourn.expressions import Node
from sojourn.fitting.timers import Timer

#: No coordinate goes further, so that its exponential stays a float.
FARTHEST = 300.0


class Range(NamedTuple):
    """Its scale is the logit if it has two ends, the logarithm if one, and otherwise linear."""

    low: float
    high: float

    def value(self, coordinate: Any) -> Any:
        if self.low == -math.inf:
            return coordinate
        if self.high == math.inf:
            return self.low + np.exp(coordinate)
        return self.low + (self.high - self.low) / (1 + np.exp(-coordinate))

    def coordinate(self, value: Any) -> Any:
        if self.low == -math.inf:
            return value
        above = np.log(value - self.low)
        return above if self.high == math.inf else above - np.log(self.high - value)


SHARE = Range(0.0, 1.0)


class Space:
    """The shares of one of the ``groups`` add up to 1 at most: each takes a part of the rest."""

    def __init__(self, ranges: Mapping[str, Range], groups: Sequence[Sequence[str]]) -> None:
        self.names, self.ranges = list(ranges), ranges
        self.group = {name: k for k, group in enumerate(groups) for name in group}

    def values(self, point: Any) -> dict[str, Any]:
        """From a coordinate for each name, or a row of them. They may be complex."""
        found, rests = {}, dict[int, Any]()
        for name, coordinate in zip(self.names, point, strict=True):
            found[name] = self.ranges[name].value(coordinate)
            if (group := self.group.get(name)) is not None:
                found[name] = found[name] * rests.get(group, 1.0)
                rests[group] = rests.get(group, 1.0) * SHARE.value(-coordinate)
        return found

    def point(self, values: Mapping[str, float]) -> Floats:
        """A value on or beyond an end of its range gives way to one inside."""
        point, rests = [], dict[int, float]()
        for name in self.names:
            value, (low, high) = np.float64(values[name]), self.ranges[name]
            if (group := self.group.get(name)) is not None:
                rest = rests.get(group, 1.0)
                value, rests[group] = value / rest, rest - value
            coordinate = self.ranges[name].coordinate(value)
            inside = math.log(low) if low > 0 and high == math.inf else 0.0
            point.append(coordinate if np.isfinite(coordinate) else inside)
        return np.array(point, float)


def ranges_of(
    names: Sequence[str], timers: Sequence[Timer], values: Mapping[str, float]
) -> tuple[dict[str, Range], list[list[str]]]:
    """By trying where the model is valid; and the groups of shares that exclude each other."""
    users: dict[str, list[Timer]] = {name: [] for name in names}
    for timer in timers:
        for name in (name for name in timer.names if name in users):
            users[name].append(timer)
    trial = {k: x or 1e-14 * (k in users) for k, x in values.items()}  # Zero would hide a factor.
    ranges = {name: _range(name, own, trial, {*names}) for name, own in users.items()}
    groups: list[list[str]] = []
    for node in (chance for timer in timers for chance in (*timer.chances, timer.rate) if chance):
        shares = [name for name in expressions.names(node) if ranges.get(name) == SHARE]
        is_new = {*shares}.isdisjoint(itertools.chain.from_iterable(groups))
        if len(shares) > 1 and is_new and _is_rest(node, shares, values):
            groups.append(shares)
    return ranges, groups


def _is_rest(node: Node, shares: list[str], values: Mapping[str, float]) -> bool:
    def at(whole: float) -> float:
        return float(
            expressions.evaluate(node, {**values, **dict.fromkeys(shares, whole / len(shares))})
        )

    return at(1.001) < 0 < at(0.999)


def _range(name: str, timers: list[Timer], values: Mapping[str, float], free: set[str]) -> Range:
    own = values[name]

    def allows(value: float) -> bool:
        moved = {**values, name: value}
        try:
            for timer in (timer for timer in timers if name in names_in(timer.duration)):
                timing_of(timer.duration, moved)
        except (ModelError, OverflowError):
            return False
        chances = (x for timer in timers for x in timer.chances)
        return all(-1e-13 <= expressions.evaluate(x, moved) <= 1 + 1e-13 for x in chances)

    arguments = [pair for timer in timers for pair in timer.duration.arguments.items()]
    # In a + b, a large b must not make room for a negative a.
    is_exponent = any(
        "exp(" in str(x)
        for timer in timers
        for x in (timer.duration, *map(expressions.unparse, timer.chances))
    )
    far = 1 + own if is_exponent else 1e3 * (1 + max(map(abs, values.values())))
    if own < 0 or (allows(-far) and allows(-1e-3)):
        return Range(-math.inf, math.inf)
    if ("error_factor", name) in arguments:
        return Range(1.0, math.inf)
    if any(value == name for _, value in arguments) or allows(1e3 * (1 + own)):
        return Range(0.0, math.inf)
    nodes = (x for timer in timers for x in (*timer.chances, timer.rate) if x is not None)
    partners = {x for node in nodes if name in (used := expressions.names(node)) for x in used}
    if own <= 1 and len(partners & free) > 1:
        return SHARE
    if len(partners & free) > 1:
        return Range(0.0, 100.0 if own <= 100 and not allows(100.1) else math.inf)
    low, high = own, 1e3 * (1 + own)
    for _ in range(60):
        low, high = (
            ((low + high) / 2, high) if allows((low + high) / 2) else (low, (low + high) / 2)
        )
    return Range(0.0, float(f"{low:.12g}"))
