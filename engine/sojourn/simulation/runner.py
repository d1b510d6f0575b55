"""Independent batches of paths, run here or on an executor.

A batch's random numbers depend only on the seed and on its place in the order of batches, and
batches are added up in that order. So it makes no difference where they run.
"""

from __future__ import annotations

import ctypes
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from sojourn.errors import ModelError
from sojourn.model.compiled import Structure
from sojourn.simulation.settings import Settings


class _Counted(Protocol):
    @property
    def events(self) -> int: ...


JobT = TypeVar("JobT")
TallyT = TypeVar("TallyT", bound=_Counted)


def generator_of(
    seed: int, common: bool, number: int, jobs: int
) -> tuple[np.random.Generator, Any, list[int]]:
    """A batch's generator; and for common numbers, its state and a key for each job."""
    sequence = np.random.SeedSequence(seed, spawn_key=(number,))
    rng = np.random.Generator((np.random.SFC64 if common else np.random.PCG64)(sequence))
    keys = [key >> 1 for key in sequence.generate_state(jobs, np.uint64).tolist()]
    return rng, _state_of(rng) if common else np.zeros(0, np.uint64), keys


def _state_of(rng: np.random.Generator) -> Any:
    """The generator's own four words. Should NumPy move them, batches alone stay in common."""
    source = rng.bit_generator
    words = np.ctypeslib.as_array((ctypes.c_uint64 * 4).from_address(source.ctypes.state_address))
    return (
        words if np.array_equal(words, source.state["state"]["state"]) else np.zeros(0, np.uint64)
    )


def endless_hazard(structure: Structure, edge: int) -> ModelError:
    message = "it fires without end, because its hazard grows without bound on the running clock"
    mend = "Restart the clock before the distribution runs out, or let a repair take time."
    return ModelError(structure.edge_problem(edge, message, mend))


class Runner(ABC, Generic[JobT, TallyT]):
    """Numbers the batches, counts their events, and turns a fault in one into an error."""

    def __init__(
        self,
        batch: Callable[..., list[TallyT]],
        tables: Any,
        settings: Settings,
    ) -> None:
        self._batch, self._tables, self.settings = batch, tables, settings
        #: It is called after each batch.
        self.report: Callable[[], None] = lambda: None
        self.executor, self._seeding = settings.executor, (settings.seed, settings.common)
        self._pilots = 0
        self.batches = self.events = 0
        #: The events, but counting a path on which nothing happened as one. The budget is on this.
        self.work = 0

    def pilot(self, job: JobT) -> TallyT:
        """One job, run here."""
        # How many pilots there are must not shift the numbers that models have in common.
        self._pilots, self.batches = self._pilots + 1, self.batches + (not self.settings.common)
        number = 2**31 + self._pilots if self.settings.common else self.batches
        return self._accept(self._batch(self._tables, [job], *self._seeding, number), [job])[0]

    def run(self, jobs: Sequence[JobT], count: int) -> Iterator[list[TallyT]]:
        numbers = range(self.batches + 1, self.batches + 1 + count)
        self.batches += count
        task = self._tables, jobs, *self._seeding
        if self.executor is None:
            yield from (self._accept(self._batch(*task, number), jobs) for number in numbers)
            return
        futures = [self.executor.submit(self._batch, *task, number) for number in numbers]
        try:
            while futures:
                yield self._accept(futures.pop(0).result(), jobs)
        finally:
            for future in futures:
                future.cancel()

    def _accept(self, tallies: list[TallyT], jobs: Sequence[JobT]) -> list[TallyT]:
        for tally, job in zip(tallies, jobs, strict=True):
            self.events += tally.events
            self.work += self._work(tally, job)
        self.report()
        return tallies

    @abstractmethod
    def _work(self, tally: TallyT, job: JobT) -> int:
        """What a job counts for in the budget. It raises the error of one that went wrong."""
