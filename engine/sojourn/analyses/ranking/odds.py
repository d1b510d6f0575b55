"""The chance that the events of a cut set are all present at once, and bounds on it."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from sojourn.analyses.joined.long_run import Points
from sojourn.analyses.joined.orders import within_limits
from sojourn.analyses.ranking.events import Events, Mode, Pattern, owner_of
from sojourn.analyses.ranking.outlook import Outlook
from sojourn.arrays import Floats
from sojourn.composition.description import Subsystem
from sojourn.composition.groups import Group
from sojourn.composition.terms import Count
from sojourn.solvers.diagrams import Weighing

#: A coupled group's bounds come from all its patterns, if they and its states are this few.
_MOST_PATTERNS, _MOST_VALUES = 2000, 20_000_000
#: A chance that varies may peak between the moments at which it was seen.
_MARGIN = 1.1


class Odds:
    def __init__(self, outlook: Outlook, events: Events) -> None:
        self.outlook, self.events = outlook, events
        self.modes = list(dict.fromkeys(event.mode for event in events.by_level))
        self._groups = {x: outlook.group(x.component) for x in self.modes if isinstance(x, Count)}
        subsystems = [mode for mode in self.modes if isinstance(mode, Subsystem)]
        failures = outlook.failures(subsystems) if subsystems else ()
        self._failures = dict(zip(subsystems, failures, strict=True))
        self._entangled = {each for each in subsystems if not outlook.is_apart(each)}

    def _units_in(self, group: Group, mode: Count) -> Floats:
        """By state of the group. Where there is one mode, the group has counted the others."""
        if not group.tied or mode in group.asked:
            return group.value(mode)
        component = self.outlook.description.components[mode.component]
        others = Count(mode.component, frozenset(range(component.structure.size)) - mode.states)
        return np.asarray(component.copies - group.value(others))

    def _weights(self, group: Group, pattern: Pattern) -> Floats:
        """By state of a coupled group, the chance that given copies are the ones in these modes."""
        found, named = np.ones(group.template.structure.size), dict[int, int]()
        for mode, count in pattern:
            assert isinstance(mode, Count)
            units, before = self._units_in(group, mode), named.get(mode.component, 0)
            for k in range(count):
                found *= np.maximum(units - k, 0) / (self.events.copies(mode) - before - k)
            named[mode.component] = before + count
        return found

    def _at(self, points: Points, patterns: Sequence[Pattern]) -> Floats:
        """At one moment the groups are independent."""
        outlook = self.outlook
        chances = functools.cache(lambda: outlook.chances(points))

        @functools.cache
        def factor(group: Group | Subsystem, own: Pattern) -> Floats:
            if isinstance(group, Subsystem):
                return self._all_down([group], chances())
            chance = outlook.chance(points, group)
            if group.tied:
                return self._weights(group, own) @ chance
            powers = (
                (self._units_in(group, x) @ chance) ** n for x, n in own if isinstance(x, Count)
            )
            return functools.reduce(np.multiply, powers)

        rows = np.ones((len(patterns), points.count))
        for row, pattern in zip(rows, patterns, strict=True):
            parts: dict[Group | Subsystem, Pattern] = {}
            for mode, count in pattern:
                owner = mode if isinstance(mode, Subsystem) else self._groups[mode]
                assert owner is not None
                parts[owner] = (*parts.get(owner, ()), (mode, count))
            for owner, own in parts.items():
                if owner not in self._entangled:
                    row *= factor(owner, own)
            if not self._entangled.isdisjoint(parts):
                row *= self._given_the_rest(points, parts)
        return rows

    def _all_down(self, subsystems: Sequence[Subsystem], chances: Floats) -> Floats:
        diagrams = self.outlook.plant.structure.diagrams
        with within_limits():
            every = diagrams.joined([self._failures[each] for each in subsystems], True)
        return np.asarray(Weighing(diagrams, [every]).chance(chances)[0])

    def _given_the_rest(self, points: Points, parts: dict[Group | Subsystem, Pattern]) -> Floats:
        """That the subsystems are down which share a group with other components."""
        structure, by_state = self.outlook.plant.structure, []
        for group in structure.groups:
            chance = self.outlook.chance(points, group)
            if group.tied and group in parts:
                chance = chance * self._weights(group, parts[group])[:, None]
                chance = chance / np.where(chance.any(axis=0), chance.sum(axis=0), 1)
            by_state.append(chance)
        subsystems = [each for each in self._entangled if each in parts]
        return self._all_down(subsystems, structure.chances(by_state, points.count))

    def of(self, patterns: Sequence[Pattern]) -> Floats:
        return self.outlook.average(lambda points: self._at(points, patterns))

    def _peaks(self, patterns: Sequence[Pattern]) -> Floats:
        """The most that each is at any moment."""
        peaks = np.zeros(len(patterns))

        def figures(points: Points) -> Floats:
            np.maximum(peaks, (found := self._at(points, patterns)).max(axis=1), out=peaks)
            return found

        varies = self.outlook.average(figures) * (1 + 1e-9) < peaks
        return np.minimum(np.where(varies, _MARGIN * peaks, peaks), 1)

    def bounds(self, longest: int) -> dict[Mode, float]:
        """By mode, a factor. No set is likelier than the product of its events' factors."""
        coupled: dict[Group, list[Mode]] = {}
        tried: list[tuple[Pattern, int]] = []
        for mode in self.modes:
            group = self._groups[mode] if isinstance(mode, Count) else None
            if group and group.tied:
                coupled.setdefault(group, []).append(mode)
            elif mode not in self._entangled:
                tried.append((((mode, 1),), 1))
        for group, modes in coupled.items():
            most = min(_MOST_PATTERNS, _MOST_VALUES // group.template.structure.size)
            patterns = list(itertools.islice(self._patterns(modes, longest), most + 1))
            if len(patterns) <= most:
                tried += [(each, sum(count for _, count in each)) for each in patterns]
            else:  # Hölder's inequality
                size = min(longest, sum(map(self.events.copies, modes)))
                tried += [(((mode, 1),), size) for mode in modes]
        found = {mode: float(mode in self._entangled) for mode in self.modes}
        peaks = self._peaks([each for each, _ in tried]).tolist() if tried else []
        for (pattern, size), peak in zip(tried, peaks, strict=True):
            found.update({mode: max(found[mode], peak ** (1 / size)) for mode, _ in pattern})
        return found

    def _patterns(self, modes: Sequence[Mode], longest: int) -> Iterator[Pattern]:
        waiting: list[tuple[Pattern, int, int]] = [((), 0, longest)]
        while waiting:
            pattern, first, room = waiting.pop()
            for k, mode in enumerate(modes[first:], first):
                used = sum(n for x, n in pattern if owner_of(x) == owner_of(mode))
                for count in range(1, min(room, self.events.copies(mode) - used) + 1):
                    yield (longer := (*pattern, (mode, count)))
                    waiting.append((longer, k + 1, room - count))
