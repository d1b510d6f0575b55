"""A system as independent variables, and its conditions as decision diagrams over them.

A variable is one group, or one of the copies that share nothing. Its values are classes of the
group's states: those that no count of the system tells apart.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn import expressions
from sojourn.analyses.joined.groups import Solved
from sojourn.analyses.joined.logic import Logic, Sum
from sojourn.analyses.joined.orders import in_some_order, within_limits
from sojourn.arrays import Floats, Ints
from sojourn.composition import System
from sojourn.composition.description import Description
from sojourn.composition.groups import Group, owner_of, split
from sojourn.composition.terms import Count, Leaf, leaves
from sojourn.solvers.diagrams import Diagrams, Weighing
from sojourn.solvers.diagrams.weighing import Crossings
from sojourn.solvers.matrices import runs

_MOST_KEPT = 4


class Classes(NamedTuple):
    #: By state; and for each class, one of its states.
    of_state: Ints
    example: Ints
    #: The changes of class that edges make, and by edge its change or -1.
    before: Ints
    after: Ints
    of_edge: Ints


class Plant:
    """All of it that does not depend on the open parameters, and the groups' last solutions."""

    def __init__(self, description: Description) -> None:
        self.description, self.groups = description, (groups := split(description))
        self._owners = {owner: group for group in groups for owner in group.owners}
        self._solved: dict[int, dict[tuple[float, ...], Solved]] = {}
        self._counts: dict[tuple[object, ...], tuple[Sum, Weighing]] = {}
        watched = [] if description.up is None else list(leaves(description.up))
        if description.structure.planned is not None:
            watched += [description.unplanned(leaf) for leaf in watched]
        #: By group that the system's conditions read, the counts that they read.
        self.read: dict[Group, dict[Leaf, None]] = {}
        others = [*description.counts.values(), *(x.up for x in description.subsystems if x.up)]
        for leaf in [*watched, *(leaf for term in others for leaf in leaves(term))]:
            if (group := self.group_of(leaf)) is not None:
                self.read.setdefault(group, {})[leaf] = group.asked[leaf] = None
        for leaf in watched:
            if (group := self.group_of(leaf)) is not None:
                group.watched[leaf] = None
        for group in (group for group in groups if group.tied):
            group.asked |= dict.fromkeys(filter(None, map(self.up_count, group.members)))
            modes = (self.modes(number) for number in group.members)
            group.asked |= {mode: None for own in modes if own[1:] for mode in own}

    def group_of(self, leaf: Leaf) -> Group | None:
        """None for a count that never changes."""
        return self._owners.get(owner_of(leaf))

    def up_count(self, number: int) -> Count | None:
        up = self.description.components[number].structure.up
        return None if up is None else Count(number, frozenset(up.nonzero()[0].tolist()))

    @cached_property
    def _read_by_up(self) -> dict[int, list[Count]]:
        found: dict[int, list[Count]] = {}
        for leaf in leaves(self.description.up) if self.description.up else ():
            if isinstance(leaf, Count):
                found.setdefault(leaf.component, []).append(leaf)
        return found

    def modes(self, number: int) -> list[Count]:
        """The sets of its states that ``up`` tells apart, but for that of its first up state."""
        component, alike = self.description.components[number], dict[object, list[int]]()
        counts = self._read_by_up.get(number, ())
        for state in sorted(component.in_order, key=lambda state: not component.is_up(state)):
            alike.setdefault(tuple(state in count.states for count in counts), []).append(state)
        return [Count(number, frozenset(states)) for states in alike.values()][1:]

    def solved(self, group: Group, values: Mapping[str, float]) -> Solved:
        own = {name: values[known] for name, known in group.parameters.items()}
        kept = self._solved.setdefault(id(group.template), {})
        if (found := kept.pop(key := tuple(own.values()), None)) is None:
            found = Solved(group, group.model(own))
        kept[key] = found
        # The first is the one that has gone unused the longest.
        if len(kept) > _MOST_KEPT:
            del kept[next(iter(kept))]
        return found

    @cached_property
    def classes(self) -> dict[Group, Classes]:
        known: dict[tuple[object, ...], Classes] = {}
        found = {}
        for group, read in self.read.items():
            structure = group.template.structure
            sets = (leaf if group.tied else getattr(leaf, "states", None) for leaf in read)
            if (key := (id(structure.source), *sets)) not in known:
                values = np.array([group.value(leaf) for leaf in read])
                _, example, of_state = np.unique(
                    values, axis=1, return_index=True, return_inverse=True
                )
                ends = of_state.ravel()[structure.source], of_state.ravel()[structure.target]
                codes = np.where(ends[0] == ends[1], -1, ends[0] * len(example) + ends[1])
                changes, of_edge = np.unique(np.append(codes, -1), return_inverse=True)
                pairs = np.divmod(changes[1:], len(example))
                known[key] = Classes(of_state.ravel(), example, *pairs, of_edge[:-1] - 1)
            found[group] = known[key]
        return found

    @cached_property
    def structure(self) -> Structure:
        def start(order: list[Leaf]) -> Structure:
            groups = dict.fromkeys([*filter(None, map(self.group_of, order)), *self.read])
            return Structure(self, list(groups))

        return in_some_order(self.description.up, start)

    def count(self, name: str, values: Mapping[str, float]) -> tuple[Sum, Weighing]:
        """A measure's expression over counts, and the diagrams of its parts."""
        formula, structure = self.description.counts[name], self.structure
        names = [each for each in expressions.names(formula.node) if each not in formula.terms]
        if (key := (name, *(values[each] for each in names))) not in self._counts:
            with within_limits():
                total = Logic(structure.diagrams, structure.leaf, values).of(formula)
            self._counts[key] = (
                total,
                Weighing(structure.diagrams, [part for _, part in total.parts]),
            )
        return self._counts[key]


