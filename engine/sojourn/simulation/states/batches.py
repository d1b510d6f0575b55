"""Batches of a model's paths, and what they saw."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import ModelError
from sojourn.simulation.rows import ENDLESS, TIE, TOTALS
from sojourn.simulation.runner import Runner, generator_of
from sojourn.simulation.settings import Settings
from sojourn.simulation.states import walk
from sojourn.simulation.states.layout import Layout
from sojourn.simulation.states.reach import endless
from sojourn.simulation.states.walk import EventTables, Log, Route
from sojourn.simulation.streams import Streams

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
    rng, words, keys = generator_of(seed, common, number, len(jobs))
    size, tallies = len(machine.sojourn), []
    for job, key in zip(jobs, keys, strict=True):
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
        rows = np.zeros((len(job.log.rows), TOTALS + len(job.log.on_states)))
        log = Log(rows, *map(_writable, job.log[1:]))
        streams = Streams(words, key, np.full(((size + 1) * common, 2), -1))
        counts = time, fired, ended
        outcome = walk.walk(rng, machine, route, job.quota, job.most, *counts, log, streams)
        listed = (part for each in counts for part in _listed(each.ravel()))
        tallies.append(Tally._make([*outcome, *listed, rows[: ended.sum()]]))
    return tallies


def _writable(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) and not value.flags.behaved else value


def _listed(values: Any) -> tuple[Ints, Any]:
    at = np.flatnonzero(values)
    return at, values[at]


class StateRunner(Runner[Job, Tally]):
    def __init__(self, layout: Layout, settings: Settings) -> None:
        super().__init__(run_batch, layout.machine, settings)
        self.layout = layout

    def _work(self, tally: Tally, job: Job) -> int:
        structure = self.layout.model.structure
        if tally.stop == ENDLESS:
            raise endless(self.layout, tally.last_move)
        if tally.stop == TIE:
            edge = structure.edge_name(int(self.layout.edge[tally.last_move]))
            message = f"{edge} and the sojourn tie: both fire at clock age {tally.last_age:g}"
            mend = "Change one of the times."
            raise ModelError(structure.state_problem(tally.last_state, message, mend))
        return max(tally.events, len(tally.rows) if job.log.only else job.quota)
