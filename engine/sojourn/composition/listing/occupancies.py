"""Some states of a system at once: where the units are, and the value of any term."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.arrays import Bools, Ints
from sojourn.composition.description import Description
from sojourn.composition.listing.codes import Codes, Coding, Digits
from sojourn.composition.listing.places import Places
from sojourn.composition.terms import LOGIC, Busy, Count, Formula, Function, OnHand, Term, in_order


class Space:
    """A field of the code for each component, and then one for each stock's parts on hand."""

    def __init__(self, description: Description, slots: int = 1) -> None:
        self.description, self.slots, count = description, slots, len(description.components)
        #: The most general times at once that have been met so far.
        self.times_at_once = 0
        self.units = [Places(description, number, slots) for number in range(count)]
        self.shelf = {stock: count + k for k, stock in enumerate(description.stocks)}
        self.coding = Coding(self.digits(2))

    def digits(self, detail: int) -> list[Digits]:
        labels = [[unit.label(k, detail) for k in range(len(unit))] for unit in self.units]
        return digits_of(self.description, labels)

    def worth(self, number: int, place: int) -> int:
        return self.coding.fields[number].worth[place]


def digits_of(description: Description, labels: list[list[str]]) -> list[Digits]:
    """From the labels of each component's places. Orders that are not placed go unsaid."""
    found = [
        Digits(str(component.name), own, component.copies, number >= len(description.units))
        for number, (component, own) in enumerate(zip(description.components, labels, strict=True))
    ]
    return found + [
        Digits(str(stock), ["", "on hand"], max(description.most_on_hand(stock), 2), True)
        for stock in description.stocks
    ]


class Occupancies:
    def __init__(self, space: Space, codes: Codes) -> None:
        self.space, self.codes = space, codes
        self.occupancy = [field.occupancy(codes) for field in space.coding.fields]
        #: Gives the crews of each name that are at work.
        self.busy: Callable[[], Mapping[Hashable, Ints]] = dict
        self._as_if_unplanned = False
        self._truths: dict[Term, Bools] = {}

    def __len__(self) -> int:
        return len(self.codes)

    def in_turn(self) -> Iterator[tuple[int, int, Ints, Ints]]:
        """Each component and place in the order of service, with its rows and their units."""
        for number, unit in enumerate(self.space.units):
            for place in sorted(self.occupancy[number], key=unit.rank.__getitem__):
                yield number, place, *self.occupancy[number][place]

    def value(self, term: Term) -> Any:
        known: dict[Term, Any] = {}
        for each in in_order(term):
            known[each] = self._value(each, known)
        return known[term]

    def _value(self, term: Term, known: Mapping[Term, Any]) -> Any:
        match term:
            case Count(component, states):
                return self._count(self.space.description.numbers.get(component, component), states)
            case OnHand(stock):
                return self._count(self.space.shelf[stock], None)
            case Busy(crew):
                return self.busy()[crew]
            case Formula(node, terms):
                values = {name: known[each] for name, each in terms.items()}
                return np.broadcast_to(expressions.evaluate(node, values, LOGIC), len(self))
        return self._answers(term, known)

    def holds(self, term: Term) -> Bools:
        if term not in self._truths:
            self._truths[term] = self.value(term) != 0
        return self._truths[term]

    def allows(self, number: int, when: Any, rows: Ints) -> Any:
        """Whether the ``when`` of an edge of this component holds in these rows."""
        return when is None or self.holds(self.space.description.guards[number, when])[rows]

    def status(self) -> tuple[Bools | None, Bools | None]:
        """Where the system is up, and where it would be but for planned outages."""
        description = self.space.description
        if description.up is None:
            return None, None
        up = self.holds(description.up)
        if description.structure.planned is None:
            return up, None
        other = copy.copy(self)
        other._as_if_unplanned, other._truths = True, {}
        return up, other.holds(description.up) & ~up

    def watched(self) -> list[Any]:
        """All whose change may be a failure of the system."""
        status = (each for each in self.status() if each is not None)
        return [*status, *map(self.value, self.space.description.watched)]

    def _count(self, number: int, states: frozenset[int] | None) -> Ints:
        units = np.zeros(len(self), dtype=np.int64)
        for place, (rows, count) in self.occupancy[number].items():
            if place if states is None else self._state(number, place) in states:
                units[rows] += count
        return units

    def _state(self, number: int, place: int) -> int:
        unit = self.space.units[number]
        state = unit.state[place]
        return unit.component.as_if_unplanned.get(state, state) if self._as_if_unplanned else state

    def _answers(self, function: Function, known: Mapping[Term, Any]) -> Bools:
        """The function is asked once for each set of counts."""
        table = np.zeros((len(self), len(function.terms)), dtype=np.int32)
        key = np.zeros(len(table), dtype=np.int64)
        for column, count in enumerate(function.terms.values()):
            table[:, column] = units = known[count]
            if key.max() > 2**30:
                key = np.unique(key, return_inverse=True)[1]
            key = key * (units.max() + 1) + units
        _, first, row = np.unique(key, return_index=True, return_inverse=True)
        return np.array([function.ask(table[i].tolist()) for i in first])[row]
