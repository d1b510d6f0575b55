"""The shapes that an arrow can take: an arc, a loop, and a track with rounded corners."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn.drawing.figure import Node, pieces

_TRACK_CORNER = 13.0


class Route(NamedTuple):
    curve: list[complex]
    tip: complex | None


def length(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag)


def unit(z: complex) -> complex:
    return z / length(z) if z else 1 + 0j


def turn(degrees: float) -> complex:
    """The factor that turns to the left on the page. Rounded, as sines differ between machines."""
    angle = math.radians(degrees)
    return complex(round(math.cos(angle), 6), -round(math.sin(angle), 6))


def corner_radius(node: Node) -> float:
    return node.size.real / 2 if node.circle else node.corner


def _boundary(node: Node, start: complex, direction: complex) -> complex:
    """Where a ray from ``start``, inside a state, crosses its outline."""
    radius = corner_radius(node)
    core = node.size / 2 - complex(radius, radius)
    radius += node.outline.width / 2 if node.outline else 0
    inside, outside = 0.0, node.size.real + node.size.imag
    for _ in range(14):
        middle = (inside + outside) / 2
        offset = start + direction * middle - node.centre
        x, y = max(abs(offset.real) - core.real, 0), max(abs(offset.imag) - core.imag, 0)
        inside, outside = (middle, outside) if x * x + y * y < radius * radius else (inside, middle)
    return start + direction * inside


def _port(node: Node, facing: complex, degrees: float) -> complex:
    """The point of the outline that is so many degrees to the left of the side ``facing``."""
    left = facing * -1j
    half = node.size.real / 2
    if not node.circle:
        half = min(0.8 * node.size.imag, length(_boundary(node, node.centre, left) - node.centre))
    offset = -turn(max(-72, min(72, degrees))).imag * half
    if degrees:  # An arrowhead must clear the line of the opposite arrow.
        offset = math.copysign(max(abs(offset), 4.2), offset)
    return _boundary(node, node.centre + left * offset, facing)


def arc(tail: Node, head: Node, degrees: float, head_length: float) -> Route:
    """An arrow that leaves so many degrees to the left of the straight line."""
    facing = unit(head.centre - tail.centre)
    start, tip = _port(tail, facing, degrees), _port(head, -facing, -degrees)
    chord, bend = unit(tip - start), turn(degrees)
    reach = length(tip - start) * (0.34 + abs(degrees) / 700)
    if abs(degrees) <= 13:  # The two arrows of a long pair stay close together.
        reach = min(reach, 42)
    leaving, arriving = chord * bend, chord * bend.conjugate()
    end = tip - arriving * head_length
    late = max(reach - head_length, 1)
    return Route([start, start + leaving * reach, end - arriving * late, end], tip)


def loop(node: Node, degrees: float, reach: float, head_length: float) -> Route:
    facing = turn(degrees)
    start, tip = _port(node, facing, 22), _port(node, facing, -22)
    if not node.circle:
        start, tip = (_boundary(node, node.centre + facing * side, facing) for side in (-8j, 8j))
    leaving, returning = facing * turn(26), facing * turn(-26)
    end = tip + returning * head_length
    late = reach - head_length * 0.7
    return Route([start, start + leaving * reach, end + returning * late, end], tip)


def track(tail: Node, corners: Sequence[complex], head: Node | None, head_length: float) -> Route:
    """Straight runs through ``corners``. With no ``head``, the last of them is where it ends."""
    points = [_boundary(tail, tail.centre, unit(corners[0] - tail.centre)), *corners]
    tip = None
    if head is not None:
        outwards = unit(corners[-1] - head.centre)
        tip = _boundary(head, head.centre, outwards)
        points.append(tip + outwards * head_length)
    curve = [points[0]]

    def run_to(end: complex) -> None:
        step = (end - curve[-1]) / 3
        curve.extend([end - 2 * step, end - step, end])

    for before, corner, after in zip(points, points[1:], points[2:], strict=False):
        radius = min(_TRACK_CORNER, length(corner - before) / 2, length(after - corner) / 2)
        back, on = unit(before - corner) * radius, unit(after - corner) * radius
        run_to(corner + back)
        curve.extend([corner + back * 0.4, corner + on * 0.4, corner + on])
    run_to(points[-1])
    return Route(curve, tip)


def sampled(route: Route, step: float) -> Any:
    """Points along a route and its arrowhead, about ``step`` apart or closer."""
    parts = []
    for a, b, c, d in pieces(route.curve):
        count = int((length(b - a) + length(c - b) + length(d - c)) / step) + 2
        t = np.arange(count) / count
        s = 1 - t
        parts.append(s * s * (s * a + 3 * t * b) + t * t * (3 * s * c + t * d))
    end = route.curve[-1]
    parts.append(end + ((end if route.tip is None else route.tip) - end) * (np.arange(5) / 4))
    return np.concatenate(parts)
