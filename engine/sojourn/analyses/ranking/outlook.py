"""A system's groups and subsystems, in the long run or at one time."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from sojourn.analyses.joined.exact import Joined
from sojourn.analyses.joined.groups import Solved
from sojourn.analyses.joined.long_run import Points
from sojourn.analyses.joined.orders import within_limits
from sojourn.analyses.transient import read_times
from sojourn.arrays import Floats
from sojourn.composition import System
from sojourn.composition.description import Subsystem
from sojourn.composition.groups import Group
from sojourn.composition.terms import Count, Term, in_order
from sojourn.errors import ModelError, Problem, warn
from sojourn.model.compiled import reshaped
from sojourn.model.traps import warn_of_traps
from sojourn.results.figures import Accuracy


class _AtOneTime(Points):
    def __init__(self, times: Floats) -> None:
        super().__init__({}, 1)
        self._times, self.found = times, dict[Solved, tuple[Floats, Accuracy]]()

    def chance(self, solved: Solved) -> Floats:
        if solved not in self.found:
            self.found[solved] = solved.over_time(self._times)
        return self.found[solved][0]


class Outlook:
    """If ``nested``, the parts of subsystems stand for themselves."""

    def __init__(
        self,
        system: Any,
        purpose: str,
        time: Any,
        parameters: Mapping[str, Any] | None,
        nested: bool,
    ) -> None:
        if not isinstance(system, System):
            mend = "Compose one from a graph for each component, or load a fault tree."
            raise ModelError(Problem(f"only a system has {purpose}", mend=mend))
        system._outline.structure.need_up("failure")
        system, parameters = reshaped(system, parameters)
        self.joined = joined = Joined(system._opened if nested else system, parameters)
        self.plant, self.description = joined.plant, joined.system._description
        warn_of_traps(self.description.outline)
        assert self.description.up is not None
        self.up: Term = self.description.up
        self.subsystems = [] if nested else [x for x in self.description.subsystems if x.up]
        self.time, self._moment = None, None
        if time is not None:
            if len(times := read_times(time, joined.model)) > 1:
                raise ModelError(Problem("there are several", "time", "Give one time."))
            self.time, self._moment = float(times[0]), _AtOneTime(times)

    def group(self, number: int) -> Group | None:
        """None for a component that has no copies."""
        own = self.plant.group_of(Count(number, frozenset()))
        return own if self.description.components[number].copies else None

    def average(self, figures: Callable[[Points], Floats]) -> Floats:
        """Of some figures, given by point."""
        if self._moment is not None:
            return figures(self._moment)[:, 0]
        return self.joined.long_run.average(figures, self.joined.all_in_step)

    def chance(self, points: Points, group: Group) -> Floats:
        """By state, with one column or with one for each point."""
        found = points.chance(self.joined.solved(group))
        return found.reshape(len(found), -1)

    def own_chance(self, group: Group) -> Floats:
        """By state, of a group that keeps step with no other."""
        return self.chance(self._moment or Points({}, 1), group)[:, 0]

    def chances(self, points: Points) -> Floats:
        """By value of each level of the system's diagram."""
        return self.joined.long_run.chances(points)

    def keeps_step(self, group: Group) -> bool:
        choruses = self.joined.all_in_step if self._moment is None else ()
        return any(self.joined.solved(group) in chorus.members for chorus in choruses)

    def failures(self, subsystems: Sequence[Subsystem]) -> list[int]:
        """For each, the diagram of its being down."""
        with within_limits():
            return [self.plant.structure.logic.fails(each.up) for each in subsystems if each.up]

    @cached_property
    def _read_directly(self) -> set[int]:
        terms = in_order(self.up, {each.up for each in self.subsystems if each.up})
        return {term.component for term in terms if isinstance(term, Count)}

    def is_sealed(self, subsystem: Subsystem) -> bool:
        """Whether the system's ``up`` asks nothing of it but whether it is up."""
        return self._read_directly.isdisjoint(subsystem.numbers)

    def groups_of(self, subsystem: Subsystem) -> set[Group]:
        return {*filter(None, map(self.group, subsystem.numbers))}

    def is_apart(self, subsystem: Subsystem) -> bool:
        """Whether it shares no group with another component."""
        members = (number for group in self.groups_of(subsystem) for number in group.members)
        return all(k in subsystem.numbers or k >= len(self.description.units) for k in members)

    @property
    def accuracy(self) -> Accuracy:
        if self._moment is None:
            return Accuracy(self.joined.long_run.error(self.plant.groups))
        solved, found = self.joined.solved, self._moment.found
        own = [(x.copies, found[solved(x)][1]) for x in self.plant.groups if solved(x) in found]
        return Accuracy(sum(n * x.error for n, x in own), any(x.absolute for _, x in own))

    def warn_if_unsure(self, chance: float) -> None:
        """Of the chance that the figures rest on."""
        if (accuracy := self.accuracy).absolute and chance < 1e3 * accuracy.error:
            message = (
                f"With general times, the chances at a time are sure only to {accuracy.error:.0e}, "
                f"and these are of the size of {chance:.0e}."
            )
            warn(message)

    def warn_if_worn_out(self, chances: Iterable[tuple[Hashable, int, float]]) -> None:
        """From the name of each unit, the number of its component, and its chance of being down."""
        for name, number, chance in chances if self.time is None else ():
            component = self.description.components[number]
            if chance >= 1 and component.is_up(component.in_order[0]):
                message = (
                    f"In the long run {name!r} is always down. For parts that are never repaired, "
                    "give a mission's time= (--time)."
                )
                warn(message)
                return
