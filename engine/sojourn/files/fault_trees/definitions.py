"""The elements of a file, and what it defines under each name."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from sojourn.errors import ModelError, Problem, suggest
from sojourn.files.draft import Draft
from sojourn.files.xml_text import Handler

GATE, BASIC, HOUSE, PARAMETER = "gate", "basic-event", "house-event", "parameter"
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_NOTES = ("label", "attributes")
_UNITS = ("hours", "hours-1", "years", "years-1", "fit", "demands", "float", "int", "bool")
_MENDS = {
    "CCF": "Give the common cause a basic event of its own, under each gate that it affects.",
    "deviate": "Give its mean as a float.",
    "histogram": "Give its mean as a float.",
    "include": "Put the definitions into one file.",
}


class Element(NamedTuple):
    tag: str
    given: dict[str, str]
    children: list[Element]
    line: int

    def refusal(self, message: str, mend: str = "") -> ModelError:
        return ModelError(Problem(message, mend=mend, line=self.line))

    def unsupported(self) -> ModelError:
        mend = next((mend for word, mend in _MENDS.items() if word in self.tag), "")
        return self.refusal(f"<{self.tag}> is not supported here", mend)

    def need(self, name: str) -> str:
        if not self.given.get(name, "").strip():
            raise self.refusal(f"<{self.tag}> has no {name}", "Add it.")
        return self.given[name].strip()

    def arguments(self, least: int, most: float | None = None) -> list[Element]:
        if not least <= (count := len(self.children)) <= (most := least if most is None else most):
            wanted = f"{'at least ' * (most > least)}{least}"
            raise self.refusal(f"<{self.tag}> has {count} arguments, and takes {wanted}")
        return self.children

    def truth(self) -> bool:
        if (value := self.need("value").lower()) not in ("true", "false", "1", "0"):
            raise self.refusal(f"{value!r} is neither true nor false")
        return value in ("true", "1")


class _Tree(Handler):
    """Labels and attributes are notes, and are passed over."""

    def __init__(self) -> None:
        super().__init__()
        self.open, self.units = [Element("", {}, [], 0)], set[str]()

    def startElement(self, name: str, attrs: Any) -> None:
        self.check_depth(len(self.open) - 1)
        element = Element(name.rpartition(":")[2], dict(attrs), [], self.locator.getLineNumber())
        if len(self.open) == 1 and element.tag != "opsa-mef":
            mend = 'Give format="graphml" (--format graphml).' * (element.tag == "graphml")
            raise self.fail(f"this is not an Open-PSA file: it begins with <{name}>", mend)
        if (unit := element.given.get("unit", "float")) not in _UNITS:
            raise self.fail(f"there is no unit {unit!r}", suggest(unit, _UNITS))
        self.units.add(unit)
        if element.tag not in _NOTES:
            self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        if content.strip() and not any(each.tag in _NOTES for each in self.open):
            raise self.fail(f"<{self.open[-1].tag}> holds text", "A number goes in <float value=>.")


class Definition(NamedTuple):
    kind: str
    #: Its whole path if it is private.
    name: str
    container: tuple[str, ...]
    element: Element

    @property
    def place(self) -> str:
        return f"{self.kind.replace('-', ' ')} {self.name!r}"


class Definitions:
    """Events have their names, and parameters theirs."""

    def __init__(self, path: Path, encoding: str | None, draft: Draft) -> None:
        (tree := _Tree()).read(path, encoding)
        self._draft, root = draft, tree.open[0].children[0]
        self.events, self.parameters = dict[str, Definition](), dict[str, Definition]()
        #: By whether it is a parameter and by its path, the name of each.
        self._paths: dict[tuple[bool, str], str] = {}
        self.trees, self.units = list[str](), tree.units
        self._gather(root, (), False)
        self.title = root.given.get("name") or ", ".join(self.trees[:1] * (len(self.trees) == 1))

    def _gather(self, container: Element, path: tuple[str, ...], is_private: bool) -> None:
        for element in container.children:
            private = element.given.get("role", "private" * is_private) == "private"
            kind = element.tag.removeprefix("define-")
            try:
                if element.tag == "model-data":
                    self._gather(element, path, private)
                elif element.tag in _CONTAINERS:
                    self.trees += [element.need("name")] * (kind == "fault-tree")
                    self._gather(element, (*path, element.need("name")), private)
                elif kind != element.tag and kind in (GATE, BASIC, HOUSE, PARAMETER):
                    whole = ".".join([*path, name := element.need("name")])
                    self._define(Definition(kind, whole if private else name, path, element), whole)
                else:
                    raise element.unsupported()
            except ModelError as error:
                self._draft.problems += error.problems

    def _define(self, new: Definition, whole: str) -> None:
        known = self.parameters if new.kind == PARAMETER else self.events
        if old := known.get(new.name):
            lines = f"on lines {old.element.line} and {new.element.line}"
            self._draft.assume(f"{new.name!r} is defined {lines}: the later one holds.", True)
        known[new.name], self._paths[new.kind == PARAMETER, whole] = new, new.name

    def find(self, reference: Element, user: Definition) -> Definition:
        """The nearest container's own comes first, and the public one last."""
        name, is_parameter = reference.need("name"), reference.tag == PARAMETER
        known, container = self.parameters if is_parameter else self.events, user.container
        paths = (".".join([*container[:k], name]) for k in range(len(container), -1, -1))
        own = next(filter(None, (self._paths.get((is_parameter, x)) for x in paths)), name)
        kind = reference.given.get("type", reference.tag)
        if (found := known.get(own)) is None:
            mend = suggest(name, known) if len(self._draft.problems) < 20 else ""
            raise reference.refusal(f"the {kind.replace('-', ' ')} {name!r} is not defined", mend)
        is_inherited = found.container != container and own != name and "." not in name
        if is_inherited and name in known:
            self._draft.assume(
                f"In {user.place}, {name!r} means {own!r}, not the public one.", True
            )
        if (unit := reference.given.get("unit")) not in (None, found.element.given.get("unit")):
            raise reference.refusal(f"{name!r} is used in {unit}, but is not defined in them")
        if kind not in (found.kind, "event"):
            raise reference.refusal(f"{name!r} is used as a {kind}, but is a {found.kind}")
        return found
