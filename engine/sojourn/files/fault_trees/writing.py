"""A system of independent parts as a fault tree."""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

from sojourn import expressions
from sojourn.analyses.joined.logic import Sum
from sojourn.composition import System
from sojourn.composition.description import Description, copy_name
from sojourn.composition.groups import split
from sojourn.composition.problems import refuse
from sojourn.composition.terms import Count, Leaf
from sojourn.errors import ModelError, Problem, SolverError, name_some, warn
from sojourn.expressions import Call, Name, Node, Number, Operation, Unary
from sojourn.files import limits
from sojourn.files.fault_trees.events import SIGNS
from sojourn.files.fault_trees.gates import Gates, logic_of
from sojourn.files.fault_trees.laws import law_of
from sojourn.files.saving import write_loadable
from sojourn.units import hours_in

_ELSEWHERE = "Save it as .yaml."
#: These are letters in every edition of XML.
_LETTERS = "A-Za-zÀ-ÖØ-öø-ıĴ-ľŁ-ňŊ-žΑ-ΡΣ-ώЁ-ЌЎ-яё-ќ"
_TAGS = {sign: tag for tag, sign in SIGNS.items()} | {"^": "pow"}


def write(model: Any, path: Path, format: str) -> None:
    if not isinstance(model, System):
        raise ModelError(Problem("a fault tree holds a system, not one graph", mend=_ELSEWHERE))
    description = model._opened._description
    description.structure.need_up("fault tree")
    writer = _Writer(description)
    try:
        gates = list(writer.gate_lines())
    except SolverError as error:
        raise ModelError(
            Problem(f"up is too large for a fault tree: {error}", mend=_ELSEWHERE)
        ) from None
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        "<opsa-mef>",
        f'  <define-fault-tree name="{_word(model.name or "system")}">',
        *(f"    {line}" for line in gates),
        "  </define-fault-tree>",
        "  <model-data>",
        *(f"    {line}" for line in (*writer.events, *writer.parameter_lines())),
        "  </model-data>",
        "</opsa-mef>",
    ]
    text = "\n".join(lines) + "\n"
    steps = (-1 if tag[1] == "/" else tag[-2] not in "/?" for tag in re.findall("<[^>]*>", text))
    if max(itertools.accumulate(steps)) >= limits.NESTING:
        raise ModelError(Problem("an expression nests too deep for a fault tree", mend=_ELSEWHERE))
    write_loadable(path, text)
    lost = [name for name in description.rewards if name not in ("up", *description.counts)]
    lost += [*description.structure.measures, *map(str, description.crews)]
    if lost := lost + [name for name in description.values if name not in writer.parameters]:
        message = f"A fault tree has no place for {name_some(lost)}: left out."
        warn(message)


def _word(name: Hashable) -> str:
    word = re.sub(f"(?:[^-0-9_{_LETTERS}]|--+|^-|-$)+", "_", str(name).removesuffix("]"))
    return word if re.match(r"[^\W\d]", word) else f"_{word}"


