"""Kernels for one unit: setting its timers, choosing its move, and making it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from sojourn.simulation.draws import draw
from sojourn.simulation.streams import Streams, reseed
from sojourn.simulation.units.queues import enter, key_of, leave, schedule
from sojourn.simulation.units.records import (
    AT_ONCE,
    IDLE,
    LATER,
    RATE,
    SERVED,
    TIMED,
    WAITING,
    World,
)
from sojourn.simulation.units.signals import add_to, step, touch

#: Fixed times and dates that are closer than this share of the time since the origin are together.
TOGETHER = 1e-12


@step
def _own_numbers(world: World, streams: Streams, unit: Any) -> None:
    if len(streams.words):
        reseed(streams, world.path[0].number, unit.visits + world.stages[unit.stage].state)


@step
def allowed(world: World, unit: Any, move: Any) -> bool:
    if move.guard >= 0 and world.nodes[move.guard].value == 0:
        return False
    return bool(move.ticket == 0 or world.tickets[unit.tickets + move.ticket].status == SERVED)


@step
def set_timers(rng: Generator, world: World, streams: Streams, number: int) -> None:
    """Start and stop what its ties allow, and enter the unit for its next move."""
    path, unit = world.path[0], world.units[number]
    stage, rate, due, instant = world.stages[unit.stage], 0.0, math.inf, -1
    unit.slot, unit.tolerance = -1, 0.0
    for k in range(stage.moves, stage.moves_end):
        move = world.moves[k]
        may = allowed(world, unit, move)
        if move.kind == RATE:
            rate += move.rate * may
        elif move.kind == AT_ONCE and may and instant < 0:
            instant = int(np.int64(k))  # The range is unsigned.
        elif move.kind == TIMED:
            slot, runs = world.slots[unit.slots + move.slot], may or move.held >= 0
            if runs and not slot.running:
                _start(rng, world, streams, unit, move, slot)
            elif slot.running and not runs:
                slot.left = max(slot.due - path.now, 0.0)
            slot.running = runs
            if runs and slot.due < due:
                due, unit.slot, unit.tolerance = slot.due, k, slot.tolerance
    if rate != unit.rate:
        unit.rate, unit.due = rate, math.inf
        if rate > 0:
            _own_numbers(world, streams, unit)
            unit.due = path.now + rng.standard_exponential() / rate
    if unit.due < due:
        due, unit.slot, unit.tolerance = unit.due, -1, 0.0
    schedule(world.tree, number, due)
    if instant >= 0 or unit.instant >= 0:
        if world.tickets[unit.tickets].status == WAITING:
            leave(world, 0, unit.tickets)
        if instant >= 0:
            move = world.moves[instant]
            enter(world, 0, unit.tickets, key_of(unit, move.turn, move.turn_begun))
        unit.instant, world.tickets[unit.tickets].status = instant, IDLE if instant < 0 else WAITING


@step
def _start(rng: Generator, world: World, streams: Streams, unit: Any, move: Any, slot: Any) -> None:
    path, wait = world.path[0], slot.left
    if move.reads_clock or wait < 0:
        age = unit.age + (path.now - unit.aged) if move.reads_clock else 0.0
        fresh = age == 0 and (unit.fresh != 0 or not move.reads_clock)
        _own_numbers(world, streams, unit)
        wait = draw(rng, world.laws, world.x, world.y, int(move.law), age, fresh)
        slot.age, slot.tolerance = age + wait, 0.0
    slot.due = path.now + wait
    if move.atomic:
        slot.tolerance = max(slot.tolerance, TOGETHER * slot.due)
    if move.begins and unit.began < 0:
        path.turn += 1
        unit.began, unit.again = path.turn, True


@step
def pick(rng: Generator, world: World, streams: Streams, unit: Any, first: int, end: int) -> int:
    """One of these choices, by their chances."""
    if end - first > 1:
        _own_numbers(world, streams, unit)
        level = rng.random() * world.choices[end - 1].chance
        while first < end - 1 and world.choices[first].chance <= level:
            first += 1
    return first


@step
def on_time(rng: Generator, world: World, streams: Streams, unit: Any) -> int:
    """The choice that a unit makes when its first timer is due."""
    if unit.slot >= 0:
        move = world.moves[unit.slot]
        slot = world.slots[unit.slots + move.slot]
        slot.due = math.inf
        if move.reads_clock:
            # The exact age, so that a fixed time is seen to have passed.
            unit.age, unit.aged = slot.age, world.path[0].now
        return int(move.choices if allowed(world, unit, move) else move.held)
    stage, level, chosen = world.stages[unit.stage], -1.0, -1
    for k in range(stage.moves, stage.moves_end):
        move = world.moves[k]
        if move.rate > 0 and allowed(world, unit, move):
            if level < 0 and move.rate < unit.rate:
                _own_numbers(world, streams, unit)
                level = rng.random() * unit.rate
            chosen, level = move.choices, level - move.rate
            if level < 0:
                break
    return chosen


@step
def on_date(world: World, unit: Any) -> int:
    """The first edge that is due and may be taken, or -1. Those before it stay due."""
    stage, chosen = world.stages[unit.stage], -1
    for k in range(stage.dates_end - stage.dates):
        move = world.moves[stage.dates + k]
        if world.sources[move.source].due_in == world.path[0].round:
            if allowed(world, unit, move):
                return int(move.choices)
            chosen = move.held
            stage = world.stages[world.choices[chosen].target]
    return chosen


@step
def on_shock(world: World, unit: Any, source: int) -> int:
    stage = world.stages[unit.stage]
    for k in range(stage.moves, stage.dates):
        if world.moves[k].source == source and allowed(world, unit, world.moves[k]):
            return int(world.moves[k].choices)
    return -1


@step
def _step_out(world: World, unit: Any) -> None:
    stage = world.stages[unit.stage]
    if unit.after < 0:
        stage.tail = unit.before
    else:
        world.units[unit.after].before = unit.before
    if unit.before >= 0:
        world.units[unit.before].after = unit.after
    else:
        stage.head = unit.after
        if stage.queue and unit.after >= 0:
            touch(world, unit.after)


@step
def step_in(world: World, number: int, choice: Any) -> None:
    unit, stage = world.units[number], world.stages[choice.target]
    unit.stage, unit.rate = choice.target, -1.0
    if stage.listed:
        unit.before, unit.after = stage.tail, -1
        if stage.tail < 0:
            stage.head = number
        else:
            world.units[stage.tail].after = number
        stage.tail = number
    touch(world, number)


@step
def begin_stay(world: World, unit: Any, keeps_clock: bool) -> None:
    path = world.path[0]
    path.turn += 1
    unit.arrived, unit.began, unit.fresh = path.turn, -1, not keeps_clock
    if not keeps_clock:
        unit.age, unit.aged = 0.0, path.now
    for k in range(unit.slots, unit.slots_end):
        world.slots[k].running, world.slots[k].left = False, -1.0


@step
def make(rng: Generator, world: World, streams: Streams, number: int, chosen: int) -> None:
    path, unit = world.path[0], world.units[number]
    path.events += 1
    if path.dating and unit.dated_in != path.round:
        unit.dated_in, world.lists[LATER, path.later] = path.round, number
        path.later += 1
    while True:
        choice = world.choices[chosen]
        choice.fired += 1
        if world.stages[unit.stage].listed:
            _step_out(world, unit)
        step_in(world, number, choice)
        if choice.is_edge:
            begin_stay(world, unit, choice.keeps_clock != 0)
            for k in range(choice.changes, choice.changes_end):
                add_to(world, world.links[k].to, world.links[k].weight)
            for k in range(choice.payments, choice.payments_end):
                world.totals[world.links[k].to] += world.links[k].weight * path.worth
                world.episodes[world.links[k].to] += 1
        ending = world.stages[unit.stage].draw
        if ending < 0:
            return
        move = world.moves[ending]
        chosen = pick(rng, world, streams, unit, move.choices, move.choices_end)
