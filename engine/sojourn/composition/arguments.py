"""The arguments of ``compose`` as they were given, and what its measures ask about."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from sojourn.errors import Problem
from sojourn.expressions import Query
from sojourn.model.compiled import States
from sojourn.model.goals import condition_of


class Arguments(NamedTuple):
    """Those of ``compose``, and what a study asks about beyond the system's own measures."""

    components: dict[Any, Any]
    crews: dict[Any, Any]
    copies: dict[Any, Any]
    stocks: dict[Any, Any]
    conditions: dict[str, Any]
    parameters: dict[str, Any]
    measures: dict[str, Any]
    up: Any
    name: str
    time_unit: str
    limit: int
    asked: tuple[Query, ...] = ()
    #: Every subsystem enters part by part, however small it is.
    opened: bool = False
    #: What the reader of its file took that to mean.
    assumptions: tuple[str, ...] = ()
    uncertainty: Mapping[str, Any] = {}
    correlations: Mapping[str, Any] = {}


class Unlisted(States):
    """The states of a system before they are listed: any text of their form may be one."""

    def __init__(self) -> None:
        super().__init__(())

    def position(self, state: Hashable) -> int:
        if isinstance(state, str) and ": " in state:
            return 0
        raise KeyError(state)

    def suggestion(self, state: Hashable) -> str:
        return "Give a condition on counts, or a state's whole name."


def as_mapping(value: Any, name: str, problems: list[Problem]) -> dict[Any, Any]:
    if value is None or isinstance(value, Mapping):
        return {k: dict(v) if isinstance(v, dict) else v for k, v in (value or {}).items()}
    problems.append(Problem(f"{name} is not a mapping", mend="Write {name: value}."))
    return {}


def subjects_of(queries: Iterable[Query]) -> list[str]:
    """The rewards that these figures need, if they are not of states."""
    wanted = (query for query in queries if query.subject and query.subject not in Unlisted())
    return [condition_of(q.subject) if q.function == "probability" else q.subject for q in wanted]
