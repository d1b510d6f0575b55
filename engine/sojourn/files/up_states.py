"""The option ``up``: states by their names, or by the labels that they carry."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from sojourn.arrays import Bools, Ints
from sojourn.errors import ModelError, Problem, suggest
from sojourn.files.spelling import read_name
from sojourn.model.compiled import Numbered, States
from sojourn.model.edge_list import edge_list_of


def mark_up(
    graph: Any, up: Any, left_out: Collection[Hashable], doubt: Callable[[str], None]
) -> list[Problem]:
    """Set ``up`` on every state. The states that the reader has ``left_out`` may be named too."""
    listed = edge_list_of(graph)
    states = listed.states if listed else States(graph)
    if listed:
        labels = _labels(
            zip(states, listed.on_states, strict=True) if listed.on_states.arrays else ()
        )
    else:
        labels = _labels(graph.nodes.items())
    up = listed_once(up)
    if (marks := as_marks(up, states)) is not None:
        if not isinstance(states, Numbered) and list(states) != list(range(len(states))):
            mend = "List the working states by name."
            return [Problem("marks need the states 0, 1, 2, ... in order", "option up", mend)]
        up = marked_positions(marks, len(states))
    one = up in states or isinstance(up, str) or not isinstance(up, Iterable)

    def find(name: Any) -> set[Hashable] | None:
        text = name.strip() if isinstance(name, str) else str(name)
        if found := [
            x for x in (name, text, read_name(text)) if x in states or _is_among(x, left_out)
        ]:
            if text in labels and labels[text] and found[0] not in labels[text]:
                doubt(f"In up, {text!r} was taken for a state's name, but it is another's label.")
            return {found[0]}
        if (text := " ".join(text.split())) in labels:
            return labels[text]
        opposite = text.removeprefix("not ").removeprefix("!").strip()
        if opposite in labels:
            return {*states} - labels[opposite]
        parts = [find(part) for part in text.split(",")] if "," in text else [None]
        return None if None in parts else {state for part in parts for state in part or ()}

    names, problems = [up] if one else up if isinstance(up, np.ndarray) else list(up), []
    working = np.zeros(len(states), dtype=bool)
    if isinstance(states, Numbered) and not labels and _are_positions(names, len(states)):
        working[names] = True
    else:
        for name in names:
            if (found := find(name)) is None:
                mend = suggest(name, [*labels, *states[:2000]])
                problems.append(Problem(f"unknown state {name!r}", "option up", mend))
            working[[states.position(state) for state in found or () if state in states]] = True
    if len(names) and listed:
        listed.on_states.put("up", slice(None), working)
    elif len(names):
        for attributes, is_up in zip(graph.nodes.values(), working.tolist(), strict=True):
            attributes["up"] = is_up
    return problems


def listed_once(up: Any) -> Any:
    """An iterator as a list, and an array of no dimensions as its value."""
    return [*up] if isinstance(up, Iterator) else up[()] if isinstance(up, np.ndarray) else up


def as_marks(up: Any, states: Sequence[Hashable]) -> Bools | None:
    """``up`` as an array, if it is no list of states but a True or False, or 1 or 0, for each."""
    marks = up.to_numpy() if hasattr(up, "to_numpy") else up
    if not isinstance(marks, list | tuple | np.ndarray) or not len(marks):
        return None
    if isinstance(marks, np.ndarray) and marks.dtype != object:
        kinds = {marks.dtype.type}
    else:
        kinds = set(map(type, marks))
    if kinds <= {bool, np.bool_}:
        names = () if isinstance(states, range | Numbered) else states
        return None if {"True", "False"} & set(map(str, names)) else np.asarray(marks, bool)
    is_whole = all(issubclass(kind, int | np.integer) for kind in kinds)
    # As states, so many would repeat.
    if is_whole and len(marks) == len(states) > 2 and np.isin(marks, (0, 1)).all():
        return np.asarray(marks, bool)
    return None


def marked_positions(marks: Bools, size: int) -> Ints:
    if marks.shape != (size,):
        found = f"{len(marks):,} marks" if marks.ndim == 1 else f"marks of shape {marks.shape}"
        message = f"there are {size:,} states, but {found}"
        raise ModelError(Problem(message, "option up", "Give True or False for each row."))
    if not marks.any():
        raise ModelError(Problem("no state is marked", "option up", "Mark the working states."))
    return np.flatnonzero(marks)


def _are_positions(names: Any, size: int) -> bool:
    if isinstance(names, list) and set(map(type, names)) - {int, np.int32, np.int64}:
        return False
    array = np.asarray(names)
    is_whole = array.dtype.kind in "iu" and array.ndim == 1
    return bool(is_whole and len(array) and array.min() >= 0 and array.max() < size)


def _is_among(name: Any, states: Collection[Hashable]) -> bool:
    try:
        return name in states
    except TypeError:
        return False


def _labels(states: Iterable[tuple[Hashable, Any]]) -> dict[str, set[Hashable]]:
    """The states that each attribute is true of, and then those that show each ``label``."""
    flags: dict[str, set[Hashable]] = {}
    shown: dict[str, set[Hashable]] = {}
    for state, attributes in states:
        for name, value in attributes.items():
            if isinstance(value, bool):
                flags.setdefault(name, set()).update([state] if value else [])
        # igraph and Cytoscape call it the name.
        if (label := attributes.get("label", attributes.get("name"))) is not None:
            shown.setdefault(" ".join(str(label).split()), set()).add(state)
    # A label of PRISM or Storm has this ending where its own name was taken.
    renamed = {str(name).removesuffix("_label"): members for name, members in flags.items()}
    return shown | renamed | flags
