"""Kernels that keep the circuit's values up to date, and integrate them over time."""

from __future__ import annotations

import math
from typing import Any

from sojourn.jit import call_back, kernel
from sojourn.simulation.units import records
from sojourn.simulation.units.records import PENDING, UNITS, World

#: For the small steps of the event loop. A call would pass every array of the world one by one.
step = kernel(allocates=False, called_from_python=False, forceinline=True)
#: For those with one caller, which compiles them once with itself and not again at each level.
section = kernel(allocates=False, called_from_python=False, inline="always")


@step
def touch(world: World, unit: int) -> None:
    """Have a unit's crews and timers seen to."""
    if not world.units[unit].touched:
        path = world.path[0]
        world.units[unit].touched = True
        world.lists[UNITS, path.units] = unit
        path.units += 1


@step
def add_to(world: World, number: int, change: float) -> None:
    node = world.nodes[number]
    node.total += change
    if not node.pending:
        path = world.path[0]
        node.pending = True
        world.lists[PENDING, path.pending] = number
        path.pending += 1


@step
def summed(world: World, node: Any) -> float:
    total = 0.0
    for k in range(node.inputs, node.inputs_end):
        total += world.links[k].weight * world.nodes[world.links[k].to].value
    return total


@step
def value_of(world: World, number: int) -> float:
    node = world.nodes[number]
    op = node.op
    if op == records.CALL:
        return _answer(world, number)
    if op >= records.TIMES:
        one, other = world.links[node.inputs].to, world.links[node.inputs + 1].to
        return _of_two(op, world.nodes[one].value, world.nodes[other].value)
    total: float = (node.total if node.whole else summed(world, node)) + node.constant
    if op == records.SUM:
        return total
    if op == records.AT_LEAST:
        return 1.0 * (total >= 0)
    if op <= records.UNEQUAL:
        return 1.0 * (total > 0 if op == records.ABOVE else (total == 0) == (op == records.EQUAL))
    if op == records.EXP:
        return math.exp(total)
    return math.log(total) if op == records.LOG else math.sqrt(total)


@step
def _of_two(op: int, one: float, other: float) -> float:
    if op == records.TIMES:
        return one * other
    if op == records.OVER:
        return one / other
    if op == records.POWER:
        return math.pow(one, other)
    return min(one, other) if op == records.MIN else max(one, other)


@step
def _answer(world: World, number: int) -> float:
    """Python is asked, unless the answer for these counts is remembered."""
    node = world.nodes[number]
    known = world.answers[(int(node.total) * 40503 + number) % (len(world.answers) - 3)]
    if not (node.whole and known.node == number + 1 and known.key == node.total):
        known.node, known.key = number + 1, node.total
        known.value = call_back(world.path[0].callback, number)
    value: float = known.value
    return value


@step
def read_meter(world: World, node: Any) -> None:
    meter = world.path[0].meter
    if node.value != 0 and meter > node.since:
        for k in range(node.meters, node.meters_end):
            link = world.links[k]
            world.totals[link.to] += link.weight * node.value * (meter - node.since)
            world.episodes[link.to] += 1
    node.since = meter


@step
def propagate(world: World) -> None:
    """Pass each change on, and touch the units that wait on a node which has changed."""
    path = world.path[0]
    while path.pending:
        path.pending -= 1
        number = world.lists[PENDING, path.pending]
        node = world.nodes[number]
        node.pending = False
        value = value_of(world, number)
        if value == node.value:
            continue
        if node.meters < node.meters_end:
            read_meter(world, node)
        change, node.value = value - node.value, value
        for k in range(node.parents, node.parents_end):
            add_to(world, world.links[k].to, world.links[k].weight * change)
        for k in range(node.listeners, node.listeners_end):
            stage = world.stages[world.links[k].to]
            unit = stage.head
            while unit >= 0:
                touch(world, unit)
                unit = -1 if stage.queue else world.units[unit].after
