"""The timing of edges that have only a weight or a label."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from sojourn import expressions
from sojourn.distributions import Fixed, as_duration
from sojourn.errors import ModelError, Problem
from sojourn.files.draft import Draft
from sojourn.files.matrices.guesses import sum_to
from sojourn.files.numbers import PER_CENT, Numbers, scaled
from sojourn.files.options import (
    ATTRIBUTE,
    COUNTS,
    MEANING,
    PERCENT,
    PROBABILITIES,
    RATES,
    Options,
    ask_values,
    either,
)
from sojourn.files.probabilities import normalise
from sojourn.files.tables.conversion import Conversion, split_unit
from sojourn.model.attributes import named

_Edge = tuple[Hashable, Hashable, dict[str, Any], int | None]

_TIMINGS = named("timing", owner="edge")
# "rate 0.01", "after: 24", "p = 0.3" and "λ1 = 0.01".
_NAMED = re.compile(
    r"(?:(?P<rate>(?:\w+[ _])?rate(?= |[=:])|(?:[λμµ]|lambda|mu)\w*(?= ?=))|(?P<after>after\b)"
    r"|(?P<probability>prob(?:ability)?\b|p(?= ?=)))(?: ?[=:] ?| (?=[\w.]))(?P<value>.+)",
    re.IGNORECASE,
)
_MEAN_TIME = re.compile(r"(?:mt[tb][fr]|t(?![a-z])|tau|τ)\w*|\w*time", re.IGNORECASE)
_LEADING_NUMBER = re.compile(rf"[-+]?{expressions.NUMBER} ?")


class _Label(NamedTuple):
    #: The attribute that it gives, or None for a bare number or expression.
    timing: str | None
    value: Any
    unit: str = ""


def settle_timings(draft: Draft, options: Options, zero_is_default: bool = False) -> None:
    """Give each edge that lacks its timing the one in its weight or in its label.

    yEd gives a new property the default 0, so such a rate may never have been filled in.
    """
    exits = Counter(edge[0] for edge in draft.transitions if not {"rate", "after"} & {*edge[2]})
    lacking = [
        edge
        for edge in draft.transitions
        if edge[2].keys().isdisjoint(_TIMINGS) and (exits[edge[0]] > 1 or not _stays(draft, edge))
    ]
    unset = [edge for edge in draft.transitions if zero_is_default and _has_zero_rate(edge[2])]
    weight = _weight(draft) if lacking else None
    if weight:
        _take_weights(draft, weight, options.values)
    elif lacking or unset:
        _take_labels(draft, lacking, unset, options)
    if any("probability" in edge[2] for edge in draft.transitions):
        normalise(draft, options.values if options.values in (PERCENT, COUNTS) else PROBABILITIES)


def _stays(draft: Draft, edge: _Edge) -> bool:
    """Whether the edge's source has a sojourn."""
    return "sojourn" in draft.states.get(edge[0], ())


def _has_zero_rate(data: dict[str, Any]) -> bool:
    timings = [name for name in _TIMINGS if name in data]
    return timings == ["rate"] and data["rate"] == 0 and "label" in data


def _weight(draft: Draft) -> str | None:
    """The attribute that holds the values, if no edge has a timing."""
    edges = [edge[2] for edge in draft.transitions]
    names = {name for data in edges for name in data}
    weight = next((name for name in ("weight", "Weight", "value") if name in names), None)
    if not weight or not names.isdisjoint(_TIMINGS):
        return None
    unweighted = all(data.get(weight, 1) == 1 for data in edges)
    if unweighted and all(re.search("[0-9]", str(data.get("label", ""))) for data in edges):
        for data in edges:
            data.pop(weight, None)  # It is Gephi's default, and the labels hold the values.
        return None
    return weight


def _take_weights(draft: Draft, weight: str, kind: str | None) -> None:
    if kind is None:
        line = draft.transitions[0][3]
        raise ModelError([*draft.problems, ask_values(f"the edges have only a {weight!r}", line)])
    for _, _, data, _ in draft.transitions:
        if weight in data:
            data[ATTRIBUTE[kind]] = data.pop(weight)
    draft.assume(f"The edges' {weight!r} was read as {MEANING[kind]}.")


