"""Independent batches of paths, run here or on an executor.

A batch's random numbers depend only on the seed and on its place in the order of batches, and
batches are added up in that order. So it makes no difference where they run.
"""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import ModelError
from sojourn.simulation import walk
from sojourn.simulation.layout import Layout
from sojourn.simulation.reach import endless
from sojourn.simulation.settings import Settings
from sojourn.simulation.walk import EventTables, Log, Route, Streams

NO_LOG = Log(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((0, 0)), 0.0, False)


class Job(NamedTuple):
    """Paths for about ``quota`` events, and at ``most`` so many. A state is a cycle through it."""

    route: Route | int
    quota: int
    most: int
    held_age: float = -1.0
    #: Its rows are only counted here, as an array with no columns.
    log: Log = NO_LOG


class Tally(NamedTuple):
    """What a job saw. Only entries above zero are listed, which keeps it small."""

    stop: int
    events: int
    unfailed: int
    last_state: int
    last_move: int
    last_age: float
    states: Ints
    time: Floats
    moves: Ints
    fired: Ints
    #: As manner × number of states + state.
    endings: Ints
    ended: Ints
    rows: Floats


def open_route(size: int, starts: Ints, chances: Floats, horizon: float = math.inf) -> Route:
    """A route on which no state is marked as an end."""
    unmarked = np.zeros(size, dtype=bool), np.full(size, np.inf)
    return Route(starts.astype(np.int64), np.cumsum(chances), *unmarked, horizon, -1.0)


def run_batch(
    machine: EventTables, jobs: Sequence[Job], seed: int, common: bool, number: int
) -> list[Tally]:
    # Arrays that arrive read-only from another process would need a second compilation.
    machine = EventTables(*map(_writable, machine))
    sequence = np.random.SeedSequence(seed, spawn_key=(number,))
    rng = (
        np.random.Generator(np.random.SFC64(sequence))
        if common
        else np.random.default_rng(sequence)
    )
    words = _state_of(rng) if common else np.zeros(0, np.uint64)
    size, tallies = len(machine.sojourn), []
    for job, key in zip(jobs, sequence.generate_state(len(jobs), np.uint64).tolist(), strict=True):
        if isinstance(job.route, int):
            route = open_route(size, np.array([job.route]), np.ones(1))
            if job.held_age < 0:
                route.ends_fresh[job.route] = True
            else:
                route.ends_from_age[job.route] = 0
        else:
            route = Route(*map(_writable, job.route))
        route = route._replace(held_age=job.held_age)
        time, fired = np.zeros(size), np.zeros(len(machine.target), dtype=np.int64)
        ended = np.zeros((3, size), dtype=np.int64)
        rows = np.zeros((len(job.log.rows), walk.TOTALS + len(job.log.on_states)))
        log = Log(rows, *map(_writable, job.log[1:]))
        streams = Streams(words, key >> 1, np.full(((size + 1) * common, 2), -1))
        counts = time, fired, ended
        outcome = walk.walk(rng, machine, route, job.quota, job.most, *counts, log, streams)
        listed = (part for each in counts for part in _listed(each.ravel()))
        tallies.append(Tally._make([*outcome, *listed, rows[: ended.sum()]]))
    return tallies


def _state_of(rng: np.random.Generator) -> Any:
    """The generator's own four words. Should NumPy move them, batches alone stay in common."""
    source = rng.bit_generator
    words = np.ctypeslib.as_array((ctypes.c_uint64 * 4).from_address(source.ctypes.state_address))
    return (
        words if np.array_equal(words, source.state["state"]["state"]) else np.zeros(0, np.uint64)
    )


def _writable(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) and not value.flags.behaved else value


def _listed(values: Any) -> tuple[Ints, Any]:
    at = np.flatnonzero(values)
    return at, values[at]


class Runner:
    """Numbers the batches, counts their events, and turns a fault in one into an error."""

    def __init__(
        self, layout: Layout, settings: Settings, report: Callable[[], None] = lambda: None
    ) -> None:
        self.layout, self.settings, self.report = layout, settings, report
        self.executor, self._seeding = settings.executor, (settings.seed, settings.common)
        self._pilots = 0
        self.batches = self.events = 0
        #: The events, but counting a path on which nothing happened as one. The budget is on this.
        self.work = 0

    def pilot(self, job: Job) -> Tally:
        """One job, run here."""
        # How many pilots there are must not shift the numbers that models have in common.
        self._pilots, self.batches = self._pilots + 1, self.batches + (not self.settings.common)
        number = 2**31 + self._pilots if self.settings.common else self.batches
        return self._accept(run_batch(self.layout.machine, [job], *self._seeding, number), [job])[0]

    def run(self, jobs: Sequence[Job], count: int) -> Iterator[list[Tally]]:
        numbers = range(self.batches + 1, self.batches + 1 + count)
        self.batches += count
        task = self.layout.machine, jobs, *self._seeding
        if self.executor is None:
            yield from (self._accept(run_batch(*task, number), jobs) for number in numbers)
            return
        futures = [self.executor.submit(run_batch, *task, number) for number in numbers]
        try:
            while futures:
                yield self._accept(futures.pop(0).result(), jobs)
        finally:
            for future in futures:
                future.cancel()

    def _accept(self, tallies: list[Tally], jobs: Sequence[Job]) -> list[Tally]:
        structure = self.layout.model.structure
        for tally, job in zip(tallies, jobs, strict=True):
            self.events += tally.events
            self.work += max(tally.events, len(tally.rows) if job.log.only else job.quota)
            if tally.stop == walk.ENDLESS:
                raise endless(self.layout, tally.last_move)
            if tally.stop == walk.TIE:
                edge = structure.edge_name(int(self.layout.edge[tally.last_move]))
                message = f"{edge} and the sojourn tie: both fire at clock age {tally.last_age:g}"
                mend = "Change one of the times."
                raise ModelError(structure.state_problem(tally.last_state, message, mend))
        self.report()
        return tallies
