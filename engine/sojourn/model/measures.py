"""The one table of measures: what each takes, which analysis it needs, and its value from that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple, Protocol

from sojourn.expressions import Query
from sojourn.model.compiled import Structure

#: The shares of time, and the flow of failures, that the long-run measures are made of.
UP, DOWN, PLANNED, FORCED, FAILURES = "up", "down", "planned", "forced", "failures"


class Analysis(Enum):
    """Each gives the result that is named here. Its figures may be any kind of number."""

    #: ``Averages``
    LONG_RUN = "the long run"
    #: The mean time to failure
    TO_FAILURE = "the time to failure"
    #: The time by which a share has failed
    LIFE = "a quantile of the time to failure"
    #: ``Survival``
    SURVIVAL = "the reliability"
    #: ``Moment``
    OVER_TIME = "the states over time"
    #: A function from a reward to its total
    DISCOUNTED = "discounting"
    #: The chance of more downtime than a limit
    DOWNTIME = "the law of downtime"


#: Nothing after the first failure matters to these.
UNTIL_FAILURE = frozenset([Analysis.TO_FAILURE, Analysis.LIFE, Analysis.SURVIVAL])


class Averages(Protocol):
    def of(self, what: str | Query) -> Any:
        """The average of UP and its kin, or of ``mean(reward)`` or ``probability(state)``."""

    def ratio(self, above: Any, below: Any) -> Any:
        """A quotient that may be infinite or undefined."""


class Survival(NamedTuple):
    reliability: Any
    unreliability: Any


class Moment(NamedTuple):
    up: Any
    down: Any
    up_so_far: Any
    down_so_far: Any
    total: Callable[[str], Any]


@dataclass(frozen=True)
class Measure:
    name: str
    #: The kind of each argument: reward, state, time, rate or share.
    takes: tuple[str, ...]
    analysis: Analysis
    #: From the analysis's result, and the reward or state if it takes one.
    value: Callable[..., Any]
    meaning: str
    #: "time", "rate", "share", or nothing if it is a reward's.
    unit: str = "share"
    #: The measure that is 1 less this one, and keeps its digits where this is all but 1.
    complement: str = ""
    #: Results list it unasked: "always", or only where some outage is "planned".
    listed: str = ""

    @property
    def has_subject(self) -> bool:
        return self.takes[:1] in (("reward",), ("state",))

    @property
    def needs_up(self) -> bool:
        return not self.has_subject

    @property
    def usage(self) -> str:
        return f"{self.name}({', '.join(self.takes)})" if self.takes else self.name

    def of(self, result: Any, query: Query) -> Any:
        return self.value(result, query.subject) if self.has_subject else self.value(result)


def _long_run(name: str, value: Callable[[Averages], Any], meaning: str, **more: str) -> Measure:
    return Measure(name, (), Analysis.LONG_RUN, value, meaning, **more)


def _at(name: str, analysis: Analysis, field: str, meaning: str, complement: str = "") -> Measure:
    def value(result: Any) -> Any:
        return getattr(result, field)

    return Measure(name, ("time",), analysis, value, meaning, complement=complement)


def _itself(result: Any) -> Any:
    return result


def _total(total: Callable[[str], Any], reward: str) -> Any:
    return total(reward)


_TABLE = (
    _long_run(
        "availability",
        lambda run: run.of(UP),
        "Long-run share of time up",
        complement="unavailability",
        listed="always",
    ),
    _long_run(
        "unavailability", lambda run: run.of(DOWN), "Long-run share of time down", listed="always"
    ),
    _long_run(
        "planned_unavailability",
        lambda run: run.of(PLANNED),
        "Share of time in planned outages",
        listed="planned",
    ),
    _long_run(
        "forced_unavailability",
        lambda run: run.of(FORCED),
        "Share of time down after failures",
        listed="planned",
    ),
    _long_run(
        "failure_frequency",
        lambda run: run.of(FAILURES),
        "Failures per unit of time",
        unit="rate",
        listed="always",
    ),
    _long_run(
        "mean_up_time",
        lambda run: run.ratio(run.of(UP), run.of(FAILURES)),
        "Mean time up for each failure",
        unit="time",
        listed="always",
    ),
    _long_run(
        "mean_down_time",
        lambda run: run.ratio(run.of(FORCED), run.of(FAILURES)),
        "Mean time down after a failure",
        unit="time",
        listed="always",
    ),
    _long_run(
        "mtbf",
        lambda run: run.ratio(1, run.of(FAILURES)),
        "Mean time between failures",
        unit="time",
    ),
    Measure(
        "mean",
        ("reward",),
        Analysis.LONG_RUN,
        lambda run, reward: run.of(UP if reward == "up" else Query("mean", reward)),
        "Long-run mean of the reward",
        unit="",
    ),
    Measure(
        "probability",
        ("state",),
        Analysis.LONG_RUN,
        lambda run, state: run.of(Query("probability", state)),
        "Long-run share of time in the state",
    ),
    Measure(
        "mttf",
        (),
        Analysis.TO_FAILURE,
        _itself,
        "Mean time from the start to the first failure",
        unit="time",
    ),
    Measure(
        "life", ("share",), Analysis.LIFE, _itself, "Time by which this share has failed", "time"
    ),
    _at("reliability", Analysis.SURVIVAL, "reliability", "No failure so far", "unreliability"),
    _at("unreliability", Analysis.SURVIVAL, "unreliability", "A failure so far"),
    _at("availability", Analysis.OVER_TIME, "up", "Up at the time", "unavailability"),
    _at("unavailability", Analysis.OVER_TIME, "down", "Down at the time"),
    _at(
        "interval_availability",
        Analysis.OVER_TIME,
        "up_so_far",
        "Share of the time so far spent up",
        "interval_unavailability",
    ),
    *(
        _at(name, Analysis.OVER_TIME, "down_so_far", "Share of the time so far spent down")
        for name in ("interval_unavailability", "pfd_avg")
    ),
    Measure(
        "accumulated",
        ("reward", "time"),
        Analysis.OVER_TIME,
        lambda moment, reward: moment.total(reward),
        "Mean total of the reward so far",
        unit="",
    ),
    *(
        Measure("discounted", takes, Analysis.DISCOUNTED, _total, "Present value", unit="")
        for takes in (("reward", "rate"), ("reward", "rate", "time"))
    ),
    Measure(
        "downtime_exceeds",
        ("time", "time"),
        Analysis.DOWNTIME,
        _itself,
        "Chance of more downtime than the limit, up to the time",
    ),
)

#: By name and number of arguments.
MEASURES = {(measure.name, len(measure.takes)): measure for measure in _TABLE}
#: No parameter or measure of a model may have one of these names. With any other, its own wins.
STANDARD_MEASURES = tuple(measure.name for measure in _TABLE if measure.listed == "always")


def measure_of(query: Query) -> Measure:
    has_subject = bool(query.subject) or query.function in ("mean", "probability")
    return MEASURES[query.function, has_subject + len(query.arguments)]


def complement_of(query: Query) -> Query | None:
    """What is 1 less this, if the table has it."""
    if query == Query("mean", "up"):
        return Query("unavailability")
    name = measure_of(query).complement
    return Query(name, "", query.arguments) if name else None


def listed_measures(structure: Structure) -> list[Measure]:
    """The measures that a result of this model lists unasked, but for the model's own."""
    if structure.up is None:
        return []
    wanted = ("always", "planned") if structure.planned is not None else ("always",)
    return [
        each for each in _TABLE if each.listed in wanted and each.name not in structure.measures
    ]


def indicator(structure: Structure, what: str) -> tuple[Any, Any]:
    """UP or one of its kin as a reward: the states that count, and the edges, or None."""
    up, failed = structure.need_up(what), structure.failed
    if what == FAILURES:
        return None, ~failed[structure.source] & failed[structure.target]
    return {UP: up, DOWN: ~up, PLANNED: ~up & ~failed, FORCED: failed}[what], None
