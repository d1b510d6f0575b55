"""The attributes of states and edges that have a meaning of their own.

Any other attribute that holds numbers is a reward, and any other text is a note.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

Owner: TypeAlias = Literal["state", "edge"]
#: A tie acts only between the components of a system, and a note only in diagrams and reports.
Role: TypeAlias = Literal["timing", "clock", "status", "tie", "note"]


class Attribute(NamedTuple):
    name: str
    owner: Owner | None
    role: Role
    holds: Literal["rate", "time", "number", "flag", "name", "text", "any"]


ATTRIBUTES = (
    Attribute("rate", "edge", "timing", "rate"),
    Attribute("after", "edge", "timing", "time"),
    Attribute("probability", "edge", "timing", "number"),
    Attribute("sojourn", "state", "timing", "time"),
    Attribute("clock", "state", "clock", "name"),
    Attribute("restart", "edge", "clock", "flag"),
    Attribute("up", "state", "status", "flag"),
    Attribute("crew", "edge", "tie", "name"),
    Attribute("event", "edge", "tie", "name"),
    Attribute("when", "edge", "tie", "text"),
    Attribute("label", None, "note", "text"),
    Attribute("group", None, "note", "name"),
    Attribute("meaning", None, "note", "text"),
    Attribute("description", None, "note", "text"),
    Attribute("pos", None, "note", "any"),
    Attribute("rank", None, "note", "any"),
)

#: ``down`` is reserved for this one value. With any other it is a reward or a note.
DOWN, PLANNED = "down", "planned"
#: It ties an edge to a stock in a system that has any. Elsewhere it is a reward or a note.
TAKES = "takes"


def named(*roles: Role, owner: Owner | None = None) -> tuple[str, ...]:
    """The attributes with one of the roles, of this owner or of any."""
    chosen = (each for each in ATTRIBUTES if each.role in roles)
    return tuple(each.name for each in chosen if owner is None or each.owner in (owner, None))


def holding(*kinds: str) -> tuple[str, ...]:
    """The attributes whose values are of one of these kinds."""
    return tuple(each.name for each in ATTRIBUTES if each.holds in kinds)


def is_planned(value: object) -> bool:
    """Whether this value of ``down`` marks a planned outage."""
    return isinstance(value, str) and value.strip().lower() == PLANNED
