"""A composed template written out as a plain graph."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from sojourn.composition.algebra import ONE, product, written
from sojourn.expressions import Number
from sojourn.model.attributes import DOWN, PLANNED
from sojourn.model.compiled import Column, Template


def graph_from(template: Template, symbols: Mapping[str, Any]) -> Any:
    import networkx as nx

    structure = template.structure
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
    graph.add_nodes_from(zip(states, on_states, strict=True))
    on_edges = _attributes(template.edge_rewards, len(source))
    edges = zip(source.tolist(), target.tolist(), _values(template.rate), on_edges, strict=True)
    graph.add_edges_from((states[u], states[v], {"rate": r, **data}) for u, v, r, data in edges)
    return graph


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
