"""The units and the states that a log's cells name."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from sojourn.arrays import Ints
from sojourn.errors import ModelError, Problem, suggest
from sojourn.files.logs.log import LogOptions, Places, Remarks
from sojourn.files.logs.times import is_empty
from sojourn.files.tables.cells import DASHES, MISSING, read_cell_name
from sojourn.model.check.cautions import outline


def _distinct(cells: Sequence[Any], role: str, places: Places) -> tuple[list[Any], Ints, list[int]]:
    """The names, each cell's position among them, and each name's first record."""
    seen: dict[Any, int] = {}
    listed = cells.tolist() if isinstance(cells, np.ndarray) else cells
    try:
        codes = np.array([seen.setdefault(cell, len(seen)) for cell in listed], dtype=np.intp)
    except TypeError:
        raise ModelError(Problem(f"a {role} is a list", mend="Use text or numbers.")) from None
    firsts = np.unique(codes, return_index=True)[1].tolist()
    names = [cell.strip() if isinstance(cell, str) else cell for cell in seen]
    names = [each.item() if isinstance(each, np.generic) else each for each in names]
    empty = np.array([is_empty(name) or name == "" for name in names], bool)
    message, mend = f"the {role} is missing", "Fill it in, or delete the row."
    places.refuse(np.flatnonzero(empty[codes]), lambda k: places.problem(k, message, mend))
    for k, name in enumerate(names):
        try:
            if places.in_file or isinstance(name, float):
                names[k] = read_cell_name(name)
        except ModelError as error:
            first = error.problems[0]
            raise ModelError(places.problem(firsts[k], first.message, first.mend)) from None
    return names, codes, firsts


def _merged(names: list[Any], codes: Ints, role: str, remarks: Remarks) -> tuple[list[Any], Ints]:
    """Names that differ only in letter case or spaces are one, but for single letters.

    The commonest spelling stands for all.
    """
    keys = [outline(x) if str(x)[1:] else str(x) for x in names]
    first = dict(zip(keys, names, strict=True))
    first |= {keys[k]: names[k] for k in np.argsort(-np.bincount(codes), kind="stable")[::-1]}
    meant = [first[key] for key in keys]
    if twins := [(x, y) for x, y in zip(names, meant, strict=True) if x != y]:
        more = f", and {len(twins) - 1:,} more like it for others" * (len(twins) > 1)
        remarks.add(f"The {role} {twins[0][0]!r} was taken for {twins[0][1]!r}{more}.", True)
    position = {name: k for k, name in enumerate(first.values())}
    return list(position), np.array([position[name] for name in meant], dtype=np.intp)


def read_units(cells: Sequence[Any], places: Places, remarks: Remarks) -> Ints:
    names, codes, _ = _distinct(cells, "unit", places)
    return _merged(names, codes, "unit", remarks)[1][codes]


def read_states(
    cells: Sequence[Any], places: Places, options: LogOptions, remarks: Remarks
) -> tuple[list[Hashable], Ints]:
    """The model's states, or else those that occur; and each cell's position among them."""
    names, codes, firsts = _distinct(cells, "state", places)
    renamed = {outline(word): state for word, state in options.renamed.items()}
    names = [options.renamed.get(x, renamed.get(outline(x), x)) for x in names]
    if options.states is None:
        lost = [k for k, x in enumerate(names) if x in DASHES or str(x).lower() in MISSING[:-1]]
        mend = "Fill it in, or delete the row. If it is a state, rename it with states=."
        places.refuse(lost, lambda k: places.problem(firsts[k], f"{names[k]!r} is no state", mend))
        states, position = _merged(names, codes, "state", remarks)
        return states, position[codes]
    states = list(options.states)
    found = [position_of(name, options) for name in names]

    def unknown(k: int) -> Problem:
        word = f'states={{"{names[k]}": STATE}} (--state "{names[k]}=STATE")'
        mend = f"{suggest(names[k], states)} Say what it stands for with {word}."
        return places.problem(firsts[k], f"the model has no state {names[k]!r}", mend)

    places.refuse((k for k, each in enumerate(found) if each is None), unknown)
    return states, np.array(found, dtype=np.intp)[codes]


def position_of(name: Any, options: LogOptions) -> int | None:
    """Of the model's state with this name, or else the only one that is spelt or labelled so."""
    states = list(options.states or ())
    if name in states:
        return states.index(name)
    for spellings in (states, (options.states or {}).values()):
        alike = [
            k for k, x in enumerate(spellings) if x is not None and outline(x) == outline(name)
        ]
        if len(alike) == 1:
            return alike[0]
    return None
