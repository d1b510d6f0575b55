"""The states of a whole system, from those of its groups. They are named only on demand."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property

import numpy as np

from sojourn.composition.description import Description
from sojourn.composition.groups import Group
from sojourn.composition.listing.codes import Coding, Digits, Field


class JoinedStates:
    """A name has a field for each component and stock, in their order, as a listed system's has."""

    def __init__(self, description: Description, groups: Sequence[Group]) -> None:
        self.description, self.groups = description, groups

    def _positions(self, group: Group) -> list[int]:
        stocks = enumerate(self.description.stocks, len(self.description.components))
        return group.members + [k for k, name in stocks if ("stock", name) in group.owners]

    @cached_property
    def _idle(self) -> dict[int, str]:
        """The fields of no group, which never change."""
        components, stocks = self.description.components, self.description.stocks
        texts = [f"{each.name}: none" for each in components]
        texts += [f"{k}: {f'{x.size} on hand' if x.size else 'none'}" for k, x in stocks.items()]
        used = {position for group in self.groups for position in self._positions(group)}
        return {k: text for k, text in enumerate(texts) if k not in used}

    def _field(self, group: Group) -> Field:
        states = group.first.structure.states
        labels = [str(states[state]) for state in group.first.in_order]
        return Coding([Digits(str(group.first.name), labels, group.copies)]).fields[0]

    @cached_property
    def count(self) -> int:
        sizes = ((group.copies, group.template.structure.size) for group in self.groups)
        return math.prod(math.comb(copies + size - 1, copies) for copies, size in sizes)

    def __iter__(self) -> Iterator[str]:
        fields = dict(self._idle)
        for texts in itertools.product(*map(self._names, self.groups)):
            for group, text in zip(self.groups, texts, strict=True):
                fields.update(zip(self._positions(group), text.split(", "), strict=True))
            yield ", ".join(fields[k] for k in range(len(fields)))

    def _names(self, group: Group) -> list[str]:
        if group.tied:
            return [str(state) for state in group.template.structure.states]
        field = self._field(group)
        return [*map(field.text, sorted(field.spreads(range(len(field.labels)), object).tolist()))]

    def parts(self, state: Hashable) -> list[Counter[int]]:
        """For each group, how many of its copies are in each of its states. Else a KeyError."""
        fields, description = str(state).split(", "), self.description
        complete = len(fields) == len(description.components) + len(description.stocks)
        if not complete or any(fields[k] != text for k, text in self._idle.items()):
            raise KeyError(state)
        found = []
        for group in self.groups:
            text = ", ".join(fields[k] for k in self._positions(group))
            try:
                found.append(self._part(group, text))
            except (KeyError, ValueError):
                raise KeyError(state) from None
        return found

    def _part(self, group: Group, text: str) -> Counter[int]:
        if group.tied:
            return Counter([group.template.structure.states.position(text)])
        field = self._field(group)
        if field.text(code := field.read(text)) != text:
            raise KeyError(text)
        where = field.occupancy(np.array([code], dtype=object))
        return Counter({group.first.in_order[k]: int(count[0]) for k, (_, count) in where.items()})