def plant_of(system: System) -> Plant:
    if "plant" not in system._kept:
        system._kept["plant"] = Plant(system._description)
    plant: Plant = system._kept["plant"]
    return plant


class Structure:
    """The variables in one order, and the diagrams of the system's status."""

    def __init__(self, plant: Plant, groups: list[Group]) -> None:
        self.plant, self.groups, description = plant, groups, plant.description
        self.classes = [plant.classes[group] for group in groups]
        copies = [group.copies for group in groups]
        #: By group, the level of its first copy; and by level, its group.
        self.level = dict(zip(groups, np.cumsum([0, *copies]).tolist(), strict=False))
        self.owner = np.repeat(np.arange(len(groups)), copies)
        self.arity = np.array([len(each.example) for each in self.classes], dtype=np.intp)
        self.diagrams = Diagrams(self.arity[self.owner].tolist())
        self._leaves = self._all_leaves()
        self.down = self.failed = 0
        self.logic = Logic(self.diagrams, self.leaf)
        self._unplanned = Logic(self.diagrams, lambda leaf: self.leaf(description.unplanned(leaf)))

    def build(self) -> None:
        description = self.plant.description
        if description.up is not None:
            self.down = self.failed = self.logic.fails(description.up)
        if description.up is not None and description.structure.planned is not None:
            anyway = self._unplanned.fails(description.up)
            self.failed = self.diagrams.joined([self.down, anyway], True)

    @property
    def progress(self) -> int:
        return self.logic.progress + self._unplanned.progress

    def _all_leaves(self) -> dict[Leaf, Sum]:
        """A count is its least value, plus a step for each greater one that it reaches."""
        steps, levels, truths, least = list[tuple[Leaf, float]](), list[int](), [], {}
        for group, classes in zip(self.groups, self.classes, strict=True):
            for leaf in self.plant.read[group]:
                values = group.value(leaf)[classes.example]
                distinct = sorted(set(values.tolist()))
                least[leaf] = distinct[0] * group.copies
                for lower, value in itertools.pairwise(distinct):
                    steps += [(leaf, value - lower)] * group.copies
                    levels += range(self.level[group], self.level[group] + group.copies)
                    truths += [values >= value] * group.copies
        parts: dict[Leaf, list[tuple[float, int]]] = {leaf: [] for leaf in least}
        for (leaf, step), diagram in zip(
            steps, self.diagrams.literals(levels, truths).tolist(), strict=True
        ):
            parts[leaf].append((step, diagram))
        return {leaf: Sum(parts[leaf], least[leaf]) for leaf in least}

    def leaf(self, leaf: Leaf) -> Sum:
        stock = self.plant.description.stocks.get(getattr(leaf, "stock", None))
        return self._leaves.get(leaf) or Sum([], float(stock.size if stock else 0))

    @cached_property
    def status(self) -> Weighing:
        """Of being down, of having failed, and of a planned outage."""
        planned = self.diagrams.choose(self.failed, 0, self.down)[0]
        return Weighing(self.diagrams, [self.down, self.failed, planned])

    @cached_property
    def rows(self) -> Ints:
        """By value of each level, its row among the classes of all groups."""
        return self._by_level(self.arity)

    def _by_level(self, counts: Ints) -> Ints:
        level, k = runs(counts[self.owner])
        return np.asarray((np.cumsum(counts) - counts)[self.owner[level]] + k)

    def chances(self, by_state: Iterable[Floats], points: int) -> Floats:
        """From each group's chances of its states, which may have a column for each point."""
        table, first = np.zeros((int(self.arity.sum()), points)), 0
        for classes, own in zip(self.classes, by_state, strict=True):
            rows = table[first : first + len(classes.example)]
            if len(own) == len(rows):
                rows[classes.of_state] = own.reshape(len(own), -1)
            else:
                np.add.at(rows, classes.of_state, own.reshape(len(own), -1))
            first += len(rows)
        return table[self.rows]

    @cached_property
    def changes(self) -> tuple[Ints, Ints, Ints, Ints]:
        """For each change of each level: its row among all groups', the level, and the values."""
        counts = np.array([len(each.before) for each in self.classes], dtype=np.intp)
        rows, none = self._by_level(counts), np.zeros(0, np.intp)
        before, after = (
            np.concatenate([none, *(each[k] for each in self.classes)]) for k in (2, 3)
        )
        return (
            rows,
            np.repeat(np.arange(len(self.owner)), counts[self.owner]),
            before[rows],
            after[rows],
        )

    def crossings(self, root: int, level: Ints, before: Ints, after: Ints) -> Crossings:
        with within_limits():
            return Weighing(self.diagrams, [root]).crossings(level, before, after)
