"""Units for the figures per year."""

from __future__ import annotations

from sojourn.units import HOURS_A_YEAR, hours_in

__all__ = ["HOURS_A_YEAR", "handy", "hours_in"]


def handy(hours: float) -> tuple[float, str]:
    """A short time in the unit that reads best."""
    if hours >= 1 or not hours:
        return hours, "h"
    return (hours * 60, "min") if hours >= 1 / 60 else (hours * 3600, "s")
