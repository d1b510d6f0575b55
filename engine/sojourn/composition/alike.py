"""Graphs that differ only in their times and chances are checked once: a plant has thousands."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from sojourn.distributions import Duration
from sojourn.errors import ModelError
from sojourn.expressions import Number
from sojourn.model.check import columns, lines_of
from sojourn.model.compiled import Template

_FREE = ("rate", "after")
_OWN_SETTINGS = ("parameters", "measures", "symbols", "initial")


def shape_of(graph: Any, names: Mapping[str, str]) -> Any:
    """Equal for such graphs. None for one that is always checked in full."""

    def typed(entries: Mapping[Any, Any], free: tuple[str, ...] = ()) -> tuple[Any, ...]:
        return tuple((k, x is None) if k in free else (k, type(x), x) for k, x in entries.items())

    states = tuple((state, type(state), typed(entries)) for state, entries in graph.nodes.items())
    edges = tuple((u, v, typed(entries, _FREE)) for u, v, entries in graph.edges(data=True))
    initial = graph.graph.get("initial")
    starts = tuple(initial) if isinstance(initial, dict) else (None, initial)
    shape: Any = states, edges, typed(graph.graph, _OWN_SETTINGS), starts, tuple(names)
    try:
        hash(shape)
    except TypeError:
        return None
    return shape


def retimed(like: Template, graph: Any, values: Mapping[str, float]) -> Template | None:
    """The template of a graph of the same shape. None where only a full check can tell."""
    structure, known = like.structure, dict[Duration, int]()
    names = columns.Names(values, structure.time_unit)
    data = [entries for _, _, entries in graph.edges(data=True)]
    rates, times = ([entries.get(key) for entries in data] for key in _FREE)

    def refuse(position: int, message: str, mend: str) -> None:
        raise ModelError(message)

    if any(isinstance(rate, bool | np.bool_) for rate in rates):
        return None
    try:
        rate = columns.read_numbers("rate", rates, names, refuse, "rate")
        after = columns.read_durations("after", times, names, known, refuse)
        stays = [stay for _, stay in graph.nodes(data="sojourn")]
        sojourn = columns.read_durations("sojourn", stays, names, known, refuse)
        initial = like.initial
        if isinstance(given := graph.graph.get("initial"), dict):
            shares = [given.get(state, 0.0) for state in graph]
            initial = columns.read_numbers("probability", shares, names, refuse, "number")
    except ModelError:
        return None
    pairs = (after, structure.after), (sojourn, structure.sojourn)
    if any(x.tolist() != y.tolist() for x, y in pairs) or any(x._approximates for x in known):
        return None
    if lines_of(graph) or structure.lines:
        structure = dataclasses.replace(structure, lines=lines_of(graph))
    parameters = {name: Number(value) for name, value in values.items()}
    rewards = like.state_rewards, like.edge_rewards
    return Template(structure, parameters, rate, like.probability, tuple(known), initial, *rewards)
