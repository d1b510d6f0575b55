"""A model laid out for the event loop."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats
from sojourn.expressions import Query
from sojourn.model.compiled import AFTER, BRANCH, KERNEL, RATE, Model
from sojourn.model.measures import indicator
from sojourn.simulation import timers
from sojourn.simulation.states.walk import EventTables, accumulate
from sojourn.solvers.laws import CalendarLaw

RATES, RACING, DRAWN = range(3)


class Layout:
    """The ``machine``, and for each of its moves the ``edge``, ``source`` and ``group``."""

    def __init__(self, model: Model, until_failure: bool = False) -> None:
        structure = model.structure
        self.model, self.size = model, structure.size
        self.timers = [
            timers.timer_of(law) for law in model.laws if not isinstance(law, CalendarLaw)
        ]
        assert not model.has_calendar

        # An exponential time is a rate at any age. Each table has a last entry for the index -1.
        forgets = np.array([t.family == timers.EXPONENTIAL for t in self.timers] + [False])
        never = np.array([t.never for t in self.timers] + [False])
        racing, drawn = structure.kind == AFTER, structure.kind >= BRANCH
        as_rate = racing & forgets[structure.after]
        weight = np.where(structure.kind == RATE, model.rate, 0.0)
        weight[as_rate] = self.by_law("first", 0.0)[structure.after[as_rate]]
        racing &= ~as_rate
        drawn &= ~never[structure.sojourn[structure.source]]
        weight[racing], weight[drawn] = 1.0, model.probability[drawn]
        if until_failure:
            weight[structure.failed[structure.source]] = 0

        group = (RACING * racing + DRAWN * drawn).astype(np.int8)
        slot, live = 3 * structure.source.astype(np.int64) + group, np.flatnonzero(weight > 0)
        self.edge = edge = live[np.argsort(slot[live], kind="stable")]
        self.source, self.group = structure.source[edge], group[edge]
        self.in_kernel_form = structure.kind[edge] == KERNEL
        offset = np.append(0, np.cumsum(np.bincount(slot[edge], minlength=3 * self.size)))
        weight = weight[edge]
        self.total_rate = np.bincount(self.source, weight * (self.group == RATES), self.size)
        accumulate(weight, offset)
        failed = np.zeros(self.size, dtype=bool) if structure.up is None else structure.failed
        self.machine = EventTables(
            offset,
            weight,
            structure.target[edge].astype(np.int64),
            structure.after[edge].astype(np.int64),
            structure.keeps_clock[edge],
            np.where(
                never[structure.sojourn] | (failed & until_failure), -1, structure.sojourn
            ).astype(np.int64),
            failed,
            *timers.law_tables(self.timers),
        )

    def by_law(self, field: str, absent: float) -> Floats:
        """A field of every timer, and then the value for the index -1."""
        return np.array([*(getattr(timer, field) for timer in self.timers), absent], dtype=float)

    def shortest(self, field: str) -> Floats:
        """For each state, the least of a field among the timers that race in it."""
        values, racing = self.by_law(field, np.inf), self.group == RACING
        least: Floats = values[self.machine.sojourn]
        np.minimum.at(least, self.source[racing], values[self.machine.after[racing]])
        return least

    def typical_stays(self) -> Floats:
        """Roughly how long a visit to each state lasts. It is zero only for a zero-time state."""
        kernel, typical = self.in_kernel_form, self.by_law("typical", np.inf)
        stay = self.shortest("typical")
        # A running clock may have passed the timers, so they do not bound the stay.
        running = self.machine.target[self.machine.keeps_clock]
        stay[running] = typical[self.machine.sojourn[running]]
        with np.errstate(divide="ignore", over="ignore"):
            stay = np.minimum(stay, 1 / self.total_rate)
        longest = np.full(self.size, -1.0)
        timed = kernel | (self.group == RACING)
        np.maximum.at(longest, self.source[timed], typical[self.machine.after[timed]])
        return np.where(np.isinf(stay) & (longest >= 0), longest, stay)


def parts_of(layout: Layout, keys: list[str | Query]) -> tuple[Floats, Floats]:
    """For each average, a row of its values in the states, and one of those on the moves."""
    model, structure = layout.model, layout.model.structure
    on_states, on_moves = (
        np.zeros((len(keys), layout.size)),
        np.zeros((len(keys), len(layout.edge))),
    )
    for row, key in enumerate(keys):
        if isinstance(key, str):
            states, edges = indicator(structure, key)
        elif key.function == "mean":
            states, edges = model.reward(key.subject)
        else:
            states, edges = np.arange(layout.size) == structure.states.spelled(key.subject), None
        on_states[row] = 0 if states is None else states
        on_moves[row] = 0 if edges is None else edges[layout.edge]
    return on_states, on_moves