class _Writer:
    def __init__(self, description: Description) -> None:
        self.description, self.gates, self._taken = description, Gates(), set[str]()
        #: The parameters in use, each with its name in the file; and the lines of the events.
        self.parameters, self.events = dict[str, str](), list[str]()
        self._failures: list[list[int]] = []
        hours, problems = hours_in(description.structure.time_unit) or 1.0, []
        tied = {number for group in split(description) if group.tied for number in group.members}
        for number, unit in enumerate(description.units):
            if number in tied or (law := law_of(unit, hours)) is None:
                message = "a fault tree has no law for its graph, or for its times"
                message = "a fault tree cannot tie it to others" if number in tied else message
                problems.append(Problem(message, f"component {unit.name!r}", _ELSEWHERE))
                continue
            text = "".join(self._expression(each) for each in law[1:])
            if law[0] != "constant":
                text = f"<{law[0]}>{text}<system-mission-time/></{law[0]}>"
            names = [self._free(copy_name(unit.name, k, unit.copies)) for k in range(unit.copies)]
            self.events += [
                f'<define-basic-event name="{x}">{text}</define-basic-event>' for x in names
            ]
            self._failures.append([*map(self.gates.number, names)])
        refuse(problems)

    def _free(self, name: Hashable) -> str:
        word, count = _word(name), 1
        while (new := word if count == 1 else f"{word}_{count}") in self._taken:
            count += 1
        self._taken.add(new)
        return new

    def _expression(self, node: Node) -> str:
        match node:
            case Number():
                return f'<float value="{expressions.format_number(node.value)}"/>'
            case Name():
                if node.name not in self.parameters:
                    self.parameters[node.name] = self._free(node.name)
                return f'<parameter name="{self.parameters[node.name]}"/>'
            case Unary():
                return f"<neg>{self._expression(node.operand)}</neg>"
            case Call():
                inside = "".join(map(self._expression, node.arguments))
                is_idle = node.function in ("min", "max") and not node.arguments[1:]
                return inside if is_idle else f"<{node.function}>{inside}</{node.function}>"
        assert isinstance(node, Operation)
        text = self._expression(node.operands[0])
        steps = zip(node.operators, node.operands[1:], strict=True)
        for sign, run in itertools.groupby(steps, lambda step: step[0]):
            rest = "".join(self._expression(operand) for _, operand in run)
            text = f"<{_TAGS[sign]}>{text}{rest}</{_TAGS[sign]}>"
        return text

    def parameter_lines(self) -> Iterator[str]:
        """Each is defined by those before it, so the last come first."""
        nodes = {**self.description.fixed, **self.description.outline.parameters}
        for name in reversed([*self.description.values]):
            if name in self.parameters:
                text = self._expression(nodes[name])
                yield f'<define-parameter name="{self.parameters[name]}">{text}</define-parameter>'

    def _count(self, leaf: Leaf) -> Sum:
        if not isinstance(leaf, Count):
            raise ModelError(Problem("a fault tree has no stocks", "up", _ELSEWHERE))
        unit = self.description.components[leaf.component]
        cases = {(unit.is_up(k), k in leaf.states) for k in range(unit.structure.size)}
        if {(False, False), (False, True)} <= cases:
            message = f"it tells apart the states in which {unit.name!r} is down"
            raise ModelError(Problem(message, "up", _ELSEWHERE))
        while_up, while_down = (True, True) in cases, (False, True) in cases
        failures = self._failures[leaf.component]
        return Sum([(1.0, x) for x in self.gates.choose(failures, while_down, while_up).tolist()])

    def gate_lines(self) -> Iterator[str]:
        gates, logic = self.gates, logic_of(self.gates, self._count)
        assert self.description.up is not None
        top, wishes = logic.fails(self.description.up), dict[int, str]()
        for name, term in self.description.named.items():
            wishes.setdefault(number := logic.holds(logic.of(term)), name)
            wishes.setdefault(number ^ 1, f"not_{name}")
        waiting, names = [top], {top: self._free(wishes.get(top, "top"))}

        def reference(number: int) -> str:
            if number < 2:
                return f'<constant value="{"true" if number else "false"}"/>'
            if gates.gate(number) is None:
                event = f'<basic-event name="{gates.meanings[number & ~1]}"/>'
                return f"<not>{event}</not>" if number & 1 else event
            if number not in names:
                names[number] = self._free(wishes.get(number, f"g{len(names)}"))
                waiting.append(number)
            return f'<gate name="{names[number]}"/>'

        for number in waiting:
            yield f'<define-gate name="{names[number]}">'
            if (gate := gates.gate(number)) is None:
                yield f"  {reference(number)}"
            else:
                need, inputs = gate
                tag = {1: "or", len(inputs): "and"}.get(need, f'atleast min="{need}"')
                yield f"  <{tag}>"
                yield from (f"    {reference(each)}" for each in inputs)
                yield f"  </{tag.split()[0]}>"
            yield "</define-gate>"
