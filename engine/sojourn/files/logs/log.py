"""A log as arrays, and the options that say how to read one."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.errors import ModelError, Problem
from sojourn.files.options import Options

_MOST_PROBLEMS = 20


@dataclass(frozen=True)
class LogOptions:
    """Those of ``fit``, and what its model says of the states and the unit of time."""

    observed: str
    file: Options
    columns: Mapping[str, Any]
    renamed: Mapping[Any, Hashable]
    date_order: str | None
    until: Any
    between: Hashable | None
    time_unit: str
    #: The model's states with their labels, and its unit. None where there is no model.
    states: Mapping[Hashable, Any] | None = None
    model_unit: str = ""


@dataclass
class Remarks:
    """What a result says of itself. The doubts are warnings too."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def add(self, sentence: str, doubtful: bool = False) -> None:
        self.notes.append(sentence)
        self.doubts += [sentence] * doubtful


class Places(NamedTuple):
    """Where each record stands: on a line of a file, or in a row of other data."""

    numbers: Sequence[int]
    in_file: bool
    #: A data frame's own labels for its rows.
    labels: Sequence[Any] = ()

    def name(self, record: int) -> str:
        label = f" (index {self.labels[record]})" if len(self.labels) else ""
        return f"{'line' if self.in_file else 'row'} {self.numbers[record]}{label}"

    def problem(self, record: int, message: str, mend: str = "") -> Problem:
        if self.in_file:
            return Problem(message, "", mend, self.numbers[record])
        return Problem(message, self.name(record), mend)

    def refuse(self, wrong: Iterable[int], problem: Callable[[int], Problem]) -> None:
        """Raise the problems of the first few that are wrong, if any is."""
        listed = list(wrong)
        problems = [problem(int(each)) for each in listed[:_MOST_PROBLEMS]]
        if len(listed) > _MOST_PROBLEMS:
            problems.append(Problem(f"and {len(listed) - _MOST_PROBLEMS:,} more like these"))
        if problems:
            raise ModelError(problems)


@dataclass(frozen=True, eq=False)
class Log:
    """Sightings of units in states, in the order of the units and then of time."""

    states: list[Hashable]
    state: Ints
    time: Floats
    #: Whether the sighting goes on from the one before it: of the same unit, with no gap.
    follows: Bools
    record: Ints
    places: Places
    units: int
    time_unit: str = ""
    #: The times are rounded to this, so that their differences are off by less.
    resolution: float = 0.0
    #: In a table of counts: how often the step to each sighting was taken.
    weight: Floats | None = None

    def taking(self, sightings: Ints | Bools) -> Log:
        names = ("state", "time", "follows", "record")
        return dataclasses.replace(self, **{k: getattr(self, k)[sightings] for k in names})

    def inserting(self, after: Bools, time: Floats, state: Ints) -> Log:
        """With one more sighting ``after`` some. The arrays have an entry for every sighting."""
        at = np.flatnonzero(after) + 1
        return dataclasses.replace(
            self,
            state=np.insert(self.state, at, state[after]),
            time=np.insert(self.time, at, time[after]),
            follows=np.insert(self.follows, at, True),
            record=np.insert(self.record, at, self.record[after]),
        )

    def pairs(self) -> Pairs:
        later = np.flatnonzero(self.follows)
        length = self.time[later] - self.time[later - 1]
        count = np.ones(len(later)) if self.weight is None else self.weight[later]
        return Pairs(self.state[later - 1], self.state[later], length, count, self.record[later])

    def refuse(self, records: Ints, say: Callable[[int], tuple[str, str]]) -> None:
        """``say`` gives the message and the mend for a position among the ``records``."""
        order = np.argsort(records, kind="stable").tolist()
        self.places.refuse(order, lambda k: self.places.problem(int(records[k]), *say(k)))

    def refuse_two_states(self, wrong: Bools) -> None:
        """At the sightings that are ``wrong`` if they differ from the one before, at its time."""
        clash = (np.diff(self.time, prepend=np.nan) == 0) & (np.diff(self.state, prepend=-1) != 0)
        at = np.flatnonzero(clash & self.follows & wrong)

        def say(k: int) -> tuple[str, str]:
            one, other = (self.states[i] for i in self.state[at[k] - 1 : at[k] + 1])
            if self.record[at[k] - 1] == self.record[at[k]]:
                return f"the stay in {one!r} takes no time", "Give its length, or delete the row."
            first = self.places.name(int(self.record[at[k] - 1]))
            mend = "Correct a time, or make the times finer."
            mend += " If they are two units, name the column of units." * (self.units == 1)
            return f"two states at one moment: {other!r} here, and {one!r} in {first}", mend

        self.refuse(self.record[at], say)


class Pairs(NamedTuple):
    """Each sighting with the next one, whose record is given."""

    source: Ints
    target: Ints
    length: Floats
    weight: Floats
    record: Ints

    def taking(self, rows: Any) -> Pairs:
        return Pairs(*(column[rows] for column in self))

    def by_ends(self) -> dict[tuple[int, int], Pairs]:
        order = np.lexsort((self.target, self.source))
        source, target = self.source[order], self.target[order]
        firsts = np.flatnonzero(np.diff(source, prepend=-1) | np.diff(target, prepend=-1))
        parts = zip(firsts, np.split(order, firsts[1:]), strict=False)
        return {(int(source[k]), int(target[k])): self.taking(rows) for k, rows in parts}
