"""``importance``."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.analyses.joined.logic import Logic, Sum
from sojourn.analyses.joined.long_run import Points
from sojourn.analyses.joined.orders import within_limits
from sojourn.analyses.ranking.outlook import Outlook
from sojourn.arrays import Floats
from sojourn.composition import System
from sojourn.composition.description import Subsystem
from sojourn.composition.groups import Group
from sojourn.composition.terms import Count
from sojourn.progress import watching
from sojourn.results.importance import Factors, Importance
from sojourn.solvers.diagrams import FALSE, Weighing

#: A difference that is a smaller share of its terms has lost digits, and is found another way.
_CLOSE = 1e-5


@watching("Ranking")
def importance(
    system: System,
    time: float | str | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    nested: bool = False,
) -> Importance:
    """How much each component matters to the unavailability of a system.

    Q is the unavailability. Q₁ and Q₀ are Q given that the component, or one given copy of it, is
    down or up. So they take in all that is tied to it, such as the other jobs of its crew.

    Parameters
    ----------
    system : System
    time : float or str, optional
        The moment in question, such as the end of a mission. By default, the long run.
    parameters : mapping, optional
        Values in place of the system's own.
    nested : bool, optional
        Rank the parts of subsystems, such as ``"line.pump"``, in place of the subsystems.

    Returns
    -------
    Importance
        For each component that says when it is up: ``birnbaum`` Q₁ − Q₀, ``criticality``
        (Q − Q₀)/Q, ``raw`` Q₁/Q and ``rrw`` Q/Q₀. The most critical comes first.

    Raises
    ------
    ModelError
        If the model is no system, or if one of its groups can only be simulated.

    References
    ----------
    Z. W. Birnbaum, "On the Importance of Different Components in a Multicomponent System", 1969.

    Examples
    --------
    A valve in series with two pumps:

    >>> import sojourn as sj
    >>> parts = {"pump": sj.part(probability=0.1), "valve": sj.part(probability=0.02)}
    >>> ranks = sj.importance(sj.compose(parts, "pump and valve", copies={"pump": 2}))
    >>> list(ranks), round(ranks["pump"].birnbaum, 12)
    (['valve', 'pump'], 0.098)
    """
    outlook = Outlook(system, "components to rank", time, parameters, nested)
    status = outlook.plant.structure.status
    down = outlook.average(lambda points: status.chance(outlook.chances(points)))[0]
    found = [*_of_parts(outlook), *_of_subsystems(outlook)]
    with np.errstate(all="ignore"):
        factors = {
            name: Factors(*map(float, (gap, own * gap / down, worst / down, down / best, own)))
            for name, own, worst, best, gap in sorted(found, key=_urgency)
        }
    joined = outlook.joined
    outlook.warn_if_unsure(down)
    return Importance(joined.model, float(down), outlook.time, factors, outlook.accuracy)


class _Conditional(NamedTuple):
    """Its own unavailability, the system's if it is down and if it is up, and their difference."""

    name: Hashable
    own: Any
    worst: Any
    best: Any
    gap: Any

    @property
    def is_close(self) -> bool:
        return not abs(self.gap) > _CLOSE * self.worst


def _urgency(found: _Conditional) -> tuple[float, ...]:
    """Figures that differ by rounding alone keep the order of the components."""
    return tuple(-float(f"{np.nan_to_num(x):.10e}") for x in (found.own * found.gap, found.gap))


def _conditional(
    name: Hashable, joint: Floats, alone: Floats, forced: Any = np.nan
) -> _Conditional:
    """Each has an entry for its being down, and one for its being up."""
    with np.errstate(all="ignore"):
        worst, best = np.where(alone > 0, joint / alone, forced)
    return _Conditional(name, alone[0] / alone.sum(), worst, best, worst - best)


class _Part(NamedTuple):
    number: int
    group: Group
    up: Count

    @property
    def shares(self) -> Floats:
        """By state of the group, the chance that one given copy is down, and that it is up."""
        up = self.group.share(self.up)
        return np.array([1 - up, up])


