"""Mappings and lists that know on which lines they were written."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.files import limits


class Entries(dict[Any, Any]):
    """A mapping. ``lines`` has the keys that do not stand on its first ``line``."""

    __slots__ = ("line", "lines")

    def __init__(self, line: int) -> None:
        self.line = line
        self.lines: dict[Hashable, int] | None = None

    def put(self, key: Hashable, value: Any, line: int, problems: list[Problem]) -> None:
        if key in self:
            message = f"duplicate key {key!r}, first given on line {line_of(self, key)}"
            problems.append(Problem(message, mend="Keep one, or rename one.", line=line))
            return
        self[key] = value
        if line != self.line:
            if self.lines is None:
                self.lines = {}
            self.lines[key] = line


def line_of(mapping: Any, key: Hashable = None) -> int | None:
    if not isinstance(mapping, Entries):
        return None
    return mapping.lines.get(key, mapping.line) if mapping.lines else mapping.line


def bare(value: Any) -> Any:
    """A value without its lines."""
    if isinstance(value, dict):
        return {key: bare(part) for key, part in value.items()}
    return [bare(part) for part in value] if isinstance(value, list) else value


def as_name(value: Any) -> Hashable:
    """A list is a tuple, and ``{set: [...]}`` a frozenset. TypeError for any other mapping."""
    if isinstance(value, list):
        return tuple(map(as_name, value))
    if isinstance(value, dict):
        if list(value) != ["set"] or not isinstance(value["set"], list):
            raise TypeError("a mapping is no name")
        return frozenset(map(as_name, value["set"]))
    name: Hashable = value
    return name


def too_deep(line: int) -> ModelError:
    message = f"the file nests deeper than the limit of {limits.NESTING}"
    return ModelError(Problem(message, mend="Check the brackets.", line=line))
