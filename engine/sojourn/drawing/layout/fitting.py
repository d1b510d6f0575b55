"""Search the styles, placements and pitches for the layout that reads best on the page.

Every choice has a price, and so has every flaw of the result. The cheapest choices are tried first,
until none is left that could beat the best so far, or the time is up.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sojourn.drawing.figure import Figure
from sojourn.drawing.layout.arrange import arranged
from sojourn.drawing.layout.judging import Faults, faults
from sojourn.drawing.layout.legend import add_texts, height_of_texts
from sojourn.drawing.layout.pitches import Pitches
from sojourn.drawing.layout.placement import Placement, place_states
from sojourn.drawing.layout.rivals import by_graphviz, turned_and_folded, without_crossings
from sojourn.drawing.page import Page
from sojourn.drawing.styles import STYLES, Style, drafts

_CLASH, _DOUBT, _CROSSING, _OFF_THE_PAGE = 100.0, 4.0, 3.5, 1e6
#: The price of turning or folding what the user has placed.
_AGAINST_THE_USER = 20.0
#: Arrows times tries, and tries: they bound the time that a search takes.
_BUDGET, _MOST_TRIES = 330, 20


class Layout(NamedTuple):
    score: float
    figure: Figure
    placement: Placement
    faults: Faults
    fits: bool

    @property
    def is_sound(self) -> bool:
        return self.fits and not self.faults.clashes


def fitted(
    draft: Figure, layout: str, page: Page, styles: Sequence[Style] = STYLES
) -> Layout | None:
    """None if the states alone are too many for the page."""
    figures = drafts(draft, styles[:1] if page.is_endless else styles)
    own = by_graphviz(draft, ["dot"]) if layout == "dot" else [place_states(draft, layout)]
    others = [] if page.is_endless else list(turned_and_folded(own[0], len(draft.arrows)))
    if layout == "row" or any(x.pos is not None or x.rank is not None for x in draft.nodes):
        others = [x._replace(price=x.price + _AGAINST_THE_USER) for x in others]
    best = _Search(figures, own + others, page).best()
    if layout == "auto" and own[0].is_searched and (best is None or any(best.faults)):
        if best is not None and best.faults.crossings and (planar := without_crossings(draft)):
            best = _Search(figures, planar, page, 0.6).best(best)
        best = _Search(figures, by_graphviz(draft, ["dot", "neato"]), page, 0.4).best(best)
    return best


def like(model: Layout, draft: Figure, page: Page) -> Layout | None:
    """A figure with the same states, in the same columns and rows."""
    figures = drafts(draft, STYLES[:1] if page.is_endless else STYLES)
    return _Search(figures, [model.placement], page).best()


def _tangle(crossings: float) -> float:
    """The first crossing costs double."""
    return _CROSSING * (crossings + min(crossings, 1))


@dataclass(eq=False)
class _Option:
    """One style in one placement."""

    style: Style
    figure: Figure
    place: int
    pitches: Pitches
    room: complex
    #: The height of the title, the note and the legend.
    texts: float
    tried: set[complex] = field(default_factory=set)
    #: The next pitches, each with its price.
    offers: list[tuple[float, complex]] = field(default_factory=list)


class _Search:
    def __init__(
        self,
        figures: Iterable[tuple[Style, Figure]],
        placements: Sequence[Placement],
        page: Page,
        effort: float = 1.0,
    ) -> None:
        self.page, self.placements, self.options = page, placements, list[_Option]()
        for style, figure in figures:
            room = page.room(figure.smallest_text)
            height = height_of_texts(figure, min(room.real, 600), room.real)
            for k, placement in enumerate(placements):
                self.options.append(
                    _Option(style, figure, k, Pitches(figure, placement), room, height)
                )
                self._offer(self.options[-1])
        self.tries = effort * min(_MOST_TRIES, _BUDGET / max(1, len(figure.arrows)))
        #: What has been learnt: the fewest crossings of a placement, and what is likely to clash.
        self.crossings, self.setbacks = dict[int, int](), defaultdict[object, float](float)

    def _offer(self, option: _Option) -> None:
        price = option.style.price + self.placements[option.place].price
        room = complex(option.room.real, option.room.imag - option.texts)
        option.offers = sorted(
            (
                (price + own + self._printing(option.pitches.size(x) + 1j * option.texts), x)
                for own, x in option.pitches.within(room)
                if x not in option.tried
            ),
            key=lambda offer: round(offer[0], 3),
        )

    def _printing(self, size: complex) -> float:
        """The price of small print, and of the paper."""
        scale = self.page.scale(size)
        return 12 * max(0.0, 0.8 - scale) + 7 * (scale * size.imag / self.page.height) ** 2

    def _outlook(self, option: _Option) -> float:
        crossings = self.crossings.get(option.place, min(self.crossings.values(), default=0) / 2)
        setbacks = self.setbacks[option] + self.setbacks[option.style]
        return round(option.offers[0][0] + _tangle(crossings) + setbacks, 3)

    def best(self, best: Layout | None = None) -> Layout | None:
        spare = 2 if best is None else 0
        while options := [option for option in self.options if option.offers]:
            if self.tries <= 0:
                if not spare or (best is not None and best.is_sound):
                    break
                spare -= 1  # The last tries are for the style and the pitch that are safest.
                safest = max(option.style.price for option in options)
                options = [option for option in options if option.style.price == safest]
                for option in options:
                    option.offers = [max(option.offers, key=lambda x: x[1].real * x[1].imag)]
            option = min(options, key=self._outlook)
            if best is not None and best.score < self._outlook(option) + 0.8:
                break
            found = self._tried(option)
            best = found if best is None or found.score < best.score else best
        return best

    def _tried(self, option: _Option) -> Layout:
        (price, pitch), placement = option.offers.pop(0), self.placements[option.place]
        self.tries -= 1
        option.tried.add(pitch)
        figure, flaws = arranged(option.figure, placement, pitch)
        found, box = faults(figure), figure.extent(texts=False)
        add_texts(figure, box, option.room.real)
        if not (fits := self.page.take(figure)):
            option.pitches.rim += box.size - option.pitches.size(pitch) + (6 + 6j)
            option.texts = figure.extent().size.imag - box.size.imag
            self._offer(option)
        elif found.clashes:  # A little more room seldom helps.
            least = 1.3 * pitch.real * pitch.imag
            wider = [x for x in option.offers if x[1].real * x[1].imag >= least]
            option.offers = wider or option.offers[-1:]
        self.crossings[option.place] = min(found.crossings, self.crossings.get(option.place, 10**9))
        self.setbacks[option] += min(found.clashes - bool(found.clashes), 6) + 0.3 * found.doubts
        self.setbacks[option.style] += math.sqrt(found.clashes) * (len(figure.arrows) / 16) ** 1.2
        flaws += _CLASH * found.clashes + _DOUBT * found.doubts + _tangle(found.crossings)
        score = round(price + flaws + _OFF_THE_PAGE * (not fits), 3)
        return Layout(score, figure, placement, found, fits)
