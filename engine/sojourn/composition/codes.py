"""A state of the system as one whole number, and its name.

Each component has a field of digits, the first component the highest. A single unit's field is
its stage. With n copies it has a digit of base n + 1 for each stage but the first, which counts the
units there. Either way a move adds a constant to the code, and code 0 is a starting state.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.composition.unit import Unit
from sojourn.model.compiled import States

#: 64-bit integers, or Python's own where those are too short.
Codes: TypeAlias = Any

#: By stage: the rows in which some units are there, and how many.
Occupancy: TypeAlias = dict[int, tuple[Ints, Ints]]


class Field:
    """The part of the code that belongs to one component."""

    def __init__(self, name: str, labels: list[str], copies: int, weight: int) -> None:
        self.name, self.labels, self.copies, self.weight = name, labels, copies, weight
        stages = len(labels)
        if copies == 1:
            self.span, digits = stages, list(range(stages))
        else:
            self.span = (copies + 1) ** (stages - 1)
            digits = [0, *((copies + 1) ** k for k in range(stages - 1))]
        #: What a unit in each stage adds to the code.
        self.worth = [digit * weight for digit in digits]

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

    def text(self, code: int) -> str:
        own = code // self.weight % self.span
        if self.copies == 1:
            return f"{self.name}: {self.labels[own]}"
        counts = []
        for _ in self.labels[1:]:
            own, count = divmod(own, self.copies + 1)
            counts.append(count)
        pairs = zip([self.copies - sum(counts), *counts], self.labels, strict=True)
        return f"{self.name}: " + (" + ".join(f"{n} {label}" for n, label in pairs if n) or "none")

    def read(self, text: str) -> int:
        """The inverse of ``text``. ValueError if there is none."""
        text = text.removeprefix(f"{self.name}: ")
        if self.copies == 1:
            return self.worth[self.labels.index(text)]
        pairs = (part.split(" ", 1) for part in text.split(" + ") if self.copies)
        return sum(int(count) * self.worth[self.labels.index(label)] for count, label in pairs)


def _distinct(names: list[str]) -> list[str]:
    """Without the signs that join names, and told apart where they read alike."""
    names = [name.replace(",", ";").replace(" + ", "+") for name in names]
    if len(set(names)) < len(names):
        return [f"{name} #{k + 1}" for k, name in enumerate(names)]
    return names


class Coding:
    def __init__(self, units: Sequence[Unit]) -> None:
        self.fields: list[Field] = []
        weight, names = 1, _distinct([str(unit.name) for unit in units])
        for name, unit in zip(names[::-1], units[::-1], strict=True):
            labels = _distinct([unit.label(stage) for stage in range(len(unit.stages))])
            self.fields.insert(0, Field(name, labels, unit.copies, weight))
            weight *= self.fields[0].span
        self.dtype = np.int64 if weight < 2**62 else object

    def combinations(self, stages: Sequence[Sequence[int]]) -> Codes:
        """The codes, in order, of all states in which each component keeps to its ``stages``."""
        codes = np.zeros(1, self.dtype)
        for field, own in zip(self.fields, stages, strict=True):
            codes = np.add.outer(codes, np.sort(field.spreads(own, self.dtype))).ravel()
        return codes

    def starts(self, units: Sequence[Unit]) -> tuple[Codes, Floats]:
        """The starting states and their chances. Each unit draws its own start."""
        codes = self.combinations([list(unit.initial) for unit in units])
        logs = np.zeros(len(codes))
        log_factorial = np.vectorize(lambda count: math.lgamma(count + 1))
        for field, unit in zip(self.fields, units, strict=True):
            if len(unit.initial) > 1:
                logs += log_factorial(unit.copies)
                for stage, (rows, count) in field.occupancy(codes).items():
                    logs[rows] += count * math.log(unit.initial[stage]) - log_factorial(count)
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

    def position(self, state: Hashable) -> int:
        try:
            parts = zip(self._fields, str(state).split(", "), strict=True)
            at = int(np.searchsorted(self._codes, sum(field.read(text) for field, text in parts)))
        except (ValueError, OverflowError):
            raise KeyError(state) from None
        if at == len(self) or self[at] != state:
            raise KeyError(state)
        return at

    def spelled(self, text: str) -> int | None:
        return self.position(text) if text in self else None
