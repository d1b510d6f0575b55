"""From the tree of a model file to a draft of its graph."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path
from typing import Any

from sojourn.composition import connected, part
from sojourn.composition.nesting import words_in
from sojourn.errors import ModelError, Problem
from sojourn.expressions import shorten
from sojourn.files.documents.schema import NETWORK
from sojourn.files.documents.shape import check_shape
from sojourn.files.documents.tree import as_name, bare, line_of
from sojourn.files.draft import EDGE_KEY, OF_UNCERTAINTY, SETTINGS, Draft
from sojourn.files.numbers import Numbers, read_flag
from sojourn.files.options import Options
from sojourn.files.spelling import read_name
from sojourn.files.twins import refuse_near_twins
from sojourn.model.attributes import holding, named

# Attributes whose lists are read as tuples, because they name something or are a place.
_NAMING = (*holding("name"), "label", "pos", EDGE_KEY)
# The arguments of ``compose`` that a file holds, beside the components and the settings.
_COMPOSITION = ("copies", "crews", "stocks", "conditions", "up", "limit")
_PART = ("life", "repair", "crew", "probability")

_TIMINGS = named("timing")
_SYSTEM_SETTINGS = ("name", "time_unit", "parameters", "measures", *OF_UNCERTAINTY)
# What a comma or a missing space inside { } leaves behind as a key without a value.
_FRAGMENT = re.compile(r"^[0-9]|[=:()]")
_TYPED_NUMBER = re.compile(r"[-+−]?[0-9.,].*[,%‰'’\s×]|[-+−]?[0-9][,%‰'’\s×]")


def read_document(tree: Any, options: Options, problems: list[Problem], folder: Path) -> Draft:
    """The file stands in the ``folder``, and so does any table of parts that it names."""
    check_shape(tree, problems)
    return _model(tree, GraphReader(options, problems), options, folder, None)


def _model(
    tree: Any, reader: GraphReader, options: Options, folder: Path, outer: Draft | None
) -> Draft:
    draft, is_inner = reader.draft, outer is not None
    if tree.get("components") is None:
        mend = "It belongs to a composed system: add components."
        for key in _COMPOSITION:
            if tree.get(key) is not None:
                hint = (
                    "Mark states under states:, as in working: {up: true}." if key == "up" else mend
                )
                draft.problem(f"{key!r} has no effect here", hint, line_of(tree, key))
        return reader.component(tree) if is_inner else reader.graph(tree)

    for key in ("states", "transitions", "attributes", *SETTINGS, *_PART * is_inner):
        if tree.get(key) is not None and key not in (*_SYSTEM_SETTINGS, "description"):
            message = f"a composed system has no {key!r} of its own"
            draft.problem(message, "Move it into a component.", line_of(tree, key))
    draft.lines.update({(key,): line_of(tree, key) or 0 for key in _COMPOSITION if key in tree})
    reader.settings({key: tree[key] for key in _SYSTEM_SETTINGS if key in tree})
    reader.tidy()
    if outer is not None:
        _inherit(draft.settings, outer.settings, str(tree))
    draft.composition = {key: bare(tree[key]) for key in _COMPOSITION if tree.get(key) is not None}
    for key, place in (
        ("crews", "crews of"),
        ("stocks", "stock"),
        ("copies", "copies of"),
        ("conditions", "condition"),
    ):
        for name in entries if isinstance(entries := tree.get(key), dict) else ():
            draft.lines[place, name] = line_of(entries, name) or 0
    for crew in given.values() if isinstance(given := draft.composition.get("crews"), dict) else ():
        if isinstance(crew, dict) and isinstance(flag := crew.get("preempt"), str):
            crew["preempt"] = flag if read_flag(flag) is None else read_flag(flag)
    named = draft.composition.get("conditions")
    holders = [(named, k, ("condition", k)) for k in named] if isinstance(named, dict) else []
    for holder, key, where in [(draft.composition, "up", ("up",)), *holders]:
        try:
            if isinstance(holder.get(key), dict):
                holder[key] = _network(holder[key])
        except ModelError as error:
            for problem in error.problems:
                draft.problem(f"{key}: {problem.message}", problem.mend, draft.lines.get(where))
            holder[key] = "1"
    parts = tree["components"]
    if parts == {}:
        draft.problem("there are no components", "Add one.", line_of(tree, "components"))
    if isinstance(parts, dict) and all(isinstance(each, dict) for each in parts.values()):
        draft.components = {
            name: _model(x, GraphReader(options, []), options, folder, draft)
            for name, x in parts.items()
        }
    elif isinstance(parts, str):
        try:
            _add_table(draft, folder, parts, options)
        except ModelError as error:
            line = line_of(tree, "components")
            draft.problems += [Problem(str(x), shorten(parts), "", line) for x in error.problems]
            draft.raise_problems()
    return draft


def _inherit(settings: dict[str, Any], outer: dict[str, Any], text: str) -> None:
    """A subsystem has the time unit of the system, and those of its parameters that it mentions."""
    if "time_unit" in outer:
        settings.setdefault("time_unit", outer["time_unit"])
    known, words = outer.get("parameters", {}), words_in([text])
    for word in words:
        if word in known and word not in settings.setdefault("parameters", {}):
            settings["parameters"][word] = known[word]
            words += words_in([known[word]])


def _add_table(draft: Draft, folder: Path, name: str, options: Options) -> None:
    from sojourn.files.loading import readings_of
    from sojourn.files.tables.part_columns import find_parts
    from sojourn.files.tables.parts import add_parts

    if os.path.isabs(name) or ".." in Path(name).parts or "\0" in name:
        mend = "Put it beside the model file or in a folder below, and name it from there."
        raise ModelError(Problem("a table of parts cannot be elsewhere", mend=mend))
    if (table := find_parts(readings_of(folder / name, options), options)) is None:
        mend = "Give it a header such as: name, life, repair, copies, crew."
        raise ModelError(Problem("it holds no table of parts", mend=mend))
    add_parts(draft, table, options)


def _network(given: dict[Any, Any]) -> Any:
    import networkx as nx

    links, directed = given.get("links"), given.get("directed", False)
    directed = read_flag(directed) if isinstance(directed, str) else directed
    ends = [given.get("source"), given.get("target")]
    pairs = isinstance(links, list | tuple) and all(
        isinstance(link, list | tuple) and len(link) == 2 and all(map(_is_node, link))
        for link in [*links, ends]
    )
    if not (pairs and isinstance(directed, bool) and given.keys() <= NETWORK.keys()):
        mend = "Write {links: [[in, a], [a, out]], source: in, target: out, directed: true}."
        raise ModelError(Problem("this is not a network", mend=mend))
    return connected((nx.DiGraph if directed else nx.Graph)(map(tuple, given["links"])), *ends)


def _is_node(value: Any) -> bool:
    return isinstance(value, str | int | float)


class GraphReader:
    """Reads one graph. It passes over whatever has the wrong shape, which is reported already."""

    def __init__(self, options: Options, problems: list[Problem]) -> None:
        self.numbers = Numbers(options.decimal)
        self.draft = Draft()
        self.draft.problems += problems
        self.met: set[Hashable] = set()

    def component(self, tree: dict[Any, Any]) -> Draft:
        if not (keys := [key for key in _PART if key in tree]):
            return self.graph(tree)
        draft, line = self.draft, line_of(tree, keys[0])
        for key in (key for key in ("states", "transitions", "initial") if key in tree):
            message = f"a part, which has a {keys[0]}, has no {key} of its own"
            draft.problem(message, "Keep one or the other.", line_of(tree, key))
        self.settings(tree)
        given = {key: bare(tree[key]) for key in keys}
        self.tidy((given, key, line_of(tree, key)) for key in keys if key != "crew")
        try:
            graph = part(**given)
        except ModelError as error:
            draft.problems += [dataclasses.replace(each, line=line) for each in error.problems]
            return draft
        return draft.holding(graph, line)

    def graph(self, tree: dict[Any, Any]) -> Draft:
        transitions = tree.get("transitions")
        if not transitions and not self.draft.problems:
            mend = "List them under transitions:, as in - {from: working, to: failed, rate: 0.01}."
            self.draft.problem("there are no transitions", mend, line_of(tree, "transitions"))
        for entry in transitions if isinstance(transitions, list) else ():
            if isinstance(entry, dict):
                self.transition(entry, "from", "to")
        states = tree.get("states")
        if isinstance(states, dict):
            for key, entry in states.items():
                self.state(self.keyed(key), entry, line_of(states, key))
        for entry in states if isinstance(states, list) else ():
            self.listed_state(entry, line_of(entry) or line_of(tree, "states"))
        self.settings(tree)
        self.tidy()
        refuse_near_twins(self.draft)
        return self.draft

    def name(self, value: Any, line: int | None) -> Hashable | None:
        try:
            if value is not None and value == value:
                return as_name(value)
        except TypeError:
            pass
        what = "an empty value or null" if value is None else shorten(repr(value))
        self.draft.problem(f"{what} cannot name a state", "Give a name, in quotes.", line)
        return None

    def keyed(self, key: Any) -> Any:
        """JSON has only text for keys, so "1" stands for the state 1 where there is no "1"."""
        if isinstance(key, str) and key not in self.met and read_name(key) in self.met:
            return read_name(key)
        return key

    def attributes(self, entry: Any, taken: tuple[str, ...], line: int | None) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if not isinstance(entry, dict):
            return found
        pairs = [pair for pair in entry.items() if pair[0] not in taken]
        if isinstance(more := entry.get("attributes"), dict):
            pairs = [pair for pair in pairs if pair[0] != "attributes"] + list(more.items())
        for name, value in pairs:
            if value is None and isinstance(name, str) and _FRAGMENT.search(name):
                mend = "Inside { }, quote text that has commas, and put a space after each colon."
                self.draft.problem(f"{name!r} stands as a key with no value", mend, line)
            elif value is not None and isinstance(name, str):
                found[name] = _value(name, value) if isinstance(value, list | dict) else value
        return found

    def transition(self, entry: dict[Any, Any], *keys: str) -> None:
        line = line_of(entry)
        source, target = (self.name(entry[key], line) if key in entry else None for key in keys)
        self.met.update((source, target))
        if source is None or target is None:
            self.draft.damaged.update((source, target))
        else:
            self.draft.transitions.append(
                (source, target, self.attributes(entry, keys, line), line)
            )

    def state(self, value: Any, entry: Any, line: int | None, *taken: str) -> None:
        if (state := self.name(value, line)) is not None:
            self.draft.add_state(state, self.attributes(entry, taken, line), line)

    def listed_state(self, entry: Any, line: int | None) -> None:
        if not isinstance(entry, dict):
            self.state(entry, None, line)
        elif key := next((key for key in ("state", "name", "id") if key in entry), None):
            self.state(entry[key], entry, line, key)
        elif len(entry) == 1 and isinstance(inner := next(iter(entry.values())), dict | None):
            self.state(self.keyed(next(iter(entry))), inner, line)
        else:
            mend = "Write {state: working, up: true}."
            self.draft.problem("'state' is missing", mend, line, "states")

    def settings(self, tree: dict[Any, Any]) -> None:
        settings, lines = self.draft.settings, self.draft.lines
        for key in SETTINGS:
            value = tree.get(key)
            if key == "initial" and value is not None:
                settings[key] = self.initial(value, line_of(tree, key))
                lines["initial",] = line_of(tree, key) or 0
            elif key in ("parameters", "symbols", "measures"):
                if isinstance(value, dict):
                    settings[key] = bare(value)
                    lines.update({(key[:-1], name): line_of(value, name) or 0 for name in value})
            elif value is not None:
                settings[key] = bare(value)
        settings.update({k: bare(tree[k]) for k in OF_UNCERTAINTY if isinstance(tree.get(k), dict)})
        if isinstance(others := tree.get("attributes"), dict):
            settings.update({k: bare(v) for k, v in others.items() if k not in settings})

    def initial(self, value: Any, line: int | None) -> Any:
        if isinstance(value, dict) and not isinstance(value.get("set"), list):
            pairs = [(self.keyed(key), share) for key, share in value.items()]
        elif isinstance(value, list) and value and all(map(_is_share, value)):
            pairs = [(self.name(entry["state"], line), entry["probability"]) for entry in value]
        else:
            return self.name(value, line)
        if len(dict(pairs)) < len(pairs):
            self.draft.problem("a state is listed twice", "Keep one.", line, "initial")
        return {state: bare(share) for state, share in pairs}

    def tidy(self, more: Iterable[tuple[dict[Any, Any], Any, int | None]] = ()) -> None:
        """Read ``5%``, ``1,5`` and ``yes`` where only a number or a flag can stand."""
        texts = [*self._slots(), *(slot for slot in more if isinstance(slot[0][slot[1]], str))]
        slots = [slot for slot in texts if _TYPED_NUMBER.match(slot[0][slot[1]])]
        self.numbers.observe(holder[key] for holder, key, _ in slots)
        for holder, key, line in slots:
            try:
                if (number := self.numbers.number(holder[key])) is not None:
                    holder[key] = number
            except ModelError as error:
                self.draft.note(error, line, str(key))
                holder[key] = 1

    def _slots(self) -> Iterator[tuple[dict[Any, Any], Any, int | None]]:
        draft = self.draft
        states = [(data, draft.lines.get(("state", name))) for name, data in draft.states.items()]
        for parts in (states, [transition[2:] for transition in draft.transitions]):
            numeric = {k for data, _ in parts for k, v in data.items() if type(v) in (int, float)}
            numeric = numeric.difference(_NAMING, ("meaning", "description")).union(_TIMINGS)
            for data, line in parts:
                for key, value in data.items():
                    if type(value) is not str:
                        continue
                    if key in holding("flag") and (flag := read_flag(value)) is not None:
                        data[key] = flag
                    elif key in numeric and not key.startswith("_"):
                        yield data, key, line
        for setting in ("parameters", "initial"):
            if isinstance(entries := draft.settings.get(setting), dict):
                for key, value in entries.items():
                    if isinstance(value, str):
                        place = ("initial",) if setting == "initial" else ("parameter", key)
                        yield entries, key, draft.lines.get(place)


def _is_share(entry: Any) -> bool:
    return isinstance(entry, dict) and set(entry) == {"state", "probability"}


def _value(name: str, value: Any) -> Any:
    try:
        return as_name(value) if name in _NAMING else bare(value)
    except TypeError:
        return bare(value)
