"""The state diagram of a model, made to fit its page."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Literal

from sojourn.drawing import key
from sojourn.drawing.content import Content
from sojourn.drawing.figure import Figure, Label
from sojourn.drawing.layout.fitting import Layout, fitted, like
from sojourn.drawing.page import Page
from sojourn.drawing.selection import Selection
from sojourn.drawing.styles import STYLES, Style

#: So few states are all drawn, even where some label or arrow then touches another.
_FEW = 8


def state_diagram(
    content: Content,
    select: Callable[[int], Selection],
    layout: str,
    page: Page,
    legend: bool | Literal["marks", "words"],
    title: Label | None,
    styles: Sequence[Style] = STYLES,
) -> Layout:
    """``select`` gives at most so many states, for where all of the content's are too many."""

    def draft(content: Content) -> Figure:
        content.setter.used.clear()
        figure = dataclasses.replace(content.figure(), title=title)
        figure.key += [list(key.marks(content))] if legend and legend != "words" else []
        if legend and legend != "marks":
            figure.key += [list(key.symbols(content.setter)), list(key.meanings(figure, content))]
        return figure

    def will_do(found: Layout | None) -> bool:
        return found is not None and found.fits and (found.is_sound or most <= _FEW)

    most, whole = len(content.selection.states), content
    while True:
        plain = dataclasses.replace(content, probabilities=None, flows=None)
        found = fitted(draft(plain), layout, page, styles)
        if found is not None and will_do(found) and content.probabilities is not None:
            found = like(found, draft(content), page)
            found = found if will_do(found) else fitted(draft(content), layout, page)
        if found is not None and (will_do(found) or page.is_endless):
            return found
        if most == 1:  # Its texts alone are too long for the page.
            found = state_diagram(whole, select, layout, Page(), legend, title, styles)
            return found._replace(fits=page.take(found.figure))
        most = max(1, min(20, most * 3 // 4) if most > 12 else most - 2)
        content = dataclasses.replace(content, selection=select(most))
