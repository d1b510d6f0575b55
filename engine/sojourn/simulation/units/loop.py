"""The event loop of a system."""

from __future__ import annotations

import math
from typing import NamedTuple

from numpy.random import Generator

from sojourn.arrays import Floats, Ints
from sojourn.simulation.draws import lean
from sojourn.simulation.rows import CUT, DONE, ENDED_AT, ENDLESS, FAILED, LAST_STATE, TOTALS
from sojourn.simulation.streams import Streams, reseed
from sojourn.simulation.units import moves, queues, records, signals
from sojourn.simulation.units.moves import TOGETHER
from sojourn.simulation.units.records import (
    CHOSEN,
    CREWS,
    IS_FAILED,
    IS_PLANNED,
    IS_UP,
    LATER,
    MOVERS,
    SOURCES,
    UNITS,
    World,
)
from sojourn.simulation.units.signals import section, step
from sojourn.solvers.laws import SAME_TIME

#: The LAST_STATE of such a path if it came to rest for good. Of any other it is the status.
AT_REST = -1


class Order(NamedTuple):
    """Whole paths for about ``quota`` events, and at ``most`` so many."""

    quota: int
    most: int
    horizon: float = math.inf
    until_failure: bool = False
    discount: float = 0.0
    #: Above zero for the long run: a path then ends after about so many events.
    length: int = 0
    #: After this share of them its second row begins, and after a quarter of that its first.
    warm_up: float = 0.0


@step
def _status(world: World) -> int:
    path = world.path[0]
    if world.nodes[path.up].value:
        return IS_UP
    return IS_PLANNED if world.nodes[path.unplanned].value else IS_FAILED


@step
def _read_status(world: World) -> None:
    path = world.path[0]
    if path.meter > path.status_since:
        world.totals[path.status] += path.meter - path.status_since
        world.episodes[path.status] += 1
    path.status_since = path.meter


@step
def _schedule_source(rng: Generator, world: World, streams: Streams, k: int, wait: float) -> None:
    source, path = world.sources[k], world.path[0]
    if source.period:
        source.tolerance = TOGETHER * (path.now + wait)
    else:
        if len(streams.words):
            reseed(streams, path.number, source.visits)
        wait = rng.standard_exponential() / source.rate
    queues.schedule(world.tree, len(world.units) + k, path.now + wait)


@section
def _start_path(rng: Generator, world: World, streams: Streams) -> None:
    path = world.path[0]
    path.number += 1
    path.now = path.origin = path.meter = path.status_since = 0.0
    path.pending = path.units = path.crews = path.later = path.dating = path.turn = 0
    path.worth, world.totals[:] = 1.0, 0.0
    for node in world.nodes:
        node.total, node.pending = 0.0, False
    for stage in world.stages:
        stage.head = stage.tail = -1
    for ticket in world.tickets:
        ticket.status = records.IDLE
    for crew in world.crews:
        crew.free, crew.touched = crew.size, False
    for heap in world.heaps:
        heap.size = 0
    for entry in world.tree:
        entry.time = math.inf
    for number, unit in enumerate(world.units):
        unit.touched = unit.again = unit.crews = 0
        unit.instant, unit.stage = -1, world.choices[unit.starts].target
        choice = world.choices[moves.pick(rng, world, streams, unit, unit.starts, unit.starts_end)]
        moves.step_in(world, number, choice)
        moves.begin_stay(world, unit, False)
        for k in range(choice.changes, choice.changes_end):
            world.nodes[world.links[k].to].total += world.links[k].weight
    for number, node in enumerate(world.nodes):
        node.total += signals.summed(world, node)
        node.value, node.since = signals.value_of(world, number), 0.0
    for k, source in enumerate(world.sources):
        _schedule_source(rng, world, streams, k, source.first)
    path.status = _status(world)
    path.failed = path.status == IS_FAILED


