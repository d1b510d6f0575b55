"""A chain of numbered states as it is read, and the draft of its graph."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sojourn.errors import ModelError, Problem
from sojourn.expressions import shorten
from sojourn.files import limits
from sojourn.files.draft import EDGE_KEY, Draft
from sojourn.files.options import (
    ATTRIBUTE,
    PROBABILITIES,
    RATES,
    Options,
    ask_values,
    either,
    settle_values,
)
from sojourn.files.probabilities import normalise
from sojourn.files.text import read_text
from sojourn.model.attributes import ATTRIBUTES, DOWN, PLANNED

PLANNED_LABEL = f"{DOWN}_{PLANNED}"
_KINDS = {"ctmc": RATES, "dtmc": PROBABILITIES}
_TAKEN = (*(each.name for each in ATTRIBUTES), EDGE_KEY, "initial")
# The tools may print as few as six digits.
_ROUNDING = 1e-5
# Rates do not happen to sum to 1 in so many states with several exits.
_BEYOND_CHANCE = 5


class Source:
    """The lines of one file, which knows where it is for the sake of messages."""

    def __init__(self, name: str, text: str, first_line: int = 1) -> None:
        self.name, self.text, self.first_line = name, text, first_line
        self.line = 0

    @classmethod
    def of_file(cls, path: Path, options: Options) -> Source:
        return cls(path.name, read_text(path, options.encoding))

    def __iter__(self) -> Iterator[str]:
        for line, text in enumerate(self.text.split("\n"), self.first_line):
            self.line = line
            if text := text.strip():
                yield text

    def error(self, message: str, mend: str = "Export the model again.") -> ModelError:
        return ModelError(Problem(message, self.name, mend, self.line or None))

    def unexpected(self, text: str, wanted: str) -> ModelError:
        return self.error(f"cannot read {shorten(text)!r}", f"Write {wanted}.")

    def index(self, text: str, size: float = math.inf) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 19):
            raise self.unexpected(text, "a whole number from 0")
        if int(text) >= size:
            mend = "Check that the files belong together."
            raise self.error(f"there is no state {text}: the last is {size - 1}", mend)
        return int(text)

    def number(self, text: str) -> float:
        above, slash, below = text.partition("/")
        try:
            return int(above) / int(below) if slash else float(text)
        except (ValueError, ArithmeticError):
            raise self.unexpected(text, "a number such as 0.25 or 1/4") from None

    def kind(self, word: str) -> str:
        if word.lower() not in _KINDS:
            mend = "Only CTMCs and DTMCs can be read."
            raise self.error(f"the model is of type {shorten(word)}", mend)
        return _KINDS[word.lower()]


@dataclass(slots=True)
class Edge:
    source: int
    target: int
    value: float
    line: int
    action: str = ""
    rewards: dict[str, float] = field(default_factory=dict)


@dataclass
class NumberedChain:
    size: int = 0
    kind: str | None = None
    edges: list[Edge] = field(default_factory=list)
    names: dict[int, str] = field(default_factory=dict)
    labels: dict[str, list[int]] = field(default_factory=dict)
    #: Every reward has an entry, also one that is paid only on edges.
    state_rewards: dict[str, dict[int, float]] = field(default_factory=dict)

    def draft(self, options: Options) -> Draft:
        if self.size > 2 * len(self.edges):
            message = f"there are {self.size:,} states, but only {len(self.edges):,} transitions"
            raise ModelError(Problem(message, mend="Export the model again."))
        limits.check_values(len(self.state_rewards), len(self.edges))
        totals = [0.0] * self.size
        for edge in self.edges:
            totals[edge.source] += edge.value
        kind = settle_values(self.kind, options)
        draft, exits = Draft(), Counter(edge.source for edge in self.edges)
        if kind is None and all(abs(total - 1) <= _ROUNDING for total in totals if total):
            if sum(count > 1 for count in exits.values()) < _BEYOND_CHANCE:
                raise ModelError(ask_values("each state's sum to 1, and the file does not say"))
            kind = PROBABILITIES
            message = "Each state's values sum to 1, so they were read as probabilities of a step."
            draft.assume(f"{message} If they are rates, give {either('values', RATES)}.", True)
        draft.states = self._states()
        if kind is None:
            draft.assume("The file names no type of model, so its values were read as rates.")
        if kind == PROBABILITIES and any(1e-12 < abs(x - 1) <= _ROUNDING for x in totals):
            draft.assume("The probabilities were taken to be rounded, and scaled to sum to 1.")
        entered = {edge.target for edge in self.edges if edge.source != edge.target}
        for edge in self.edges:
            value, total = edge.value, totals[edge.source]
            lone_loop = edge.source == edge.target and exits[edge.source] == value == 1
            lone_loop = lone_loop and edge.source in entered
            if kind == PROBABILITIES:
                value /= total if 1e-12 < abs(total - 1) <= _ROUNDING else 1
            elif kind in (None, RATES) and lone_loop and not (edge.rewards or edge.action):
                continue  # The tools give this loop to every absorbing state.
            data: dict[str, Any] = {ATTRIBUTE[kind or RATES]: value}
            data.update({"label": edge.action} if edge.action else {})
            data.update((_free(name, "reward"), paid) for name, paid in edge.rewards.items())
            draft.transitions.append((edge.source, edge.target, data, edge.line))
        if kind not in (None, RATES):
            normalise(draft, kind)
        if starts := self.labels.get("init"):
            draft.settings["initial"] = starts[0]
            if len(starts := sorted(set(starts))) > 1:
                message = f"{len(starts)} states are initial: each is taken to be equally likely."
                draft.assume(message, doubtful=True)
                draft.settings["initial"] = dict.fromkeys(starts, 1 / len(starts))
        return draft

    def _states(self) -> dict[Any, dict[str, Any]]:
        states: dict[int, dict[str, Any]] = {state: {} for state in range(self.size)}
        for state, name in self.names.items():
            states[state]["label"] = name
        for label, members in self.labels.items():
            name = f"{label}_label" if label in self.state_rewards else _free(label, "label")
            name = "up" if label == "up" else name
            for state in members:
                states[state][name] = True
        if "up" in self.labels:
            for data in states.values():
                data.setdefault("up", False)
        paid_on_edges = {name for edge in self.edges for name in edge.rewards}
        for reward, values in self.state_rewards.items():
            # A reward that is zero everywhere is still one.
            for state, value in (values or ({} if reward in paid_on_edges else {0: 0.0})).items():
                states[state][_free(reward, "reward")] = value
        for state in self.labels.get(PLANNED_LABEL, ()):
            states[state][DOWN] = PLANNED
        return states


def _free(name: str, kind: str) -> str:
    """A name that has no meaning of its own in a graph."""
    return f"{name}_{kind}" if name.lower() in _TAKEN else name
