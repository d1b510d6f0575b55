"""The room that a picture may take, and how far it may shrink to keep within it."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

from sojourn.drawing.figure import Figure
from sojourn.errors import ModelError, Problem

#: No text is printed smaller, in points, scripts aside. The excess is against rounding.
SMALLEST_TEXT = 7.02
MARGIN = 8.0
_POINTS = {"pt": 1.0, "in": 72.0, "cm": 72 / 2.54, "mm": 72 / 25.4}
_HEIGHT, _NARROWEST = 22 * _POINTS["cm"], 4 * _POINTS["cm"]


class Page(NamedTuple):
    width: float = math.inf
    height: float = math.inf

    @staticmethod
    def of(width: Any) -> Page:
        if width is None:
            return Page()
        found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(cm|mm|in|pt)\s*", str(width).lower())
        if not found:
            mend = 'Give a length in cm, mm, in or pt, such as "8.5cm", or None for no limit.'
            raise ModelError(Problem(f"width is {width!r}", mend=mend))
        if (points := float(found[1]) * _POINTS[found[2]]) < _NARROWEST:
            raise ModelError(Problem(f"width is {width!r}", mend="Give at least 4cm."))
        # Graphviz rounds a picture's size up to whole points.
        return Page(math.floor(points) - 0.5, math.floor(_HEIGHT) - 0.5)

    @property
    def is_endless(self) -> bool:
        return self.width == math.inf

    def room(self, smallest: float) -> complex:
        """For a figure whose smallest text has this size, before it is shrunk."""
        times = smallest / SMALLEST_TEXT
        return complex(self.width * times - 2 * MARGIN, self.height * times - 2 * MARGIN)

    def scale(self, size: complex) -> float:
        return min(
            1.0, self.width / (size.real + 2 * MARGIN), self.height / (size.imag + 2 * MARGIN)
        )

    def take(self, figure: Figure) -> bool:
        """Crop and shrink a finished figure, and say whether it is now within the page."""
        extent = figure.extent()
        figure.box = extent.grown(MARGIN)
        needed, least = self.scale(extent.size), SMALLEST_TEXT / figure.smallest_text
        figure.scale = math.floor(1e4 * max(needed, least)) / 1e4
        return needed >= least - 1e-9
