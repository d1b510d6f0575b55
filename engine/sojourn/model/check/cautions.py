"""What is valid in a graph's shape, but looks as if it were meant otherwise."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from sojourn.errors import Problem, nearest
from sojourn.model import attributes
from sojourn.model.compiled import Numbered, Structure
from sojourn.solvers.matrices import marked
from sojourn.units import read_unit, time_name

_MOST_COMPARED = 200_000
_DISCOUNT = "Ask for the measure discounted(reward, rate)."
_AGE = (
    "Every clock starts at zero. Start in a state of its own, whose time is the life that is left."
)
_HORIZON = "Ask for a measure at a time, such as reliability(t) or pfd_avg(t)."
_COMPOSE = "Pass it to sj.compose, or in a file list the components."
_MEAN = "A time belongs in sojourn=, or in after= on an edge; a mean one as exponential(mean=...)."

#: By owner: attributes that Sojourn does not read, and what to write in their place.
_WITHOUT_EFFECT = {
    "graph": {
        **dict.fromkeys(("discount", "discount_rate", "discount_factor", "interest"), _DISCOUNT),
        **dict.fromkeys(("interest_rate", "discounting"), _DISCOUNT),
        **dict.fromkeys(("initial_age", "start_age", "age"), _AGE),
        **dict.fromkeys(("horizon", "mission", "mission_time"), _HORIZON),
        **dict.fromkeys(("crews", "copies", "stocks"), _COMPOSE),
        **dict.fromkeys(("start", "start_state", "initial_state"), "Name it initial."),
        **dict.fromkeys(("time_units", "timeunit"), "Name it time_unit."),
        **dict.fromkeys(("up", "up_states", "down_states"), "Give the working states up=True."),
    },
    "state": {
        "initial_age": _AGE,
        **dict.fromkeys(("mttf", "mttr", "mean_sojourn", "holding_time", "sojourn_time"), _MEAN),
        "planned": 'Write down="planned".',
        **dict.fromkeys(("duration", "distribution"), _MEAN),
    },
    "edge": {
        **dict.fromkeys(("guard", "condition", "if"), "A component's edge says it with when=."),
        **dict.fromkeys(("reset", "reset_clock"), "Write restart=True."),
        "distribution": _MEAN,
        "multiplier": "Multiply the rate by it.",
        "takes": "No stocks are declared, so it is kept as a note.",
    },
}


def outline(state: Hashable) -> str:
    """What is left of a name without its letter case, spaces, full stop or mark of a comment."""
    return "".join(unicodedata.normalize("NFKC", str(state)).casefold().split()).strip("#.")


def idle_attributes(owner: str, names: Iterable[Any], used: set[str]) -> Iterator[Problem]:
    """Those that a measure has ``used`` are rewards, and so have their effect."""
    for name in names:
        mend = _WITHOUT_EFFECT[owner].get(str(name).lower())
        if mend and name not in used:
            yield Problem(f"the {owner} attribute {name!r} has no effect here", mend=mend)


def idle_values(structure: Structure, on_states: Any, on_edges: Any) -> Iterator[Problem]:
    """Attributes that are idle only with some values, or in some places."""
    source, target = structure.source, structure.target
    absorbing = [i for i, flag in enumerate(on_states["absorbing"]) if flag is True]
    if absorbing and np.isin(absorbing, source[source != target]).any():
        mend = "A state is absorbing if no edge leaves it."
        yield Problem("the state attribute 'absorbing' has no effect here", mend=mend)
    units = {text for text in on_edges["unit"] if isinstance(text, str) and len(text) > 1}
    own = time_name(structure.time_unit)
    if any((x := read_unit(text)) and (x.time != own or x.scale != 1) for text in units):
        mend = 'Set time_unit, and write the unit with its number, as in rate="2 per yr".'
        yield Problem("the edge attribute 'unit' has no effect here", mend=mend)
    restarts = on_edges["restart"]
    if restarts and not any(on_states["clock"]) and any(compress(restarts, source != target)):
        mend = "Every stay starts anew, unless its state names a clock."
        yield Problem("the edge attribute 'restart' has no effect here", mend=mend)


def idle_ties(on_edges: Mapping[Any, Any]) -> tuple[Problem, ...]:
    mend = 'It ties the components of a system: solve sj.compose({"name": graph}, ...).'
    ties = (name for name in attributes.named("tie") if on_edges.get(name) is not None)
    return tuple(Problem(f"the edge attribute {t!r} has no effect here", mend=mend) for t in ties)


def misspelt_plans(structure: Structure, down: Sequence[Any]) -> Iterator[Problem]:
    texts = {value: i for i, value in enumerate(down) if isinstance(value, str)}
    for text, state in list(texts.items())[:50]:
        meant = nearest(text, [attributes.PLANNED, "scheduled", "preventive"], 0.85)
        if meant and not attributes.is_planned(text) and not text.lower().startswith("un"):
            mend = 'Write down="planned" if entering it is no failure.'
            yield structure.state_problem(state, f"down={text!r} is only a note", mend)
        elif attributes.is_planned(text) and structure.up is None:
            mend = "Give the working states up=True."
            yield structure.state_problem(state, "it is planned, but no state is marked up", mend)
    if texts and structure.up is not None:
        both = structure.up & [*map(attributes.is_planned, down)]
        for state in np.flatnonzero(both)[:1].tolist():
            message = 'it is up, so down="planned" has no effect'
            yield structure.state_problem(state, message, "Keep one of up and down.")


def twin_states(structure: Structure, data: Sequence[Mapping[Any, Any]]) -> Iterator[Problem]:
    """``Ok`` beside ``ok`` makes a state that nothing leaves, or nothing enters."""
    size, states = structure.size, structure.states
    if size > _MOST_COMPARED or isinstance(states, Numbered):
        return
    if not (loose := ~(marked(structure.source, size) & marked(structure.target, size))).any():
        return
    first: dict[str, int] = {}
    outlines = [outline(state) for state in states]
    spellings = Counter(outlines)
    for i in range(size):
        twin = first.setdefault(outlines[i], i)
        by_design = spellings[outlines[i]] > 3  # As in AB, Ab, aB and ab.
        declared = (data[k] or ("state", states[k]) in structure.lines for k in (twin, i))
        if twin != i and np.any(loose[[twin, i]]) and not all(declared) and not by_design:
            mend = "Spell them alike. If they are two states, give each an attribute such as label."
            yield Problem(f"the states {states[twin]!r} and {states[i]!r} look the same", mend=mend)
            return


def twin_clocks(names: Sequence[Any]) -> Iterator[Problem]:
    first: dict[str, str] = {}
    for name in dict.fromkeys(name for name in names if isinstance(name, str)):
        if (twin := first.setdefault(outline(name), name)) != name:
            message = f"the clocks {twin!r} and {name!r} look the same, but are two"
            yield Problem(message, mend="Spell them alike if the states share one clock.")
