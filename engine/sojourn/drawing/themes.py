"""Colours and pens. Colour only repeats what an outline, a dash or an arrowhead already says."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from sojourn.drawing.figure import Outline, Pen

STATE_SIZE, ARROW_SIZE, SMALL_SIZE, TITLE_SIZE = 13.0, 11.5, 9.5, 15.0

#: The kinds of arrow, as the legend names them.
EXPONENTIAL, FIXED, GENERAL = "exponential time (rate)", "fixed time", "general time"
INSTANT, STEP = "at once (probability)", "one step (probability)"


@dataclass(frozen=True)
class Theme:
    ink: str
    muted: str
    #: By a state's status, which may be none: its stroke, usual fill, and deepest shade.
    states: Mapping[str, tuple[str, str, str]]
    fixed: str
    general: str
    group_fill: str

    def outline(
        self, status: str, shade: float | None = None, initial: bool = False, instant: bool = False
    ) -> Outline:
        """``shade`` runs from 0 for the least probable state to 1 for the most probable."""
        stroke, fill, deepest = self.states[status]
        if shade is not None:
            channels = (255 + (value - 255) * shade for value in bytes.fromhex(deepest[1:]))
            fill = "#" + bytes(map(round, channels)).hex()
        dotted = status == "planned" and not instant
        width = 1.9 if initial else 1.4 if dotted else 1.1
        return Outline(fill, stroke, width, status in ("down", "planned"), instant, dotted)

    def pen(self, kind: str) -> Pen:
        if kind == FIXED:
            return Pen(self.fixed, dashed=True)
        if kind == GENERAL:
            return Pen(self.general, 1.6, head="hollow")
        return Pen(self.muted, 0.9, head="barbed") if kind == INSTANT else Pen(self.ink)

    def frame(self, clock: bool) -> Outline:
        return Outline("none" if clock else self.group_fill, "#9a9a9a", 0.8, dashed=clock)


_COLOUR = Theme(
    ink="#1f2933",
    muted="#5a6570",
    states={
        "up": ("#0b5a8f", "#e3f0fa", "#7fbbe6"),
        "planned": ("#6b5b00", "#fbf7d5", "#e3d45a"),
        "down": ("#a84300", "#fde8d4", "#f5a862"),
        "": ("#37474f", "#eef2f5", "#9fb8c9"),
    },
    fixed="#00694d",
    general="#7b3294",
    group_fill="#f6f7f8",
)
_MONO = Theme(
    ink="#000000",
    muted="#000000",
    states=dict.fromkeys(_COLOUR.states, ("#000000", "#ffffff", "#b4b4b4")),
    fixed="#000000",
    general="#000000",
    group_fill="none",
)
THEMES = {"colour": _COLOUR, "color": _COLOUR, "mono": _MONO}