@section
def _settle(rng: Generator, world: World, streams: Streams) -> None:
    """After some moves: the conditions, the crews, the timers, and then ``up``."""
    path, touched = world.path[0], world.lists[UNITS]
    while path.pending or path.units:
        signals.propagate(world)
        for k in range(path.units):
            queues.enlist(world, world.units[touched[k]])
        for k in range(path.crews):
            queues.deal(world, world.lists[CREWS, k])
        count, path.units, path.crews = path.units, 0, 0
        for k in range(count):
            number = touched[k]
            unit = world.units[number]
            moves.set_timers(rng, world, streams, number)
            unit.touched, unit.again = unit.again, False
            touched[path.units] = number
            path.units += unit.touched
    status = _status(world)
    if status != path.status:
        _read_status(world)
        path.status = status
        if status == IS_FAILED:
            path.failed = True
            world.totals[records.FAILURES] += 1
            world.episodes[records.FAILURES] += 1


@step
def _will_make(world: World, unit: int, choice: int) -> None:
    if choice >= 0:
        path = world.path[0]
        world.lists[MOVERS, path.movers], world.lists[CHOSEN, path.movers] = unit, choice
        path.movers += 1


@step
def _tolerance(world: World, who: int) -> float:
    count = len(world.units)
    return float(
        world.units[who].tolerance if who < count else world.sources[who - count].tolerance
    )


@section
def _fall_due(rng: Generator, world: World, streams: Streams) -> None:
    """Choose the moves of all that is due now, before any of them is made."""
    path, top, count = world.path[0], world.tree[1], len(world.units)
    path.round += 1
    path.sources, tolerance = 0, _tolerance(world, top.who)
    while True:
        who = top.who
        if who < count:
            world.units[who].fired_in = path.round
            _will_make(world, who, moves.on_time(rng, world, streams, world.units[who]))
        else:
            world.sources[who - count].due_in = path.round
            world.lists[SOURCES, path.sources] = who - count
            path.sources += 1
        if not tolerance:
            break
        queues.schedule(world.tree, who, math.inf)
        if top.time == math.inf or top.time > path.now + max(tolerance, _tolerance(world, top.who)):
            break
        if not _tolerance(world, top.who):
            break
    # A unit whose own time is up meets the date in the state that it reaches.
    path.dating = path.movers > 0 and path.sources > 0
    for k in world.lists[SOURCES, : path.sources]:
        source = world.sources[k]
        _schedule_source(rng, world, streams, k, source.period)
        for link in world.links[source.listeners : source.listeners_end]:
            number = world.stages[link.to].head
            while number >= 0:
                unit = world.units[number]
                if unit.fired_in != path.round:
                    unit.fired_in = unit.dated_in = path.round
                    choice = (
                        moves.on_date(world, unit)
                        if source.period
                        else moves.on_shock(world, unit, k)
                    )
                    _will_make(world, number, choice)
                number = unit.after
    path.events += not path.movers


@step
def _pass_time(world: World, until: float, discount: float, shares: Floats) -> None:
    path = world.path[0]
    if len(shares):
        shares[int(world.nodes[path.code].value)] += until - path.now
    path.now = path.meter = until
    if discount:
        path.worth = math.exp(-discount * (path.origin + until))
        path.meter = -math.expm1(-discount * (path.origin + until)) / discount


@step
def _move_origin(world: World, discount: float) -> float:
    """By a number of so few digits that taking it from any later time is exact."""
    path = world.path[0]
    grain = math.ldexp(1.0, math.frexp(path.now)[1] - 4)
    shift = math.floor(path.now / grain) * grain
    path.now, path.origin = path.now - shift, path.origin + shift
    for entry in world.tree:
        entry.time -= shift
    for slot in world.slots:
        slot.due -= shift
    for unit in world.units:
        unit.due, unit.aged = unit.due - shift, unit.aged - shift
    if not discount:
        path.meter, path.status_since = path.now, path.status_since - shift
        for node in world.nodes:
            node.since -= shift
    return float(shift)


@step
def _write_row(world: World, row: Floats, time: float) -> None:
    _read_status(world)
    for node in world.nodes:
        signals.read_meter(world, node)
    path = world.path[0]
    row[ENDED_AT], row[FAILED], row[LAST_STATE] = time, path.failed, path.status
    for k in range(len(world.totals)):
        row[TOTALS + k], world.totals[k] = world.totals[k], 0.0


