"""A system of independent groups: each is solved alone, and decision diagrams join them.

Every analysis asks here first, so the rest is imported only once the model is a system.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from sojourn.expressions import Query
from sojourn.model.compiled import Prebuilt
from sojourn.model.traps import warn_of_traps

if TYPE_CHECKING:
    from sojourn.analyses.joined.exact import Joined


def is_joined(model: Any) -> bool:
    if not isinstance(model, Prebuilt):
        return False
    from sojourn.analyses.joined.choosing import needs_joining

    return needs_joining(model)


def is_divisible(model: Any, queries: Iterable[Query] = ()) -> bool:
    if not isinstance(model, Prebuilt):
        return False
    from sojourn.analyses.joined import choosing

    return choosing.is_divisible(model, queries)


def joined_of(model: Any, parameters: Mapping[str, Any] | None) -> Joined | None:
    """None for a graph, and for a system that is solved as one model. It is reshaped already."""
    if not is_joined(model):
        return None
    from sojourn.analyses.joined.exact import Joined

    joined = Joined(model, parameters)
    warn_of_traps(model._outline)
    return joined
