"""The dates of a system's calendars, sorted into classes by which of them are due together."""

from __future__ import annotations

from typing import NamedTuple

from sojourn.composition.description import Description
from sojourn.distributions import Duration
from sojourn.distributions.calendar import SharedDates
from sojourn.errors import Problem
from sojourn.model.compiled import SIMULATE, BeyondExact
from sojourn.solvers.calendars import coincidences, exact_dates
from sojourn.solvers.laws import CalendarLaw

_MOST_CLASSES = 1000


class DateClass(NamedTuple):
    """On any date, the class of all that are due has the longest period, so its edge is taken."""

    calendar: Duration
    members: frozenset[int]
    #: The members of the classes that have only some of these.
    within: list[frozenset[int]]


def date_classes(description: Description) -> tuple[dict[tuple[int, int], int], list[DateClass]]:
    """With the classes comes the number of each calendar, by component and law."""
    laws: dict[CalendarLaw, Duration] = {}
    own = {}
    for number, index in description.calendars():
        component = description.components[number]
        own[number, index] = law = component.model.laws[index]
        assert isinstance(law, CalendarLaw)
        laws.setdefault(law, component.duration(index))
    dates, durations = exact_dates(list(laws)), list(laws.values())
    if (shared := coincidences(dates, _MOST_CLASSES)) is None:
        raise BeyondExact(Problem("the calendars meet in too many ways to list", mend=SIMULATE))
    members = [frozenset(k for k, x in enumerate(dates) if x.include(each)) for each in shared]
    classes = [
        DateClass(
            durations[dates.index(each)]
            if each in dates
            else SharedDates([durations[k] for k in due]),
            due,
            [other for other in members if other < due],
        )
        for each, due in zip(shared, members, strict=True)
    ]
    position = {law: k for k, law in enumerate(laws)}
    return {key: position[law] for key, law in own.items() if isinstance(law, CalendarLaw)}, classes
