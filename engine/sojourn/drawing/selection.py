"""Which states and transitions to draw. It works on the arrays, as a model may be huge."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.model.compiled import BRANCH, RATE, Model, Structure

#: With no ``most``: up to the first count all is drawn, and beyond it the second count.
CHAIN, GRID_COLUMNS, OTHER = (12, 8), (8, 5), (40, 16)
ARROWS = 140, 70
LONGEST_RING = 24
#: These hold whatever is asked for.
MOST_ARROWS, MOST_STATES, MOST_PARALLEL = 500, 200, 8


@dataclass
class Selection:
    states: list[int]
    #: Each gap stands for states that are left out: how many, and the first of them.
    gaps: list[tuple[int, int]] = field(default_factory=list)
    #: An edge of the model, and its ends as places in ``states + gaps``.
    arrows: list[tuple[int, int, int]] = field(default_factory=list)
    reason: str = ""
    #: How many arrows were left out for having less than the ``weakest`` share of a state's exits.
    weak: int = 0
    weakest: float = 0.0


def select(
    model: Model,
    most: int | None,
    around: int | None,
    pins: Sequence[complex | None],
    probabilities: Callable[[], Floats | None],
    weakest: float = 0.0,
) -> Selection:
    """All of a small model. Of a large one, the ends of its chain or its likeliest states."""
    structure, size = model.structure, model.structure.size
    exits = _exit_shares(model) if weakest else None

    def thinned(found: Selection) -> Selection:
        if exits is None:
            return found
        kept = [arrow for arrow in found.arrows if not exits[arrow[0]] < weakest]
        return replace(found, arrows=kept, weak=len(found.arrows) - len(kept), weakest=weakest)

    limit = None if most is None else min(most, MOST_STATES)
    if size > (limit or CHAIN[0]) or around is not None:
        shortened = _shortened(model, limit, around, pins, probabilities)
        if shortened is not None:
            return thinned(shortened)
    whole_arrows, most_arrows = ARROWS if most is None else (MOST_ARROWS, MOST_ARROWS)
    count = limit or OTHER[1]
    if size <= (count if limit or around is not None else OTHER[0]):
        whole = thinned(_among(structure, range(size)))
        if len(whole.arrows) <= whole_arrows:
            return whole
    shares = None if around is not None else probabilities()
    start = int(np.argmax(model.initial)) if around is None else around
    ranked = _nearest(model, start, count, both_ways=around is not None)
    centre = "the initial state" if around is None else structure.states[start]
    reason = f"those nearest to {centre}"
    if shares is not None:
        ranked, reason = _likeliest(shares, ranked, count), "the most probable"
    edges = _edges_among(structure, ranked)
    while len((chosen := thinned(_among(structure, sorted(ranked), edges))).arrows) > most_arrows:
        del ranked[-max(1, len(ranked) // 12) :]
    chosen.reason = reason
    return chosen


def _exit_shares(model: Model) -> Floats:
    """For each edge, the most that its share of its state's exits can be."""
    structure, rate = model.structure, model.rate
    source, timed = structure.source, structure.duration >= 0
    # No stay lasts longer on average than any of the times that race in it.
    stay = 1 / np.maximum(np.bincount(source, rate, structure.size), 1e-300)
    if not structure.keeps_clock.any():
        means = np.array([law.mean for law in model.laws])
        racing = timed & (structure.kind <= BRANCH)
        np.minimum.at(stay, source[racing], means[structure.duration[racing]])
    drawn = np.where(structure.kind >= BRANCH, model.probability, 1.0)
    return np.where(structure.kind == RATE, rate * stay[source], drawn)


def _edges_among(structure: Structure, states: Iterable[int]) -> Ints:
    kept = np.zeros(structure.size, dtype=bool)
    kept[list(states)] = True
    leaving = np.flatnonzero(kept[structure.source])
    return leaving[kept[structure.target[leaving]]]


def _among(structure: Structure, states: Iterable[int], edges: Ints | None = None) -> Selection:
    place = {state: i for i, state in enumerate(states)}
    if edges is None:
        edges = _edges_among(structure, place)
    ends = edges.tolist(), structure.source[edges].tolist(), structure.target[edges].tolist()
    arrows = (
        (e, place[u], place[v]) for e, u, v in zip(*ends, strict=True) if {u, v} <= place.keys()
    )
    return Selection(list(place), arrows=_few_parallel(arrows))


