"""The data of ``networkx.node_link_data``, with its edges under "edges" or the older "links"."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.files.documents.reading import GraphReader
from sojourn.files.documents.tree import bare, line_of
from sojourn.files.documents.writing import encode, encode_initial, entry
from sojourn.files.draft import EDGE_KEY, SETTINGS, Draft
from sojourn.files.editors.looks import drop_looks
from sojourn.files.editors.timings import settle_timings
from sojourn.files.options import Options
from sojourn.files.plain import plain_graph


def read_data(tree: dict[Any, Any], options: Options, problems: list[Problem]) -> Draft:
    if not tree.get("directed", True):
        mend = "Save a DiGraph or a MultiDiGraph, with an edge for each direction."
        raise ModelError(Problem("the graph is undirected", "", mend, line_of(tree, "directed")))
    reader = GraphReader(options, problems)
    draft = reader.draft
    count: Counter[Hashable] = Counter()
    for edge in _entries(
        tree, "links" if "links" in tree else "edges", ("source", "target"), draft
    ):
        if tree.get("multigraph", True) and "key" in edge:
            ends = repr((edge["source"], edge["target"]))
            if (key := edge.pop("key")) != count[ends]:
                edge[EDGE_KEY] = key
            count[ends] += 1
        reader.transition(edge, "source", "target")
    for node in _entries(tree, "nodes", ("id",), draft):
        reader.state(node["id"], node, line_of(node), "id")

    settings = tree.get("graph") or {}
    if not isinstance(settings, dict):
        draft.problem("'graph' is not a mapping", "Write {name: value}.", line_of(tree, "graph"))
        settings = {}
    for key in SETTINGS:
        if key in tree:
            draft.problem(
                f"{key!r} has no effect here", "Move it into 'graph'.", line_of(tree, key)
            )
    reader.settings(settings)
    draft.settings = bare(settings) | draft.settings
    reader.tidy()
    drop_looks(draft)
    settle_timings(draft, options)
    return draft


def _entries(tree: dict[Any, Any], key: str, needs: tuple[str, ...], draft: Draft) -> list[Any]:
    listed = tree.get(key)
    mend = f"Give each entry {' and '.join(map(repr, needs))}, as networkx.node_link_data does."
    if not isinstance(listed, list):
        raise ModelError(Problem(f"there is no list of {key}", "", mend, line_of(tree, key)))
    found = []
    for item in listed:
        if isinstance(item, dict) and all(name in item for name in needs):
            found.append(item)
        else:
            draft.problem("an entry is incomplete", mend, line_of(item) or line_of(tree, key), key)
    return found


def data_of(model: Any) -> dict[str, Any]:
    graph = plain_graph(model)
    ends = [transition[:2] for transition in graph.transitions]
    multigraph = len(set(ends)) < len(ends) or any(EDGE_KEY in t[2] for t in graph.transitions)
    settings = {key: encode(value) for key, value in graph.settings.items()}
    if "initial" in settings:
        by_key = all(isinstance(state, str) for state in graph.states)
        settings["initial"] = encode_initial(graph.settings["initial"], by_key)
    count: Counter[Hashable] = Counter()
    edges = []
    for source, target, data in graph.transitions:
        names = {"source": source, "target": target}
        if multigraph:
            names["key"] = data.pop(EDGE_KEY, count[source, target])
            count[source, target] += 1
        edges.append(entry(names, data))
    return {
        "directed": True,
        "multigraph": multigraph,
        "graph": settings,
        "nodes": [entry({"id": state}, data) for state, data in graph.states.items()],
        "edges": edges,
    }
