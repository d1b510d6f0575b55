"""From any form of records to a log: moments, or stays with a start and an end."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from sojourn.arrays import Bools, Floats
from sojourn.errors import ModelError, Problem, suggest
from sojourn.files.loading import readings_of
from sojourn.files.logs import steps
from sojourn.files.logs.columns import Columns, NoLog, of_file, of_frame, of_records
from sojourn.files.logs.log import Log, LogOptions, Remarks
from sojourn.files.logs.names import position_of, read_states, read_units
from sojourn.files.logs.times import Times, read_times
from sojourn.files.options import either


def read_log(data: Any, options: LogOptions, remarks: Remarks) -> Log:
    is_file, in_steps = isinstance(data, str | os.PathLike), options.observed == "steps"
    if not (is_file or isinstance(data, Mapping) or hasattr(data, "columns")):
        if not isinstance(data, Iterable):
            mend = "Give a file's name, a data frame or a list of records."
            raise ModelError(Problem(f"a {type(data).__name__} is no data", mend=mend))
        data = _listed(data)
    if not is_file and not len(data):
        raise ModelError(Problem("there are no records", mend="Give at least two."))
    try:
        if is_file:
            columns = of_file(readings_of(data, options.file), options, remarks)
        elif in_steps and steps.is_plain(data):
            return steps.of_plain_data(data, options, remarks)
        else:
            columns = (of_records if isinstance(data, list) else of_frame)(data, options, remarks)
    except NoLog as error:
        if not in_steps or options.columns:
            raise ModelError(error.problems) from None
        return steps.of_counts(data, options, remarks, error)
    return _of_columns(columns, options, remarks)


def _listed(data: Any) -> list[Any]:
    if names := getattr(getattr(data, "dtype", None), "names", None):
        return [dict(zip(names, row, strict=True)) for row in data]
    return list(data.tolist() if hasattr(data, "tolist") else data)


def _of_columns(columns: Columns, options: LogOptions, remarks: Remarks) -> Log:
    cells, places = columns.cells, columns.places
    if not (count := len(places.numbers)):
        raise ModelError(Problem("there are no records under the header", mend="Add some."))
    states, state = read_states(cells["state"], places, options, remarks)
    unit = read_units(cells["unit"], places, remarks) if "unit" in cells else np.zeros(count, int)
    if has_times := bool({"time", "start"} & cells.keys()):
        times = read_times(columns, options, remarks)
    else:
        times = Times({"time": np.arange(count, dtype=float)}, "", 0.0, False)
    time = times.values["time" if "time" in cells or not has_times else "start"]
    message, mend = "the time is missing", "Fill it in, or delete the row."
    places.refuse(np.flatnonzero(np.isnan(time)), lambda k: places.problem(k, message, mend))
    order = np.lexsort((times.values.get("end", time), time, unit))
    follows = np.diff(unit[order], prepend=-1) == 0
    log = Log(
        states,
        state[order],
        time[order],
        follows,
        order,
        places,
        int(unit.max()) + 1,
        times.unit,
        times.resolution,
    )
    has_ends = "start" in cells
    if options.observed != "changes" and (has_ends or options.until is not None):
        what = "a start and an end" if has_ends else "until"
        mend = f"Use {either('observed', 'changes')}, or name the one column of times."
        raise ModelError(Problem(f"{options.observed} have no {what}", mend=mend))
    if options.between is not None and not has_ends:
        mend = "Leave it out, or name the columns of the start and the end."
        raise ModelError(Problem("between is for stays with a start and an end", mend=mend))
    is_open = np.append(~follows[1:], True)
    if has_ends:
        log, is_open = _with_ends(log, times.values["end"][order], times, options, remarks)
    if options.until is not None:
        log = _watched_until(log, is_open, float(times.values["until"][0]))
    elif options.observed == "changes":
        _mind_open_ends(log, is_open, times.dated, remarks)
    if not log.follows.any():
        mend = f"Is {columns.headings['unit']!r} the column of units?" if "unit" in cells else ""
        raise ModelError(Problem("no unit is seen twice", mend=mend))
    if options.observed != "steps":
        return log
    return steps.in_steps(log, times.dated, remarks) if has_times else steps.in_order(log)


def _with_ends(
    log: Log, end: Floats, times: Times, options: LogOptions, remarks: Remarks
) -> tuple[Log, Bools]:
    """A sighting at each end that no stay starts from; and the sightings that nothing ends."""
    same = (np.diff(log.time, prepend=np.nan) == 0) & (np.diff(end, prepend=np.nan) == 0)
    same &= log.follows & (np.diff(log.state, prepend=-1) == 0)
    if same.any():
        first = log.places.name(int(log.record[same].min()))
        remarks.add(f"{same.sum():,} rows repeat another, first {first}, and count once.", True)
        log, end = log.taking(~same), end[~same]
    log.refuse(log.record[end < log.time], lambda _: ("it ends before it starts", "Correct it."))
    goes_on, slack = np.append(log.follows[1:], False), 1e-6 * log.resolution
    gap = np.where(goes_on, np.roll(log.time, -1) - end, np.nan)
    known = gap[~np.isnan(gap)]
    if times.dated and len(known) and np.mean(np.abs(known - log.resolution) <= slack) > 0.9:
        remarks.add("Each stay was taken to include the whole of its last day, minute or second.")
        end, gap = end + log.resolution, gap - log.resolution
    slack = max(slack, 1e-12 * float(np.abs(log.time).max()))
    clash = np.flatnonzero(gap < -slack)

    def overlap(k: int) -> tuple[str, str]:
        first = log.places.name(int(log.record[clash[k]]))
        return f"two states at one moment: it starts before the stay in {first} ends", "Correct it."

    log.refuse(log.record[clash + 1], overlap)
    lapses = gap > slack
    ends = lapses | (~goes_on & ~np.isnan(end))
    if options.between is not None:
        log, filler = _knowing(log, options.between, options)
        log = log.inserting(ends, end, np.full(len(end), filler))
        return log, np.append(~log.follows[1:], True)
    mend = f"If units were in some state meanwhile, give {either('between', 'STATE')}."
    if lapses.any():
        first = log.places.name(int(log.record[lapses].min()))
        message = f"{lapses.sum():,} stays end before the next one starts, first in {first}"
        if lapses.sum() == goes_on.sum():
            raise ModelError(Problem(f"no change of state is seen: {message}", mend=mend))
        remarks.add(f"{message}, and were taken as cut off by a gap in the log. {mend}", True)
    log = dataclasses.replace(log, follows=log.follows & ~np.roll(lapses, 1))
    is_open = np.insert(~goes_on & ~ends, np.flatnonzero(ends) + 1, False)
    return log.inserting(ends, end, log.state), is_open


def _knowing(log: Log, state: Hashable, options: LogOptions) -> tuple[Log, int]:
    known = dataclasses.replace(options, states=options.states or dict.fromkeys(log.states))
    if (position := position_of(state, known)) is not None:
        return log, position
    if options.states is not None:
        raise ModelError(Problem(f"unknown state {state!r}", "between", suggest(state, log.states)))
    return dataclasses.replace(log, states=[*log.states, state]), len(log.states)


def _watched_until(log: Log, is_open: Bools, until: float) -> Log:
    late = log.time > until + 1e-6 * log.resolution
    log.refuse(log.record[late], lambda _: ("it lies after until", "Give a later one."))
    return log.inserting(is_open, np.maximum(log.time, until), log.state)


def _mind_open_ends(log: Log, is_open: Bools, dated: bool, remarks: Remarks) -> None:
    """An export seldom says how long the last stay of each unit was watched."""
    pairs, size = log.pairs(), len(log.states)
    is_left = np.bincount(pairs.source[pairs.source != pairs.target], minlength=size) > 0
    repeats = log.follows & (np.diff(log.state, prepend=-1) == 0)
    unended = is_open & ~repeats & is_left[log.state]
    lost = np.bincount(log.state[unended], log.time.max() - log.time[unended], size)
    if lost.any():
        matters = (lost > 0.02 * np.bincount(pairs.source, pairs.length, size)).any()
        message = (
            f"The observation of {unended.sum():,} of {log.units:,} units was taken to end with "
            f"their last change. If they were watched longer, give {either('until', 'TIME')}"
        )
        remarks.add(f"{message}: else the rates come out too high.", dated and bool(matters))
