"""YAML 1.2 to a tree, and back. The library parses; what the values mean is decided here."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from sojourn.errors import ModelError, Problem
from sojourn.files import limits
from sojourn.files.documents.tree import Entries, as_name, too_deep

_WORDS = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
    **dict.fromkeys((".nan", ".NaN", ".NAN"), math.nan),
    **{
        sign + inf: float(f"{sign}inf")
        for sign in ("", "+", "-")
        for inf in (".inf", ".Inf", ".INF")
    },
}
# 010 is left as text: it is a name such as a pattern of bits, and as a quantity it reads as ten.
_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9][0-9]*+)(\.[0-9]*+)?|(\.[0-9]++))([eE][-+]?[0-9]++)?")
# As names, 1.10 and 1.1 are two states, and 1e3 is not 1000.
_NUMBERED_NAME = re.compile(r"[0-9]++\.0*+[1-9][0-9]*0|[0-9]++[eE][0-9]++")
_NAME_KEYS = ("from", "to", "state", "initial")
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "null", "map", "seq")}
_TEXT_TAGS = ("!", "tag:yaml.org,2002:str")


def parse(text: str, problems: list[Problem]) -> Any:
    try:
        try:
            builder = _Builder(_fast_events(text))
            tree = builder.document()
        except YAMLError:
            # The C parser knows only YAML 1.1, so the slow one has the last word.
            builder = _Builder(_events(text))
            tree = builder.document()
    except YAMLError as error:
        raise ModelError(_syntax_problem(error, text)) from error
    except (AssertionError, OverflowError, UnicodeError, ValueError) as error:
        if isinstance(error, ModelError):
            raise
        # The library fails so on a %YAML line of another version, and on impossible escapes.
        raise ModelError(Problem(f"this is not YAML 1.2: {error}")) from error
    problems += builder.problems
    return tree


def _events(text: str) -> Iterator[Any]:
    yield from YAML(typ="safe", pure=True).parse(text)


def _fast_events(text: str) -> Iterator[Any]:
    try:
        from _ruamel_yaml import CParser
    except ImportError:
        return _events(text)
    return iter(CParser(text).get_event, None)


def _syntax_problem(error: Any, text: str) -> Problem:
    mark = getattr(error, "problem_mark", None)
    line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
    message = getattr(error, "problem", None) or str(error).splitlines()[0]
    if (start := getattr(error, "context_mark", None)) and start.line + 1 != line:
        message += f", in what begins on line {start.line + 1}"
    row = "".join(text.split("\n", line)[line - 1 : line])
    mend = (
        "Check the brackets, the quotes and the indentation, and quote text that has signs in it."
    )
    if "\t" in row:
        mend = "Use spaces in place of tabs."
    elif row.startswith("```"):
        mend = "Remove the lines of backticks around the model."
    elif (odd := text.find("\xa0")) >= 0 and (at := text.count("\n", 0, odd) + 1) <= line:
        mend = f"Line {at} has a no-break space: type a plain one."
    return Problem(f"this is not valid YAML: {message}", mend=mend, line=line)


class _Builder:
    def __init__(self, stream: Iterator[Any]) -> None:
        self.stream = stream
        self.problems: list[Problem] = []
        #: Each anchor's value, its size, and how deep it nests.
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.size = self.aliased = self.deepest = 0

    def document(self) -> Any:
        found = []
        for event in self.stream:
            if isinstance(event, events.DocumentStartEvent):
                value = self.value(next(self.stream), 0)
                found += [] if value is None else [value]
                if len(found) > 1:
                    raise _error("a second document begins", "Keep one model in a file.", event)
        return found[0] if found else None

    def value(self, event: Any, depth: int, name: bool = False) -> Any:
        kind = type(event)
        if kind is events.AliasEvent:
            return self.alias(event, depth)
        tag, before, deepest = event.tag, self.size, self.deepest
        if tag and tag not in _TAGS and tag not in _TEXT_TAGS:
            mend = "Remove it: a model file holds plain data. Quote text that starts with !."
            raise _error(f"the tag {tag!r} is not allowed", mend, event)
        self.deepest = depth
        self.size += 1
        if kind is events.ScalarEvent:
            self.size += len(event.value) // 100
            is_text = tag in _TEXT_TAGS or (event.style and not tag)
            value = event.value if is_text else _scalar(event.value, name)
        elif depth >= limits.NESTING:
            raise too_deep(event.start_mark.line + 1)
        elif kind is events.MappingStartEvent:
            value = self.mapping(event.start_mark.line + 1, depth + 1)
        else:
            value = []
            while type(item := next(self.stream)) is not events.SequenceEndEvent:
                value.append(self.value(item, depth + 1))
        if event.anchor:
            self.anchors[event.anchor] = value, self.size - before, self.deepest - depth
        self.deepest = max(deepest, self.deepest)
        return value

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            mend = (
                f"Define &{event.anchor} earlier and outside it, or quote text that starts with *."
            )
            raise _error(f"the alias *{event.anchor} stands for nothing", mend, event)
        value, size, height = self.anchors[event.anchor]
        self.size += size
        self.aliased += size
        self.deepest = max(self.deepest, depth + height)
        if self.deepest > limits.NESTING:
            raise too_deep(event.start_mark.line + 1)
        if self.aliased > limits.ALIASED_VALUES:
            message = f"the aliases expand beyond the limit of {limits.ALIASED_VALUES:,} values"
            raise _error(message, "Use parameters for what repeats.", event)
        return value

    def mapping(self, line: int, depth: int) -> Entries:
        entries, merged = Entries(line), []
        while type(event := next(self.stream)) is not events.MappingEndEvent:
            key = self.value(event, depth, name=True)
            value = self.value(next(self.stream), depth, name=key in _NAME_KEYS)
            if key == "<<" and not getattr(event, "style", None):
                others = value if isinstance(value, list) else [value]
                if not all(isinstance(other, dict) for other in others):
                    raise _error("<< merges only mappings", "Give it an alias of one.", event)
                merged += others
                continue
            try:
                entries.put(as_name(key), value, event.start_mark.line + 1, self.problems)
            except TypeError:
                raise _error("a mapping is used as a key", "Check the braces.", event) from None
        for other in merged:
            entries.update({key: value for key, value in other.items() if key not in entries})
        return entries


def _error(message: str, mend: str, event: Any) -> ModelError:
    return ModelError(Problem(message, mend=mend, line=event.start_mark.line + 1))


def _scalar(text: str, name: bool) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    if not (number := _NUMBER.fullmatch(text)) or (name and _NUMBERED_NAME.fullmatch(text)):
        return text
    return float(text) if number.lastindex or len(text) > limits.DIGITS + 1 else int(text)


# Saved files read the same in YAML 1.1, where on and no are truth values and 1e-3 is text.
_BARE = re.compile(r"[^\W\d](?:[-\w.*/+^() ]*[\w.)])?")
_TAKEN = {"yes", "no", "on", "off", "true", "false", "null"}
# A key may be 1024 characters long, unless ? announces it.
_LONGEST_KEY = 250


def render(document: dict[str, Any]) -> str:
    """A model file in the layout of the manual: a line for each state and each transition."""
    return "".join(f"{line}\n" for line in _block(document, ""))


def _block(document: dict[str, Any], indent: str) -> Iterator[str]:
    for key, value in document.items():
        line = f"{indent}{key}: {_flow(value)}" if key != "transitions" else ""
        short = key not in ("states", "measures", "components") and 0 < len(line) <= 100
        if not (value and isinstance(value, dict | list)) or short:
            yield line or f"{indent}{key}: []"
            continue
        yield f"{indent}{key}:"
        if isinstance(value, list):
            yield from (f"{indent}  - {_flow(item)}" for item in value)
            continue
        for name, item in value.items():
            head = f"{indent}  {_key(name, f'{chr(10)}{indent}  ')}:"
            if key == "components":
                yield head
                yield from _block(item, f"{indent}    ")
            else:
                yield f"{head} {_flow(item)}"


def _key(name: Any, gap: str = " ") -> str:
    text = _flow(name)
    return text if len(text) <= _LONGEST_KEY else f"? {text}{gap}"


def _flow(value: Any) -> str:
    if isinstance(value, str):
        if _BARE.fullmatch(value) and value.lower() not in _TAKEN:
            return value
        quoted = json.dumps(value, ensure_ascii=False)
        return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    if not isinstance(value, float):
        return json.dumps(value)
    text = repr(value)
    if not math.isfinite(value):
        return text.replace("inf", ".inf").replace("nan", ".nan")
    return text if "." in text else text.replace("e", ".0e")
