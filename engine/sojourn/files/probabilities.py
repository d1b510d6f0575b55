"""Probabilities as they are saved: rounded, in percent, or as counts."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sojourn.errors import name_some
from sojourn.files.draft import Draft
from sojourn.files.numbers import PER_CENT, scaled
from sojourn.files.options import COUNTS, PERCENT, PROBABILITIES, either
from sojourn.model.check.numbers import SUM_TOLERANCE
from sojourn.model.edge_list import EdgeList

#: A sum that is this close to 1 is taken for a rounded one, whatever its digits.
_ALWAYS_ROUNDING = 1e-3
_DECIMAL = re.compile(r"([0-9]*+)(?:[.,]([0-9]++))? ?(%)?")


class Printed(NamedTuple):
    """The most digits that a file shows of a number, with the trailing zeros that a float loses."""

    decimals: int
    significant: int

    def times(self, factor: Fraction) -> Printed:
        return self._replace(decimals=self.decimals + len(str(factor.denominator)) - 1)


UNKNOWN_DIGITS = Printed(0, 0)


def printed_digits(texts: Iterable[str]) -> Printed:
    found = [match.groups("") for match in map(_DECIMAL.fullmatch, texts) if match]
    return Printed(
        max((len(part) + 2 * bool(sign) for _, part, sign in found), default=0),
        max((len((whole + part).lstrip("0")) for whole, part, _ in found if part), default=0),
    )


def normalise(draft: Draft, kind: str, printed: Printed = UNKNOWN_DIGITS) -> None:
    """Make each state's probabilities sum to 1, where that is what they mean."""
    if draft.listed and kind == PROBABILITIES and _sum_to_one(draft.listed):
        return
    draft.spill()
    rows = _rows(draft)
    if kind == COUNTS:
        draft.counts = [(u, v, x.get("probability"), line) for u, v, x, line in draft.transitions]
    if kind == PERCENT:
        _divide_by_100(data for _, _, data, _ in draft.transitions)
        printed = printed.times(PER_CENT)
    totals = {state: math.fsum(data["probability"] for data in row) for state, row in rows.items()}
    off = [state for state, total in totals.items() if total and abs(total - 1) > SUM_TOLERANCE]
    if off and kind != COUNTS:
        digits = _Digits((data["probability"] for row in rows.values() for data in row), printed)
        shares = {state: [data["probability"] for data in rows[state]] for state in off}
        _refuse(draft, {x: totals[x] for x in off if not digits.explain(shares[x], len(rows))})
        worst = max((totals[state] for state in off), key=lambda total: abs(total - 1))
        sums = f"sum to {worst:.9g}" + " at worst" * (len(off) > 1)
        message = f"The probabilities out of {name_some(off)} {sums}."
        draft.assume(f"{message} They were taken to be rounded, and scaled to 1.", doubtful=True)
    for state in off:
        for data in rows[state]:
            data["probability"] /= totals[state]


def _sum_to_one(listed: EdgeList) -> bool:
    sums = np.bincount(listed.source, listed.on_edges.arrays["probability"])[listed.source]
    return bool((np.abs(sums - 1) <= SUM_TOLERANCE / 2).all())


def _rows(draft: Draft) -> dict[Hashable, list[dict[str, Any]]]:
    """The edges of the states that are left by plain probabilities alone."""
    rows: dict[Hashable, list[dict[str, Any]]] = {}
    others = set(draft.damaged)
    for source, _, data, _ in draft.transitions:
        share: Any = data.get("probability")
        if type(share) in (int, float) and 0 <= share < 1e300 and "rate" not in data:
            rows.setdefault(source, []).append(data)
        else:
            others.add(source)
    return {state: row for state, row in rows.items() if state not in others}


def _divide_by_100(edges: Iterable[dict[str, Any]]) -> None:
    for data in edges:
        if "probability" in data:
            data["probability"] = scaled(data["probability"], PER_CENT)


def _refuse(draft: Draft, totals: dict[Hashable, float]) -> None:
    lines = {source: line for source, _, _, line in reversed(draft.transitions)} if totals else {}
    in_percent = all(abs(total - 100) < 2 for total in totals.values())
    what, kind = ("percentages", PERCENT) if in_percent else ("counts or weights", COUNTS)
    mend = "Make them sum to 1, with the chance of staying."
    mend += f" If they are {what}, give {either('values', kind)}."
    draft.damaged.update(totals)
    for state, total in totals.items():
        message = f"its probabilities sum to {total:.12g}"
        draft.problem(message, mend, lines[state], f"state {state!r}")


class _Digits:
    """How finely numbers were printed: to so many decimals, or to so many significant digits."""

    def __init__(self, numbers: Iterable[float], printed: Printed) -> None:
        shortest = [Decimal(repr(number)).normalize().as_tuple() for number in set(numbers)]
        self.decimals = max(printed.decimals, 1, *(-int(each.exponent) for each in shortest))
        self.significant = max(printed.significant, 2, *(len(each.digits) for each in shortest))

    def explain(self, row: Sequence[float], size: int) -> bool:
        """Whether rounding can have made the sum of a row of a matrix with ``size`` columns."""
        excess = sum((Fraction(repr(number)) for number in row), Fraction(-1))
        most = sum(map(self._half_unit, row), Fraction(0))
        if self.decimals == 1:  # One such digit is more often typed than rounded.
            return abs(excess) < most
        if excess < 0:  # A few of the zeros may be small numbers.
            most += max(0, min(size - len(row), len(row))) * self._half_unit(0)
        return float(abs(excess)) <= max(float(most), _ALWAYS_ROUNDING)

    def _half_unit(self, number: float) -> Fraction:
        places = self.decimals
        if 0 < number < 1:
            places = min(places, self.significant - 1 - Decimal(repr(number)).adjusted())
        return Fraction(1, 2 * 10**places)