@section
def _run_until(
    rng: Generator, world: World, streams: Streams, order: Order, events: int, shares: Floats
) -> int:
    """Until so many events have passed (CUT), or the path has ended (DONE)."""
    path, top = world.path[0], world.tree[1]
    often = 64 + 4 * (len(world.tree) + len(world.nodes))
    left, shift_at, at_once = order.horizon - path.origin, path.events + often, 0
    while True:
        _settle(rng, world, streams)
        if order.until_failure and path.failed:
            return DONE
        path.movers, at_once = 0, at_once + 1
        ticket = queues.first_of(world, 0)
        if ticket >= 0:
            number = world.tickets[ticket].unit
            unit = world.units[number]
            move = world.moves[unit.instant]
            signals.touch(world, number)
            if moves.allowed(world, unit, move):
                choice = moves.pick(rng, world, streams, unit, move.choices, move.choices_end)
                _will_make(world, number, choice)
        elif path.dating:
            for number in world.lists[LATER, : path.later]:
                _will_make(world, number, moves.on_date(world, world.units[number]))
            path.dating = path.later = 0
        else:
            if path.events >= shift_at:
                left, shift_at = left - _move_origin(world, order.discount), path.events + often
            if top.time == math.inf:
                return DONE
            if top.time > left + _tolerance(world, top.who) + SAME_TIME * order.horizon:
                return DONE
            if path.events >= events:
                return CUT
            at_once *= top.time <= path.now
            _pass_time(world, max(min(top.time, left), path.now), order.discount, shares)
            _fall_due(rng, world, streams)
        if at_once > 100_000 + 100 * len(world.units) and path.movers:
            return ENDLESS
        for k in range(path.movers):
            moves.make(rng, world, streams, world.lists[MOVERS, k], world.lists[CHOSEN, k])


@lean
def run_paths(
    rng: Generator,
    world: World,
    streams: Streams,
    order: Order,
    rows: Floats,
    shares: Floats,
    final: Ints,
) -> tuple[int, int]:
    """Fill ``rows``, one a path or two in the long run. It gives why it stopped, and how many.

    The second row of ``shares`` gets the time in each state. In the long run, each path's shares of
    that are added to the first. ``final`` counts the states in which paths end.
    """
    path, filled, each = world.path[0], 0, 2 if order.length else 1
    before, spent, paths = path.events, shares[1], 0
    while path.events - before + paths < order.quota and filled + each <= len(rows):
        _start_path(rng, world, streams)
        began, length, since = path.events, 0.0, 0.0
        if order.length:
            # Paths of one length could all end at the same point of a regular cycle.
            if len(streams.words):
                reseed(streams, path.number, len(streams.visits) - 1)
            length = order.length * (0.8 + 0.4 * rng.random())
        for part in range(3 if order.length else 1):
            share = (order.warm_up / 4, order.warm_up, 1.0)[part]
            events = began + int(share * length) if order.length else before + order.most
            if order.length:
                spent[:] = 0.0
            stop = _run_until(rng, world, streams, order, events, spent)
            if stop == ENDLESS or (stop == CUT and not order.length):
                return stop, filled
            rests, row = order.length > 0 and stop == DONE, rows[filled + part // 2]
            if rests:
                _write_row(world, row, 0.0)
                _move_origin(world, 0.0)
                since, spent[:] = path.origin + path.now, 0.0
                _pass_time(world, path.now + max(path.now, 1.0), 0.0, spent)
            elif order.horizon < math.inf and not (order.until_failure and path.failed):
                _pass_time(world, max(order.horizon - path.origin, path.now), order.discount, spent)
            time = path.origin + path.now - since
            _write_row(world, row, time)
            since = path.origin + path.now
            if rests:
                row[LAST_STATE], row[ENDED_AT] = AT_REST, row[TOTALS + path.status]
        if len(final):
            final[int(world.nodes[path.code].value)] += 1
        if order.length:
            total = spent.sum()
            for k in range(len(spent)):
                shares[0, k] += spent[k] / total
        filled, paths = filled + each, paths + 1
    return DONE, filled
