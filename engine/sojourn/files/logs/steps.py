"""Records in discrete time: plain sequences, tables of counts, and times as numbers of steps."""

from __future__ import annotations

import dataclasses
import math
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sojourn.errors import ModelError, Problem
from sojourn.expressions import as_float
from sojourn.files.formats import as_path, format_of, module_of
from sojourn.files.logs.columns import split_heading
from sojourn.files.logs.log import Log, LogOptions, Places, Remarks
from sojourn.files.logs.names import position_of, read_states
from sojourn.files.logs.times import is_empty
from sojourn.files.matrices.direction import role_of
from sojourn.files.options import COUNTS
from sojourn.files.tables.layout import ROLES

_COUNT_WORDS = ("count", "counts", "n", "freq", "frequency")


def _is_series(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, Mapping)


def is_plain(data: Any) -> bool:
    """Whether it has no headings: sequences, or counts in a mapping or an array."""
    if isinstance(data, Mapping):
        names = {split_heading(key)[0] for key in data}
        return names.isdisjoint(("state", "status", "time", "unit", "from", "source"))
    if not isinstance(data, list):
        return False
    return not (
        isinstance(data[0], Mapping) or hasattr(data[0], "_asdict") or _looks_like_records(data)
    )


def of_plain_data(data: Any, options: LogOptions, remarks: Remarks) -> Log:
    if isinstance(data, Mapping):
        if all(isinstance(row, Mapping) for row in data.values()):
            counts = [(u, v, n) for u, row in data.items() for v, n in row.items()]
            return _counted(counts, None, options, remarks)
        if all(isinstance(key, tuple) and len(key) == 2 for key in data):
            return _counted([(*key, n) for key, n in data.items()], None, options, remarks)
        if all(map(_is_series, data.values())):
            return _of_sequences([*map(list, data.values())], options, remarks)
        mend = "Give {(from, to): count}, {from: {to: count}} or {unit: [state, ...]}."
        raise ModelError(Problem("the mapping holds neither counts nor sequences", mend=mend))
    known = options.states or ()
    if not all(_is_series(x) and not isinstance(x, str) for x in data) or (
        isinstance(data[0], tuple) and data[0] in known
    ):
        return _of_sequences([data], options, remarks)
    rows = [*map(list, data)]
    if _looks_like_counts(rows):
        return _counted([*map(tuple, rows)], None, options, remarks)
    if not _is_count_matrix(rows, options):
        return _of_sequences(rows, options, remarks)
    remarks.add("The square array was read as counts, with a row for each source.")
    states = list(known) or list(range(len(rows)))
    counts = [(states[i], states[j], n) for i, row in enumerate(rows) for j, n in enumerate(row)]
    return _counted(counts, None, options, remarks)


def _looks_like_records(rows: list[Any]) -> bool:
    """Tuples that end in a time and a state, where the times are not just more states."""
    if not all(isinstance(row, tuple) and len(row) in (2, 3) for row in rows):
        return False
    times = {row[-2] for row in rows} - {row[-1] for row in rows}
    return len(times) > 1 and all(map(_is_time, times))


def _is_time(value: Any) -> bool:
    is_date = hasattr(value, "year") or bool(re.search(r"[0-9]{4}|[0-9][-/.][0-9]", str(value)))
    return is_date or as_float(value) is not None


def _looks_like_counts(rows: list[list[Any]]) -> bool:
    """Two names and a number."""
    kinds = {tuple(as_float(cell) is None for cell in row) for row in rows}
    return kinds == {(True, True, False)}


def _is_count_matrix(rows: list[list[Any]], options: LogOptions) -> bool:
    cells = [cell for row in rows for cell in row]
    if {*map(len, rows)} != {len(rows)} or any(as_float(cell) is None for cell in cells):
        return False
    if options.states is not None and len(options.states) != len(rows):
        return False
    if options.states is not None:
        if any(position_of(cell, options) is None for cell in {*cells}):
            return True
    elif len({*cells}) > len(rows) + 1 or max(cells) > max(len(rows), 9):
        return True
    elif len(rows) > 10:
        return False
    mend = "Give counts as {(from, to): count}, or sequences as {unit: [state, ...]}."
    raise ModelError(Problem("the square array may hold counts or sequences", mend=mend))


def _of_sequences(sequences: list[list[Any]], options: LogOptions, remarks: Remarks) -> Log:
    cells = [state for sequence in sequences for state in sequence]
    places = Places(range(1, len(cells) + 1), False)
    states, state = read_states(cells, places, options, remarks)
    unit = np.repeat(np.arange(len(sequences)), [*map(len, sequences)])
    follows, records = np.diff(unit, prepend=-1) == 0, np.arange(len(cells))
    if len(states) == len(cells) and options.states is None:
        raise ModelError(Problem("no state occurs twice", mend="Give each sequence as a list."))
    if not follows.any():
        raise ModelError(Problem("no sequence has two states", mend="Give longer ones."))
    return in_order(Log(states, state, np.zeros(0), follows, records, places, len(sequences)))


