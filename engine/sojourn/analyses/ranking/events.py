"""The basic events of a system, one for each copy and mode of failure, and their minimal sets."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from sojourn.analyses.joined.logic import Logic, Sum
from sojourn.analyses.joined.orders import in_some_order
from sojourn.analyses.ranking.outlook import Outlook
from sojourn.composition.description import Subsystem, copy_name
from sojourn.composition.terms import Count, Leaf, OnHand, in_order
from sojourn.errors import ModelError, Problem
from sojourn.solvers.diagrams import Diagrams, Family, TooLarge

#: What can befall a unit: to be in some states, or for a subsystem to be down.
Mode: TypeAlias = Count | Subsystem
#: A cut set but for the numbers of its copies: how many units are in each mode.
Pattern: TypeAlias = tuple[tuple[Mode, int], ...]


class Event(NamedTuple):
    #: The number of its component, or of a subsystem's first.
    owner: int
    copy: int
    mode: Mode


def owner_of(mode: Mode) -> int:
    return mode.component if isinstance(mode, Count) else mode.numbers.start


class Events:
    """The variables of a diagram of the system's failure, in one order."""

    def __init__(self, outlook: Outlook, order: Sequence[Leaf]) -> None:
        self._outlook, self.by_level = outlook, list[Event]()
        whole = {k: x for x in outlook.subsystems if outlook.is_sealed(x) for k in x.numbers}
        self._components = components = outlook.description.components
        counts = [leaf for leaf in order if isinstance(leaf, Count)]
        units = (whole.get(count.component, count.component) for count in counts)
        self._first: dict[int, tuple[int, list[Count]]] = {}
        for unit in dict.fromkeys(units):
            if isinstance(unit, Subsystem):
                self.by_level.append(Event(owner_of(unit), 0, unit))
            elif unit < len(outlook.description.units):
                self._first[unit] = len(self.by_level), (modes := outlook.plant.modes(unit))
                copies = range(components[unit].copies)
                self.by_level += [Event(unit, copy, mode) for copy in copies for mode in modes]
        levels = len(self.by_level)
        self.diagrams = Diagrams([2] * levels)
        self._happens = self.diagrams.literals(range(levels), [[0, 1]] * levels)
        known = {x.up: Sum([], 1.0) for x in whole.values() if x.up}
        for event, happens in zip(self.by_level, self._happens.tolist(), strict=True):
            if isinstance(event.mode, Subsystem) and event.mode.up:
                known[event.mode.up] = Sum([(1.0, self.diagrams.negation(happens))])
        for term in in_order(outlook.up, known):
            is_order = isinstance(term, Count) and term.component not in self._first
            if isinstance(term, OnHand) or is_order:
                mend = "Let a component wait for the part, and ask whether that is up."
                raise ModelError(Problem("it counts a stock, which is in no cut set", "up", mend))
        self._logic, self.failure = Logic(self.diagrams, self._count, known=known), 0

    def build(self) -> None:
        self.failure = self._logic.fails(self._outlook.up)

    @property
    def progress(self) -> int:
        return self._logic.progress

    def _count(self, leaf: Leaf) -> Sum:
        """A unit with two of its events is in the first mode, so no minimal set has both."""
        assert isinstance(leaf, Count)
        (first, modes), copies = (
            self._first[leaf.component],
            self._components[leaf.component].copies,
        )
        is_sound = bool(leaf.states.difference(*(mode.states for mode in modes)))
        counted = np.full(copies, int(is_sound))
        for k, mode in reversed([*enumerate(modes)]) if copies else ():
            happens = self._happens[first + k :: len(modes)][:copies]
            counted = self.diagrams.choose(happens, int(mode.states <= leaf.states), counted)
        return Sum([(1.0, each) for each in counted.tolist()])

    def may_follow(self, level: int, before: int) -> bool:
        """Copies are alike, so one set stands for all that differ in their numbers: the lowest."""
        owner, copy, _ = self.by_level[level]
        return copy == 0 or (before >= 0 and self.by_level[before][:2] == (owner, copy - 1))

    def pattern(self, levels: Sequence[int]) -> Pattern:
        counts = Counter(self.by_level[level].mode for level in levels)
        return tuple(sorted(counts.items(), key=lambda pair: _place(pair[0])))

    def copies(self, mode: Mode) -> int:
        return self._components[mode.component].copies if isinstance(mode, Count) else 1

    def name(self, mode: Mode, copy: int) -> Hashable:
        """That of the unit, followed by the states unless they are just those that are down."""
        if isinstance(mode, Subsystem):
            return mode.name
        component = self._components[mode.component]
        name, states = copy_name(component.name, copy, component.copies), component.structure.states
        if all((k in mode.states) != component.is_up(k) for k in range(len(states))):
            return name
        return f"{name}: {' or '.join(str(states[k]) for k in sorted(mode.states))}"

    def spelled(self, pattern: Pattern) -> Iterator[tuple[Hashable, ...]]:
        """All the sets of one pattern. There may be very many, and of very many names."""
        chosen: list[tuple[int, ...]] = []
        choices: list[Iterator[tuple[int, ...]]] = []
        while True:
            if len(chosen) < len(pattern):
                mode, count = pattern[len(chosen)]
                free = range(self.copies(mode))
                earlier = zip(pattern, chosen if len(free) > 1 else (), strict=False)
                taken = {k for (x, _), own in earlier if owner_of(x) == owner_of(mode) for k in own}
                choices.append(itertools.combinations([k for k in free if k not in taken], count))
                chosen.append(next(choices[-1]))
                continue
            pairs = zip(pattern, chosen, strict=True)
            yield tuple(self.name(mode, copy) for (mode, _), own in pairs for copy in own)
            while choices and (following := next(choices[-1], None)) is None:
                del choices[-1], chosen[-1]
            if not choices:
                return
            assert following is not None
            chosen[-1] = following


def _place(mode: Mode) -> tuple[int, int]:
    return owner_of(mode), min(mode.states) if isinstance(mode, Count) else 0


def minimal_sets(outlook: Outlook, order: int | None) -> tuple[Events, Family]:
    events = in_some_order(outlook.up, lambda leaves: Events(outlook, leaves))
    try:
        return events, Family(events.diagrams, events.failure, order)
    except TooLarge as error:
        message = f"the cut sets are too varied to count: {error}"
        raise ModelError(
            Problem(message, mend="Ask for the short ones, as with order=3.")
        ) from None