def _few_parallel(arrows: Iterable[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
    seen: Counter[tuple[int, int]] = Counter()
    kept = []
    for edge, tail, head in arrows:
        seen[tail, head] += 1
        if seen[tail, head] <= MOST_PARALLEL:
            kept.append((edge, tail, head))
    return kept


def _nearest(model: Model, start: int, count: int, both_ways: bool) -> list[int]:
    """States by their number of steps from ``start``, and within a step by the rate to them."""
    structure = model.structure
    found, frontier = {start: None}, [start]
    ways = [(structure.source, structure.target), (structure.target, structure.source)]
    while frontier and len(found) < count:
        reached = np.zeros(structure.size, dtype=bool)
        reached[frontier] = True
        frontier = []
        for near, far in ways[: 1 + both_ways]:
            edges = np.flatnonzero(reached[near])
            edges = edges[np.argsort(-model.rate[edges] - model.probability[edges], kind="stable")]
            for state in far[edges].tolist():
                if state not in found and len(found) < count:
                    found[state] = None
                    frontier.append(state)
    return list(found)


def _likeliest(shares: Floats, nearest: list[int], count: int) -> list[int]:
    # Single precision, so that rounding does not decide between states that are equally likely.
    with np.errstate(divide="ignore"):
        order = np.argsort(-np.log(shares).astype(np.float32), kind="stable")[:count]
    return list(dict.fromkeys([*order[shares[order] > 0].tolist(), *nearest]))[:count]


def _chain_columns(structure: Structure) -> tuple[Ints, tuple[int, int]] | None:
    """Each state's place along a chain or a ring, with -1 for up to two hubs beside it."""
    from scipy.sparse import csgraph, csr_array

    size = structure.size
    if len(structure.source) > 8 * size:
        return None
    moves = structure.source != structure.target
    ends = structure.source[moves], structure.target[moves]
    links = csr_array((np.ones(len(ends[0]), dtype=bool), ends), shape=(size, size))
    links = links + links.T
    inner = np.flatnonzero(np.diff(links.indptr) <= 6)
    if not max(size - 2, 2) <= len(inner):
        return None
    links = links[inner][:, inner]
    degree = np.diff(links.indptr)
    if degree.max() > 2:
        return None
    order = csgraph.depth_first_order(links, int(np.argmin(degree)), return_predecessors=False)
    if len(order) < len(inner):
        return None
    columns = np.full(size, -1)
    columns[inner[order]] = np.arange(len(order))
    whole = OTHER[0] if len(inner) < size else LONGEST_RING if degree.min() == 2 else CHAIN[0]
    return columns, (whole, CHAIN[1])


def _shortened(
    model: Model,
    limit: int | None,
    around: int | None,
    pins: Sequence[complex | None],
    probabilities: Callable[[], Floats | None],
) -> Selection | None:
    """A chain, or a long pinned grid, with runs of its columns replaced by dots."""
    structure = model.structure
    rows = np.zeros(structure.size, dtype=int)
    if len(pins) and None not in pins:
        places = np.array(pins)
        columns, rows = (np.unique(a, return_inverse=True)[1] for a in (places.real, places.imag))
        height = int(np.bincount(columns).max())
        if rows.max() >= 8 or columns.max() < GRID_COLUMNS[0] or (limit and limit < 3 * height):
            return None
        whole, count = CHAIN if height == 1 else GRID_COLUMNS
        limit = limit and (limit // height if limit < structure.size else structure.size)
    elif chain := _chain_columns(structure):
        columns, (whole, count) = chain
        limit = limit and max(1, limit - int((columns < 0).sum()))
    else:
        return None
    length = int(columns.max()) + 1
    if length <= (limit or (whole if around is None else count)):
        return None
    if around is not None and columns[around] >= 0:
        wanted = _outwards(int(columns[around]))
    else:
        wanted = _landmarks(model, columns, probabilities() if limit else None)
    kept: set[int] = set()
    for column in wanted:
        if len(kept) == (limit or count):
            break
        if 0 <= column < length:
            kept.add(column)
    if not limit:  # Dots would take the room of the one column that they stand for.
        kept |= {column + 1 for column in kept if column + 2 in kept}
    return _with_gaps(structure, columns, rows, sorted(kept))


def _outwards(centre: int) -> Iterable[int]:
    return (centre + side * step for step in itertools.count() for side in (1, -1))


def _landmarks(model: Model, columns: Ints, shares: Floats | None) -> Iterable[int]:
    """The columns worth showing, the best first: ends, start, and where up turns to down."""
    structure, last = model.structure, int(columns.max())
    marks = [0, last, int(columns[np.argmax(model.initial)])]
    if structure.up is not None:
        failing = np.flatnonzero(structure.up[structure.source] & ~structure.up[structure.target])
        if len(failing) == 1:
            marks += columns[[structure.source[failing[0]], structure.target[failing[0]]]].tolist()
    if shares is not None and 2 < (peak := int(columns[np.argmax(shares)])) < last - 2:
        return itertools.chain(marks, _outwards(peak))
    inwards = ((2 * step + 1, last - step - 1, 2 * step + 2) for step in itertools.count())
    return itertools.chain(marks, itertools.chain.from_iterable(inwards))


def _with_gaps(structure: Structure, columns: Ints, rows: Ints, kept: list[int]) -> Selection:
    shown = np.isin(columns, [-1, *kept])
    chosen = _among(structure, np.flatnonzero(shown).tolist())
    place = {state: i for i, state in enumerate(chosen.states)}
    # One gap for each row of each run of hidden columns.
    gap_of = np.searchsorted(kept, columns) * (rows.max() + 1) + rows
    hidden = np.flatnonzero(~shown)
    _, first, counts = np.unique(gap_of[hidden], return_index=True, return_counts=True)
    chosen.gaps = list(zip(counts.tolist(), hidden[first].tolist(), strict=True))
    gap_place = {gap_of[state]: len(place) + i for i, (_, state) in enumerate(chosen.gaps)}
    source, target = structure.source, structure.target
    step = np.abs(columns[source] - columns[target])
    beside = (
        ((step == 1) | (step == columns.max())) & (columns[source] >= 0) & (columns[target] >= 0)
    )
    crossing = []
    for edge in np.flatnonzero((shown[source] != shown[target]) & beside).tolist():
        tail, head = (
            place[s] if shown[s] else gap_place[gap_of[s]] for s in (source[edge], target[edge])
        )
        crossing.append((edge, tail, head))
    chosen.arrows = sorted(chosen.arrows + _few_parallel(crossing))
    return chosen
