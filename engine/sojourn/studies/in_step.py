"""The periods that an optimiser may try for a calendar: those that keep step with the others."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sojourn.solvers.calendars import MOST_STEPS
from sojourn.studies.search import Range

#: A range is cut into at most so many cells, of at least this relative width.
_CELLS, _FINEST = 200, 0.005


class InStep(NamedTuple):
    """The values of a name, as ``ratios`` of the period of another calendar, the ``anchor``."""

    anchor: int
    ratios: list[Fraction]
    #: The period, for a value of 1.
    scale: float
    bounds: Range

    def value(self, ratio: Fraction, periods: Sequence[float]) -> float:
        """Or that of the nearest ratio within the bounds, where the anchor moves too."""
        values = [float(each * Fraction(periods[self.anchor])) / self.scale for each in self.ratios]
        low, high = self.bounds.low * (1 - 1e-12), self.bounds.high * (1 + 1e-12)
        wanted = values[self.ratios.index(ratio)]
        inside = [value for value in values if low <= value <= high]
        return min(inside, key=lambda value: abs(value - wanted), default=math.nan)


def names_in_step(
    periods_at: Callable[[Mapping[str, Any]], list[float]],
    ranges: Mapping[str, Range],
    others: Mapping[str, Any],
) -> dict[str, InStep]:
    """Those of the ranges that move some periods, in proportion, against one that is settled."""
    # An odd share, so that no two periods are equal by chance.
    base = {
        **others,
        **{name: span.at(0.6180339 - 0.01 * k) for k, (name, span) in enumerate(ranges.items())},
    }
    try:
        periods = np.array(periods_at(base))
        if len(periods) < 2:
            return {}
        factors = {name: periods_at(base | {name: base[name] * 1.001}) / periods for name in ranges}
    except Exception:  # A user's function may raise anything, and the search will say what.
        return {}
    found, names = {}, list(ranges)
    for k, name in enumerate(names):
        moved = np.flatnonzero(np.isclose(factors[name], 1.001, rtol=1e-9, atol=0))
        settled = np.flatnonzero(np.all([factors[each] == 1 for each in names[k:]], axis=0))
        if len(moved) and len(settled):
            anchor, scale = int(settled[periods[settled].argmax()]), periods[moved[0]] / base[name]
            reach = np.full(2, periods[anchor])
            for earlier in (each for each in names[:k] if factors[each][anchor] != 1):
                reach *= np.array(ranges[earlier][::-1]) / base[earlier]
            with np.errstate(divide="ignore"):
                ratios = _simplest_ratios(*(np.array(ranges[name]) * scale / reach))
            found[name] = InStep(anchor, ratios, float(scale), ranges[name])
    return {name: each for name, each in found.items() if each.ratios}


def _simplest_ratios(low: float, high: float) -> list[Fraction]:
    """One from each cell of a range. The simplest have the fewest dates, and matter most."""
    low, high = max(low, 1 / MOST_STEPS) * (1 - 1e-13), min(high, MOST_STEPS) * (1 + 1e-13)
    if low >= high:
        return []
    cells = min(math.ceil(math.log(high / low) / _FINEST), _CELLS)
    edges = map(Fraction, np.geomspace(low, high, cells + 1).tolist())
    ratios = {_simplest(*cell) for cell in itertools.pairwise(edges)}
    return sorted(each for each in ratios if max(each.as_integer_ratio()) <= MOST_STEPS)


def _simplest(low: Fraction, high: Fraction) -> Fraction:
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    whole = math.floor(low)
    return whole + 1 / _simplest(1 / (high - whole), 1 / (low - whole))
