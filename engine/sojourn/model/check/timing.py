"""How each edge is timed, and the combinations of attributes that say nothing or too much."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sojourn.arrays import Bools, Ints
from sojourn.errors import Problem, nearest
from sojourn.expressions import as_float
from sojourn.model.attributes import TAKES, named
from sojourn.model.compiled import AFTER, BRANCH, KERNEL, RATE, Structure

_OTHER_WORDS = {
    "weight": "rate",
    "lambda": "rate",
    "λ": "rate",
    "intensity": "rate",
    "p": "probability",
    "prob": "probability",
    "time": "after",
    "delay": "after",
    "duration": "after",
    "distribution": "after",
}
_TIMINGS = named("timing", owner="edge")


def classify_edges(
    structure: Structure,
    has_rate: Bools,
    has_probability: Bools,
    data: Sequence[Mapping[Any, Any]],
    problems: list[Problem],
) -> Ints:
    """The kind of each edge. One that is wrong is reported, and passed on as a RATE edge."""
    source, has_after, has_sojourn = structure.source, structure.after >= 0, structure.sojourn >= 0
    kind = np.full(len(source), RATE, dtype=np.int8)
    if has_rate.all() and not (has_after.any() or has_probability.any() or has_sojourn.any()):
        return kind

    def count(edges: Bools) -> Ints:
        return np.bincount(source[edges], minlength=structure.size)

    def edges(wrong: Bools, message: str, mend: str) -> None:
        for edge in np.flatnonzero(wrong).tolist():
            problems.append(structure.edge_problem(edge, message, mend))

    def states(wrong: Bools, message: str, mend: str) -> None:
        for state in np.flatnonzero(wrong).tolist():
            problems.append(structure.state_problem(state, message, mend))

    untimed = ~has_rate & ~has_after
    bare, drawn = untimed & ~has_probability, has_after & has_probability & ~has_rate
    in_kernel_form = (count(drawn) > 0) & (count(~drawn) == 0) & ~has_sojourn
    lone = bare & ((count(untimed) == 1) & has_sojourn)[source]
    kind[has_after & ~has_rate & ~has_probability] = AFTER
    kind[drawn & in_kernel_form[source]] = KERNEL
    kind[(untimed & has_probability) | lone] = BRANCH

    edges(
        has_rate & has_after,
        "it has both rate and after",
        "Keep one, or make them two parallel edges of a MultiDiGraph.",
    )
    edges(
        has_rate & has_probability,
        "it has both rate and probability",
        "Multiply them into one rate, or write after=sj.Exponential(rate=...) for the kernel form.",
    )
    edges(
        drawn & ~in_kernel_form[source],
        "it has probability and after, but its state is not in kernel form",
        "Give every edge of the state both, and the state no sojourn.",
    )
    states(
        (count(untimed & has_probability) > 0) & ~has_sojourn & (count(drawn) == 0),
        "its edges have probabilities, but nothing says when they are taken",
        "Give it a sojourn (0 for a decision), or give each of its edges an after too.",
    )
    states(
        has_sojourn & (count(untimed | has_probability) == 0),
        "it has a sojourn, but no edge to take when that ends",
        "Add a bare edge or edges with probability, or remove the sojourn.",
    )

    @functools.cache
    def weights_sum_to_one() -> bool:
        weights = [as_float(entry.get("weight")) or 0.0 for entry in data]
        return bool(np.abs(np.bincount(source, weights)[source] - 1).max() <= 1e-3)

    for edge in np.flatnonzero(bare).tolist():
        slip = _slip(data[edge], sure=bool(lone[edge])) if data[edge] else None
        if slip and "weight" in data[edge] and weights_sum_to_one():
            slip = "Did you mean 'probability' for 'weight'? Those of each state sum to 1."
        if slip:
            problems.append(structure.edge_problem(edge, "it has no timing", slip))
        elif not lone[edge] and has_sojourn[source[edge]]:
            mend = "Give it a probability: only a state's lone bare edge may go without."
            problems.append(structure.edge_problem(edge, "it has no timing", mend))
        elif not lone[edge]:
            mend = "Give it a rate or an after, or give its state a sojourn."
            problems.append(structure.edge_problem(edge, "it has no timing", mend))
    return kind


def _slip(attributes: Mapping[Any, Any], sure: bool) -> str | None:
    """The mend for an attribute that was meant as the timing. A valid edge needs a ``sure`` one."""
    if TAKES in attributes and not sure:
        return "An edge that takes a part needs none, but only in a system that has stocks."
    for name in attributes:
        if name in _TIMINGS:
            continue
        meant = nearest(name, _TIMINGS, 0.85 if sure else 0.7)
        if not sure:
            words = re.split(r"[\W_]+", str(name).lower())
            meant = meant or _OTHER_WORDS.get(words[-1], "rate" if "rate" in words else None)
            if {"mttf", "mtbf", "mttr"} & set(words):
                return f"If {name!r} is its mean time, write after=exponential(mean=...)."
        if meant:
            return f"Did you mean {meant!r} for {name!r}?"
    return None
