"""The transitions of the system, and the states that they reach."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn import expressions
from sojourn.arrays import Bools, Ints
from sojourn.composition.algebra import ZERO
from sojourn.composition.codes import Codes, Coding
from sojourn.composition.conditions import Condition, CountNames, Occupancies
from sojourn.composition.limits import count_text, too_large
from sojourn.composition.scope import Scope, placed
from sojourn.composition.unit import Move, Unit
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import Node
from sojourn.solvers.matrices import marked, rate_matrix
from sojourn.solvers.stationary import reachable

# The search takes so many states at a time, which bounds its memory.
_CHUNK = 50_000
# One level of the search costs about as much as listing so many states.
_STATES_PER_LEVEL = 500
_SHALLOW = 100


class Transitions(NamedTuple):
    """From each of the ``rows`` to its code in ``targets``, at ``multiple × rate``."""

    rows: Ints
    targets: Codes
    multiple: Any
    rate: Node
    #: (rewards, which of the transitions pay them, and how many times)
    payments: list[tuple[Mapping[str, Node], Ints | slice, Any]]


class _Enabled(NamedTuple):
    """In each of the ``rows``, so many ``units`` can make a move. Each adds ``change``."""

    move: Move
    rows: Ints
    units: Ints
    change: int


class Dynamics:
    def __init__(
        self, units: Sequence[Unit], crews: Mapping[Hashable, int], words: CountNames, scope: Scope
    ) -> None:
        self.units, self.crews, self.coding = units, crews, Coding(units)
        self._conditions: dict[tuple[int, Any], Condition] = {}
        self._events: dict[Hashable, Node] = {}
        self.crews_in_use: set[Hashable] = set()
        problems: list[Problem] = []
        without_rate: dict[Hashable, list[Problem]] = {}
        for number, unit in enumerate(units):
            for move in {m.edge: m for stage in unit.stages for m in stage.moves}.values():
                found = self._read(number, move, words, scope)
                problems += _at(unit, move, found)
                if move.event is not None and move.rate is None:
                    mend = "Give a rate to one of its edges."
                    fault = Problem(f"the event {move.event!r} has no rate", mend=mend)
                    without_rate.setdefault(move.event, _at(unit, move, [fault]))
        for event in without_rate.keys() - self._events.keys():
            problems += without_rate[event]
        if problems:
            raise ModelError(problems)
        self._rank = [
            {at: k for k, at in enumerate(sorted(range(len(unit.stages)), key=unit.priority))}
            for unit in units
        ]

    def _read(self, number: int, move: Move, words: CountNames, scope: Scope) -> list[Problem]:
        problems = []
        if move.crew is not None:
            self.crews_in_use.add(move.crew)
            if move.crew not in self.crews:
                mend = f"Say how many there are: crews={{{move.crew!r}: 1}}."
                mend = suggest(move.crew, self.crews) if self.crews else mend
                problems.append(Problem(f"unknown crew {move.crew!r}", mend=mend))
        if move.when is not None and (number, move.when) not in self._conditions:
            try:
                condition = words.condition(move.when, self.units[number].name)
                self._conditions[number, move.when] = condition
            except ModelError as error:
                problems += [Problem(f"when: {p.message}", mend=p.mend) for p in error.problems]
        if move.event is not None and move.rate is not None:
            rate = self._events.setdefault(move.event, move.rate)
            if rate != move.rate and not scope.always_equal(rate, move.rate):
                here, there = map(expressions.unparse, (move.rate, rate))
                message = f"the event {move.event!r} has the rate {here} here, and {there} before"
                mend = "An event has one rate. Give it alike, or on only one of its edges."
                problems.append(Problem(message, mend=mend))
        return problems

    def _all_crews(self, where: Occupancies) -> dict[Hashable, Ints]:
        return {crew: np.full(len(where.codes), min(n, 2**62)) for crew, n in self.crews.items()}

    def busy(self, where: Occupancies) -> dict[Hashable, Ints]:
        """How many crews of each name are at work in each state."""
        free = self._all_crews(where)
        for _ in self._enabled(where, free):
            pass
        return {crew: count - free[crew] for crew, count in self._all_crews(where).items()}

    def _enabled(self, where: Occupancies, free: dict[Hashable, Ints]) -> Iterator[_Enabled]:
        """Each move that is open to some units, as the ``free`` crews are dealt out."""
        for number, (unit, field) in enumerate(zip(self.units, self.coding.fields, strict=True)):
            holds: dict[Any, Bools] = {}
            for stage in sorted(where.occupancy[number], key=self._rank[number].__getitem__):
                rows, present = where.occupancy[number][stage]
                moves, allowed = unit.stages[stage].moves, []
                wanted: dict[Hashable, Any] = {}
                for move in moves:
                    if move.when is not None and move.when not in holds:
                        holds[move.when] = self._conditions[number, move.when](where)
                    allowed.append(True if move.when is None else holds[move.when][rows])
                    if move.crew is not None:
                        wanted[move.crew] = wanted.get(move.crew, False) | allowed[-1]
                served: dict[Hashable, Ints] = {None: present}
                for crew, wants in wanted.items():
                    served[crew] = np.minimum(present * wants, free[crew][rows])
                    free[crew][rows] -= served[crew]
                for move, may in zip(moves, allowed, strict=True):
                    change = field.worth[move.target] - field.worth[stage]
                    if move.crew is None and move.when is None:
                        yield _Enabled(move, rows, present, change)
                    elif len(at := np.flatnonzero(served[move.crew] * may)):
                        yield _Enabled(move, rows[at], served[move.crew][at], change)

    def transitions(self, where: Occupancies) -> Iterator[Transitions]:
        codes, shared = where.codes, dict[Hashable, list[_Enabled]]()
        for enabled in self._enabled(where, self._all_crews(where)):
            move, rows, units, change = enabled
            if move.event is not None:
                shared.setdefault(move.event, []).append(enabled)
            elif move.rate is not None:
                payments: Any = [(move.rewards, slice(None), 1)]
                yield Transitions(rows, codes[rows] + change, units, move.rate, payments)
        for event, struck_moves in shared.items():
            if self._events[event] == ZERO:
                continue
            targets, struck = codes.copy(), np.zeros(len(codes), dtype=bool)
            for _, rows, units, change in struck_moves:
                targets[rows] += units.astype(codes.dtype) * change
                struck[rows] = True
            place = np.cumsum(struck) - 1
            payments = [
                (t.move.rewards, place[t.rows], t.units) for t in struck_moves if t.move.rewards
            ]
            rows = np.flatnonzero(struck)
            yield Transitions(rows, targets[rows], 1, self._events[event], payments)

    def reachable(self, limit: float) -> Codes:
        """The codes of the states that can be reached, in order."""
        sure = [unit.reachable(alone=True) for unit in self.units]
        possible = [unit.reachable(alone=False) for unit in self.units]
        least, most = self._ways(sure), self._ways(possible)

        def refusal(count: int) -> ModelError:
            size = f"the system has {count_text(most)} states"
            if count < most:
                size = f"the system has from {count_text(count)} to {count_text(most)} states"
            return too_large(size, limit, "lump identical components with copies=")

        if least > limit:
            raise refusal(least)
        codes = self.coding.combinations(sure)
        if least == most:
            return codes
        known, waiting, depth = set(codes.tolist()), [codes], 0
        while waiting and len(known) < most:
            depth += 1
            if depth > _SHALLOW and most <= min(limit, depth * _STATES_PER_LEVEL):
                return self._among(self.coding.combinations(possible), codes)
            front, waiting = np.concatenate(waiting), []
            for start in range(0, len(front), _CHUNK):
                where = Occupancies(self.coding, front[start : start + _CHUNK])
                new = set[int]().union(*(t.targets.tolist() for t in self.transitions(where)))
                new = new - known
                known |= new
                if len(known) > limit:
                    raise refusal(len(known))
                if new:
                    waiting.append(np.array(list(new), codes.dtype))
        return np.sort(np.array(list(known), codes.dtype))

    def _among(self, codes: Codes, starts: Codes) -> Codes:
        """The reachable ones of all conceivable codes. This is quicker where the search is deep."""
        found = list(self.transitions(Occupancies(self.coding, codes)))
        source = np.concatenate([block.rows for block in found])
        target = np.searchsorted(codes, np.concatenate([block.targets for block in found]))
        links = rate_matrix(len(codes), source, target, np.ones(len(source)))
        first = np.asarray(np.searchsorted(codes, starts))
        return codes[reachable(links, marked(first, len(codes)))]

    def _ways(self, stages: Sequence[Sequence[int]]) -> int:
        pairs = zip(self.units, stages, strict=True)
        return math.prod(math.comb(unit.copies + len(own) - 1, len(own) - 1) for unit, own in pairs)


def _at(unit: Unit, move: Move, problems: list[Problem]) -> list[Problem]:
    on_edge = (unit.structure.edge_problem(move.edge, p.message, p.mend) for p in problems)
    return placed(f"component {unit.name!r}", on_edge)
