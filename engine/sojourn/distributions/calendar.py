"""Dates that belong to the world, and not to any unit's clock."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

from sojourn.distributions.base import Duration, Value
from sojourn.solvers.laws import CalendarLaw


class Calendar(Duration):
    """The time until the next of the dates ``offset + k * period``, for k = 0, 1, 2, ...

    Give it as an edge's ``after``. The dates need no ``clock``, nothing shifts them, and only those
    after time zero count. A date does nothing in a state that has no edge for it. Where several
    fall together, the edge of the longest period is taken.

    Parameters
    ----------
    period : float or str
        The time from one date to the next: a number, an expression, or a text such as ``"1 yr"``.
    offset : float or str, optional
        The first date. By default the dates are the multiples of the period.

    Raises
    ------
    ModelError
        If the period is not above zero.

    Examples
    --------
    A valve sticks unseen, and a yearly proof test finds it:

    >>> import networkx as nx, sojourn as sj
    >>> valve = nx.DiGraph([("ok", "stuck", {"rate": 1e-6})])
    >>> valve.add_edge("stuck", "ok", after=sj.Calendar(8760))
    >>> round(sj.solve(valve).probabilities["stuck"], 6)
    0.004367
    """

    family = "calendar"
    _forms = (("period",), ("period", "offset"))

    def __init__(self, period: Value | None = None, offset: Value | None = 0) -> None:
        at_zero = isinstance(offset, int | float) and offset == 0
        super().__init__(period=period, offset=None if at_zero else offset)

    def _make(self, period: float, offset: float = 0.0) -> CalendarLaw:
        self._positive(period=period)
        return CalendarLaw(period, offset)


class SharedDates(Duration):
    """The dates that all of some calendars have. Only the states of a system are given these."""

    family = "together"
    _list_depth: ClassVar[Mapping[str, int]] = {"period": 1, "offset": 1}

    def __init__(self, calendars: Sequence[Duration]) -> None:
        given = [each.arguments for each in calendars]
        super().__init__(
            period=[each["period"] for each in given],
            offset=[each.get("offset", 0.0) for each in given],
        )

    def _make(self, period: tuple[float, ...], offset: tuple[float, ...]) -> CalendarLaw:
        self._positive(period=min(period))
        first, *others = map(CalendarLaw, period, offset)
        return CalendarLaw(first.period, first.offset, tuple(others))
