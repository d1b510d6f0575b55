"""A composed template written out as a plain graph."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from sojourn.composition.algebra import ONE, product, written
from sojourn.distributions.calendar import SharedDates
from sojourn.errors import ModelError, Problem
from sojourn.expressions import Number
from sojourn.model.attributes import DOWN, PLANNED
from sojourn.model.compiled import AFTER, RATE, Column, Template


def graph_from(template: Template, symbols: Mapping[str, Any]) -> Any:
    import networkx as nx

    structure = template.structure
    unfit = {
        "two timers": structure.timers is not None,
        "a time that pauses": structure.paused is not None,
        "calendars that meet": SharedDates in map(type, template.durations),
    }
    if what := next(filter(unfit.get, unfit), None):
        mend = "Keep the system itself, which a .yaml or .json file holds."
        raise ModelError(Problem(f"no plain graph can hold a system with {what}", mend=mend))
    states, source, target = list(structure.states), structure.source, structure.target
    parallel = ((np.diff(source) == 0) & (np.diff(target) == 0)).any()
    graph = nx.MultiDiGraph() if parallel else nx.DiGraph()
    chances = template.initial.factor
    initial = {states[i]: float(chances[i]) for i in np.flatnonzero(chances)}
    settings = {
        "name": structure.name,
        "time_unit": structure.time_unit,
        "parameters": {name: written(node) for name, node in template.parameters.items()},
        "symbols": dict(symbols),
        "measures": {name: written(node) for name, node in structure.measures.items()},
        "initial": initial if len(initial) > 1 else next(iter(initial)),
    }
    graph.graph.update({key: value for key, value in settings.items() if value})

    on_states = _attributes(template.state_rewards, len(states))
    if structure.up is not None:
        for data, up in zip(on_states, structure.up.tolist(), strict=True):
            data["up"] = up
    for state in () if structure.planned is None else np.flatnonzero(structure.planned):
        on_states[state][DOWN] = PLANNED
    keeps = structure.keeps_clock
    clocked = np.union1d(source[keeps], target[keeps])
    for state in clocked:
        on_states[state]["clock"] = "time"
    for state in np.flatnonzero(structure.sojourn >= 0):
        on_states[state]["sojourn"] = 0
    graph.add_nodes_from(zip(states, on_states, strict=True))
    on_edges = _attributes(template.edge_rewards, len(source))
    for edge in np.flatnonzero(~keeps & np.isin(source, clocked) & np.isin(target, clocked)):
        on_edges[edge]["restart"] = True
    edges = zip(source.tolist(), target.tolist(), _timings(template), on_edges, strict=True)
    graph.add_edges_from((states[u], states[v], timing | data) for u, v, timing, data in edges)
    return graph


def _timings(template: Template) -> list[dict[str, Any]]:
    structure = template.structure
    timings = [{"rate": rate} for rate in _values(template.rate)]
    others = np.flatnonzero(structure.kind != RATE).tolist()
    chances = _values(template.probability) if others else []
    for edge in others:
        timings[edge] = {"probability": chances[edge]}
        if structure.kind[edge] == AFTER:
            timings[edge] = {"after": template.durations[structure.after[edge]]}
    return timings


def _values(column: Column) -> list[Any]:
    if column.term is None:
        return list(column.factor.tolist())
    terms = (*column.terms, ONE)
    text = functools.cache(lambda factor, term: written(product(Number(factor), terms[term])))
    return list(map(text, column.factor.tolist(), column.term.tolist()))


def _attributes(rewards: Mapping[str, Column], size: int) -> list[dict[str, Any]]:
    """Zeros are left out, but for one if that would lose the reward."""
    found: list[dict[str, Any]] = [{} for _ in range(size)]
    for name, column in rewards.items():
        values = _values(column)
        for i in [i for i, value in enumerate(values) if value] or range(min(size, 1)):
            found[i][name] = values[i]
    return found
