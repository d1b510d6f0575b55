"""Batches of a system's paths, and what they saw."""

from __future__ import annotations

import ctypes
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.composition.problems import endless_round
from sojourn.composition.terms import Function
from sojourn.errors import ModelError, SolverError
from sojourn.simulation.rows import DONE, ENDED_AT, ENDLESS, LAST_STATE, TOTALS
from sojourn.simulation.runner import Runner, endless_hazard, generator_of
from sojourn.simulation.settings import Settings
from sojourn.simulation.streams import Streams
from sojourn.simulation.units import loop, records
from sojourn.simulation.units.columns import FULL
from sojourn.simulation.units.loop import Order
from sojourn.simulation.units.plan import Plan
from sojourn.simulation.units.records import World

_ROWS = 8192


class Job(NamedTuple):
    order: Order
    #: So many rows are kept. Without a quota, there are just so many paths.
    rows: int = 0


class Tally(NamedTuple):
    stop: int
    events: int
    paths: int
    #: The sum of the rows; in the long run, of each of a path's two as averages over its time.
    sums: Floats
    rows: Floats
    shares: Floats
    final: Ints
    fired: Ints
    episodes: Ints
    last_choice: int


class Program(NamedTuple):
    """All that a worker needs."""

    world: World
    functions: Mapping[int, tuple[Function, list[int]]]
    streams: int
    codes: int


def run_batch(
    program: Program, jobs: Sequence[Job], seed: int, common: bool, number: int
) -> list[Tally]:
    rng, words, keys = generator_of(seed, common, number, len(jobs))
    visits = np.full((program.streams * common, 2), -1)
    return [
        _run(rng, program, job, Streams(words, key, visits.copy()))
        for job, key in zip(jobs, keys, strict=True)
    ]


def _run(rng: np.random.Generator, program: Program, job: Job, streams: Streams) -> Tally:
    world, faults = World._make(map(np.array, program.world)), list[BaseException]()
    values = world.nodes["value"]

    def answer(node: int) -> float:
        function, inputs = program.functions[node]
        try:
            return float(not faults and function.ask(values[inputs].astype(int).tolist()))
        except BaseException as error:  # Nothing can be raised through the kernel.
            faults.append(error)
            return 0.0

    callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64)(answer)
    world.path["callback"] = ctypes.cast(callback, ctypes.c_void_p).value
    order, width = job.order, TOTALS + len(world.totals)
    each, kept, sums = 2 if order.length else 1, [np.zeros((0, width))], np.zeros((2, width))
    shares, final = np.zeros((2, program.codes)), np.zeros(program.codes, np.int64)
    stop, events, paths, room = DONE, 0, 0, job.rows
    while stop == DONE and (events + paths < order.quota if order.quota else room):
        rows = np.zeros((_ROWS if order.quota else min(room, _ROWS), width))
        rest = order._replace(
            quota=order.quota - events - paths if order.quota else 2**62, most=order.most - events
        )
        stop, count = loop.run_paths(rng, world, streams, rest, rows, shares, final)
        if faults:
            raise faults[0]
        rows, events, paths = rows[:count], int(world.path["events"][0]), paths + count // each
        kept.append(rows[:room].copy())
        room -= len(kept[-1])
        if order.length:
            _as_averages(rows)
        sums[-each:] += rows.reshape(-1, each, width).sum(axis=0)
    last = int(world.lists[records.CHOSEN, 0])
    spent = shares[0 if order.length else 1]
    counts = final, world.choices["fired"].copy(), world.episodes
    return Tally(stop, events, paths, sums, np.concatenate(kept), spent, *counts, last)


def _as_averages(rows: Floats) -> None:
    """A path that came to rest is where it is from the first, and nothing about it may pass."""
    rests = rows[1::2, LAST_STATE] == loop.AT_REST
    rows[::2][rests] = rows[1::2][rests]
    with np.errstate(all="ignore"):
        rows[:, TOTALS:] /= rows[:, ENDED_AT, None]
    rows[:, LAST_STATE] = rests.repeat(2)
    rows[rests.repeat(2), TOTALS + records.OWN_COLUMNS : TOTALS + FULL] = 0
    rows[rests.repeat(2), ENDED_AT] = 0


class UnitRunner(Runner[Job, Tally]):
    def __init__(self, plan: Plan, settings: Settings):
        program = Program(plan.world, plan.circuit.functions, plan.streams, plan.columns.codes)
        super().__init__(run_batch, program, settings)
        self.plan = plan

    def _work(self, tally: Tally, job: Job) -> int:
        if tally.stop == ENDLESS:
            raise self._endless(tally.last_choice)
        if tally.sums[:, TOTALS + FULL].any():
            raise SolverError(
                "a stock has more orders out at once than can be simulated. Give it a batch, or "
                "leave out a stock that never runs short"
            )
        return max(tally.events, tally.paths, job.order.quota)

    def _endless(self, chosen: int) -> ModelError:
        number, stage, choice, _ = self.plan.choices[chosen]
        table = self.plan.tables[number]
        move = next(move for move in table.moves[stage or 0] if choice in move.choices)
        if move.law >= 0:
            return endless_hazard(table.structure, move.edge)
        return endless_round(table.component, move.edge)
