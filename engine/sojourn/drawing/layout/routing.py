"""Give each arrow the least awkward of the routes that it could take."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from sojourn.arrays import Ints
from sojourn.drawing.figure import Arrow, Figure, Node
from sojourn.drawing.layout.board import Board
from sojourn.drawing.layout.curves import Route, arc, length, loop, sampled, track, turn

#: So many arrows into one state share a trunk line, where the state stands to one side of them.
_BUS_SIZE = 5
_LOOP_SIDES = (90, 270, 0, 180, 45, 135, 315, 225)
_ENTRY_SIDES = (180, 135, 90, 225, 270, 45, 315, 0, 157, 203, 113, 247)
_ENTRY_LENGTH = 24.0


class _Choice(NamedTuple):
    cost: float
    route: Route
    cells: Ints


class Router:
    """``pitch`` is the distance between columns and between rows. ``shape`` names the layout."""

    def __init__(self, figure: Figure, board: Board, pitch: complex, shape: str) -> None:
        self.nodes, self.arrows = figure.nodes, figure.arrows
        self.board, self.pitch, self.shape = board, pitch, shape
        self._top, *_, self._foot = sorted(2 * [node.centre.imag for node in self.nodes])
        margin = max(node.size.imag for node in self.nodes) / 2 + (44 if figure.frames else 30)
        self._outer_lanes = round(self._top - margin, 3), round(self._foot + margin, 3)
        self.chosen: dict[Arrow, _Choice] = {}
        self._neighbours: dict[int, set[int]] = defaultdict(set)
        self.bundles: dict[frozenset[int], list[Arrow]] = defaultdict(list)
        for arrow in self.arrows:
            self.bundles[frozenset((arrow.tail, arrow.head))].append(arrow)
            if arrow.tail != arrow.head:
                self._neighbours[arrow.tail].add(arrow.head)
                self._neighbours[arrow.head].add(arrow.tail)

    def run(self) -> int:
        """Route all arrows and mark the initial states. Returns how many run over a state."""
        buses = list(self._buses())
        on_bus = {arrow for bus in buses for arrow in bus}
        teams = sorted(self._teams(on_bus), key=lambda team: self._steps(team[0]))
        near = [team for team in teams if 0 < self._steps(team[0]) < 1.6]
        far = [team for team in teams if self._steps(team[0]) >= 1.6]
        for team in near:
            self._route(team)
        for bus in buses:
            self._route_bus(bus)
        for team in far:
            self._route(team)
        for team in near + far:  # Again, now that the others are known.
            for arrow in team:
                self.board.add_line(self.chosen[arrow].cells, -1)
            self._route(team)
        for team in teams:
            if team[0].tail == team[0].head:
                self._route(team)
        for index, node in enumerate(self.nodes):
            if node.initial:
                self._mark_entry(index, node)
        ends = ((c.cells, (arrow.tail, arrow.head)) for arrow, c in self.chosen.items())
        return sum(self.board.intrusion(*each) > 0 for each in ends)

    def _span(self, arrow: Arrow) -> complex:
        return self.nodes[arrow.head].centre - self.nodes[arrow.tail].centre

    def _steps(self, arrow: Arrow) -> float:
        span = self._span(arrow)
        return round(length(complex(span.real / self.pitch.real, span.imag / self.pitch.imag)), 3)

    def _weigh(self, route: Route, ends: tuple[int, int], cost: float = 0.0) -> _Choice:
        cells = self.board.cells(sampled(route, self.board.cell * 0.7))
        intrusion = self.board.intrusion(cells, ends)
        cost += self.board.crossings(cells) + (12 + intrusion / 4 if intrusion else 0)
        return _Choice(round(cost, 3), route, cells)

    def _keep(self, arrow: Arrow, choice: _Choice) -> None:
        self.chosen[arrow] = choice
        arrow.curve = choice.route.curve
        arrow.tip = choice.route.tip if arrow.pen.head_length else None
        self.board.add_line(choice.cells)

    def _teams(self, taken: set[Arrow]) -> Iterator[list[Arrow]]:
        """The arrows between two states bend together, but for those that leap along a row."""
        for ends, bundle in self.bundles.items():
            if len(ends) == 1 or (self.shape == "row" and self._steps(bundle[0]) > 1.5):
                yield from ([arrow] for arrow in bundle if arrow not in taken)
            elif bundle[0] not in taken:
                yield bundle

    def _route(self, team: list[Arrow]) -> None:
        first, least = team[0], math.inf
        ends = first.tail, first.head
        best: list[_Choice] = []
        for price, routes in self._loops(first) if first.tail == first.head else self._ways(team):
            if least <= price:
                break
            choices = [self._weigh(route, ends) for route in routes]
            cost = round(price + sum(choice.cost for choice in choices) / len(team), 3)
            if cost < least:
                least, best = cost, choices
            if self._is_hemmed_in(first) and not any(
                self.board.intrusion(c.cells, ends) for c in choices
            ):
                break
        for arrow, choice in zip(team, best, strict=True):
            self._keep(arrow, choice)

    def _is_hemmed_in(self, arrow: Arrow) -> bool:
        """Whether a round layout has so many links here that a detour would only meet others."""
        busiest = max(len(self._neighbours[arrow.tail]), len(self._neighbours[arrow.head]))
        return self.shape in ("ring", "star", "free") and busiest > 5 and arrow.tail != arrow.head

    def _usual_bend(self, arrow: Arrow) -> float:
        """Opposite and parallel arrows fan out, each direction keeping to its left."""
        bundle = self.bundles[frozenset((arrow.tail, arrow.head))]
        place = [each for each in bundle if each.tail == arrow.tail].index(arrow)
        span = self._span(arrow)
        if self.shape == "row" and self._steps(arrow) > 1.5:
            return min(36 + 14 * place, 84)
        if len(bundle) == 1 and self.shape == "ring" and self._steps(arrow) < 1.3:
            clockwise = (self.nodes[arrow.tail].centre.conjugate() * span).imag > 0
            return min(24, 110 / len(self.nodes)) * (1 if clockwise else -1)
        step = min(36, 150 / max(1, len(bundle) - 1))
        if len(bundle) == 2:
            step = max(20, min(48, round((4600 if self.shape == "row" else 4000) / length(span))))
            step = min(step, max(10, round(0.5 * self._elbow_room(arrow))))
        return step * ((len(bundle) - 1) / 2 - place)

    def _elbow_room(self, arrow: Arrow) -> float:
        """The smallest angle, in degrees, to another link at either end."""
        least = 180.0
        for end, far in ((arrow.tail, arrow.head), (arrow.head, arrow.tail)):
            centre = self.nodes[end].centre
            for other in self._neighbours[end] - {far} if self.shape != "row" else ():
                apart = (self.nodes[other].centre - centre) / (self.nodes[far].centre - centre)
                # A link in the same direction passes a state, and so will bend away.
                least = min(least, round(abs(math.degrees(cmath.phase(apart))), 2) or 180)
        return least

    def _ways(self, team: list[Arrow]) -> Iterator[tuple[float, list[Route]]]:
        """Routes from the plainest on, each with the price of its detour."""
        first = team[0]
        tail, head = self.nodes[first.tail], self.nodes[first.head]
        usual = [self._usual_bend(arrow) for arrow in team]
        sag = 0.6 + self._steps(first) / 4

        def arcs(bends: list[float], change: float) -> list[Route]:
            return [
                arc(tail, head, bend + change, arrow.pen.head_length)
                if arrow.tail == first.tail
                else arc(head, tail, bend - change, arrow.pen.head_length)
                for arrow, bend in zip(team, bends, strict=True)
            ]

        yield 0.0, arcs(usual, 0)
        if len(team) == 2 and abs(usual[0]) > 14:
            usual = [math.copysign(13, bend) for bend in usual]
            yield 0.25, arcs(usual, 0)
        may_track = len(team) == 1 and self.shape == "grid" and self._steps(first) > 1.9
        for change in (side * step for step in (10, 20, 30, 42, 56, 72, 90) for side in (1, -1)):
            if abs(usual[0] + change) <= 84 or abs(change) <= 20:
                yield 0.4 + sag * abs(change) / 50, arcs(usual, change)
            if change == -20 and may_track:
                for lane in dict.fromkeys([*self._lanes(tail), *self._outer_lanes]):
                    for corners in self._trunks(tail, head, lane):
                        yield 0.4 + sag * 0.55, [track(tail, corners, head, first.pen.head_length)]

    def _loops(self, arrow: Arrow) -> Iterator[tuple[float, list[Route]]]:
        for order, degrees in enumerate(_LOOP_SIDES):
            route = loop(self.nodes[arrow.tail], degrees, 36, arrow.pen.head_length)
            yield order / 10, [route]

    def _mark_entry(self, index: int, node: Node) -> None:
        choices = []
        for order, degrees in enumerate(_ENTRY_SIDES):
            way = turn(degrees)
            tip = track(node, [node.centre + way * 999], None, 0).curve[0]
            tail = tip + way * _ENTRY_LENGTH
            choices.append(
                self._weigh(Route([tail, tail, tip, tip], None), (index, index), order / 20)
            )
        best = min(choices, key=lambda choice: choice.cost)
        node.entry = best.route.curve[0], best.route.curve[-1]
        self.board.add_line(best.cells)

    def _lanes(self, node: Node) -> list[float]:
        """The heights of the channels below and above a state's row."""
        lanes = (node.centre.imag + side * self.pitch.imag / 2 for side in (1, -1))
        top, foot = self._outer_lanes
        return [round(top if y < self._top else foot if y > self._foot else y, 3) for y in lanes]

    def _spur(self, tail: Node, head: Node, lane: float) -> complex:
        """Where an arrow from ``tail`` meets its lane."""
        way = 1 if head.centre.real > tail.centre.real else -1
        drop = abs(lane - tail.centre.imag)
        lean = min(0.8 * drop, 0.4 * self.pitch.real) if drop < self.pitch.imag else 0
        return complex(tail.centre.real + way * lean, lane)

    def _trunks(self, tail: Node, head: Node, lane: float) -> Iterator[list[complex]]:
        """The corners of each way along a lane and from there to ``head``."""
        start, (x, y) = self._spur(tail, head, lane), (head.centre.real, head.centre.imag)
        if abs(x - tail.centre.real) < 0.9 * self.pitch.real:
            return
        if abs(y - lane) < 1:
            yield [start]
        elif abs(y - lane) > head.size.imag / 2 + 14:
            yield [start, complex(x, lane)]
            if abs(y - lane) < 0.9 * self.pitch.imag:
                yield [start, self._spur(head, tail, lane)]
                return
            beside = max(0.38 * self.pitch.real, head.size.real / 2 + 14)
            last = y + self.pitch.imag / 2 * (1 if lane > y else -1)
            for channel in (x - beside, x + beside):
                yield [start, complex(channel, lane), complex(channel, last)]

    def _buses(self) -> Iterator[list[Arrow]]:
        if self.shape not in ("row", "grid"):
            return
        into = defaultdict(list)
        for arrow in self.arrows:
            alone = len(self.bundles[frozenset((arrow.tail, arrow.head))]) == 1
            if alone and abs(self._span(arrow).real) > 0.9 * self.pitch.real:
                into[arrow.head, self._span(arrow).real > 0].append(arrow)
        for (head, side), arrows in into.items():
            rows = {self.nodes[arrow.tail].centre.imag for arrow in arrows}
            one_sided = len(into.get((head, not side), ())) < 2
            if one_sided and len(arrows) >= max(_BUS_SIZE, 1.5 * len(rows)):
                yield sorted(arrows, key=lambda arrow: -abs(self._span(arrow).real))

    def _route_bus(self, bus: list[Arrow]) -> None:
        """Each row takes the lane above or below it. The farthest arrow of a lane is its trunk."""
        head = self.nodes[bus[0].head]
        rows = defaultdict(list)
        for arrow in bus:
            rows[self.nodes[arrow.tail].centre.imag].append(arrow)
        lanes: dict[float, list[Arrow]] = defaultdict(list)
        for _, row in sorted(rows.items()):
            offers: list[tuple[float, int, float]] = []
            for lane in self._lanes(self.nodes[row[0].tail]):
                if plan := self._lane_plan(row, head, lane):
                    paid = plan[1:] if lane in lanes else plan
                    offers.append(
                        (round(sum(choice.cost for choice in paid), 3), len(offers), lane)
                    )
            if offers:
                lanes[min(offers)[2]] += row
            else:
                for arrow in row:
                    self._route([arrow])
        plans: list[tuple[Arrow, _Choice]] = []
        for lane, arrows in lanes.items():
            arrows.sort(key=bus.index)
            plans += zip(arrows, self._lane_plan(arrows, head, lane), strict=True)
        for arrow, choice in plans:
            self._keep(arrow, choice)

    def _lane_plan(self, arrows: list[Arrow], head: Node, lane: float) -> list[_Choice]:
        first, *others = arrows
        tail, size = self.nodes[first.tail], first.pen.head_length
        trunks = [
            self._weigh(track(tail, corners, head, size), (first.tail, first.head), order / 4)
            for order, corners in enumerate(self._trunks(tail, head, lane))
        ]
        if not trunks:
            return []
        plan = [min(trunks, key=lambda choice: choice.cost)]
        onwards = 26 if head.centre.real > tail.centre.real else -26
        for arrow in others:
            tail = self.nodes[arrow.tail]
            junction = self._spur(tail, head, lane)
            route = track(tail, [junction, junction + onwards], None, 0)
            plan.append(self._weigh(Route(route.curve[:-3], None), (arrow.tail, arrow.head)))
        return plan
