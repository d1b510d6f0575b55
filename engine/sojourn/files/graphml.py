"""GraphML, as networkx, Gephi and yEd read and write it.

Its values are numbers, bools and text, so lists and mappings are written in Python's notation.
"""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from sojourn.errors import ModelError, Problem
from sojourn.expressions import shorten
from sojourn.files import limits
from sojourn.files.draft import EDGE_KEY, Draft
from sojourn.files.editors.looks import drop_looks
from sojourn.files.editors.timings import settle_timings
from sojourn.files.editors.yed import Drawing
from sojourn.files.numbers import Numbers, read_flag
from sojourn.files.options import Options
from sojourn.files.plain import plain_graph
from sojourn.files.saving import write_loadable
from sojourn.files.spelling import from_literal, literal, read_name, spell
from sojourn.files.xml_text import Handler

_TYPES = {bool: "boolean", int: "long", float: "double"}
_OWNERS = ("graph", "node", "edge")
# A key has one type. This description marks a key of text in which 0.5 stands for the number.
_MIXED = "Numbers and text, in Python's notation"
_GEPHI_NAMES = {"Edge Label": "label", "Edge Id": "_id"}


def read(path: Path, options: Options) -> Draft:
    (reader := _Reader(options)).read(path, options.encoding)
    return reader.finished()


class _Reader(Handler):
    def __init__(self, options: Options) -> None:
        super().__init__()
        self.draft, self.options = Draft(), options
        self.drawing = Drawing(self.draft)
        self.numbers = Numbers(options.decimal)
        self.keys: dict[str, dict[str, str]] = {}
        self.defaults: dict[str, dict[str, Any]] = {owner: {} for owner in _OWNERS}
        #: The open elements, each with its XML attributes, and the attributes gathered for it.
        self.open: list[tuple[str, dict[str, str], dict[str, Any]]] = []
        self.text: list[str] = []
        self.count: Counter[str] = Counter()
        self.directed: bool | None = None

    def need(self, tag: str, given: dict[str, str], name: str) -> str:
        if name not in given:
            raise self.fail(f"the {tag} has no {name}", "Add it, or export the graph again.")
        return given[name]

    def characters(self, content: str) -> None:
        self.text.append(content)
        self.drawing.characters(content)

    def startElement(self, name: str, attrs: Any) -> None:
        tag, given, line = name.rpartition(":")[2], dict(attrs), self.locator.getLineNumber()
        self.check_depth(len(self.open))
        if not self.open and tag != "graphml":
            raise self.fail(f"this is not GraphML: it begins with <{name}>", "")
        self.text, gathered = [], dict(self.defaults.get(tag, {}))
        self.count[tag] += 1
        limits.check_values(len(gathered), self.count[tag])
        if any(outer == "data" for outer, _, _ in self.open):
            tag = f"inner {tag}"
            if owner := self.owner():
                self.drawing.start(tag.removeprefix("inner "), given, owner)
        elif tag == "key":
            self.keys[self.need(tag, given, "id")] = given
        elif tag == "graph" and self.open[-1][0] == "node":
            self.drawing.group(read_name(self.open[-1][1]["id"]))
        elif tag == "graph":
            if self.directed is not None:
                raise self.fail("there is a second graph", "Keep one.")
            self.directed = given.get("edgedefault") == "directed"
            self.draft.settings = gathered
        elif tag == "node":
            state = read_name(self.need(tag, given, "id"))
            self.draft.add_state(state, gathered, line)
            if outer := [node["id"] for kind, node, _ in self.open if kind == "node"]:
                self.drawing.group(read_name(outer[-1])).append(state)
        elif tag == "edge":
            if not read_flag(given.get("directed", str(self.directed))):
                raise self.fail("the graph is undirected", "Give it an edge for each direction.")
            source, target = (read_name(self.need(tag, given, end)) for end in ("source", "target"))
            self.draft.transitions.append((source, target, gathered, line))
        elif tag == "hyperedge":
            raise self.fail("there is a hyperedge", "Use edges from one state to one state.")
        self.open.append((tag, given, gathered))

    def endElement(self, name: str) -> None:
        tag, given, _ = self.open.pop()
        if tag == "data" and self.open:
            key = self.keys.get(self.need(tag, given, "key"))
            if key is None:
                raise self.fail(f"the key {given['key']!r} is not declared", "Add its <key>.")
            owner, _, gathered = self.open[-1]
            self.store(key, gathered)
            if owner == "graph":
                self.remember_line(key.get("attr.name", ""), gathered)
        elif tag == "default" and self.open[-1][0] == "key":
            key = self.open[-1][1]
            for owner in _OWNERS:
                if key.get("for", "all") in (owner, "all"):
                    self.store(key, self.defaults[owner])
        elif tag == "desc" and self.open[-1][0] == "key":
            self.open[-1][1]["desc"] = "".join(self.text).strip()
        elif tag.startswith("inner ") and (drawn := self.owner()):
            self.drawing.end(tag.removeprefix("inner "), drawn)
        self.text = []

    def owner(self) -> tuple[str, dict[str, Any]] | None:
        """The innermost node or edge that is open, with its attributes."""
        parts = (each for each in reversed(self.open) if each[0] in ("node", "edge"))
        return next(((tag, gathered) for tag, _, gathered in parts), None)

    def remember_line(self, name: str, settings: dict[str, Any]) -> None:
        line = self.locator.getLineNumber()
        if name in ("parameters", "measures") and isinstance(settings.get(name), dict):
            self.draft.lines.update({(name[:-1], entry): line for entry in settings[name]})
        elif name == "initial":
            self.draft.lines["initial",] = line

    def store(self, key: dict[str, str], gathered: dict[str, Any]) -> None:
        text, kind = "".join(self.text).strip(), key.get("attr.type", "string")
        if "attr.name" not in key or not text:
            return
        name = str(from_literal(key["attr.name"]))
        if key["id"] in ("edgelabel", "edgeid"):
            name = _GEPHI_NAMES.get(name, name)
        try:
            gathered[name] = _mixed(text) if key.get("desc") == _MIXED else self.value(text, kind)
        except ModelError as error:
            self.draft.note(error, self.locator.getLineNumber(), name)
            gathered[name] = 1

    def value(self, text: str, kind: str) -> Any:
        if kind not in ("boolean", "int", "integer", "long", "float", "double"):
            return from_literal(text)
        value = read_flag(text) if kind == "boolean" else None
        number = self.numbers.number(text) if value is None else value
        if number is None and re.fullmatch("[-+]?(inf|infinity|nan)", text, re.IGNORECASE):
            number = float(text)
        if number is None:
            mend = 'Correct it, or declare the key with attr.type="string".'
            raise ModelError(Problem(f"{shorten(text)!r} is not a {kind}", mend=mend))
        return bool(number) if kind == "boolean" and number in (0, 1) else number

    def finished(self) -> Draft:
        draft = self.draft
        self.drawing.finish()
        for source, target, data, line in draft.transitions:
            for state in (source, target):
                if state not in draft.states:
                    draft.problem(f"there is no node {state!r}", "Add it, or correct it.", line)
            if isinstance(data.get(EDGE_KEY), list | dict):
                data[EDGE_KEY] = literal(data[EDGE_KEY])
        initial = draft.settings.get("initial")
        if isinstance(initial, str) and initial not in draft.states:
            shown = [state for state, data in draft.states.items() if data.get("label") == initial]
            by_label = len(shown) == 1 and read_name(initial) not in draft.states
            draft.settings["initial"] = shown[0] if by_label else read_name(initial)
        own = {name for name, key in self.keys.items() if key.get("attr.name") == name}
        drop_looks(draft, own)
        settle_timings(draft, self.options, self.defaults["edge"].get("rate") == 0)
        return draft


