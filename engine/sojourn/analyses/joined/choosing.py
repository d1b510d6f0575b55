"""Whether a system is solved as one model, or by its groups."""

from __future__ import annotations

from typing import Any

from sojourn.analyses.joined.exact import MOST_JOINT_STATES
from sojourn.analyses.joined.plant import plant_of
from sojourn.analyses.joined.states import JoinedStates
from sojourn.composition import System
from sojourn.composition.listing import is_small_chain
from sojourn.model.compiled import BeyondExact
from sojourn.solvers.calendars import in_step


def needs_joining(model: Any) -> bool:
    """One model gives more figures, so the groups are joined only where it cannot be had."""
    if not isinstance(model, System):
        return False
    if "is_joined" not in model._kept:
        model._kept["is_joined"] = _has_no_one_model(model)
    return bool(model._kept["is_joined"])


def _has_no_one_model(system: System) -> bool:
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
