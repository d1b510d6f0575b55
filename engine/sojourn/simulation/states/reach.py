"""What can happen at all: the reachable moves, and the closed classes that paths end in.

No sample can tell an impossible event from a rare one, or a state that is left for good at a tiny
rate from one that is never left. The graph can.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph

from sojourn.arrays import Bools, Floats, Ints, Sparse
from sojourn.errors import ModelError, Problem
from sojourn.simulation.runner import endless_hazard
from sojourn.simulation.states.ages import AgeSearch, old_ages
from sojourn.simulation.states.layout import DRAWN, RATES, Layout
from sojourn.simulation.states.walk import FRESH, OLD, RESTING
from sojourn.solvers.laws import SAME_TIME

_YOUNG = 3


@dataclass(frozen=True)
class Region:
    """Some states, in order, and the moves that can fire among them."""

    states: Ints
    moves: Ints


@dataclass(frozen=True)
class Classes:
    """The closed classes: first those that keep moving, then the single states that rest."""

    moving: list[Region]
    #: For each moving class, a state that is entered afresh, or -1 if its clock never restarts.
    restarts: list[int]
    resting: Ints
    #: By manner of ending and state: the class that a path has then reached, or -1.
    reached: Ints

    def __len__(self) -> int:
        return len(self.moving) + len(self.resting)


class Reach:
    """The graph of places, which are states together with what is known of the clock."""

    def __init__(self, layout: Layout) -> None:
        self.layout, size = layout, layout.size
        self.old_age = old_ages(layout)
        on_clock = np.zeros(size, dtype=bool)
        on_clock[layout.source[layout.machine.keeps_clock]] = True
        ages = AgeSearch(layout, self.old_age)
        ages.search(np.flatnonzero(on_clock).tolist())
        self.exact = ages.exact

        aged = np.array(list(ages.places)).reshape(-1, 3)
        self.state = np.concatenate([np.arange(size), np.arange(size), aged[:, 0].astype(int)])
        manner = np.where(np.isinf(aged[:, 2]), OLD, _YOUNG)
        self.manner = np.concatenate([np.repeat([FRESH, RESTING], size), manner])
        searched = np.array(ages.links).reshape(-1, 4).T
        self.source, self.target, self.move, self.delay = (
            np.append(plain, more.astype(plain.dtype))
            for plain, more in zip(_plain_links(layout, ~on_clock), searched, strict=True)
        )
        self.starts = np.flatnonzero(layout.model.initial)

    def _matrix(self, links: Ints | slice, lengths: Floats) -> Sparse:
        ends = self.source[links].astype(np.int32), self.target[links].astype(np.int32)
        return coo_array((lengths, ends), (len(self.state),) * 2).tocsr()

    def within(self, horizon: float) -> Region:
        """What can be reached by the ``horizon``."""
        order = np.argsort(self.delay, kind="stable")
        pairs = self.source[order] * len(self.state) + self.target[order]
        quickest = order[np.unique(pairs, return_index=True)[1]]
        earliest = _distances(self._matrix(quickest, self.delay[quickest] + 1e-300), self.starts)
        limit = horizon * (1 + SAME_TIME)
        moves = self.move[(earliest[self.source] + self.delay <= limit) & (self.move >= 0)]
        return Region(np.unique(self.state[earliest <= limit]), np.unique(moves))

    def classes(self, from_the_start: bool = False) -> Classes:
        """Unless they are wanted ``from_the_start``, several need an explicit initial state."""
        matrix = self._matrix(slice(None), np.ones(len(self.source)))
        count, component = csgraph.connected_components(matrix, connection="strong")
        closed = np.ones(count, dtype=bool)
        closed[component[self.source[component[self.source] != component[self.target]]]] = False
        found = np.isfinite(_distances(matrix, self.starts))
        if not (from_the_start or self.layout.model.structure.explicit_initial):
            self._need_one_class(matrix, found, np.where(closed[component], component, -1))

        final = found & closed[component]
        resting = np.flatnonzero(final & (self.manner == RESTING))
        final[resting] = False
        places, links = np.flatnonzero(final), np.flatnonzero(final[self.source])
        groups = _split(places, component[places]), _split(links, component[self.source[links]])
        moving, restarts = [], []
        reached = np.full((4, self.layout.size), -1)
        for number, (members, inner) in enumerate(zip(*groups, strict=True)):
            states, manner = self.state[members], self.manner[members]
            if (manner == _YOUNG).all():
                raise endless(self.layout, int(self.move[inner[0]]))
            reached[manner, states] = number
            moving.append(Region(_distinct(states), _distinct(self.move[inner])))
            restarts.append(int(states[0]) if manner[0] == FRESH else -1)
        reached[RESTING, self.state[resting]] = len(moving) + np.arange(len(resting))
        return Classes(moving, restarts, self.state[resting], reached[:_YOUNG])

    def _need_one_class(self, matrix: Sparse, found: Bools, closed_class: Ints) -> None:
        apart = np.ones(self.layout.size, dtype=bool)
        apart[self.state[found]] = False
        if apart.any():
            found = found | np.isfinite(_distances(matrix, np.flatnonzero(apart)))
        places = np.flatnonzero(found & (closed_class >= 0))
        classes = _split(self.state[places], closed_class[places])
        if len(classes) < 2:
            return
        states, shown = self.layout.model.structure.states, []
        for members in sorted(classes, key=min)[:5]:
            names = [repr(states[i]) for i in _distinct(members)[:6].tolist()]
            shown.append("{" + ", ".join(names[:5] + ["..."] * (len(names) > 5)) + "}")
        message = f"the long run depends on the start: there are {len(classes):,} closed classes, "
        message += ", ".join(shown + ["..."] * (len(classes) > 5))
        raise ModelError(Problem(message, mend="Set graph.graph['initial'], or connect them."))


def endless(layout: Layout, move: int) -> ModelError:
    return endless_hazard(layout.model.structure, int(layout.edge[move]))


def _plain_links(layout: Layout, plain: Bools) -> tuple[Ints, Ints, Ints, Floats]:
    """The links from states whose every exit restarts the clock, found for all of them at once."""
    machine, source, kernel = layout.machine, layout.source, layout.in_kernel_form
    by_sojourn = (layout.group == DRAWN) & ~kernel
    law = np.where(by_sojourn, machine.sojourn[source], machine.after)
    law[layout.group == RATES] = -1
    low, due = layout.by_law("low", 0.0)[law], layout.shortest("high")[source]
    possible = plain[source] & np.where(layout.by_law("atomic", 0)[law], low <= due, low < due)
    never = (layout.by_law("never", 0) > 0)[law]
    moves = np.flatnonzero(possible & ~never)
    rests = plain.copy()
    rests[source[moves]] = False
    rests[source[possible & never]] = True
    resting = np.flatnonzero(rests)
    return (
        np.append(source[moves], resting),
        np.append(machine.target[moves], layout.size + resting),
        np.append(moves, np.full(len(resting), -1)),
        np.append(low[moves], np.zeros(len(resting))),
    )


def _distances(matrix: Sparse, starts: Ints) -> Floats:
    return np.asarray(csgraph.dijkstra(matrix, indices=starts, min_only=True))


def _split(values: Ints, labels: Ints) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    return np.split(values[order], np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def _distinct(values: Ints) -> Ints:
    values = np.sort(values)
    return np.asarray(values[np.append(True, np.diff(values) > 0)])