def of_counts(data: Any, options: LogOptions, remarks: Remarks, no_log: ModelError) -> Log:
    """A matrix, or a list with the columns from, to and count."""
    if isinstance(data, str | os.PathLike):
        file, as_counts = as_path(data), dataclasses.replace(options.file, values=COUNTS)
        try:
            draft = module_of(format_of(file, None)).read(file, as_counts)
            draft.raise_problems()
        except ModelError as error:
            as_table = [
                dataclasses.replace(x, place="as a table of counts") for x in error.problems
            ]
            raise ModelError([*no_log.problems, *as_table]) from None
        for sentence in draft.assumptions:
            remarks.add(sentence, sentence in draft.doubts)
        places = Places([line or 0 for *_, line in draft.counts], True)
        return _counted([each[:3] for each in draft.counts], places, options, remarks)
    rows = data.to_dict("records") if hasattr(data, "columns") else data
    if isinstance(rows, Mapping):
        rows = [dict(zip(rows, row, strict=True)) for row in zip(*rows.values(), strict=True)]
    names = {
        key: split_heading(key)[0] for key in (rows[0] if isinstance(rows[0], Mapping) else ())
    }
    keys = {ROLES["transitions"].get(name, name): key for key, name in names.items()}
    if {"from", "to"} <= keys.keys():
        amount = next((keys[word] for word in _COUNT_WORDS if word in keys), None)
        if amount is None and len(keys) > 2:
            remarks.add("No column is called count, so each row was taken for one step.", True)
        counts = [(x[keys["from"]], x[keys["to"]], x[amount] if amount else 1) for x in rows]
        return _counted(counts, Places(range(1, len(rows) + 1), False), options, remarks)
    if not hasattr(data, "columns") or not {*data.index} & {*data.columns}:
        raise ModelError(no_log.problems)
    if role_of(str(data.index.name)) == role_of("to"):
        data = data.T
    cells = ((u, v, n) for u, row in data.iterrows() for v, n in row.items() if not is_empty(n))
    margins = {"All", "Total"} & {data.index[-1]} & {data.columns[-1]}
    remarks.add("The frame was read as counts" + f", without {[*margins]}" * len(margins) + ".")
    return _counted([x for x in cells if margins.isdisjoint(x[:2])], None, options, remarks)


def _counted(
    counts: list[tuple[Any, ...]], places: Places | None, options: LogOptions, remarks: Remarks
) -> Log:
    places = places or Places(range(1, len(counts) + 1), False)
    numbers = np.array([-1.0 if (x := as_float(n)) is None else x for *_, n in counts])

    def no_count(k: int) -> Problem:
        message = "the count from {!r} to {!r} is {!r}".format(*counts[k])
        return places.problem(k, message, "Give whole numbers, and not shares.")

    is_whole = np.array([0 <= x < math.inf and x.is_integer() for x in numbers.tolist()], bool)
    places.refuse(np.flatnonzero(~is_whole), no_count)
    if not len(seen := np.flatnonzero(numbers)):
        raise ModelError(Problem("no step is counted", mend="Give a count above zero."))
    records, follows = np.repeat(seen, 2), np.tile([False, True], len(seen))
    twice = Places([places.numbers[k] for k in records.tolist()], places.in_file)
    cells = [state for k in seen.tolist() for state in counts[k][:2]]
    states, state = read_states(cells, twice, options, remarks)
    return Log(states, state, follows * 1.0, follows, records, places, 0, weight=numbers[records])


def in_order(log: Log) -> Log:
    """Each sighting is one step after the one before."""
    return dataclasses.replace(log, time=np.arange(len(log.state), dtype=float))


def in_steps(log: Log, dated: bool, remarks: Remarks) -> Log:
    """The shortest gap is one step, and any other a whole number of them."""
    log.refuse_two_states(log.follows)
    gap = np.where(log.follows, np.diff(log.time, prepend=np.nan), 0.0)
    if not gap.any():
        raise ModelError(Problem("no unit is seen at two times", mend="Correct the times."))
    step = float(gap[gap > 0].min())
    if dated:  # Months and years differ in length.
        step = float(gap[(gap > 0) & (gap < 1.15 * step)].mean())
    count = np.round(gap / step)
    uneven = np.flatnonzero(np.abs(gap / step - count) > (0.15 if dated else 0.02))
    length = f"{step:.4g} {log.time_unit}".strip()

    def say(k: int) -> tuple[str, str]:
        message = f"it comes {gap[uneven[k]] / step:.3g} steps of {length} after the row before"
        return message, 'Uneven times need observed="inspections" (--observed inspections).'

    log.refuse(log.record[uneven], say)
    if step != 1 or count.max() > 1 or log.time_unit:
        remarks.add(f"One step is {length}, the shortest time between two rows of a unit.")
    return dataclasses.replace(log, time=np.cumsum(count), time_unit="")
