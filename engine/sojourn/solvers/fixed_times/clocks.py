"""The clocks of a timetable whose starts all come at exact times, and their exact arithmetic."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, diags_array

from sojourn.arrays import Bools, Floats, Ints, Sparse
from sojourn.solvers.fixed_times.timetable import Timetable
from sojourn.solvers.markov.propagator import Propagator
from sojourn.solvers.matrices import Matrix, dense, restrict
from sojourn.solvers.stationary import reachable
from sojourn.solvers.times import common_unit

#: The number of the clock that stands for all those whose age no longer matters.
EXPIRED = 0
#: Clocks of fewer nodes are followed together if their ages agree.
_SMALL = 100


class Ticks:
    """Times as whole numbers of a tick, so that sums of fixed times meet exactly."""

    def __init__(self, ages: list[float], earliest: float) -> None:
        unit, every = common_unit(ages[::-1], max(ages, default=1.0) * 1e-12)
        exact = [_decimal(age) for age in ages]
        if ages and every:
            part = exact[-1] / round(ages[-1] / unit)
            exact = [round(age / unit) * part for age in ages]
        self._per_unit = math.lcm(*(age.denominator for age in exact))
        self._per_unit <<= 80 + max(0, -math.frexp(earliest)[1])
        self.of_age = {age: int(x * self._per_unit) for age, x in zip(ages, exact, strict=True)}

    def of(self, time: float) -> int:
        return int(_decimal(time) * self._per_unit)

    def time(self, ticks: int) -> float:
        return ticks / self._per_unit


def _decimal(time: float) -> Fraction:
    """The time as it was written: 0.1 and 0.2 add up to 0.3."""
    return Fraction(repr(time))


class Restarts(NamedTuple):
    """From a clock's nodes: to each (clock, number of its next age, chances), and the rewards."""

    onward: list[tuple[int, int, Matrix]]
    paid: Floats


@dataclass(eq=False)
class Clock:
    """Its ``nodes`` include those with no timer that its own lead to."""

    nodes: Ints
    ages: list[float]
    #: From zero to the first age, and from each to the next, in ticks.
    phases: list[int]
    propagator: Propagator
    handovers: dict[int, Restarts] = field(default_factory=dict)


class Clocks(list[Clock]):
    def __init__(self, table: Timetable, earliest: float) -> None:
        self.table, self.ticks = table, Ticks(table.ages(), earliest)
        #: By node, the clock that a start there begins.
        self.started = np.full(table.size, EXPIRED)
        groups = self._groups()
        expired = ~table.reads_age
        for number, (members, ages) in enumerate(groups, 1):
            self.started[members] = number
            expired = expired | (members @ table.firing(ages[-1]).running > 0)
        super().__init__(self._clock(*each) for each in [(expired, []), *groups])

    def _groups(self) -> list[tuple[Bools, list[float]]]:
        table, groups = self.table, dict[tuple[float, ...], Bools]()
        label = np.full(table.size, -1)
        if table.reads_age.any():
            links = table.links[table.reads_age][:, table.reads_age]
            label[table.reads_age] = csgraph.connected_components(links, directed=False)[1]
        for number in range(label.max() + 1):
            members = label == number
            key = (number if members.sum() > _SMALL else -1, *table.ages(members))
            groups[key] = groups.get(key, members) | members
        return [(members, list(key[1:])) for key, members in groups.items()]

    def _clock(self, members: Bools, ages: list[float]) -> Clock:
        table = self.table
        kept = reachable(table.rates, members) if members.any() else members
        marks = [0, *(self.ticks.of_age[age] for age in ages)]
        phases = [end - start for start, end in itertools.pairwise(marks)]
        propagator = Propagator(restrict(table.rates, kept), table.earning[kept])
        return Clock(np.flatnonzero(kept), ages, phases, propagator)

    def starts(self, chances: Sparse) -> list[tuple[int, Sparse]]:
        """Columns for all nodes, sorted into those of the clocks that they start."""
        numbers = np.unique(self.started[chances.indices[chances.data > 0]]).tolist()
        own = ((k, chances @ diags_array(1.0 * (self.started == k))) for k in numbers)
        return [(k, matrix.tocsr()[:, self[k].nodes]) for k, matrix in own]

    def handover(self, number: int, age: int) -> Restarts:
        """What happens when a clock reaches the age of this number."""
        clock = self[number]
        if age not in clock.handovers:
            running, fresh, paid = (m[clock.nodes] for m in self.table.firing(clock.ages[age]))
            goes_on = self.table.reads_age & (age + 1 < len(clock.ages))
            kept, expired = (running @ diags_array(1.0 * mask) for mask in (goes_on, ~goes_on))
            onward = [
                (number, age + 1, kept.tocsr()[:, clock.nodes]),
                (EXPIRED, 0, expired.tocsr()[:, self[EXPIRED].nodes]),
                *((k, 0, matrix) for k, matrix in self.starts(fresh)),
            ]
            clock.handovers[age] = Restarts(
                [(k, at, _compact(m)) for k, at, m in onward if m.count_nonzero()], paid
            )
        return clock.handovers[age]


def _compact(matrix: Sparse) -> Matrix:
    return dense(matrix) if math.prod(matrix.shape) <= 40_000 else matrix