def _take_labels(draft: Draft, lacking: list[_Edge], unset: list[_Edge], options: Options) -> None:
    edges = [edge for edge in lacking + unset if "label" in edge[2]]
    texts = [" ".join(str(edge[2]["label"]).split()) for edge in edges]
    numbers, read = Numbers(options.decimal), []
    numbers.observe(texts)
    for edge, text in zip(edges, texts, strict=True):
        try:
            label = _read_label(text, numbers, draft.settings.get("parameters") or ())
        except ModelError as error:
            if "rate" not in edge[2]:
                draft.note(error, edge[3], f"edge {edge[0]!r} -> {edge[1]!r}")
                edge[2]["rate"] = 1
            continue
        if "rate" not in edge[2] or not isinstance(label.value, str):
            read.append((edge, label))
    if not read:
        return
    bare = [(edge, x) for edge, x in read if not (x.timing or x.unit or _stays(draft, edge))]
    kind = options.values or _guess(draft, bare)
    conversion, taken = Conversion(draft), Counter[str]()
    for edge, (timing, value, unit) in read:
        _, _, data, line = edge
        if data.pop("rate", None) is not None:
            draft.assume("Where an edge's rate is 0, its label was taken instead.", doubtful=True)
        is_share = _stays(draft, edge) or (unit == "%" and options.values != RATES)
        timing = timing or ("probability" if is_share else ATTRIBUTE[kind])
        del data["label"]
        data[timing] = scaled(value, 1 / PER_CENT) if unit == "%" and kind == PERCENT else value
        taken[timing] += 1
        if timing != "probability":
            unit = "" if unit == "%" else unit  # The sign has scaled its number already.
            conversion.note(data, timing, unit, line, f"edge {edge[0]!r} -> {edge[1]!r}")
    conversion.finish()
    words = {"rate": "rates", "after": "durations", "probability": PROBABILITIES}
    words |= {"probability": MEANING[kind]} if kind in (PERCENT, COUNTS) else {}
    draft.assume(f"The edges' labels were read as {' and '.join(map(words.__getitem__, taken))}.")


def _read_label(text: str, numbers: Numbers, parameters: Any) -> _Label:
    timing, rest = None, text
    if named := _NAMED.fullmatch(text):
        timing, rest = next(name for name in _TIMINGS if named[name]), named["value"]
    if not timing and re.match(r"exp ?\((?!-)", text, re.IGNORECASE):
        message = f"its label {expressions.shorten(text)!r} may give a rate or a mean"
        raise ModelError(Problem(message, mend='Write "rate = 0.1" or "exponential(mean=10)".'))
    value = numbers.quantity(rest)
    if not isinstance(value, str):
        return _Label(timing, value, "%" if "%" in rest else "")
    if own := split_unit(value, parameters):
        if timing or own[1].is_rate:
            return _Label(timing or "rate", own[0], _LEADING_NUMBER.sub("", value, count=1))
    elif timing:
        return _Label(timing, value)
    elif not _MEAN_TIME.fullmatch(value) and (label := _expression_or_duration(value)):
        return label
    mend = 'Write a rate such as "0.01" or "rate = 1/24", or a duration such as "after = 24".'
    raise ModelError(Problem(f"its label {expressions.shorten(text)!r} is no timing", mend=mend))


def _expression_or_duration(text: str) -> _Label | None:
    try:
        is_expression = isinstance(as_duration(text), Fixed) and not text.lower().startswith(
            "fixed("
        )
    except ModelError:
        return None
    return _Label(None if is_expression else "after", text)


def _guess(draft: Draft, bare: list[tuple[_Edge, _Label]]) -> str:
    """What bare labels are. Only a chain in steps draws a state's loop with a number."""
    sums: dict[Hashable, float] = {}
    for edge, label in bare:
        number = np.inf if isinstance(label.value, str) else label.value
        sums[edge[0]] = sums.get(edge[0], 0) + number
    totals = np.array(list(sums.values()), dtype=float)
    loops = any(edge[0] == edge[1] for edge, _ in bare)
    if len(bare) == len(draft.transitions) and sum_to(totals, 1):
        if loops:
            return PROBABILITIES
        question = ask_values("each state's labels sum to about 1", bare[0][0][3])
        raise ModelError([*draft.problems, question])
    if sum_to(totals, 100):
        option = either("values", PERCENT)
        draft.assume(f"Each state's labels sum to 100. If they are percent, give {option}.", True)
    elif loops:
        option = either("values", PROBABILITIES, COUNTS)
        draft.assume(f"A loop's label was read as a rate. If it is none, give {option}.", True)
    return RATES
