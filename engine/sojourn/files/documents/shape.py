"""Check a model file against its schema, and word what pydantic finds."""

from __future__ import annotations

from typing import Any

from pydantic import ValidationError

from sojourn.errors import ModelError, Problem, nearest, suggest
from sojourn.expressions import shorten
from sojourn.files.documents.schema import FORMATS, Component, ModelFile, keys_of
from sojourn.files.documents.tree import line_of

_OTHER_WORDS = {
    "edges": "transitions",
    "links": "transitions",
    "nodes": "states",
    "params": "parameters",
    "title": "name",
    "start": "initial",
    "version": "format",
}
_ENDS = {"from": ("source", "src", "start"), "to": ("target", "dst", "end")}
_EXAMPLES = {
    "transitions": "Write a list with entries such as - {from: working, to: failed, rate: 0.01}.",
    "states": "Write entries such as working: {up: true}.",
    "components": "Give each component a name, and under it its states and transitions.",
}
_MOST_SUGGESTIONS = 100


def check_shape(tree: Any, problems: list[Problem]) -> None:
    """Add what is wrong with the shape. A misspelt key is mended, so that checks can go on."""
    if not isinstance(tree, dict):
        what = "nothing" if tree is None else shorten(repr(tree))
        mend = "A model file is a mapping, with keys such as states and transitions."
        raise ModelError(Problem(f"the file holds {what}", mend=mend))
    _check_format(tree)
    try:
        ModelFile.model_validate(tree)
    except ValidationError as error:
        faults = error.errors(include_url=False)
        problems += [_problem(tree, x, i < _MOST_SUGGESTIONS) for i, x in enumerate(faults)]


def _check_format(tree: dict[Any, Any]) -> None:
    version, line = tree.get("format"), line_of(tree, "format")
    text = str(version).removesuffix(".0")
    if version is None or text in map(str, FORMATS):
        return
    if text.replace(".", "", 1).isdecimal() and float(text) > FORMATS[-1]:
        message = (
            f"the file is in format {version}, and this release reads up to format {FORMATS[-1]}"
        )
        raise ModelError(Problem(message, mend="Upgrade Sojourn.", line=line))
    mend = f"Write format: {FORMATS[-1]}, or leave it out."
    raise ModelError(Problem(f"there is no format {shorten(repr(version))}", mend=mend, line=line))


def _problem(tree: dict[Any, Any], fault: Any, with_mend: bool) -> Problem:
    *path, last = fault["loc"]
    owner, line, steps = tree, line_of(tree), list[Any]()
    for step in path:
        if steps[-1:] in (["states"], ["components"]) and step == "mapping":
            steps.append(step)
        elif isinstance(owner, list) or step in owner:
            line, owner = line_of(owner, step) or line, owner[step]
            steps.append(step)
    line = line_of(owner, last) or line
    place = _place([step for step in steps if step != "mapping"])

    if fault["type"] == "missing":
        slip = nearest(last, set(owner) - set(_ENDS), 0.6) if with_mend else None
        slip = next((word for word in _ENDS[last] if word in owner), slip)
        mend = f"Did you mean {last!r} for {slip!r}?" if slip else f"Add {last}: and a state."
        return Problem(f"{last!r} is missing", place, mend, line)
    if fault["type"] == "invalid_key":
        mend = "A comma in { } begins a new key: write decimals with a point."
        return Problem(f"the key {fault['input']!r} is not a name", place, mend, line)
    if fault["type"] == "extra_forbidden":
        known = keys_of(ModelFile if owner is tree else Component)
        meant = _OTHER_WORDS.get(last.lower()) or (nearest(last, known) if with_mend else None)
        if meant in known and meant not in owner and nearest(last, [meant], 0.75):
            owner[meant] = owner[last]
        mend = suggest(meant or last, known) if with_mend else ""
        return Problem(f"unknown key {last!r}", place, mend, line)

    whole = [step for step in (*steps, last) if step != "mapping"]
    example = next((_EXAMPLES[step] for step in whole[-2:] if step in _EXAMPLES), None)
    wanted = "a list" if fault["type"] == "list_type" else "a mapping"
    message = f"{shorten(repr(fault['input']))} is not {wanted}"
    return Problem(message, _place(whole), example or "Write {name: value}.", line)


def _place(steps: list[Any]) -> str:
    if len(steps) < 2:
        return "".join(map(str, steps))
    kind, which = str(steps[0]).removesuffix("s"), steps[1]
    place = f"{kind} {which + 1 if kind == 'transition' else repr(which)}"
    return ", ".join(filter(None, [place, _place(steps[2:])]))
