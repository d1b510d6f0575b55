"""The option ``up``: states by their names, or by the labels that they carry."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable
from typing import Any

from sojourn.errors import Problem, suggest
from sojourn.files.spelling import read_name


def mark_up(
    graph: Any, up: Any, left_out: Collection[Hashable], doubt: Callable[[str], None]
) -> list[Problem]:
    """Set ``up`` on every state. The states that the reader has ``left_out`` may be named too."""
    one = up in graph or isinstance(up, str) or not isinstance(up, Iterable)
    states, labels = {*graph, *left_out}, _labels(graph)

    def find(name: Any) -> set[Hashable] | None:
        text = name.strip() if isinstance(name, str) else str(name)
        if found := [x for x in (name, text, read_name(text)) if _is_among(x, states)]:
            if text in labels and labels[text] and found[0] not in labels[text]:
                doubt(f"In up, {text!r} was taken for a state's name, but it is another's label.")
            return {found[0]}
        if (text := " ".join(text.split())) in labels:
            return labels[text]
        opposite = text.removeprefix("not ").removeprefix("!").strip()
        if opposite in labels:
            return states - labels[opposite]
        parts = [find(part) for part in text.split(",")] if "," in text else [None]
        return None if None in parts else {state for part in parts for state in part or ()}

    names, problems = [up] if one else list(up), []
    working: set[Hashable] = set()
    for name in names:
        if (found := find(name)) is None:
            mend = suggest(name, [*labels, *list(graph)[:2000]])
            problems.append(Problem(f"unknown state {name!r}", "option up", mend))
        working |= found or set()
    for state, attributes in graph.nodes.items() if names else ():
        attributes["up"] = state in working
    return problems


def _is_among(name: Any, states: set[Hashable]) -> bool:
    try:
        return name in states
    except TypeError:
        return False


def _labels(graph: Any) -> dict[str, set[Hashable]]:
    """The states that each attribute is true of, and then those that show each ``label``."""
    flags: dict[str, set[Hashable]] = {}
    shown: dict[str, set[Hashable]] = {}
    for state, attributes in graph.nodes.items():
        for name, value in attributes.items():
            if isinstance(value, bool):
                flags.setdefault(name, set()).update([state] if value else [])
        # igraph and Cytoscape call it the name.
        if (label := attributes.get("label", attributes.get("name"))) is not None:
            shown.setdefault(" ".join(str(label).split()), set()).add(state)
    # A label of PRISM or Storm has this ending where its own name was taken.
    renamed = {str(name).removesuffix("_label"): members for name, members in flags.items()}
    return shown | renamed | flags
