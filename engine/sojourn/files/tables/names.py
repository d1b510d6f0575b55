"""Names in a table that were typed in two ways."""

from __future__ import annotations

from collections.abc import Hashable

from sojourn.errors import ModelError
from sojourn.files.draft import Draft
from sojourn.files.tables.table import heading
from sojourn.model import expressions


def outline(state: Hashable) -> str:
    return "".join(str(state).casefold().split())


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
            mend = "Spell them alike. If they are two states, list both in a table of states."
            line = max((sources.get(each) or targets[each] or 0) for each in (state, twin))
            draft.problem(f"the states {twin!r} and {state!r} look the same", mend, line)


def respell_rewards(draft: Draft) -> None:
    """Headers are read in small letters. A reward takes the spelling that a measure uses."""
    asked = set()
    for text in draft.settings.get("measures", {}).values():
        try:
            asked |= {query.subject for query in expressions.queries(expressions.parse(str(text)))}
        except ModelError:
            continue  # The model's checker reports it.
    parts = [*draft.states.values(), *(transition[2] for transition in draft.transitions)]
    present = {name for attributes in parts for name in attributes}
    spelling = {heading(name): name for name in asked - present if heading(name) not in asked}
    for attributes in parts if spelling else ():
        for name in [name for name in attributes if name in spelling and name != "up"]:
            attributes[spelling[name]] = attributes.pop(name)
