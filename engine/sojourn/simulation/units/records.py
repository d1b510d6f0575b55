"""The tables that the event loop reads, and the records in which it keeps a path's state.

A pair of fields ``x`` and ``x_end`` is a range of rows, in ``links`` unless another table is named.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints


def _record(
    whole: str = "", ranges: str = "", real: str = "", wide: str = "", signed: str = ""
) -> np.dtype[Any]:
    """An index that cannot be below zero spares the kernels a test at each use."""
    ends = [name + end for name in ranges.split() for end in ("", "_end")]
    fields = [(name, "f8") for name in real.split()] + [(name, "i8") for name in wide.split()]
    fields += [(name, "u4") for name in [*whole.split(), *ends]]
    return np.dtype(fields + [(name, "i4") for name in signed.split()], align=True)


LINK = _record("to", real="weight")

#: What a node makes of the weighted sum of its inputs; then of its two inputs; or of all.
SUM, AT_LEAST, ABOVE, EQUAL, UNEQUAL, EXP, LOG, SQRT, TIMES, OVER, POWER, MIN, MAX, CALL = range(14)
#: One value of a condition or a count. If ``whole``, its ``total`` is kept up by differences.
#: ``meters`` are the columns that its value is integrated into, and ``listeners`` are stages.
NODE = _record("op whole pending", "inputs parents meters listeners", "constant total value since")

#: ``wants`` link a ticket to the node of its condition, or to -1. The units of a ``listed`` stage
#: are chained from ``head`` to ``tail``. In a ``queue`` only the first of them can move.
STAGE = _record("state rank rank_begun listed queue", "moves dates wants", signed="draw head tail")
#: The kinds of move, as in the table of stages.
RATE, TIMED, DATE, AT_ONCE, DRAW = range(5)
#: ``guard`` is a node and ``held`` a choice, or -1. ``ticket`` is that of its crew, or 0.
#: ``source`` is that of a date or a shock, or -1.
MOVE = _record(
    "kind ticket law slot reads_clock atomic begins turn turn_begun",
    "choices",
    "rate",
    signed="guard held source",
)
#: ``chance`` is a running sum. ``changes`` are of counts, and ``payments`` go into columns.
CHOICE = _record("target is_edge keeps_clock", "changes payments", "chance", "fired")

#: Its first ticket is for moves at once, and the others are for crews. ``age`` is that of its clock
#: at the time ``aged``. Its rates have the sum ``rate``, and fire at ``due``.
UNIT = _record(
    "stage touched again fresh crews visits",
    "slots tickets starts",
    "age aged rate due tolerance",
    "arrived began fired_in dated_in",
    "before after instant slot",
)
#: A general time. It has ``left`` below zero until it is drawn, and fires at the clock's ``age``.
SLOT = _record("running", real="due left age tolerance")
IDLE, WAITING, SERVED = range(3)
TICKET = _record("unit crew status", wide="key", signed="position")
#: ``busy`` is a node or -1, and ``bit`` marks it among the crews that a unit keeps.
CREW = _record("preempt touched bit", wide="size free", signed="busy")
#: Heap 0 holds the moves at once. Crew c has heap 1 + 2c for its queue, and 2 + 2c for its jobs.
HEAP = _record(signed="start size")
#: A calendar, or with a ``rate`` a shock. ``listeners`` are stages.
SOURCE = _record("visits", "listeners", "first period rate tolerance", "due_in")
#: A tournament of the times at which the units, and after them the sources, are next due.
ENTRY = _record("who", real="time")
ANSWER = _record("node", real="key value")

#: The rows of ``lists``: nodes to evaluate, units and crews to see to, the units that are about to
#: move with their choices, those that a date has yet to reach, and the sources that are due.
PENDING, UNITS, CREWS, MOVERS, CHOSEN, LATER, SOURCES = range(7)
IS_UP, IS_PLANNED, IS_FAILED = range(3)
#: The columns of totals begin with the time in each status, and the number of failures.
FAILURES, OWN_COLUMNS = 3, 4
#: Times count from ``origin``, which moves on, so that short ones keep their digits. ``meter`` is
#: the time as rewards see it, and ``worth`` is what a payment is worth now.
PATH = _record(
    "up unplanned status failed dating pending units crews movers later sources",
    real="now origin meter worth status_since",
    wide="number turn round events callback",
    signed="code",
)


class World(NamedTuple):
    path: Any
    nodes: Any
    links: Any
    stages: Any
    moves: Any
    choices: Any
    units: Any
    slots: Any
    tickets: Any
    crews: Any
    heaps: Any
    queued: Ints
    sources: Any
    tree: Any
    answers: Any
    lists: Ints
    #: By column: its total since the row began, and to how many episodes it has been added.
    totals: Floats
    episodes: Ints
    laws: Floats
    x: Floats
    y: Floats


class Rows(list[dict[str, Any]]):
    """A table while it is being written."""

    def add(self, **fields: Any) -> int:
        self.append(fields)
        return len(self) - 1

    def array(self, record: np.dtype[Any]) -> Any:
        table = np.zeros(len(self), record)
        for name in dict.fromkeys(name for row in self for name in row):
            values = [row.get(name, 0) for row in self]
            if f"{name}_end" in (record.names or ()):
                table[name], table[f"{name}_end"] = np.array([x or (0, 0) for x in values]).T
            else:
                table[name] = values
        return table


class Links(list[tuple[int, float]]):
    def add(self, pairs: Any) -> tuple[int, int]:
        start = len(self)
        self.extend(pairs)
        return start, len(self)

    def array(self) -> Any:
        table = np.zeros(len(self), LINK)
        if self:
            table["to"], table["weight"] = zip(*self, strict=True)
        return table