def _of_parts(outlook: Outlook) -> list[_Conditional]:
    inside = {number for each in outlook.description.subsystems for number in each.numbers}
    plant, units = outlook.plant, outlook.description.units
    parts = [
        _Part(number, group, up)
        for number in range(len(units))
        if (group := outlook.group(number)) and (up := plant.up_count(number))
        if number not in inside or not outlook.subsystems
    ]
    structure = plant.structure

    def figures(points: Points) -> Floats:
        chances, rows = outlook.chances(points), np.zeros((len(parts), 3, 2, points.count))
        given, anyway = structure.status.given(chances), structure.status.chance(chances)[:1]
        for row, part in zip(rows, parts, strict=True):
            chance, shares, group = outlook.chance(points, part.group), part.shares, part.group
            down = np.broadcast_to(anyway, (len(chance), points.count))
            if group in structure.level:
                first = structure.status.row[structure.level[group]]
                down = given[first + plant.classes[group].of_state]
            row[0], row[1], row[2] = shares @ (chance * down), shares @ chance, shares @ down
        return rows.reshape(-1, points.count)

    found, close = [], {}
    for part, (joint, alone, even) in zip(
        parts, outlook.average(figures).reshape(-1, 3, 2) if parts else (), strict=True
    ):
        # Of a unit that is never down, or never up, one can only ask: what if it were put there?
        with np.errstate(all="ignore"):
            forced = np.nan if part.group.tied else even / part.shares.sum(axis=1)
        found.append(_conditional(units[part.number].name, joint, alone, forced))
        if found[-1].is_close and np.isfinite(found[-1].gap) and not outlook.keeps_step(part.group):
            close[len(found) - 1] = part
    for k, gap in zip(close, _small_gaps(outlook, list(close.values())), strict=True):
        found[k] = found[k]._replace(gap=gap)
    outlook.warn_if_worn_out(
        (x.name, part.number, x.own) for part, x in zip(parts, found, strict=True)
    )
    return found


def _small_gaps(outlook: Outlook, parts: Sequence[_Part]) -> list[float]:
    """From the chances that a change of the group's class alone takes the system down, or up."""
    structure, changes, shifts = outlook.plant.structure, [], []
    for part in parts:
        shift = np.zeros(0)
        if (group := part.group) in structure.level:
            chance = outlook.own_chance(group)
            of_state = outlook.plant.classes[group].of_state
            weights = (x * chance if x @ chance else x for x in part.shares)
            if_down, if_up = (np.bincount(of_state, x) / x.sum() for x in weights)
            shift, usual = if_down - if_up, int(if_up.argmax())
            changes += [(structure.level[group], usual, k) for k in range(len(shift))]
        shifts.append(shift)
    if not changes:
        return [0.0] * len(parts)
    level, before, after = np.array(changes).T
    pairs = np.tile(level, 2), np.append(before, after), np.append(after, before)
    crossings = structure.crossings(structure.down, *pairs)
    harm, cure = np.split(outlook.average(lambda x: crossings.chance(outlook.chances(x))), 2)
    rises = np.split(harm - cure, np.cumsum([*map(len, shifts)])[:-1])
    return [float(shift @ rise) for shift, rise in zip(shifts, rises, strict=True)]


def _of_subsystems(outlook: Outlook) -> Iterator[_Conditional]:
    firsts = {each.part: each for each in reversed(outlook.subsystems)}
    structure, subsystems = outlook.plant.structure, [*firsts.values()][::-1]
    diagrams = structure.diagrams
    for subsystem, failed in zip(subsystems, outlook.failures(subsystems), strict=True):
        with within_limits():
            cases = [failed, diagrams.negation(failed)]
            roots = [*diagrams.choose(cases, structure.down, FALSE), *cases]
        found = _conditional(subsystem.part, *_chances(outlook, roots).reshape(2, 2))
        alone = outlook.is_sealed(subsystem) and outlook.is_apart(subsystem)
        if (
            found.is_close
            and alone
            and not any(map(outlook.keeps_step, outlook.groups_of(subsystem)))
        ):
            found = _Conditional(*found[:2], *_if_forced(outlook, subsystem))
        yield found


def _if_forced(outlook: Outlook, subsystem: Subsystem) -> tuple[float, float, float]:
    """For one that is independent of the rest, it is the same to be found down and to be put so."""
    structure, term = outlook.plant.structure, subsystem.up
    assert term is not None
    with within_limits():
        worst, best = (
            Logic(structure.diagrams, structure.leaf, known={term: Sum([], x)}).fails(outlook.up)
            for x in (0.0, 1.0)
        )
        turns = structure.diagrams.choose([best, worst], FALSE, [worst, best])
    if_down, if_up, harm, cure = _chances(outlook, [worst, best, *turns])
    return if_down, if_up, harm - cure


def _chances(outlook: Outlook, roots: Sequence[int]) -> Floats:
    weighing = Weighing(outlook.plant.structure.diagrams, roots)
    return outlook.average(lambda points: weighing.chance(outlook.chances(points)))
