"""From a graph or a composed system to the tree of its model file."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any

from sojourn.composition import System
from sojourn.composition.limits import DEFAULT_LIMIT, read_limit
from sojourn.composition.networks import Connected
from sojourn.files.documents.schema import FORMATS
from sojourn.files.draft import OF_UNCERTAINTY
from sojourn.files.plain import plain_attributes, plain_graph
from sojourn.files.spelling import literal

_HEAD = ("name", "description", "time_unit", "parameters", "symbols")


def document_of(model: Any, *, text_keys: bool) -> dict[str, Any]:
    """With ``text_keys``, as in JSON, only a state that is text may be the key of a mapping."""
    document = _model(model, text_keys)
    crews = document.get("crews", {}).values()
    is_newer = any(isinstance(each, dict) for each in (*crews, document.get("up")))
    is_newer |= any(key in document for key in ("stocks", "conditions", *OF_UNCERTAINTY))
    parts = document.get("components", {}).values()
    is_newer |= any(key in each for each in parts for key in ("components", *OF_UNCERTAINTY))
    return {"format": FORMATS[is_newer], **document}


def _model(model: Any, text_keys: bool) -> dict[str, Any]:
    return (_system if _can_be_declared(model) else _graph)(model, text_keys)


def _can_be_declared(model: Any) -> bool:
    """Any other system is written as the graph that it expands to."""
    if not isinstance(model, System):
        return False
    conditions = [model.up, *model.conditions.values()]
    blocks = [node for each in conditions if isinstance(each, Connected) for node in each.nodes]
    names = (*model._given.components, *model.crews, *model.stocks, *blocks)
    return not any(map(callable, conditions)) and all(isinstance(name, str) for name in names)


def _condition(given: Any) -> Any:
    if not isinstance(given, Connected):
        return encode(plain_attributes({"up": given})["up"])
    return dataclasses.asdict(given) | {"links": [list(link) for link in given.links]}


def _system(system: Any, text_keys: bool) -> dict[str, Any]:
    def arguments(*names: str) -> dict[str, Any]:
        given = plain_attributes({name: getattr(system, name) for name in names})
        return {name: encode(value) for name, value in given.items() if value not in ("", {})}

    limit = read_limit(system.limit)
    conditions = {name: _condition(each) for name, each in system.conditions.items()}
    return {
        **arguments("name", "time_unit", "parameters"),
        "components": {k: _model(part, text_keys) for k, part in system._given.components.items()},
        **arguments("copies", "crews", "stocks"),
        **({"conditions": conditions} if conditions else {}),
        **({} if system.up is None else {"up": _condition(system.up)}),
        **({} if limit == DEFAULT_LIMIT else {"limit": int(min(limit, 2**63))}),
        **arguments("measures", *OF_UNCERTAINTY),
    }


def _graph(model: Any, text_keys: bool) -> dict[str, Any]:
    graph = plain_graph(model)
    settings = dict(graph.settings)
    document = {key: encode(settings.pop(key)) for key in _HEAD if key in settings}
    keys = str if text_keys else str | int | float
    by_key = all(isinstance(state, keys) for state in graph.states)
    if "initial" in settings:
        document["initial"] = encode_initial(settings.pop("initial"), by_key)
    if not graph.implies_states:
        document["states"] = (
            {state: entry({}, data) for state, data in graph.states.items()}
            if by_key
            else [entry({"state": state}, data) for state, data in graph.states.items()]
        )
    document["transitions"] = [
        entry({"from": source, "to": target}, data) for source, target, data in graph.transitions
    ]
    if "measures" in settings:
        document["measures"] = settings.pop("measures")
    for key in (key for key in OF_UNCERTAINTY if isinstance(settings.get(key), dict)):
        document[key] = encode(settings.pop(key))
    if settings:
        document["attributes"] = encode(settings)
    return document


def encode_initial(initial: Any, by_key: bool) -> Any:
    if by_key or not isinstance(initial, dict):
        return encode(initial)
    return [{"state": encode(state), "probability": share} for state, share in initial.items()]


def entry(names: dict[str, Hashable], attributes: dict[str, Any]) -> dict[str, Any]:
    """A state or a transition. An attribute whose name is taken goes under ``attributes``."""
    found, displaced = encode(names), dict[str, Any]()
    for name, value in attributes.items():
        clashes = name in names or name == "attributes"
        (displaced if clashes else found)[name] = encode(value)
    return {**found, "attributes": displaced} if displaced else found


def encode(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: encode(part) for key, part in value.items()}
    if isinstance(value, frozenset):
        return {"set": [encode(part) for part in sorted(value, key=literal)]}
    return [encode(part) for part in value] if isinstance(value, list | tuple) else value
