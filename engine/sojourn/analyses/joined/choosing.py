"""Whether a system is solved as one model, or by its groups."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

from sojourn.analyses.joined.exact import MOST_JOINT_STATES
from sojourn.analyses.joined.plant import plant_of
from sojourn.analyses.joined.states import JoinedStates
from sojourn.composition import System
from sojourn.composition.component import Component
from sojourn.composition.listing import is_small_chain
from sojourn.distributions import ExponentialLaw
from sojourn.expressions import Query
from sojourn.model.compiled import BeyondExact
from sojourn.solvers.calendars import in_step
from sojourn.solvers.laws import ContinuousLaw


def needs_joining(model: Any) -> bool:
    """One model gives more figures, so the groups are joined only where it cannot be had."""
    if not isinstance(model, System):
        return False
    if "is_joined" not in model._kept:
        model._kept["is_joined"] = _has_no_one_model(model)
    return bool(model._kept["is_joined"])


def is_divisible(model: Any, queries: Iterable[Query] = ()) -> bool:
    """Whether its groups give most figures sooner, or with more digits, than its one model.

    So it is for a large Markov chain of small groups, and where all parts have closed forms.
    """
    if not isinstance(model, System) or model._names_a_state(queries):
        return False
    if is_small_chain(description := model._description):
        return False
    if not description.is_markov:
        is_plain = all(map(_has_closed_forms, description.components))
        return is_plain and not any(group.tied for group in plant_of(model).groups)
    groups = [group.members for group in plant_of(model).groups if group.tied]
    parts = ([description.components[number] for number in members] for members in groups)
    return all(is_small_chain(dataclasses.replace(description, components=x)) for x in parts)


def _has_closed_forms(unit: Component) -> bool:
    laws = unit.model.laws
    ages = len(unit.structure.source) == 1 and all(isinstance(x, ContinuousLaw) for x in laws)
    return unit.structure.size == 2 and (ages or all(isinstance(x, ExponentialLaw) for x in laws))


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
    """As one model with one general time. The groups are more accurate than one with two."""
    try:
        return system.template.structure.times_at_once < 2
    except BeyondExact:
        return False
