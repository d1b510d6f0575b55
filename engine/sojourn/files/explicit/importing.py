"""A chain of numbered states as it is read, and the draft of its graph."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints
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
from sojourn.model.compiled import Numbered
from sojourn.model.edge_list import Columns, EdgeList
from sojourn.solvers.matrices import marked, sum_by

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


@dataclass
class NumberedChain:
    size: int = 0
    kind: str | None = None
    #: By edge.
    sources: list[int] = field(default_factory=list)
    targets: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    actions: dict[int, str] = field(default_factory=dict)
    edge_rewards: dict[str, dict[int, float]] = field(default_factory=dict)
    #: By state.
    names: dict[int, str] = field(default_factory=dict)
    labels: dict[str, list[int]] = field(default_factory=dict)
    #: Every reward has an entry, also one that is paid only on edges.
    state_rewards: dict[str, dict[int, float]] = field(default_factory=dict)

    def add_edge(self, source: int, target: int, value: float, line: int, action: str = "") -> int:
        """Returns the edge's number."""
        edge = len(self.sources)
        self.sources.append(source)
        self.targets.append(target)
        self.values.append(value)
        self.lines.append(line)
        if action:
            self.actions[edge] = action
        return edge

    def totals(self) -> Floats:
        return sum_by(np.array(self.sources, np.intp), np.array(self.values), self.size)

    def draft(self, options: Options) -> Draft:
        if self.size > 2 * len(self.sources):
            message = f"there are {self.size:,} states, but only {len(self.sources):,} transitions"
            raise ModelError(Problem(message, mend="Export the model again."))
        limits.check_values(len(self.state_rewards), len(self.sources))
        limits.check_values(len(self.labels) + len(self.state_rewards), self.size)
        source, target = np.array(self.sources, np.intp), np.array(self.targets, np.intp)
        value, totals = np.array(self.values, float), self.totals()
        draft, exits = Draft(), np.bincount(source, minlength=self.size)
        kind = settle_values(self.kind, options) or _guess_kind(totals, exits, draft)
        rounded = (np.abs(totals - 1) > 1e-12) & (np.abs(totals - 1) <= _ROUNDING)
        if kind == PROBABILITIES and rounded.any():
            draft.assume("The probabilities were taken to be rounded, and scaled to sum to 1.")
            value /= np.where(rounded, totals, 1.0)[source]
        on_edges, lines = self._on_edges(ATTRIBUTE[kind], value), self.lines
        # The tools give a loop of rate 1 to every absorbing state.
        added = (source == target) & (exits[source] == 1) & (value == 1) & (kind == RATES)
        added &= marked(target[source != target], self.size)[source]
        added[[*self.actions, *itertools.chain(*self.edge_rewards.values())]] = False
        if added.any():
            kept = np.flatnonzero(~added)
            source, target, on_edges = source[kept], target[kept], on_edges.taking(kept)
            lines = [*itertools.compress(lines, ~added)]
        states = Numbered(self.size)
        draft.add_listed(EdgeList(states, source, target, self._on_states(), on_edges, lines))
        if kind != RATES:
            normalise(draft, kind)
        if starts := self.labels.get("init"):
            draft.settings["initial"] = starts[0]
            if len(starts := sorted(set(starts))) > 1:
                message = f"{len(starts)} states are initial: each is taken to be equally likely."
                draft.assume(message, doubtful=True)
                draft.settings["initial"] = dict.fromkeys(starts, 1 / len(starts))
        return draft

    def _on_edges(self, attribute: str, value: Floats) -> Columns:
        columns = Columns(len(value), {attribute: value})
        _put(columns, "label", self.actions)
        for reward, paid in self.edge_rewards.items():
            _put(columns, _free(reward, "reward"), paid)
        return columns

    def _on_states(self) -> Columns:
        columns = Columns(self.size)
        _put(columns, "label", self.names)
        for label, members in self.labels.items():
            name = f"{label}_label" if label in self.state_rewards else _free(label, "label")
            if label == "up":
                columns.put(name := "up", slice(None), False)
            if members:
                columns.put(name, members, True)
        for reward, values in self.state_rewards.items():
            # A reward that is zero everywhere is still one.
            paid = values or ({} if self.edge_rewards.get(reward) else {0: 0.0})
            _put(columns, _free(reward, "reward"), paid)
        _put(columns, DOWN, dict.fromkeys(self.labels.get(PLANNED_LABEL, ()), PLANNED))
        return columns


def _guess_kind(totals: Floats, exits: Ints, draft: Draft) -> str:
    if not (np.abs(totals[totals != 0] - 1) <= _ROUNDING).all():
        draft.assume("The file names no type of model, so its values were read as rates.")
        return RATES
    if (exits > 1).sum() < _BEYOND_CHANCE:
        raise ModelError(ask_values("each state's sum to 1, and the file does not say"))
    message = "Each state's values sum to 1, so they were read as probabilities of a step."
    draft.assume(f"{message} If they are rates, give {either('values', RATES)}.", True)
    return PROBABILITIES


def _put(columns: Columns, name: str, values: Mapping[int, Any]) -> None:
    if values:
        columns.put(name, [*values], np.array([*values.values()], dtype=object))


def _free(name: str, kind: str) -> str:
    """A name that has no meaning of its own in a graph."""
    return f"{name}_{kind}" if name.lower() in _TAKEN else name
