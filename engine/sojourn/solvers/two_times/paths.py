"""From each start of a zone, at each age of its old timer, to the next start.

Both ages grow together, so each path is an ordinary differential equation. All are solved at once,
panel by panel, by a Galerkin method that is stable for any rates and loses no mass.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.solvers.laws import AtomicLaw, ContinuousLaw, Law
from sojourn.solvers.two_times.atoms import Due, next_turn
from sojourn.solvers.two_times.layout import Event, is_abrupt
from sojourn.solvers.two_times.meshes import Mesh, Rule, is_among, marks_of, merged, nearest
from sojourn.solvers.two_times.zones import FRESH, OLD, Exit, Spot, Start, Zone

#: A path is followed until its chance is below this. And cumulative hazards that leave nothing.
_NOTHING, _CERTAIN, _AT_ONCE = 1e-40, 1e8, 1e40


class Kernel(NamedTuple):
    """Of one start, with a row for each of its points."""

    onward: dict[Start, Floats]
    #: By node its time, and by event its firings.
    times: dict[int, Floats]
    counts: dict[int, Floats]
    #: The chance of outliving the meshes.
    lost: Floats


def hazards(law: ContinuousLaw, first: Floats, width: Floats, rule: Rule) -> Floats:
    """At the points of some panels. Where it may be infinite at an end, its integral is exact."""
    if is_abrupt(law):
        return np.outer(
            (first > law.low * (1 - 1e-12)) * _AT_ONCE / width, np.ones(len(rule.points))
        )
    found = law.hazard(first[:, None] + width[:, None] * rule.points)
    last, sliver = first + width, 1e-11 * (first + width)
    is_inside = (last > law.low + sliver) & (first < law.high - sliver)
    if (ends := is_inside & ((first <= law.low * (1 + 1e-11)) | (last >= law.high - sliver))).any():
        last = np.where(last >= law.high - sliver, law.high, last)
        spent = law.cumulative(np.array([first[ends], last[ends]]))
        total = np.minimum(spent[1] - spent[0], _CERTAIN)
        own = np.where(found[ends].max(axis=1)[:, None] > 0, np.minimum(found[ends], 1e290), 1.0)
        found[ends] = own * (total / (own @ rule.weights * width[ends]))[:, None]
    return np.minimum(found, 1e100 / width[:, None])


class Paths:
    """Arrays have the rows first, which are the ages of the old timer, and the starts last."""

    def __init__(self, zone: Zone, meshes: Sequence[Mesh], rule: Rule) -> None:
        self.zone, self.rule = zone, rule
        self.meshes = [meshes[kind] for kind in zone.kinds]
        self.origin, self.due, self.zero = np.zeros(1), np.zeros(1, dtype=np.intp), 0
        if any(start.aged >= 0 for start in zone.starts):
            old = self.meshes[OLD]
            self.origin, self.due, self.zero = old.ages, old.due, old.zero
        rows, starts = len(self.origin), len(zone.starts)
        self.mass = {spot: np.zeros((rows, zone.width[spot])) for spot in zone.spots}
        self.time = {spot: np.zeros_like(mass) for spot, mass in self.mass.items()}
        for k, start in enumerate(zone.starts):
            self.mass[start.spot][slice(None) if start.aged >= 0 else self.zero, k] = 1
        self.counts: dict[int, Floats] = {}
        self.lost, widths = np.zeros((rows, starts)), dict[Exit, int]()
        for spot, moves in zone.moves.items():
            for way in (way for _, ways in moves for way, _ in ways if isinstance(way, Exit)):
                widths[way] = max(widths.get(way, 0), zone.width[spot])
        self.onward = {
            way: np.zeros((rows, len(self.meshes[way.role].ages) if way.role >= 0 else 1, width))
            for way, width in widths.items()
        }

    def kernels(self) -> dict[Start, Kernel]:
        zone, rows = self.zone, np.arange(len(self.origin))
        if zone.moving:
            self._follow()
        elif any(zone.moves.values()):
            self._panel(rows, np.zeros(len(rows)), np.ones(len(rows)))
        found = {}
        onward = {way: np.moveaxis(self.onward.pop(way), 2, 0).copy() for way in list(self.onward)}
        for k, start in enumerate(zone.starts):
            own = slice(None) if start.aged >= 0 else slice(self.zero, self.zero + 1)
            found[start] = kernel = Kernel({}, {}, {}, self.lost[own, k])
            for way, table in onward.items():
                if k < len(table) and (block := table[k, own]).any():
                    known = kernel.onward.get(way.start)
                    kernel.onward[way.start] = block if known is None else known + block
            for spot in (spot for spot in zone.spots if k < zone.width[spot]):
                kernel.times[spot.node] = kernel.times.get(spot.node, 0) + self.time[spot][own, k]
            kernel.counts.update(
                {event: x[own, k] for event, x in self.counts.items() if x[own, k].any()}
            )
        return found

    def _ends_of_panels(self) -> tuple[Floats, dict[int, Floats]]:
        """By row, in order and then infinite. With them, by role and row, when each atom is due."""
        zone, origin = self.zone, self.origin[:, None]
        moving = [self.meshes[role] for role in zone.moving]
        last = min(mesh.edges[-1] for mesh in moving)
        ages = {
            role: merged(
                np.concatenate([[], *map(marks_of, mesh.age.continuous)]), mesh.edges.tolist()
            )
            for role, mesh in zip(zone.moving, moving, strict=True)
        }
        first = min(mesh.age.finest for mesh in moving) / 4
        ladder = first * 2.5 ** np.arange(max(math.log(last / first, 2.5), 0))
        common = merged(ladder, [0.0, last, *ages.get(FRESH, ())])

        def from_origin(ages: Floats) -> Floats:
            times = ages - origin
            return np.where(is_among(times, common, origin), common[nearest(times, common)], times)

        ends = [np.broadcast_to(common, (len(origin), len(common)))]
        atoms = {role: np.tile(self.meshes[role].atoms, (len(origin), 1)) for role in zone.moving}
        if OLD in zone.moving:
            ends.append(from_origin(ages[OLD]))
            atoms[OLD] = from_origin(self.meshes[OLD].atoms)
        found = np.sort(np.hstack(ends), axis=1)
        found[(np.diff(found, prepend=0.0) <= 0) | (found <= 0) | (found > last)] = np.inf
        return np.sort(found, axis=1), atoms

    def _follow(self) -> None:
        (ends, atoms), now = self._ends_of_panels(), np.zeros(len(self.origin))
        for rounds in (1, 2):
            self._atoms(np.flatnonzero(self.due == rounds), now, atoms, rounds)
        for column in ends.T:
            left = sum(np.abs(mass).sum(axis=1) for mass in self.mass.values())
            if not len(rows := np.flatnonzero((column < np.inf) & (left > _NOTHING))):
                break
            self._panel(rows, now[rows], column[rows] - now[rows])
            now[rows] = column[rows]
            self._atoms(rows, now, atoms)
        for mass in self.mass.values():
            self.lost[:, : mass.shape[1]] += np.abs(mass)

    def _age(self, role: int, rows: Ints, time: Floats) -> Floats:
        return np.asarray(self.origin[rows] * (role == OLD) + time * (role in self.zone.moving))

    def _panel(self, rows: Ints, start: Floats, width: Floats) -> None:
        zone, rule, size = self.zone, self.rule, len(self.rule.points)
        known: dict[tuple[Law, int], Floats] = {}

        def pace(spot: Spot, event: Event) -> Any:
            """By row and point."""
            if not isinstance(law := event.law, ContinuousLaw):
                return event.rate
            if (key := (law, event.slot ^ spot.old)) not in known:
                known[key] = hazards(law, self._age(key[1], rows, start), width, rule)[:, :, None]
            return known[key]

        flows: dict[Spot | Exit, Floats] = {}
        drain, diagonal = rule.transport / width[:, None, None], np.eye(size)
        for spots in zone.rounds:
            turn = {spot: k for k, spot in enumerate(spots)}
            blocks, given = [dict[int, Any]() for _ in spots], []
            for spot, k in turn.items():
                given.append(
                    _added(flows.pop(spot, None), rule.left[:, None] * self.mass[spot][rows, None])
                )
                leaving: dict[Spot | Exit, Any] = {}
                for event, ways in zone.moves[spot]:
                    for way, chance in ways if not isinstance(event.law, AtomicLaw) else ():
                        if way != spot:
                            leaving[way] = leaving.get(way, 0) + chance * pace(spot, event)
                blocks[k][k] = drain * (spot not in zone.resting) + sum(leaving.values()) * diagonal
                for way in (way for way in spots if way in leaving):
                    blocks[turn[way]][k] = -leaving[way] * diagonal
            for spot, time in zip(spots, _solved(blocks, given), strict=True):
                self.time[spot][rows] += time.sum(axis=1)
                left = (rule.right / rule.weights) @ time / width[:, None]
                for event, _ in zone.moves[spot]:
                    if isinstance(event.law, ContinuousLaw) and event.law.high < math.inf:
                        first_age = self._age(event.slot ^ spot.old, rows, start)
                        end = event.law.high * (1 - 1e-11)
                        left[(first_age < end) & (first_age + width >= end)] = 0
                self.mass[spot][rows] = 0 if spot in zone.resting else left
                for event, ways in zone.moves[spot]:
                    if not isinstance(event.law, AtomicLaw):
                        flow = time * pace(spot, event)
                        self._count(event, rows, flow.sum(axis=1))
                        for way, chance in ways:
                            if way not in turn:
                                flows[way] = _added(flows.get(way), flow * chance)
        moments = start[:, None] + width[:, None] * rule.points
        places: dict[int, tuple[Ints, Floats]] = {}
        for way, flow in flows.items():
            assert isinstance(way, Exit)
            if way.role not in zone.moving:
                due = self.due[rows] * (way.role == OLD)
                self._leave(way, rows, start, flow.sum(axis=1), due)
                continue
            ages = self.origin[rows, None] * (way.role == OLD) + moments
            if way.role not in places:
                places[way.role] = self.meshes[way.role].across(ages)
            self._enter(way, rows, *places[way.role], flow, ages[:, 0])

    def _count(self, event: Event, rows: Ints, firings: Floats) -> None:
        if event.number not in self.counts:
            self.counts[event.number] = np.zeros_like(self.lost)
        self.counts[event.number][rows, : firings.shape[1]] += firings

    def _enter(
        self, way: Exit, rows: Ints, points: Ints, weights: Floats, flow: Floats, ages: Floats
    ) -> None:
        count = flow.shape[2]
        self.onward[way][rows[:, None], points, :count] += weights.transpose(0, 2, 1) @ flow
        if (beyond := ages > self.meshes[way.role].edges[-1] * (1 + 1e-9)).any():
            self.lost[rows[beyond], :count] += np.abs(flow[beyond].sum(axis=1))

    def _leave(self, way: Exit, rows: Ints, time: Floats, flow: Floats, due: Ints) -> None:
        """At one instant, or with a timer that stands still."""
        if way.role < 0:
            self.onward[way][rows, 0, : flow.shape[1]] += flow
        else:
            ages = self._age(way.role, rows, time)
            self._enter(way, rows, *self.meshes[way.role].at(ages, due), flow[:, None], ages)

    def _atoms(self, rows: Ints, now: Floats, atoms: dict[int, Floats], rounds: int = 2) -> None:
        which = np.full((len(rows), 2), -1)
        for role, times in atoms.items():
            row, atom = np.nonzero(times[rows] == now[rows, None])
            which[row, role] = atom
        for pair in sorted({*map(tuple, which[which.max(axis=1) >= 0].tolist())}):
            own = rows[(which == pair).all(axis=1)]
            ages = {
                role: float(self.meshes[role].atoms[k]) for role, k in enumerate(pair) if k >= 0
            }
            due = {role: Due(age, rounds) for role, age in ages.items()}
            taken = {spot: mass[own] for spot, mass in self.mass.items()}
            for mass in self.mass.values():
                mass[own] = 0
            for spot, mass in taken.items():
                if mass.any():
                    self._fire(spot, mass, due, own, now[own])

    def _fire(self, spot: Spot, mass: Floats, due: dict[int, Due], rows: Ints, now: Floats) -> None:
        """``due`` is by role."""
        if not due:
            self.mass[spot][rows, : mass.shape[1]] += mass
            return
        moves = self.zone.moves[spot]
        turn = next_turn([event for event, _ in moves], {r ^ spot.old: x for r, x in due.items()})
        left = {slot ^ spot.old: each for slot, each in turn.left.items()}
        for event, share in turn.firings:
            self._count(event, rows, mass * share)
            for way, chance in next(ways for each, ways in moves if each is event):
                if isinstance(way, Spot):
                    self._fire(way, mass * share * chance, left, rows, now)
                else:
                    waits = self.due[rows] * (way.role == OLD and OLD not in self.zone.moving)
                    waits += left[way.role].rounds if way.role in left else 0
                    self._leave(way, rows, now, mass * share * chance, waits)
        if turn.rest:
            self._fire(spot, mass * turn.rest, left, rows, now)


def _solved(blocks: list[dict[int, Floats]], given: list[Floats]) -> list[Floats]:
    """Gauss's elimination, by row and column of those blocks that are not zero."""
    inverses = []
    for k, row in enumerate(blocks):
        inverses.append(np.linalg.inv(row.pop(k)))
        for i, other in enumerate(blocks[k + 1 :], k + 1):
            if k in other:
                factor = other.pop(k) @ inverses[k]
                given[i] -= factor @ given[k]
                other.update({j: other.get(j, 0) - factor @ block for j, block in row.items()})
    for k, row in reversed([*enumerate(blocks)]):
        given[k] = inverses[k] @ (given[k] - sum(block @ given[j] for j, block in row.items()))
    return given


def _added(total: Floats | None, more: Floats) -> Floats:
    """The first starts are the same in both."""
    if total is None:
        return more
    wide, narrow = (total, more) if total.shape[2] >= more.shape[2] else (more, total)
    wide[:, :, : narrow.shape[2]] += narrow
    return wide
