"""The transitions of the system, from many of its states at once."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.composition.algebra import ONE, ZERO
from sojourn.composition.description import Description
from sojourn.composition.listing import settling, timers
from sojourn.composition.listing.codes import Codes
from sojourn.composition.listing.dates import DateClass, date_classes
from sojourn.composition.listing.dealing import Spot, spots
from sojourn.composition.listing.occupancies import Occupancies, Space
from sojourn.composition.listing.settling import Payment, change_of, rewards_of
from sojourn.composition.stages import Choice, Kind, Move
from sojourn.distributions import Duration
from sojourn.expressions import Node
from sojourn.model.compiled import AFTER, BRANCH, RATE
from sojourn.solvers.matrices import marked
from sojourn.solvers.process import BOTH

_ALL = slice(None)


@dataclass(frozen=True)
class Transitions:
    """From each of the ``rows`` to its code in ``targets``, as edges of one ``kind``."""

    rows: Ints
    targets: Codes
    kind: int
    payments: list[Payment]
    #: The rate or the probability is ``multiple × weight``.
    weight: Node = ONE
    multiple: Any = 1
    after: Duration | None = None
    #: As in ``Timers``: the slot that it reads, the time of the second, and the carry by row.
    slot: int = 0
    partner: Duration | None = None
    carry: Any = -1
    #: Of a move at once: its component and edge.
    origin: tuple[int, int] = (0, 0)


class Dynamics:
    """If ``until_failure``, a state in which the system has failed is never left."""

    def __init__(
        self, description: Description, until_failure: bool = False, slots: int = 1
    ) -> None:
        self.description, self.space = description, Space(description, slots)
        self.until_failure = until_failure

    @functools.cached_property
    def _dates(self) -> tuple[dict[tuple[int, int], int], list[DateClass]]:
        return date_classes(self.description)

    @functools.cached_property
    def starts(self) -> tuple[Codes, Floats]:
        """Before any move at once, so that those at time zero pay their rewards like any other."""
        space = self.space
        shelves = [{0: 1.0}] * len(space.shelf)
        codes, chances = space.coding.starts([unit.table.initial for unit in space.units] + shelves)
        for name, stock in self.description.stocks.items():
            codes = codes + stock.size * space.worth(space.shelf[name], 1)
        if not self.description.is_markov:
            codes, kept, _ = settling.settle(space, codes, self.until_failure, skip=False)
            codes = timers.in_their_order(space, codes, kept, np.full(kept.shape, -1))[0]
        return codes, chances

    def transitions(self, where: Occupancies) -> Iterable[Transitions]:
        if self.description.is_markov:
            return self._at_rates(where, spots(where))
        found = list(spots(where))
        instants, lasting = settling.first_instants(found, len(where))
        alive = ~settling.failed(where) if self.until_failure else np.ones(len(where), dtype=bool)
        blocks = [each for instant in instants for each in self._at_once(where, instant, alive)]
        found = [_among(spot, lasting & alive) for spot in found]
        found = [spot for spot in found if len(spot.rows)]
        blocks += [*self._at_rates(where, found), *self._timed(where, found)]
        return self._settled(where, [*blocks, *self._on_dates(where, found)])

    def _effect(self, spot: Spot, choice: Choice) -> tuple[int, dict[str, Node]]:
        change = change_of(self.space, spot.number, spot.place, choice)
        return change, rewards_of(self.space.units[spot.number].component, choice)

    def _at_once(
        self, where: Occupancies, instant: settling.Instant, alive: Bools
    ) -> Iterator[Transitions]:
        spot, move, rows = instant
        rows, origin = rows[alive[rows]], (spot.number, move.edge)
        for choice in move.choices:
            change, rewards = self._effect(spot, choice)
            targets, paid = where.codes[rows] + change, [(rewards, _ALL, 1)]
            yield Transitions(rows, targets, BRANCH, [*paid], choice.chance, origin=origin)

    def _at_rates(self, where: Occupancies, found: Iterable[Spot]) -> Iterator[Transitions]:
        shocks: dict[Hashable, list[tuple[Spot, Choice, Ints]]] = {}
        for spot in found:
            for move, units in (each for each in spot.open if each[0].kind == Kind.RATE):
                if move.ties.event is not None:
                    shocks.setdefault(move.ties.event, []).append((spot, move.choices[0], units))
                    continue
                at = np.flatnonzero(units) if move.ties.gate else _ALL
                if len(rows := spot.rows[at]) and move.rate is not None:
                    change, rewards = self._effect(spot, move.choices[0])
                    paid: list[Payment] = [(rewards, _ALL, 1)]
                    yield Transitions(
                        rows, where.codes[rows] + change, RATE, paid, move.rate, units[at]
                    )
        for event, struck in shocks.items():
            if (rate := self.description.events[event]) != ZERO:
                yield dataclasses.replace(self._together(where, struck), kind=RATE, weight=rate)

    def _together(
        self, where: Occupancies, moves: Sequence[tuple[Spot, Choice, Ints]], among: Any = True
    ) -> Transitions:
        """So many units of each spot make their move, all in one transition."""
        targets, moved = where.codes.copy(), np.zeros(len(where), dtype=bool)
        effects = [self._effect(spot, choice) for spot, choice, _ in moves]
        for (spot, choice, units), (change, _) in zip(moves, effects, strict=True):
            targets[spot.rows] += units.astype(targets.dtype) * change
            moved[spot.rows] |= (units > 0) & (choice.edge is not None or change != 0)
        moved &= among
        row, payments = np.cumsum(moved) - 1, list[Payment]()
        for (spot, _, units), (_, rewards) in zip(moves, effects, strict=True):
            if rewards and (paying := moved[spot.rows] & (units > 0)).any():
                payments.append((rewards, row[spot.rows[paying]], units[paying]))
        return Transitions(np.flatnonzero(moved), targets[moved], AFTER, payments)

    def _falling_due(self, spot: Spot, due: Sequence[int]) -> Iterator[tuple[Spot, Choice, Ints]]:
        """Each unit takes the first of these edges that it may. Those before it stay due."""
        unit = self.space.units[spot.number]
        stage, done = unit.places[spot.place].stage, np.zeros(len(spot.rows), dtype=np.int64)
        for move, units in (each for each in spot.open if _falls_due(each[0], due)):
            same = next(m for m in unit.table.moves[stage] if _falls_due(m, [move.edge]))
            yield spot, same.choices[0], np.maximum(units - done, 0)
            done, stage = np.maximum(done, units), stage if same.held is None else same.held
        yield spot, Choice(stage, None), spot.present - done

    def _timed(self, where: Occupancies, found: Iterable[Spot]) -> Iterator[Transitions]:
        atomic: tuple[list[tuple[Transitions, list[tuple[Spot, Choice, Ints]]]], ...] = ([], [])
        for spot in found:
            component = (unit := self.space.units[spot.number]).component
            # Edges that are held back separately may have one time, and then the first is taken.
            by_time: dict[tuple[int, int, bool], list[Move]] = {}
            for move in (move for move, _ in spot.open if move.kind == Kind.TIMED):
                is_fixed = getattr(component.model.laws[move.law], "is_fixed", False)
                key = move.timer, move.law if is_fixed else move.edge, is_fixed
                by_time.setdefault(key, []).append(move)
            for (timer, *_), moves in by_time.items():
                if timer in (begun := unit.places[spot.place].timers):
                    due = list(self._falling_due(spot, [move.edge for move in moves]))
                    after, slot = component.duration(moves[0].law), begun.index(timer)
                    block = dataclasses.replace(self._together(where, due), after=after, slot=slot)
                    if getattr(component.model.laws[moves[0].law], "times", [0])[0]:
                        atomic[slot].append((block, due))
                    yield block
        for (one, first), (other, second) in itertools.product(*atomic):
            if first[0][0] is not second[0][0] and len(
                rows := np.intersect1d(one.rows, other.rows)
            ):
                both = self._together(where, first + second, marked(rows, len(where)))
                yield dataclasses.replace(both, after=one.after, slot=BOTH, partner=other.after)

    def _on_dates(self, where: Occupancies, found: Sequence[Spot]) -> Iterator[Transitions]:
        number, classes = self._dates
        dated = [
            (
                spot,
                {m.edge: number[spot.number, m.law] for m, _ in spot.open if m.kind == Kind.DATE},
            )
            for spot in (found if classes else ())
        ]
        awaited = np.zeros((len(number), len(where)), dtype=bool)
        for spot, own in dated:
            awaited[np.ix_(np.array([*own.values()], dtype=int), spot.rows)] = True
        for calendar, members, within in classes:
            # Where a class of fewer calendars has all that a state awaits, its edge serves.
            needed = awaited[[*members]].any(axis=0)
            for other in within:
                needed &= awaited[[*(members - other)]].any(axis=0)
            if needed.any():
                moves: list[tuple[Spot, Choice, Ints]] = []
                for spot, own in dated:
                    if due := [edge for edge, k in own.items() if k in members]:
                        moves += self._falling_due(spot, due)
                yield dataclasses.replace(self._together(where, moves, needed), after=calendar)

    def _settled(self, where: Occupancies, blocks: list[Transitions]) -> list[Transitions]:
        if not (blocks := [block for block in blocks if len(block.rows)]):
            return []
        targets = np.concatenate([block.targets for block in blocks])
        codes, kept, payments = settling.settle(self.space, targets, self.until_failure)
        before = timers.holders(where)[np.concatenate([block.rows for block in blocks])]
        codes, carry = timers.in_their_order(self.space, codes, kept, before)
        settled, start = [], 0
        for block in blocks:
            end, paid = start + len(block.rows), list(block.payments)
            for rewards, rows, times in payments:
                if len(own := rows[(rows >= start) & (rows < end)]):
                    paid.append((rewards, own - start, times))
            own_codes, own_carry = codes[start:end], carry[start:end]
            settled.append(
                dataclasses.replace(block, targets=own_codes, payments=paid, carry=own_carry)
            )
            start = end
        return settled


def _falls_due(move: Move, edges: Sequence[int]) -> bool:
    return move.kind in (Kind.TIMED, Kind.DATE) and move.edge in edges


def _among(spot: Spot, kept: Bools) -> Spot:
    at = kept[spot.rows]
    moves = [(move, units[at]) for move, units in spot.open]
    return Spot(spot.number, spot.place, spot.rows[at], spot.present[at], moves)
