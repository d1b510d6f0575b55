"""A process with more nodes in place of memory: for the phases of a time, or for a calendar."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.solvers.calendars import Dates, common_period, timetable
from sojourn.solvers.laws import ContinuousLaw, Phases, fixed_law
from sojourn.solvers.matrices import Index, marked
from sojourn.solvers.process import Process, Routes, Timers, Unsolvable

_MOST_NODES, _MOST_DATES, _MOST_EVENTS = 2_000_000, 20_000, 30_000_000


class Refinement(NamedTuple):
    process: Process
    #: Per node: the one that it is part of, and the chance of coming to it on entering that.
    node: Ints
    entry: Floats
    #: Per event: the one that it stands for, or -1.
    event: Ints


def phases_of(process: Process) -> list[Phases | None]:
    return [law.phases() if isinstance(law, ContinuousLaw) else None for law in process.laws]


def with_memory(process: Process) -> Bools:
    """The nodes that have a time which is not of phase type, or which began before them."""
    general = np.array([phases is None for phases in phases_of(process)] + [False])
    on = process.routes.running
    ends = process.node[process.routes.event[on]], process.routes.target[on]
    return marked(np.concatenate([process.node[general[process.law]], *ends]), process.size)


def in_phases(process: Process, among: Bools) -> Refinement:
    """With a node for each combination of phases, in those nodes, which have no other memory."""
    chains = phases_of(process)
    timed = (process.law >= 0) & among[process.node]
    timers: dict[int, list[tuple[int, Phases]]] = {}
    for number in np.flatnonzero(timed).tolist():
        chain = chains[process.law[number]]
        assert chain is not None
        timers.setdefault(int(process.node[number]), []).append((number, chain))
    count = np.ones(process.size)
    for node, own in timers.items():
        count[node] = np.prod([float(len(chain.exits)) for _, chain in own])
    if count.sum() > max(_MOST_NODES, process.size):
        raise Unsolvable(int(count.argmax()), "its times have too many phases", "Use sj.simulate.")
    origin = np.repeat(np.arange(process.size), count.astype(np.intp))
    nodes, entry = Index(origin, process.size), np.ones(len(origin))

    row, at = nodes.join(process.node[~timed])
    event = np.flatnonzero(~timed)[row]
    ends = [(at, process.rate[event], process.law[event], event)]
    moves = [(at[:0], at[:0], entry[:0])]
    for node, own in timers.items():
        grid = np.searchsorted(origin, node) + np.arange(int(count[node]))
        grid = grid.reshape([len(chain.exits) for _, chain in own])
        for axis, (number, chain) in enumerate(own):
            by_phase = np.moveaxis(grid, axis, 0).reshape(len(chain.exits), -1)
            entry[by_phase] *= chain.initial[:, None]
            width, last = by_phase.shape[1], np.flatnonzero(chain.exits)
            at, rate = by_phase[last].ravel(), chain.exits[last].repeat(width)
            ends.append((at, rate, np.full(len(at), -1), np.full(len(at), number)))
            pairs = by_phase[chain.source].ravel(), by_phase[chain.target].ravel()
            moves.append((*pairs, chain.rate.repeat(width)))
    at, rate, law, event = map(np.concatenate, zip(*ends, strict=True))
    source, target, pace = map(np.concatenate, zip(*moves, strict=True))

    old = process.routes
    leading, route = Index(old.event, len(process.node)).join(event)
    k, reached = nodes.join(old.target[route])
    k, reached = k[entry[reached] > 0], reached[entry[reached] > 0]
    routes = Routes(
        np.append(leading[k], len(event) + np.arange(len(source))),
        np.append(reached, target),
        np.append(old.probability[route[k]] * entry[reached], np.ones(len(source))),
        np.append(old.running[route[k]], np.zeros(len(source), bool)),
    )
    none = np.full(len(source), -1)
    used, law = np.unique(np.concatenate([law, none, [-1]]), return_inverse=True)
    refined = Process(
        process.initial[origin] * entry,
        np.append(at, source),
        np.append(rate, pace),
        law[:-1] - 1,
        tuple(process.laws[index] for index in used[1:].tolist()),
        routes,
    )
    return Refinement(refined, origin, entry, np.append(event, none))


def on_one_clock(
    process: Process,
    dated: Bools,
    calendar: Ints,
    dates: Sequence[Dates],
    horizon: Fraction | None,
    apart: bool,
) -> Refinement:
    """With each date as an age of one clock, which the ``dated`` nodes share.

    ``calendar`` is each event's, or -1. The clock restarts after each common period, or with a
    ``horizon`` runs up to that. The time before the dates repeat has copies of the nodes.

    Where the nodes have timers of their own, the clock stands ``apart`` in a last slot. It then
    restarts at every date, and each span between two has its own copies.
    """
    lead = max(Fraction(0), *(each.first - each.period for each in dates))
    ends = [lead] * (lead > 0) + [lead + common_period(dates)] if horizon is None else [horizon]
    count, size = sum(each.count(ends[-1]) for each in dates), process.size
    if count > _MOST_DATES or count * dated.sum() > _MOST_EVENTS:
        span = "common period" if horizon is None else "time asked for"
        message = f"the calendars have {count:,} dates in the {span}, which are too many to solve"
        mend = "Choose periods with simpler ratios, or use sj.simulate."
        raise Unsolvable(int(process.node[calendar.argmax()]), message, mend)
    table, members = timetable(dates, ends[-1]), np.flatnonzero(dated)
    ends = sorted({*table, *ends}) if apart else ends
    #: The copy that follows each, if the clock restarts.
    following: list[int | None] = [*range(1, len(ends)), sum(end <= lead for end in ends)]
    if horizon is not None:
        following[-1] = len(ends) - 1 if apart else None
    copies, own = [np.arange(size)], size + np.cumsum(dated) - 1
    copies += [np.where(dated, own + k * len(members), copies[0]) for k in range(len(ends) - 1)]
    taken = {due: _taken(process, calendar, dates, due) for due in {*table.values(), frozenset()}}

    # In each block: the nodes, their events, the law, and the copy that follows a restart.
    blocks: list[tuple[int, Ints, Ints, Ints, int | None]] = []
    laws = list(process.laws)
    for copy, (start, end) in enumerate(itertools.pairwise([Fraction(0), *ends])):
        steady = np.flatnonzero((calendar < 0) & (dated[process.node] | (copy == 0)))
        blocks.append((copy, process.node[steady], steady, process.law[steady], None))
        for date in dict.fromkeys(
            [*(x for x in (() if apart else table) if start < x <= end), end]
        ):
            event, onward = (
                taken[table.get(date, frozenset())],
                following[copy] if date == end else None,
            )
            nodes = np.flatnonzero(event >= 0) if onward is None else members
            blocks.append((copy, nodes, event[nodes], np.full(len(nodes), len(laws)), onward))
            laws.append(fixed_law(float(date - start)))

    old, events, paths, first = process.routes, [], [], 0
    by_event = Index(old.event, len(process.node))
    for copy, nodes, event, law, onward in blocks:
        events.append((copies[copy][nodes], np.append(process.rate, 0.0)[event], law, event))
        real, idle = np.flatnonzero(event >= 0), np.flatnonzero(event < 0)
        row, route = by_event.join(event[real])
        target = np.append(old.target[route], nodes[idle])
        paths.append(
            (
                first + np.append(real[row], idle),
                copies[copy if onward is None else onward][target],
                np.append(old.probability[route], np.ones(len(idle))),
                np.append(route, np.full(len(idle), -1)),
                dated[target] & (onward is None),
            )
        )
        first += len(nodes)
    node, rate, law, event = map(np.concatenate, zip(*events, strict=True))
    origin = np.concatenate([copies[0], *[members] * (len(ends) - 1)])
    initial = np.pad(process.initial, (0, len(origin) - size))
    leading, target, probability, route, goes_on = map(np.concatenate, zip(*paths, strict=True))
    routes = Routes(leading, target, probability, np.append(old.running, False)[route] | goes_on)
    timers = None
    if apart:
        slot, partner, carry, still = process.timers or _as_timers(process)
        timers = Timers(
            np.where(law >= len(process.laws), 2, np.append(slot, 0)[event]),
            np.append(partner, -1)[event],
            np.column_stack([np.vstack([carry, [0, 1]])[route], np.where(goes_on, 2, -1)]),
            np.pad(still[origin], ((0, 0), (0, 1))),
        )
    refined = Process(initial, node, rate, law, tuple(laws), routes, None, timers)
    return Refinement(refined, origin, (np.arange(len(origin)) < size).astype(float), event)


def _as_timers(process: Process) -> Timers:
    still = np.zeros((process.size, 2), dtype=bool)
    still[:, 0] = False if process.paused is None else process.paused
    carry, events = np.where(process.routes.running[:, None], [0, -1], -1), len(process.node)
    return Timers(np.zeros(events, np.intp), np.full(events, -1), carry, still)


def _taken(process: Process, calendar: Ints, dates: Sequence[Dates], due: frozenset[int]) -> Ints:
    """By node, its event of the longest period among those that are due, or -1."""
    event = np.full(process.size, -1)
    for number in sorted(due, key=lambda k: dates[k][::-1]):
        own = np.flatnonzero(calendar == number)
        event[process.node[own]] = own
    return event
