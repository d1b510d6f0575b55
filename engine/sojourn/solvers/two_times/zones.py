"""The nodes that a process passes through while both its timers go on, and the ways out.

Whenever one timer starts anew, the other's age is all the memory that is left. That one then has
the role of the old timer, and any other that of the fresh one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import networkx as nx

from sojourn.solvers.two_times.layout import Event, Layout, Way

OLD, FRESH = 0, 1


class Start(NamedTuple):
    """A node is entered, and at most the timer in the slot ``aged`` is past zero."""

    node: int
    aged: int = -1

    @property
    def spot(self) -> Spot:
        return Spot(self.node, max(self.aged, 0))


class Spot(NamedTuple):
    """A node, and the slot of its old timer. So a slot's role is ``slot ^ old``."""

    node: int
    old: int


class Exit(NamedTuple):
    start: Start
    #: Of the timer that goes on, if any does.
    role: int


class Entangled(Exception):
    """One timer pauses while the other goes on, so two ages have to be remembered."""


def step(layout: Layout, spot: Spot, way: Way) -> Spot | Exit:
    kept = [slot for slot, source in enumerate(way.carry) if source >= 0]
    if not kept:
        return Exit(Start(way.target), -1)
    role = way.carry[kept[0]] ^ spot.old
    if len(kept) == len(way.carry) == layout.slots[spot.node]:
        return Spot(way.target, role)
    return Exit(Start(way.target, kept[0]), role)


class Zone:
    def __init__(self, layout: Layout, graph: nx.DiGraph, starts: Iterable[Start]) -> None:
        rounds = nx.condensation(graph)
        #: Spots that lead to one another, in an order in which none leads to an earlier one.
        self.rounds: list[list[Spot]] = [
            sorted(rounds.nodes[k]["members"]) for k in nx.topological_sort(rounds)
        ]
        self.spots = [spot for own in self.rounds for spot in own]
        turn = {spot: k for k, own in enumerate(self.rounds) for spot in own}
        self.starts = sorted(starts, key=lambda start: turn[start.spot])
        #: By spot: only so many of the first starts can lead to it.
        self.width = {x: sum(turn[s.spot] <= turn[x] for s in self.starts) for x in self.spots}
        self.moves: dict[Spot, list[tuple[Event, list[tuple[Spot | Exit, float]]]]] = {
            spot: [
                (event, [(step(layout, spot, way), way.chance) for way in event.ways])
                for event in layout.events[spot.node]
            ]
            for spot in self.spots
        }
        node, old = self.spots[0]
        #: By role, its kind of age.
        self.kinds = [layout.kind[node, role ^ old] for role in range(layout.slots[node])]
        #: The spots in which no timer moves take no time, as the timers see it.
        self.resting = {spot for spot in self.spots if all(layout.still[spot.node])}
        paces = {
            tuple(not layout.still[node][role ^ old] for role in range(len(self.kinds)))
            for node, old in set(self.spots) - self.resting
        }
        if len(paces) > 1:
            raise Entangled
        #: The roles whose timers move.
        self.moving = [role for role, moves in enumerate(paces.pop() if paces else ()) if moves]


def zones_of(layout: Layout, first: Iterable[Start]) -> Iterator[Zone]:
    starts, graph = dict.fromkeys(first), nx.DiGraph()
    graph.add_nodes_from(waiting := list(dict.fromkeys(start.spot for start in starts)))
    for spot in waiting:
        for way in (way for event in layout.events[spot.node] for way in event.ways):
            if isinstance(onward := step(layout, spot, way), Exit):
                starts[onward.start] = None
            following = onward.start.spot if isinstance(onward, Exit) else onward
            waiting += [following] * (following not in graph)
            graph.add_node(following)
            graph.add_edges_from([(spot, onward)] * isinstance(onward, Spot))
    by_spot: dict[Spot, list[Start]] = {}
    for start in starts:
        by_spot.setdefault(start.spot, []).append(start)
    for spots in nx.weakly_connected_components(graph):
        own = (start for spot in sorted(spots) for start in by_spot.get(spot, ()))
        yield Zone(layout, graph.subgraph(spots), own)
