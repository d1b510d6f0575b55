"""Time units by their names, for the figures per year."""

from __future__ import annotations

HOURS_A_YEAR = 8760.0

_HOURS = {
    name: hours
    for hours, names in {
        1 / 3600: "s sec second",
        1 / 60: "min minute",
        1.0: "h hr hour",
        24.0: "d day",
        168.0: "w wk week",
        HOURS_A_YEAR / 12: "mo month",
        HOURS_A_YEAR: "a y yr year",
    }.items()
    for name in names.split()
}


def hours_in(unit: str) -> float | None:
    """The length of a time unit in hours, or None if it is not one of the calendar's."""
    name = unit.strip().rstrip(".").lower()
    return _HOURS.get(name) or (_HOURS.get(name.removesuffix("s")) if len(name) > 2 else None)


def handy(hours: float) -> tuple[float, str]:
    """A short time in the unit that reads best."""
    if hours >= 1 or not hours:
        return hours, "h"
    return (hours * 60, "min") if hours >= 1 / 60 else (hours * 3600, "s")
