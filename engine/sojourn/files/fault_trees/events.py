"""Parameters as expressions, and basic events as graphs."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from sojourn import expressions
from sojourn.composition import part
from sojourn.files.fault_trees.definitions import PARAMETER, Definition, Definitions, Element

_MISSION = "system-mission-time"
#: The numbers of arguments that each law of time can have. The last is the time.
_LAWS = {"exponential": (2,), "GLM": (4,), "Weibull": (4,), "periodic-test": (4, 5, 11)}
SIGNS = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
_FORMS = {
    "neg": "(-{0})",
    "abs": "max({0}, -{0})",
    "exp": "exp({0})",
    "log": "log({0})",
    "log10": "(log({0}) / log(10))",
    "sqrt": "sqrt({0})",
    "pow": "({0} ^ {1})",
    "pi": repr(math.pi),
}
#: What a value in each unit is multiplied by in a model in hours.
IN_HOURS = {"hours": "", "hours-1": "", "years": " * 8760", "years-1": " / 8760", "fit": " / 1e9"}

#: A basic event in a form that like ones share: its law, and the texts of its arguments.
Law = tuple[str, ...]


class Expressions:
    """``names`` has each parameter's name in the model."""

    def __init__(self, definitions: Definitions, names: Mapping[str, str]) -> None:
        self._definitions, self._names = definitions, names

    def behind(self, element: Element, user: Definition) -> tuple[Element, Definition]:
        """What it stands for, through any parameters that only name another expression."""
        seen = set()
        while element.tag == PARAMETER and user.name + user.kind not in seen:
            seen.add(user.name + user.kind)
            user = self._definitions.find(element, user)
            (element,) = user.element.arguments(1)
        return element, user

    def varies(self, element: Element, user: Definition) -> bool:
        """Whether it is the mission's time, or a law of that."""
        element, user = self.behind(element, user)
        if element.tag in _LAWS and element.children:
            element, user = self.behind(element.children[-1], user)
        return element.tag == _MISSION

    def text(self, element: Element, user: Definition) -> str:
        tag = element.tag
        if tag in ("float", "int"):
            if not re.fullmatch(f"[-+]?{expressions.NUMBER}", value := element.need("value")):
                raise element.refusal(f"{expressions.shorten(value)!r} is not a number")
            number = expressions.format_number(float(value))
            return f"({number})" if number[0] == "-" else number
        if tag == "bool":
            return str(int(element.truth()))
        if self.varies(element, user):
            message = f"<{_MISSION}> is supported only as the time of a basic event's law"
            raise element.refusal(message, f"Use one of {', '.join(_LAWS)}.")
        if tag == PARAMETER:
            return self._names[self._definitions.find(element, user).name]
        if tag in _LAWS:
            return _at_a_time(element, *self._arguments(element, user, None))
        if tag in _FORMS:
            own = element.arguments(len({*re.findall("{[01]}", _FORMS[tag])}))
            texts = [self.text(each, user) for each in own]
            if sum(map(len, texts)) > expressions.MAX_LENGTH:
                raise element.refusal("the expression is too long", "Move a part into a parameter.")
            return _FORMS[tag].format(*texts)
        if tag not in (*SIGNS, "min", "max", "mean"):
            raise element.unsupported()
        texts = [self.text(each, user) for each in element.arguments(1, math.inf)]
        if tag == "mean":
            return f"(({' + '.join(texts)}) / {len(texts)})"
        return (
            f"({f' {SIGNS[tag]} '.join(texts)})" if tag in SIGNS else f"{tag}({', '.join(texts)})"
        )

    def _arguments(self, element: Element, user: Definition, end: int | None) -> list[str]:
        if (count := len(element.children)) not in (counts := _LAWS[element.tag]):
            wanted = " or ".join(map(str, counts))
            raise element.refusal(f"<{element.tag}> has {count} arguments, and takes {wanted}")
        return [self.text(each, user) for each in element.children[:end]]

    def law(self, event: Definition) -> Law:
        if not event.element.children:
            mend = "Give it one, or put the file that has it into this one."
            raise event.element.refusal("it has no probability", mend)
        (element,) = event.element.arguments(1)
        inner, user = self.behind(element, event)
        if inner.tag not in _LAWS or not self.varies(inner, user):
            return "constant", self.text(element, event)
        arguments = self._arguments(inner, user, -1)
        if len(arguments) == 10:
            rate, _, repair, period, first, harm, duration, _, coverage, slip = arguments
            if (harm, duration, coverage, slip) != ("0", "0", "1", "0"):
                message = (
                    "<periodic-test> with tests that take time or are imperfect is not supported"
                )
                raise inner.refusal(
                    message, "Give it 4 or 5 arguments, or draw the part's own graph."
                )
            arguments = [rate, repair, period, first]
        return inner.tag, *arguments


def _at_a_time(element: Element, *arguments: str) -> str:
    """The probability that a law gives at a time of its own."""
    match element.tag, arguments:
        case "exponential", (rate, time):
            return _failed_by(f"({rate} * {time})")
        case "Weibull", (scale, shape, start, time):
            return _failed_by(f"((max({time} - {start}, 0) / {scale}) ^ {shape})")
        case "GLM", (chance, rate, repair, time):
            pace = f"max({rate} + {repair}, 1e-300)"
            settled = _failed_by(f"({pace} * {time})")
            return f"({chance} * exp(-{pace} * {time}) + {rate} / {pace} * {settled})"
    mend = f"Give <{_MISSION}/> as its last argument."
    raise element.refusal(f"<{element.tag}> at a time of its own is not supported", mend)


def _failed_by(hazard: str) -> str:
    """1 − exp(−x), with its digits. An open one is held between two sums of its series."""
    if expressions.is_constant(tree := expressions.parse(hazard)):
        with_sign = float(-expressions.evaluate(tree, {}))
        return expressions.format_number(-math.expm1(min(with_sign, 700)))
    above = f"{hazard} - {hazard}^2 / 2 + {hazard}^3 / 6"
    return f"min(max(1 - exp(-{hazard}), {above} - {hazard}^4 / 24), {above})"


def value_of(text: str) -> float | str:
    return float(text) if re.fullmatch(expressions.NUMBER, text) else text


def graph_of_law(law: Law) -> Any:
    graph = part(probability=value_of(law[1]) if law[0] in ("constant", "GLM") else 0)
    if law[0] not in ("constant", "GLM"):
        del graph.graph["initial"]
    failure = graph.edges["working", "failed"]
    match law:
        case "exponential", rate:
            failure["rate"] = value_of(rate)
        case "GLM", _, rate, repair:
            failure["rate"] = value_of(rate)
            graph.add_edge("failed", "working", rate=value_of(repair))
        case "Weibull", scale, shape, start:
            shifted = f"scipy.weibull_min(c={shape}, loc={start}, scale={scale})"
            failure["after"] = f"weibull({shape}, {scale})" if start == "0" else shifted
            del failure["rate"]
        case "periodic-test", rate, *repairs, period, first:
            failure["rate"], dates = value_of(rate), f"calendar({period}, {first})"
            graph.add_edge("failed", "repair" if repairs else "working", after=dates)
            for repair in repairs:
                graph.add_node("repair", up=False)
                graph.add_edge("repair", "working", rate=value_of(repair))
    return graph
