"""States that were typed in two ways, where a file need not declare its states."""

from __future__ import annotations

from collections.abc import Hashable

from sojourn.files.draft import Draft
from sojourn.model.check.cautions import outline


def refuse_near_twins(draft: Draft) -> None:
    """``Failed`` beside ``failed`` would make a state that nothing leaves, or nothing enters."""
    sources = {source: line for source, _, _, line in reversed(draft.transitions)}
    targets = {target: line for _, target, _, line in reversed(draft.transitions)}
    first: dict[str, Hashable] = {}
    for state in sources | targets:
        twin = first.setdefault(outline(state), state)
        if twin == state or (twin in draft.states and state in draft.states):
            continue
        if not all(each in sources and each in targets for each in (state, twin)):
            mend = "Spell them alike. If they are two states, declare both among the states."
            line = max((sources.get(each) or targets[each] or 0) for each in (state, twin))
            draft.problem(f"the states {twin!r} and {state!r} look the same", mend, line)
