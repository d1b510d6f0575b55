"""A state of the system as one whole number, and its name.

Each component has a field of digits, the first component the highest. A single unit's field is
its stage. With n copies it has a digit of base n + 1 for each stage but the first, which counts the
units there. Either way a move adds a constant to the code, and code 0 is a starting state.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.model.compiled import States

#: 64-bit integers, or Python's own where those are too short.
Codes: TypeAlias = Any

#: By stage: the rows in which some units are there, and how many.
Occupancy: TypeAlias = dict[int, tuple[Ints, Ints]]


class Digits(NamedTuple):
    """So many ``copies``, each in one of the stages that have these ``labels``."""

    name: str
    labels: list[str]
    copies: int
    #: Those in the first stage are not mentioned.
    hides_first: bool = False


class Field:
    """The part of the code that belongs to one component."""

    def __init__(self, digits: Digits, weight: int) -> None:
        self.name, self.labels, self.copies, self.hides_first = digits
        self.weight, stages, copies = weight, len(self.labels), self.copies
        if copies == 1:
            self.span, steps = stages, list(range(stages))
        else:
            self.span = (copies + 1) ** (stages - 1)
            steps = [0, *((copies + 1) ** k for k in range(stages - 1))]
        #: What a unit in each stage adds to the code.
        self.worth = [step * weight for step in steps]

    def occupancy(self, codes: Codes) -> Occupancy:
        own = codes // self.weight % self.span
        if self.copies == 1:
            own = own.astype(np.min_scalar_type(self.span))
            order = np.argsort(own, kind="stable").astype(np.int32)
            groups = np.split(order, np.flatnonzero(np.diff(own[order])) + 1)
            return {int(own[rows[0]]): (rows, np.broadcast_to(1, len(rows))) for rows in groups}
        found, rest = {}, np.full(len(codes), self.copies)
        for stage in [*range(1, len(self.labels)), 0]:
            count = (own % (self.copies + 1)).astype(np.int64) if stage else rest
            own, rest = own // (self.copies + 1), rest - count
            if len(rows := np.flatnonzero(count)):
                found[stage] = rows, count[rows]
        return found

    def spreads(self, stages: Sequence[int], dtype: Any) -> Codes:
        """The codes of every way to put the units in these stages."""
        if self.copies == 1:
            return np.array([self.worth[stage] for stage in stages], dtype)
        codes, left = np.zeros(1, dtype), np.array([self.copies])
        for stage in stages[:-1]:
            row = np.repeat(np.arange(len(left)), left + 1)
            count = np.arange(len(row)) - (np.cumsum(left + 1) - left - 1)[row]
            codes, left = codes[row] + count.astype(dtype) * self.worth[stage], left[row] - count
        return codes + left.astype(dtype) * self.worth[stages[-1]]

    def text(self, code: int, labels: Sequence[str] = ()) -> str:
        """Stages are taken together where other ``labels`` do not tell them apart."""
        own, labels = code // self.weight % self.span, labels or self.labels
        if self.copies == 1:
            return f"{self.name}: {labels[own]}"
        counts = []
        for _ in self.labels[1:]:
            own, count = divmod(own, self.copies + 1)
            counts.append(count)
        units = {labels[0]: 0 if self.hides_first else self.copies - sum(counts)}
        for label, count in zip(labels[1:], counts, strict=True):
            units[label] = units.get(label, 0) + count
        listed = " + ".join(f"{count} {label}" for label, count in units.items() if count)
        return f"{self.name}: {listed or 'none'}"

    def read(self, text: str) -> int:
        """The inverse of ``text``. ValueError if there is none."""
        text = text.removeprefix(f"{self.name}: ")
        if self.copies == 1:
            return self.worth[self.labels.index(text)]
        pairs = (part.split(" ", 1) for part in text.split(" + ") if text != "none")
        return sum(int(count) * self.worth[self.labels.index(label)] for count, label in pairs)


def _plain(names: list[str]) -> list[str]:
    """Without the signs that join names."""
    return [name.replace(",", ";").replace(" + ", "+") for name in names]


def _distinct(names: list[str]) -> list[str]:
    names = _plain(names)
    if len(set(names)) < len(names):
        return [f"{name} #{k + 1}" for k, name in enumerate(names)]
    return names


class Coding:
    def __init__(self, digits: Sequence[Digits]) -> None:
        self.fields: list[Field] = []
        weight, names = 1, _distinct([each.name for each in digits])
        for name, each in zip(names[::-1], digits[::-1], strict=True):
            self.fields.append(
                Field(each._replace(name=name, labels=_distinct(each.labels)), weight)
            )
            weight *= self.fields[-1].span
        self.fields.reverse()
        self.dtype = np.int64 if weight < 2**62 else object

    def combinations(self, stages: Sequence[Sequence[int]]) -> Codes:
        """The codes, in order, of all states in which each component keeps to its ``stages``."""
        codes = np.zeros(1, self.dtype)
        for field, own in zip(self.fields, stages, strict=True):
            codes = np.add.outer(codes, np.sort(field.spreads(own, self.dtype))).ravel()
        return codes

    def starts(self, initial: Sequence[Mapping[int, float]]) -> tuple[Codes, Floats]:
        """The starting states and their chances. Each unit draws its own start."""
        codes = self.combinations([list(own) for own in initial])
        logs = np.zeros(len(codes))
        log_factorial = np.vectorize(lambda count: math.lgamma(count + 1))
        for field, own in zip(self.fields, initial, strict=True):
            if len(own) > 1:
                logs += log_factorial(field.copies)
                for stage, (rows, count) in field.occupancy(codes).items():
                    logs[rows] += count * math.log(own[stage]) - log_factorial(count)
        chances = np.exp(logs)
        return codes, chances / chances.sum()


class SystemStates(States):
    """Names such as ``"pump: 2 running + 1 failed, grid: on"``, made when they are asked for."""

    def __init__(self, fields: Sequence[Field], codes: Codes) -> None:
        self._fields, self._codes = fields, codes

    def __len__(self) -> int:
        return len(self._codes)

    def _name(self, code: int) -> str:
        return ", ".join([field.text(code) for field in self._fields])

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return list(map(self._name, self._codes[position].tolist()))
        return self._name(int(self._codes[position]))

    def __iter__(self) -> Iterator[str]:
        return map(self._name, map(int, self._codes))

    @staticmethod
    def code_of(fields: Sequence[Field], state: Hashable) -> int | None:
        try:
            parts = zip(fields, str(state).split(", "), strict=True)
            code = sum(field.read(text) for field, text in parts)
        except ValueError:
            return None
        return code if ", ".join([field.text(code) for field in fields]) == state else None

    def position(self, state: Hashable) -> int:
        code = self.code_of(self._fields, state)
        if code is None or not 0 <= code <= self._codes[-1]:
            raise KeyError(state)
        if self._codes[at := int(np.searchsorted(self._codes, code))] != code:
            raise KeyError(state)
        return at

    def spelled(self, text: str) -> int | None:
        return self.position(text) if text in self else None


class DetailedStates(States):
    """The same names, with as much more as it takes to tell the states apart."""

    def __init__(
        self, fields: Sequence[Field], codes: Codes, digits: Callable[[int], list[Digits]]
    ) -> None:
        self._fields, self._codes = fields, codes
        self._labels = [[_plain(each.labels) for each in digits(detail)] for detail in (0, 1)]

    def __len__(self) -> int:
        return len(self._codes)

    @cached_property
    def _states(self) -> list[Hashable]:  # type: ignore[override]
        names: list[Hashable] = [""] * len(self)
        unclear, codes = list(range(len(self))), self._codes.tolist()
        for labels in [*self._labels, [field.labels for field in self._fields]]:
            pairs = list(zip(self._fields, labels, strict=True))
            for k in unclear:
                names[k] = ", ".join([field.text(codes[k], own) for field, own in pairs])
            uses = Counter(names)
            unclear = [k for k, name in enumerate(names) if uses[name] > 1]
        return names

    def position(self, state: Hashable) -> int:
        if not isinstance(state, str) or ": " not in state:
            raise KeyError(state)
        return super().position(state)

    def spelled(self, text: str) -> int | None:
        return self.position(text) if text in self else None
