"""What yEd keeps in the drawing inside a GraphML file: labels, arrowheads and groups."""

from __future__ import annotations

import html
import re
from collections.abc import Hashable
from typing import Any

from sojourn.errors import name_some
from sojourn.files.draft import Draft

#: A node or an edge, by its tag and its attributes.
_Owner = tuple[str, dict[str, Any]]

# The last two are those of yEd Live.
_LABELS = ("NodeLabel", "EdgeLabel", "Label.Text", "Label")
_BREAK = re.compile(r"<(?:br|/p|/div)\b[^<>]*>", re.IGNORECASE)


class Drawing:
    """Follows the elements inside the ``<data>`` of nodes and edges."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        #: The nodes that hold a graph of their own, each with its members.
        self.groups: dict[Hashable, list[Hashable]] = {}
        #: Whether there is an arrowhead at the source and at the target, by an edge's place.
        self._heads: dict[int, tuple[bool, bool]] = {}
        #: The open elements, each with its own text. A label's text comes before its children.
        self._texts: list[list[str]] = []
        self._is_drawn = False

    def group(self, node: Hashable) -> list[Hashable]:
        """The members of a node that is a group."""
        return self.groups.setdefault(node, [])

    def start(self, tag: str, given: dict[str, str], owner: _Owner) -> None:
        self._is_drawn = True
        self._texts.append([given.get("Text", "")])
        if tag == "Arrows" and owner[0] == "edge":
            source, target = (given.get(end, "none") != "none" for end in ("source", "target"))
            self._heads[len(self.draft.transitions) - 1] = source, target

    def characters(self, content: str) -> None:
        if self._texts:
            self._texts[-1].append(content)

    def end(self, tag: str, owner: _Owner) -> None:
        text = "".join(self._texts.pop()).strip()
        if tag in _LABELS and (label := _without_markup(text)):
            first = owner[1].setdefault("label", label)
            if tag == "EdgeLabel" and first != label:  # One may be the other's unit.
                owner[1]["label"] = f"{first} {label}"

    def finish(self) -> None:
        draft = self.draft
        self._follow_arrows()
        touched = {state for edge in draft.transitions for state in edge[:2]}
        for group, members in self.groups.items():
            if group in touched:
                line, mend = draft.lines.get(("state", group)), "Draw it to a state in the group."
                draft.problem("an edge ends at this group", mend, line, f"node {group!r}")
                continue
            title = draft.states.pop(group).get("label", group)
            for member in (member for member in members if member not in self.groups):
                draft.states[member].setdefault("group", title)
        if self._is_drawn and touched:  # A title or a legend is a node too.
            draft.leave_out([state for state in draft.states if state not in touched])

    def _follow_arrows(self) -> None:
        """yEd shows the arrowheads that were chosen, whichever end an edge was drawn from."""
        edges, turned, double = self.draft.transitions, [], []
        for place, (at_source, at_target) in self._heads.items():
            source, target, data, line = edges[place]
            if at_source and at_target and source != target:
                double.append((source, target))
            elif at_source and source != target:
                edges[place] = target, source, data, line
                turned.append((target, source))
        if turned:
            message = f"The edges {name_some(turned)} were turned to follow their arrowheads."
            self.draft.assume(message, doubtful=True)
        if double:
            message = f"The edges {name_some(double)} have two arrowheads, but were read one way."
            self.draft.assume(f"{message} Draw an edge for each direction.", doubtful=True)


def _without_markup(text: str) -> str:
    if not text.lower().startswith("<html>"):
        return text
    return " ".join(html.unescape(re.sub(r"<[^<>]*>", "", _BREAK.sub(" ", text))).split())
