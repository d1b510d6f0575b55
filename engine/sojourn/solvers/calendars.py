"""The dates of calendars in exact arithmetic: which keep step, and which fall together."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from sojourn.solvers.laws import SAME_TIME, CalendarLaw

#: Two periods keep step if their ratio is p/q to 13 digits, with p and q up to this.
MOST_STEPS = 1000
_DIGITS = 5 * SAME_TIME


class Dates(NamedTuple):
    """``first``, which is above zero, and each ``period`` from then on."""

    first: Fraction
    period: Fraction

    def include(self, other: Dates) -> bool:
        gap = other.first - self.first
        return gap >= 0 and not gap % self.period and not other.period % self.period

    def shared_with(self, other: Dates) -> Dates | None:
        unit = _divisor(self.period, other.period)
        gap = (other.first - self.first) / unit
        if gap.denominator != 1:
            return None
        ours, theirs = int(self.period / unit), int(other.period / unit)
        date = self.first + self.period * (int(gap) * pow(ours, -1, theirs) % theirs)
        period = self.period * theirs
        return Dates(
            date + period * math.ceil(max(other.first - date, Fraction(0)) / period), period
        )

    def count(self, until: Fraction) -> int:
        return max((until - self.first) // self.period + 1, 0)


def _divisor(one: Fraction, other: Fraction) -> Fraction:
    return one / (one / other).numerator


def shared_by(dates: Sequence[Dates]) -> Dates:
    """The dates of calendars that are known to meet."""
    found = dates[0]
    for each in dates[1:]:
        shared = found.shared_with(each)
        assert shared is not None
        found = shared
    return found


def common_period(dates: Sequence[Dates]) -> Fraction:
    period = dates[0].period
    for each in dates[1:]:
        period *= (period / each.period).denominator
    return period


def nearest_ratio(one: float, other: float) -> Fraction:
    """The ratio that keeps step and is nearest to one / other."""
    if one > other:
        return 1 / nearest_ratio(other, one)
    return max(Fraction(one / other).limit_denominator(MOST_STEPS), Fraction(1, MOST_STEPS))


def in_step(periods: Iterable[float]) -> list[set[float]]:
    """The periods in sets, of which none keeps step with one of another set."""
    found: list[set[float]] = []
    for period in sorted(periods):
        linked = [each for each in found if any(keep_step(period, other) for other in each)]
        found = [each for each in found if each not in linked] + [{period}.union(*linked)]
    return found


def keep_step(one: float, other: float) -> bool:
    return abs(nearest_ratio(one, other) * other - one) <= _DIGITS * one


def out_of_step(calendars: Sequence[CalendarLaw]) -> tuple[int, int] | None:
    """A calendar that keeps step with the longest not even by way of others, and the longest."""
    (longest, _), *rest = _linked(calendars)
    return next(((k, longest) for k, known in rest if known is None), None)


def _linked(calendars: Sequence[CalendarLaw]) -> list[tuple[int, int | None]]:
    """The calendars in an order, each with an earlier one with which it keeps step."""
    waiting = sorted(range(len(calendars)), key=lambda k: -calendars[k].period)
    order: list[tuple[int, int | None]] = []
    for done in range(len(calendars)):
        if done == len(order):
            order.append((waiting.pop(0), None))
        known = order[done][0]
        near = [k for k in waiting if keep_step(calendars[k].period, calendars[known].period)]
        order += [(k, known) for k in near]
        waiting = [k for k in waiting if k not in near]
    return order


def exact_dates(calendars: Sequence[CalendarLaw]) -> list[Dates]:
    """The dates as they are meant: those that differ only by rounding fall together."""
    found: dict[int, Dates] = {}
    for k, known in _linked(calendars):
        period, offset = (Fraction(repr(x)) for x in (calendars[k].period, calendars[k].offset))
        if known is not None:
            ratio = nearest_ratio(calendars[k].period, calendars[known].period)
            period = found[known].period * ratio
        for other in [Dates(period, period), *found.values()]:
            unit = _divisor(period, other.period)
            nearest = other.first + round((offset - other.first) / unit) * unit
            if abs(nearest - offset) <= _DIGITS * max(abs(offset), period) < unit / 1000:
                offset = nearest
                break
        found[k] = Dates(offset if offset > 0 else offset % period or period, period)
    return [found[k] for k in range(len(calendars))]


def timetable(dates: Sequence[Dates], until: Fraction) -> dict[Fraction, frozenset[int]]:
    """Every date up to a time, in order, with the calendars that it belongs to."""
    due: dict[Fraction, set[int]] = {}
    for k, each in enumerate(dates):
        for n in range(each.count(until)):
            due.setdefault(each.first + n * each.period, set()).add(k)
    return {date: frozenset(due[date]) for date in sorted(due)}


def coincidences(dates: Sequence[Dates], most: int) -> list[Dates] | None:
    """The calendars, and the dates that any number of them share. None if there are too many."""
    found = dict.fromkeys(dates)
    fresh, distinct = list(found), list(found)
    while fresh:
        shared = (one.shared_with(other) for one, other in itertools.product(fresh, distinct))
        fresh = [each for each in dict.fromkeys(shared) if each and each not in found]
        found |= dict.fromkeys(fresh)
        if len(found) > most:
            return None
    return list(found)