def _mixed(text: str) -> Any:
    listed = from_literal(f"[{text}]")
    return listed[0] if isinstance(listed, list) and len(listed) == 1 else text


def _type_of(values: list[Any]) -> str:
    """The one type of a key. Whole numbers are doubles beside others, and mixtures are text."""
    kinds = {_TYPES.get(type(value), "string") for value in values}
    if kinds == {"long", "double"}:
        return "double"
    return kinds.pop() if len(kinds) == 1 else _MIXED


def write(model: Any, path: Path, format: str) -> None:
    graph = plain_graph(model)
    owned = ([graph.settings], graph.states.values(), [edge[2] for edge in graph.transitions])
    columns: dict[tuple[str, str], list[Any]] = {}
    for owner, holders in zip(_OWNERS, owned, strict=True):
        for name, value in (pair for holder in holders for pair in holder.items()):
            columns.setdefault((owner, name), []).append(value)
    keys = {key: (f"d{k}", _type_of(values)) for k, (key, values) in enumerate(columns.items())}

    def data(owner: str, attributes: dict[str, Any]) -> str:
        parts = []
        for name, value in attributes.items():
            key, kind = keys[owner, name]
            read = {"string": from_literal, _MIXED: _mixed}.get(kind)
            text = spell(value, read) if read else str(value).lower()
            parts.append(f'<data key="{key}">{escape(text)}</data>')
        return "".join(parts)

    def declaration(owner: str, name: str, key: str, kind: str) -> str:
        start = f'  <key id="{key}" for="{owner}" attr.name={quoteattr(spell(name, from_literal))}'
        if kind == _MIXED:
            return f'{start} attr.type="string"><desc>{_MIXED}</desc></key>'
        return f'{start} attr.type="{kind}"/>'

    ids = {state: quoteattr(spell(state, read_name)) for state in graph.states}
    body = [data("graph", {name: value}) for name, value in graph.settings.items()]
    body += [f"<node id={ids[x]}>{data('node', given)}</node>" for x, given in graph.states.items()]
    body += [
        f"<edge source={ids[source]} target={ids[target]}>{data('edge', given)}</edge>"
        for source, target, given in graph.transitions
    ]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *(declaration(*place, *key) for place, key in keys.items()),
        '  <graph edgedefault="directed">',
        *(f"    {line}" for line in body),
        "  </graph>",
        "</graphml>\n",
    ]
    write_loadable(path, "\n".join(lines))
