"""Whether a system is solved as one model, or by its groups."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sojourn.analyses.joined.exact import MOST_JOINT_STATES, Joined
from sojourn.analyses.joined.plant import plant_of
from sojourn.analyses.joined.states import JoinedStates
from sojourn.composition import System
from sojourn.composition.listing import is_small_chain
from sojourn.model.compiled import BeyondExact
from sojourn.model.traps import warn_of_traps
from sojourn.solvers.calendars import in_step


def is_joined(model: Any) -> bool:
    """One model gives more figures, so the groups are joined only where it cannot be had."""
    if not isinstance(model, System):
        return False
    if "is_joined" not in model._kept:
        model._kept["is_joined"] = _needs_joining(model)
    return bool(model._kept["is_joined"])


def _needs_joining(system: System) -> bool:
    description = system._description
    if is_small_chain(description, description.limit):
        return False
    groups = plant_of(system).groups
    if sum(group.copies for group in groups) < 2:
        return False
    try:
        count = JoinedStates(description, groups).count
    except BeyondExact:
        # The overlap within a group may come only after the system has failed.
        return not system._until_failure
    laws = (description.components[k].model.laws[law] for k, law in description.calendars())
    if len(in_step({law.mean for law in laws})) > 1:
        return True
    if count > (description.limit if description.is_markov else MOST_JOINT_STATES):
        return not (description.is_markov and _is_listed(system))
    return not _is_listed(system)


def _is_listed(system: System) -> bool:
    try:
        return bool(system.states)
    except BeyondExact:
        return False


def joined_of(model: Any, parameters: Mapping[str, Any] | None) -> Joined | None:
    """None for a graph, and for a system that is solved as one model. It is reshaped already."""
    if not is_joined(model):
        return None
    joined = Joined(model, parameters)
    warn_of_traps(model._outline)
    return joined
