"""Taking the aged starts out of the chain, which leaves those where all is new.

The weights of points may be negative, but the chances of leaving are kept apart from those of
staying, as Grassmann, Taksar and Heyman do. So a rare way out keeps its digits.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats
from sojourn.solvers.stationary import closed_classes
from sojourn.solvers.two_times.zones import Start

#: With more returns than these, a plain inverse would lose too much of the chance of leaving.
_MANY_RETURNS = 1e4


class Anchor(NamedTuple):
    """One point of a class in which all is never new, which stands in for such a start."""

    node: int
    aged: int
    point: int


Blocks = Mapping[Any, Mapping[Any, Floats]]


class Reduced(NamedTuple):
    kept: list[Start | Anchor]
    #: From each of those to the next.
    chances: Floats
    #: By start: how often each of its points is met, on the way from each that is kept.
    visits: dict[Start, Floats]


def _reached(
    blocks: Blocks, first: Sequence[Start], sizes: Mapping[Start, int]
) -> dict[Start, Bools]:
    found = {start: np.full(size, start in first) for start, size in sizes.items()}
    waiting = {start: found[start].copy() for start in first}
    while waiting:
        rows = waiting.pop(source := next(iter(waiting)))
        for target, block in blocks[source].items():
            if not found[target].all() and (new := block[rows].any(axis=0) & ~found[target]).any():
                found[target] |= new
                waiting[target] = waiting.get(target, False) | new
    return found


def reduce(blocks: Blocks, first: Sequence[Start], sizes: Mapping[Start, int]) -> Reduced:
    """An anchor lies in the start that is taken out last, which should be one often met."""
    found = _reduced(blocks, first, sizes, set())
    rows = [k for k, start in enumerate(found.kept) if isinstance(start, Anchor)]
    often = {max(found.visits, key=lambda x: np.abs(found.visits[x][row]).sum()) for row in rows}
    return _reduced(blocks, first, sizes, often) if often else found


def _reduced(
    blocks: Blocks, first: Sequence[Start], sizes: Mapping[Start, int], last: set[Start]
) -> Reduced:
    reached = _reached(blocks, first, sizes)
    met = [start for start in sizes if reached[start].any()]
    kept: list[Start | Anchor] = [start for start in met if start.aged < 0]
    out: dict[Any, dict[Any, Floats]] = {
        i: {j: x for j, x in blocks[i].items() if reached[j].any()} for i in met
    }
    into: dict[Any, dict[Any, None]] = {start: {} for start in met}
    for source in met:
        for target in out[source]:
            into[target][source] = None
    waiting, steps = dict.fromkeys(start for start in met if start.aged >= 0), []
    while waiting:
        del waiting[start := min(waiting, key=lambda x: (x in last, len(into[x]) * len(out[x])))]
        live, size = reached[start].copy(), sizes[start]
        onward, sources = out.pop(start), into.pop(start)
        own = onward.pop(start, np.zeros((size, size))) * live[:, None]
        entries = {source: out[source].pop(start) for source in sources if source != start}
        for target in onward:
            del into[target][start]
        leaves = sum((x.any(axis=1) for x in onward.values()), np.zeros(size)) > 0
        anchors = [Anchor(*start, point) for point in _anchors(own, leaves | ~live)]
        for anchor in anchors:
            kept.append(anchor)
            onward[anchor], into[anchor], out[anchor] = own[:, [anchor.point]], {}, {}
            entries[anchor] = np.eye(size)[[anchor.point]]
        for anchor in anchors:
            own[:, anchor.point] = 0
        exits = np.where(live, sum((x.sum(axis=1) for x in onward.values()), np.zeros(size)), 1)
        stays = _stays(own, exits) * live
        weights = {source: entry @ stays for source, entry in entries.items()}
        for source, weight in weights.items():
            for target, block in onward.items():
                out[source][target] = out[source].get(target, 0) + weight @ block
                into[target][source] = None
        steps.append((start, weights))
    visits: dict[Any, Floats] = {x: np.eye(len(kept))[:, [k]] for k, x in enumerate(kept)}
    for start, weights in reversed(steps):
        none = np.zeros((len(kept), sizes[start]))
        visits[start] = sum((visits[source] @ x for source, x in weights.items()), none)
    place, chances = {start: k for k, start in enumerate(kept)}, np.zeros((len(kept),) * 2)
    for each in kept:
        for target, block in out[each].items():
            chances[place[each], place[target]] = block.item()
    return Reduced(kept, chances, {start: visits[start] for start in met})


def _anchors(own: Floats, leaves: Bools) -> list[int]:
    """The heaviest point of each class that is never left."""
    if leaves.all():
        return []
    links = np.pad(np.column_stack([own != 0, leaves]), ((0, 1), (0, 0))).astype(float)
    classes, found = closed_classes(links), []
    for number in set(classes.tolist()) - {-1, classes[-1]}:
        points = np.flatnonzero(classes == number)
        balance = np.vstack(
            [own[np.ix_(points, points)].T - np.eye(len(points)), np.ones(len(points))]
        )
        weights = np.linalg.lstsq(balance, np.eye(len(balance))[-1], rcond=None)[0]
        found.append(int(points[weights.argmax()]))
    return found


def _stays(own: Floats, exits: Floats) -> Floats:
    """By point of entry, how often each point is met before the block is left."""
    from scipy.linalg import solve_triangular

    size = len(exits)
    among = own * (1 - np.eye(size))
    try:
        found = np.linalg.inv(np.diag(among.sum(axis=1) + exits) - among)
        if np.abs(found).sum(axis=1).max() < _MANY_RETURNS:
            return np.asarray(found)
        order = np.argsort(np.abs(found).sum(axis=0))
    except np.linalg.LinAlgError:
        order = np.argsort(np.abs(np.linalg.matrix_power(own, 64)).sum(axis=0))
    table, pivots = np.column_stack([among[np.ix_(order, order)], exits[order]]), np.zeros(size)
    for k in range(size):
        pivots[k] = table[k, k + 1 :].sum()
        table[k + 1 :, k] /= pivots[k]
        table[k + 1 :, k + 1 :] += np.outer(table[k + 1 :, k], table[k, k + 1 :])
    factors = -table[:, :size]
    np.fill_diagonal(factors, pivots)
    lower = solve_triangular(
        factors, np.eye(size), lower=True, unit_diagonal=True, check_finite=False
    )
    back = np.argsort(order)
    return np.asarray(solve_triangular(factors, lower, check_finite=False)[np.ix_(back, back)])
