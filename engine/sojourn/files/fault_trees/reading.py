"""A fault tree as a system: basic events are components, and gates are named conditions."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sojourn import expressions
from sojourn.composition.scope import identifier
from sojourn.errors import ModelError, Problem, name_some
from sojourn.files.draft import Draft
from sojourn.files.fault_trees.definitions import (
    BASIC,
    GATE,
    HOUSE,
    Definition,
    Definitions,
    Element,
)
from sojourn.files.fault_trees.events import IN_HOURS, Expressions, Law, graph_of_law, value_of
from sojourn.files.options import Options, either

_STATES = ("working", "failed", "repair")
_RESERVED = ("and", "or", "not", *expressions.FUNCTIONS, *expressions.QUERIES)
#: A part of a formula that is deeper than this becomes a condition of its own.
_DEEPEST = 12


def read(path: Path, options: Options) -> Draft:
    draft = Draft()
    reader = _Reader(Definitions(path, options.encoding, draft), draft)
    reader.parameters()
    reader.gates()
    reader.basic_events()
    draft.raise_problems()
    reader.top()
    return draft


def _derived_from(sources: set[str], texts: dict[str, str]) -> set[str]:
    """The parameters whose texts use these, however indirectly."""
    users: dict[str, list[str]] = {}
    for name, text in texts.items():
        for used in re.findall(expressions.NAME, text):
            users.setdefault(used, []).append(name)
    found, waiting = set[str](), list(sources)
    while waiting:
        waiting += (new := set(users.get(waiting.pop(), ())) - found)
        found |= new
    return found


class _Formula(NamedTuple):
    text: str
    depth: int = 0


class _Reader:
    def __init__(self, definitions: Definitions, draft: Draft) -> None:
        self.definitions, self.draft, self.conditions = definitions, draft, dict[str, str]()
        self.by_kind: dict[str, list[Definition]] = {GATE: [], BASIC: [], HOUSE: []}
        for event in definitions.events.values():
            self.by_kind[event.kind].append(event)
        #: The events that gates use; and the words that mean something in a condition.
        self.used, self.taken = set[str](), set(_RESERVED)
        #: By event: its name in the model, and the condition that it has happened.
        self.names, self.happened = dict[str, str](), dict[str, str]()
        self._name_basic_events()
        for event in (*self.by_kind[HOUSE], *self.by_kind[GATE]):
            self.names[event.name] = name = self._free(event.name)
            self.happened[event.name] = name if event.kind == GATE else f"({name} != 0)"
        self.parameter_names = {name: self._free(name) for name in definitions.parameters}
        self.expressions = Expressions(definitions, self.parameter_names)

    def _free(self, name: str, is_the_users: bool = True) -> str:
        word = identifier(name)
        new = word = word if re.fullmatch(expressions.NAME, word) else f"_{word}"
        for count in range(2, len(self.taken) + 3) if word in self.taken else ():
            if (new := f"{word}_{count}") not in self.taken:
                break
        if is_the_users and new != word:
            self.draft.assume(f"{name!r} is called {new!r} here, as its name is taken.")
        self.taken.add(new)
        return new

    def _name_basic_events(self) -> None:
        """Each keeps its name, if conditions have a word that means it alone."""
        names = [event.name for event in self.by_kind[BASIC]]
        words = Counter(identifier(name, *x) for name in names for x in ((), *zip(_STATES)))
        self.taken.update(words)
        for name in names:
            own = (identifier(name), identifier(name, _STATES[0]))
            fit = (x for x in own if words[x] == 1 and x not in _RESERVED)
            self.names[name], word = name, next(fit, "")
            if not re.fullmatch(expressions.NAME, word):
                self.names[name] = word = self._free(name, False)
                self.taken.update(identifier(word, state) for state in _STATES)
                self.draft.assume(f"The basic event {name!r} is called {word!r} here.", True)
            self.happened[name] = f"(not {word})"

    @contextlib.contextmanager
    def _reading(self, definition: Definition) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            place, line = definition.place, definition.element.line
            found = (
                dataclasses.replace(x, place=place, line=x.line or line) for x in error.problems
            )
            self.draft.problems += found

    def parameters(self) -> None:
        """The model is in years if the file knows no other unit, and else in hours."""
        draft, values, given = self.draft, dict[str, float | str](), self.definitions.parameters
        units = self.definitions.units & {*IN_HOURS}
        in_years = bool(units) and units <= {"years", "years-1"}
        if in_years:
            draft.assume("All times and rates are taken to be in years.", True)
        elif any(IN_HOURS[unit] for unit in units):
            draft.assume(
                "Parameters in years or FIT are converted, and all else is in hours.", True
            )
        texts, own_units = dict[str, str](), dict[str, str]()
        for each in given.values():
            with self._reading(each):
                if not self.expressions.varies(element := each.element.arguments(1)[0], each):
                    texts[name := self.parameter_names[each.name]] = self.expressions.text(
                        element, each
                    )
                    own_units[name] = each.element.given.get("unit", "")
                    draft.lines["parameter", name] = each.element.line
        derived = _derived_from({k for k, unit in own_units.items() if unit in IN_HOURS}, texts)
        for name, text in texts.items():
            is_converted = in_years or name in derived
            values[name] = value_of(
                text + ("" if is_converted else IN_HOURS.get(own_units[name], ""))
            )
        for house in self.by_kind[HOUSE]:
            with self._reading(house):
                elements = house.element.arguments(len(house.element.children[:1]))
                if elements and elements[0].tag not in ("constant", "bool"):
                    raise elements[0].unsupported()
                values[self.names[house.name]] = int(any(each.truth() for each in elements))
        draft.settings = {"name": self.definitions.title, "parameters": values}
        draft.settings["time_unit"] = "year" if in_years else "h"

    def gates(self) -> None:
        for gate in self.by_kind[GATE]:
            with self._reading(gate):
                formula = self._formula(gate.element.arguments(1)[0], gate)
                self.conditions[self.names[gate.name]] = formula.text
                self.draft.lines["condition", self.names[gate.name]] = gate.element.line
        self.draft.composition["conditions"] = self.conditions

    def _formula(self, element: Element, gate: Definition) -> _Formula:
        """Its value is 0 or 1."""
        tag = element.tag
        if tag in (GATE, BASIC, HOUSE, "event"):
            element.arguments(0)
            self.used.add(name := self.definitions.find(element, gate).name)
            return _Formula(self.happened[name])
        if tag in ("constant", "bool"):
            return _Formula(str(int(element.truth())))

        def inputs(least: int = 1, most: float = math.inf) -> list[_Formula]:
            return [self._formula(each, gate) for each in element.arguments(least, most)]

        def joined(form: str, sign: str, parts: list[_Formula]) -> _Formula:
            text = form.format(f" {sign} ".join(each.text for each in parts))
            if (depth := 1 + max(each.depth for each in parts)) < _DEEPEST:
                return _Formula(f"({text})", depth)
            self.conditions[name := self._free(f"{gate.name}_{len(self.conditions)}", False)] = text
            return _Formula(name)

        if tag in ("and", "or", "nand", "nor"):
            return joined("not ({})" if tag[0] == "n" else "{}", tag.removeprefix("n"), inputs())
        if tag == "not":
            return joined("not {}", "", inputs(1, 1))
        if tag == "imply":
            return joined("not {}", "or", inputs(2, 2))
        if tag in ("xor", "iff"):
            found, *others = inputs()
            for other in others:
                found = joined("{}", "!=" if tag == "xor" else "==", [found, other])
            return found
        if tag not in ("atleast", "cardinality"):
            raise element.unsupported()
        bounds = [element.need(key) for key in ("min", "max")[: 1 + (tag == "cardinality")]]
        if not all(re.fullmatch("[0-9]{1,9}", x) for x in bounds) or not (
            int(bounds[0]) <= min(len(element.children), int(bounds[-1]))
        ):
            message = f"<{tag}> asks for {' to '.join(bounds)} of {len(element.children)} arguments"
            raise element.refusal(message, "Give a whole number that can be reached.")
        return joined(" <= ".join([bounds[0], "{}", *bounds[1:]]), "+", inputs())

    def basic_events(self) -> None:
        """Like ones share their draft, and so their solution."""
        known: dict[Law, Draft] = {}
        for event in self.by_kind[BASIC]:
            with self._reading(event):
                if event.element.children or event.name in self.used:
                    if (law := self.expressions.law(event)) not in known:
                        known[law] = Draft().holding(graph_of_law(law), event.element.line)
                    self.draft.components[self.names[event.name]] = known[law]
        if any(law[0] == "periodic-test" for law in known):
            self.draft.assume(
                "On the date of a periodic test, the figures are those just after it."
            )

    def top(self) -> None:
        draft, gates = self.draft, self.by_kind[GATE]
        if not gates or not draft.components:
            missing = "basic event" if gates else "gate"
            raise ModelError(Problem(f"the file defines no {missing}", mend="Add one."))
        # With no top, the gates form a ring, which composing names.
        tops = [self.names[x.name] for x in gates if x.name not in self.used] or ["0"]
        draft.takes_up, draft.composition["up"] = True, f"not {tops[0]}"
        if tops[1:]:
            mend = f"Choose one, as with {either('up', f'not {tops[0]}')}."
            draft.without_up = Problem(f"there are several top gates: {name_some(tops)}", mend=mend)
