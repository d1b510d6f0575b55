"""Kernels for who comes next: in time, among the moves at once, and for a crew."""

from __future__ import annotations

from typing import Any

import numpy as np

from sojourn.simulation.units.records import CREWS, IDLE, SERVED, WAITING, World
from sojourn.simulation.units.signals import add_to, step, touch

#: A key has a rank, then four bits for the crews that the unit keeps, and then its turn.
_TURN_BITS = 37
_ONE = np.uint64(1)


@step
def schedule(tree: Any, who: int, time: float) -> None:
    at = np.uint64(len(tree) // 2 + who)
    while True:
        tree[at].time, tree[at].who = time, who
        if at == 1:
            return
        other = tree[at ^ _ONE]
        who = other.who if other.time < time else who
        time = min(time, other.time)
        at >>= _ONE


@step
def key_of(unit: Any, rank: int, rank_begun: int) -> int:
    """The least goes first."""
    turn: int = unit.arrived
    if unit.began >= 0:
        rank, turn = rank_begun, unit.began
    return int(((rank * 16 + 15 - unit.crews) << _TURN_BITS) + turn)


@step
def _sift(world: World, start: int, size: int, at: int, number: int) -> None:
    """Put a ticket where it belongs in a heap, which has a gap ``at``."""
    queued, tickets = world.queued, world.tickets
    key = tickets[number].key
    while at and tickets[queued[start + (at - 1) // 2]].key > key:
        queued[start + at] = queued[start + (at - 1) // 2]
        tickets[queued[start + at]].position = at
        at = (at - 1) // 2
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            child += tickets[queued[start + child + 1]].key < tickets[queued[start + child]].key
        if tickets[queued[start + child]].key >= key:
            break
        queued[start + at] = queued[start + child]
        tickets[queued[start + at]].position = at
        at = child
    queued[start + at], tickets[number].position = number, at


@step
def enter(world: World, heap: int, number: int, key: int) -> None:
    own = world.heaps[heap]
    world.tickets[number].key = key
    own.size += 1
    _sift(world, own.start, own.size, own.size - 1, number)


@step
def leave(world: World, heap: int, number: int) -> None:
    own = world.heaps[heap]
    own.size -= 1
    last = world.queued[own.start + own.size]
    if last != number:
        _sift(world, own.start, own.size, world.tickets[number].position, last)


@step
def first_of(world: World, heap: int) -> int:
    own = world.heaps[heap]
    return int(world.queued[own.start]) if own.size else -1


@step
def _assign(world: World, number: int, status: int, key: int) -> None:
    """The jobs of a crew that pre-empts are in a heap too, with the last in rank on top."""
    ticket = world.tickets[number]
    crew, unit, was = world.crews[ticket.crew], world.units[ticket.unit], ticket.status
    if was == WAITING or (was == SERVED and crew.preempt):
        leave(world, 2 * ticket.crew + was, number)
    if status == WAITING or (status == SERVED and crew.preempt):
        enter(world, 2 * ticket.crew + status, number, key if status == WAITING else -key)
    ticket.status = status
    change = (status == SERVED) - (was == SERVED)
    if change:
        crew.free -= change
        if crew.busy >= 0:
            add_to(world, crew.busy, 1.0 * change)
        if crew.bit:
            unit.crews = unit.crews | crew.bit if change > 0 else unit.crews & ~crew.bit
            # That changes its rank for any other crew.
            unit.again |= world.stages[unit.stage].wants_end > world.stages[unit.stage].wants + 1


@step
def enlist(world: World, unit: Any) -> None:
    """Queue for the crews that the unit wants, and give up the others."""
    stage, path = world.stages[unit.stage], world.path[0]
    for number in range(unit.tickets + 1, unit.tickets_end):
        ticket, wanted = world.tickets[number], False
        for k in range(stage.wants, stage.wants_end):
            if world.links[k].to == number - unit.tickets:
                guard = int(world.links[k].weight)
                wanted |= guard < 0 or world.nodes[guard].value != 0
        crew, status = world.crews[ticket.crew], max(ticket.status, WAITING) if wanted else IDLE
        if status == ticket.status and (status == IDLE or (status == SERVED and not crew.preempt)):
            continue
        _assign(world, number, status, key_of(unit, stage.rank, stage.rank_begun))
        if not crew.touched:
            crew.touched, world.lists[CREWS, path.crews] = True, ticket.crew
            path.crews += 1


@step
def deal(world: World, number: int) -> None:
    """Give the crews of one name to those who come first."""
    crew, tickets = world.crews[number], world.tickets
    crew.touched = False
    while world.heaps[2 * number + WAITING].size:
        chosen = first_of(world, 2 * number + WAITING)
        status, key = SERVED, tickets[chosen].key
        if not crew.free:
            chosen = first_of(world, 2 * number + SERVED)
            if chosen < 0 or -tickets[chosen].key < key:
                return
            status, key = WAITING, -tickets[chosen].key
        _assign(world, chosen, status, key)
        touch(world, tickets[chosen].unit)
