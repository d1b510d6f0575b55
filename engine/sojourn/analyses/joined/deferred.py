"""Results of a system that has both groups and one model, which is listed only if needed."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from sojourn.analyses.joined.exact import Joined
from sojourn.analyses.joined.results import JoinedTransient
from sojourn.analyses.solve import solve_model
from sojourn.analyses.transient import read_times, transient_of
from sojourn.model.check import compile_model
from sojourn.model.traps import warn_of_traps
from sojourn.results.base import read_only
from sojourn.results.solution import Solution
from sojourn.results.transient import Transient

_BOTH = "name time_unit parameters assumptions availability unavailability"


class _Deferred:
    """Its ``QUICK`` attributes come from the groups, and all others from the one model."""

    QUICK: ClassVar[list[str]]

    def __init__(self, quick: Any, whole: Callable[[], Any], again: Callable[[], Any]) -> None:
        vars(self).update(quick=quick, whole=functools.cache(whole), again=again)

    def __getattribute__(self, name: str) -> Any:
        if name.startswith("__"):
            return object.__getattribute__(self, name)
        own = vars(self)
        return getattr(own["quick"] if name in type(self).QUICK else own["whole"](), name)

    def __reduce__(self) -> tuple[Any, ...]:
        return vars(self)["again"], ()


class _Solution(_Deferred, Solution):
    QUICK: ClassVar = (
        f"{_BOTH} planned_unavailability forced_unavailability failure_frequency mean_up_time "
        "mean_down_time mtbf mttf mean measures"
    ).split()


class _Transient(_Deferred, Transient):
    QUICK: ClassVar = (
        f"{_BOTH} times interval_availability interval_unavailability accumulated".split()
    )


def deferred(system: Any, parameters: Mapping[str, Any] | None, *times: Any) -> Any:
    """Its long run, or its course over the ``times``."""
    joined, given = Joined(system, parameters), dict(parameters or {})
    warn_of_traps(system._outline)
    if not times:
        again = functools.partial(deferred, system, given)
        return _Solution(
            joined.solution(), lambda: solve_model(compile_model(system, given)), again
        )
    when = read_only(read_times(times[0], joined.model))
    return _Transient(
        JoinedTransient.of(joined, when),
        lambda: transient_of(compile_model(system, given), when),
        functools.partial(deferred, system, given, when),
    )
