"""The maximum of a likelihood, found apart for each set of parameters that no term joins."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import networkx as nx
import numpy as np

from sojourn import expressions
from sojourn.errors import ModelError, Problem
from sojourn.expressions import Node
from sojourn.fitting.estimates import Found, estimate
from sojourn.fitting.evidence import Evidence
from sojourn.fitting.search import Surface
from sojourn.fitting.space import Range, Space, ranges_of
from sojourn.fitting.terms import Term
from sojourn.fitting.timers import Timer
from sojourn.quantities import KINDS
from sojourn.results.fit import Estimate


def maximum(
    evidence: Evidence,
    timers: Sequence[Timer],
    values: Mapping[str, float],
    free: Sequence[str],
    rests: Mapping[str, Node],
) -> Found:
    """``values`` hold for the other parameters, and are where the ``free`` ones start."""
    ranges, groups = ranges_of(free, timers, values)
    ranges |= {name: Range(*ends) for name, ends in evidence.ranges.items() if name in ranges}
    arguments = (pair for timer in timers for pair in timer.duration.arguments.items())
    shapes = [value for name, value in arguments if KINDS.get(name) == "number" or name == "sd"]
    shapes = [x for x in shapes if not any(t.duration.arguments.get("mu") == x for t in timers)]
    joined, grouped = nx.utils.UnionFind(free), {name for group in groups for name in group}
    for names in (*groups, *(term.names for term in evidence.terms)):
        joined.union(*(name for name in names if name in ranges))

    def by_block(terms: Sequence[Term]) -> dict[str | None, list[Term]]:
        blocks: dict[str | None, list[Term]] = {}
        for term in terms:
            for root in {joined[name] for name in term.names if name in ranges} or {None}:
                blocks.setdefault(root, []).append(term)
        return blocks

    blocks, guides = by_block(evidence.terms), by_block(evidence.guides)
    with np.errstate(all="ignore"):
        whole = Found(sum(float(np.ravel(term.at(values))[0]) for term in blocks.get(None, ())))
        if not math.isfinite(whole.height):
            mend = "Let the rates and probabilities that are zero vary, or raise them."
            raise ModelError(
                Problem("the data are impossible at the values that are held", mend=mend)
            )
        members: dict[str, dict[str, Range]] = {}
        for name in free:
            members.setdefault(joined[name], {})[name] = ranges[name]
        for root, own in members.items():
            follow = {k: x for k, x in rests.items() if own.keys() & {*expressions.names(x)}}
            if root not in blocks:
                whole.idle += own
                whole.estimates |= {name: Estimate(values[name], *own[name]) for name in own}
                continue
            found = _of_block(
                blocks[root], guides.get(root, []), Space(own, groups), values, follow, shapes
            )
            # Only the first share of a group has a coordinate that is its alone.
            unseen = {x: own[x] for x in own if x in grouped and found.estimates[x].value < 1e-10}
            if list(own) != list(unseen | own):
                space = Space(unseen | own, groups)
                found = _of_block(blocks[root], guides.get(root, []), space, values, follow, shapes)
            _add(whole, found)
    return whole


def _of_block(
    terms: list[Term],
    guides: list[Term],
    space: Space,
    values: Mapping[str, float],
    rests: Mapping[str, Node],
    shapes: Sequence[str],
) -> Found:
    surface, guide = Surface(terms, space, values), Surface(guides, space, values)
    return estimate(surface, guide, space.point(values), rests, shapes)


def _add(whole: Found, part: Found) -> None:
    for name, value in vars(part).items():
        known = getattr(whole, name)
        setattr(whole, name, known | value if isinstance(value, dict) else known + value)
