"""Colours, sizes and positions, which as numbers would be taken for rewards."""

from __future__ import annotations

import re
from collections.abc import Collection

from sojourn.expressions import NAME
from sojourn.files.draft import Draft
from sojourn.model.attributes import named

_COLOUR, _POSITION = {"r", "g", "b"}, {"x", "y"}
_LOOKS = (*"rgbxyz", "alpha", "size", "vx", "vy", "fx", "fy", "index", "SUID", "selected")
# What shows that a program wrote the position: Gephi, yEd by way of networkx, and d3.
_COMPANIONS = (_COLOUR, {"shape_type"}, {"vx", "vy"})


def drop_looks(draft: Draft, own_keys: Collection[str] = ()) -> None:
    """Remove them, where they come as a program writes them. A lone ``x`` or ``size`` stays.

    ``own_keys`` are the names that are also the id of their key, as in Gephi's GraphML.
    """
    states, edges = list(draft.states.values()), [edge[2] for edge in draft.transitions]
    names, on_edges = ({name for data in part for name in data} for part in (states, edges))
    by_gephi = any(group <= names and group <= {*own_keys} for group in (_COLOUR, _POSITION))
    drawn = names >= _POSITION and any(group <= names for group in _COMPANIONS)
    if not (by_gephi or drawn or "SUID" in names):
        return
    dropped = [name for name in _LOOKS if name in names]
    from_edges = [*"rgb", "alpha"] * (on_edges >= _COLOUR) + ["index", "SUID", "selected"]
    timed = not on_edges.isdisjoint(named("timing", owner="edge"))
    if timed and all(data.get("weight", 1) == 1 for data in edges):
        from_edges.append("weight")  # Gephi gives this to every edge.
    asked = set(re.findall(NAME, str(draft.settings.get("measures", ""))))
    gone: dict[str, None] = {}
    for part, looks in ((states, dropped), (edges, from_edges)):
        for data in part:
            gone |= {x: None for x in looks if x not in asked and data.pop(x, None) is not None}
    if gone:
        draft.assume(f"The attributes {', '.join(gone)} were taken for looks, and not for rewards.")
