"""N_u, the number of working elements that the task needs: fixed, random, or changing in time."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import sojourn as sj
from sojourn_library.ageing.quadrature import Floats
from sojourn_library.arguments import from_numpy

_TIME = re.compile(r"\btime\b")
_FORMS = (
    "It must be a number above 0, a distribution, text such as "
    "'normal(mean=50 + time/2000, sd=5)', or a function from time to one of these."
)


@dataclass(frozen=True)
class Demand:
    """The demand at one moment: the chances that so many elements meet it, and fall short."""

    met: Callable[[Floats], Floats]
    short: Callable[[Floats], Floats]
    #: Its value, if it is not random.
    fixed: float | None = None


@dataclass(frozen=True)
class Schedule:
    """The demand at every moment."""

    source: Any

    @property
    def changes(self) -> bool:
        if isinstance(self.source, str):
            return bool(_TIME.search(self.source))
        return callable(self.source) and not hasattr(self.source, "cdf")

    def at(self, time: float) -> Demand:
        if not self.changes:
            return _demand(self.source)
        if isinstance(self.source, str):
            value = _TIME.sub(repr(float(time)), self.source)
        else:
            value = self.source(float(time))
        try:
            return _demand(value)
        except sj.ModelError as error:
            raise sj.ModelError(f"required is {value!r} at time {time:g}. {error}") from None


def read_schedule(value: Any) -> Schedule:
    schedule = Schedule(value)
    if not schedule.changes and schedule.at(0).fixed == 0:
        raise sj.ModelError(_FORMS)
    return schedule


def _demand(value: Any) -> Demand:
    # A SciPy distribution is read directly: unlike a duration, it may reach below zero.
    if hasattr(value, "support") and not isinstance(value, type):
        return _from_scipy(value)
    try:
        law = sj.as_duration(from_numpy(value))
        law.sf(0)
    except sj.ModelError as error:
        raise sj.ModelError(f"{_FORMS} ({error})" if isinstance(value, str) else _FORMS) from None
    return Demand(law.cdf, law.sf, law.mean() if law.family == "fixed" else None)


def _from_scipy(law: Any) -> Demand:
    if getattr(law, "numargs", 0) or np.shape(law.cdf(1.0)) or np.isnan(law.cdf(1.0)):
        raise sj.ModelError("It must be one distribution, with valid arguments.")
    return Demand(law.cdf, law.sf if hasattr(law, "sf") else law.ccdf)
