"""Models to draw, and a reader of the SVG that comes out."""

import functools
import itertools
import re
from typing import NamedTuple
from xml.etree import ElementTree

import networkx as nx
import numpy as np
from matplotlib.font_manager import findfont, get_font

import sojourn as sj

AWKWARD = [
    "pump:up",
    'say "hi"',
    "back\\N\\",
    "<b>bold</b>",
    "a & b &amp;",
    "100% a_b #1 $x$",
    "node",
    "end",
    "Отказ",
    "Įšilęs ąčęėų",
    "{[|]}~^`*",
]
_SVG = "{http://www.w3.org/2000/svg}"


def chain(size, **settings):
    """A birth-death chain whose last state is down."""
    graph = nx.DiGraph(parameters={"failure_rate": 0.01, "mu": 0.5}, **settings)
    graph.graph["symbols"] = {"failure_rate": "Λ"}
    for state in range(size - 1):
        graph.add_edge(state, state + 1, rate=f"{size - 1 - state} * failure_rate")
        graph.add_edge(state + 1, state, rate="mu")
    graph.nodes[size - 1]["up"] = False
    return graph


def rated(edges, kind=nx.DiGraph):
    graph = kind()
    graph.add_edges_from(edges, rate=1)
    return graph


def awkward_ring():
    graph = rated(itertools.pairwise([*AWKWARD, AWKWARD[0]]))
    graph.nodes[AWKWARD[0]]["up"] = True
    return graph


class Shape(NamedTuple):
    """``low`` and ``high`` are the corners of a state's outline; y runs down."""

    low: complex
    high: complex
    lines: list[str]
    element: ElementTree.Element

    @property
    def centre(self):
        return (self.low + self.high) / 2

    def meets(self, other, margin):
        """The margin spares the corners of a round outline."""
        gaps = self.high - other.low, other.high - self.low
        return all(min(gap.real, gap.imag) > margin for gap in gaps)

    def holds(self, points):
        low, high = self.low, self.high
        across = (low.real < np.real(points)) & (np.real(points) < high.real)
        return across & (low.imag < np.imag(points)) & (np.imag(points) < high.imag)


class Line(NamedTuple):
    tail: str
    head: str
    points: np.ndarray
    lines: list[str]
    element: ElementTree.Element


class Picture:
    """A diagram as a viewer gets it. States go by the text of their names."""

    def __init__(self, graph, *arguments, **options):
        self.root = ElementTree.fromstring(sj.diagram(graph, *arguments, **options).pipe("svg"))
        self.states = {_title(group): _shape(group) for group in self._groups("node")}
        self.frames = [_shape(group) for group in self._groups("cluster")]
        self.arrows = [
            Line(*_title(group).split(" → "), _points(group), _texts(group), group)
            for group in self._groups("edge")
        ]
        self.notes = " ".join(text for group in self._groups("notes") for text in _texts(group))

    @property
    def centimetres(self):
        return [
            float(self.root.get(side).removesuffix("pt")) * 2.54 / 72
            for side in ("width", "height")
        ]

    @property
    def smallest_text(self):
        """In points, as printed."""
        scale = float(self.root.get("width")[:-2]) / float(self.root.get("viewBox").split()[2])
        return scale * min(float(text.get("font-size")) for text in self.root.iter(f"{_SVG}text"))

    @property
    def text(self):
        """All that is printed, with no spaces."""
        return "".join("".join(_texts(self.root)).split())

    def fits(self, width=16):
        return (
            self.centimetres[0] <= width and self.centimetres[1] <= 22 and self.smallest_text >= 7
        )

    def _groups(self, kind):
        return self.root.findall(f"{_SVG}g[@class='{kind}']")

    def at(self, state):
        return self.states[str(state)].centre

    def arrow(self, tail, head):
        return next(arrow for arrow in self.arrows if arrow[:2] == (str(tail), str(head)))

    def crossings(self):
        def turn(a, b, c):
            return ((b - a).conjugate() * (c - a)).imag

        count = 0
        for one, other in itertools.combinations(self.arrows, 2):
            a, b, c, d = (
                one.points[:-1, None],
                one.points[1:, None],
                other.points[:-1],
                other.points[1:],
            )
            count += (
                (turn(a, b, c) * turn(a, b, d) < 0) & (turn(c, d, a) * turn(c, d, b) < 0)
            ).any()
        return count

    def overlaps(self):
        """Whatever lies on something else. Text is measured in DejaVu Sans itself."""
        labels = [(arrow, box) for arrow in self.arrows for box in _ink(arrow.element)]
        boxes = [box for _, box in labels]
        found = [
            (one.lines, other.lines)
            for one, other in itertools.combinations(boxes + list(self.states.values()), 2)
            if other.meets(one, 5 * (other not in boxes))
        ]
        for arrow in self.arrows:
            others = [shape for name, shape in self.states.items() if name not in arrow[:2]]
            others += [box for owner, box in labels if owner is not arrow]
            found += [(arrow[:2], each.lines) for each in others if each.holds(arrow.points).any()]
        left, top, width, height = map(float, self.root.get("viewBox").split())
        page = Shape(complex(left, top), complex(left + width, top + height), [], self.root)
        return found + [
            box.lines for box in _ink(self.root) if not page.holds([box.low, box.high]).all()
        ]


def _title(group):
    return group.find(f"{_SVG}title").text.split(" — ")[0]


def _texts(group):
    return ["".join(text.itertext()) for text in group.iter(f"{_SVG}text")]


@functools.cache
def _width(text, size):
    font = get_font(findfont("DejaVu Sans"))
    font.set_size(float(size), 72)
    return sum(font.load_char(ord(sign)).linearHoriAdvance for sign in text or "") / 65536


def _ink(group):
    for text in group.iter(f"{_SVG}text"):
        x, y, size = (float(text.get(name)) for name in ("x", "y", "font-size"))
        total = _width(text.text, size)
        total += sum(_width(s.text, s.get("font-size", size)) + _width(s.tail, size) for s in text)
        left = x if text.get("text-anchor") == "start" else x - total / 2
        yield Shape(complex(left, y - 0.73 * size), complex(left + total, y), _texts(text), text)


def _shape(group):
    if (circle := group.find(f"{_SVG}ellipse")) is not None:
        x, y, radius = (float(circle.get(name)) for name in ("cx", "cy", "rx"))
        low, size = complex(x - radius, y - radius), complex(2 * radius, 2 * radius)
    elif (box := group.find(f"{_SVG}rect")) is not None:
        x, y, width, height = (float(box.get(name)) for name in ("x", "y", "width", "height"))
        low, size = complex(x, y), complex(width, height)
    else:
        low, size = next((ink.centre for ink in _ink(group)), 0j), 0
    return Shape(low, low + size, _texts(group), group)


def _points(group):
    pairs = re.findall(r"(-?[\d.]+),(-?[\d.]+)", group.find(f"{_SVG}path").get("d"))
    controls = np.array([complex(float(x), float(y)) for x, y in pairs])
    t = np.linspace(0, 1, 60)[:, None]
    a, b, c, d = controls[:-1:3], controls[1::3], controls[2::3], controls[3::3]
    return ((1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d).T.ravel()
