"""The compiled form that every analysis reads.

A ``Template`` is a checked graph as arrays, with its expressions still open. Binding it to values
of the parameters gives a ``Model``, which holds only numbers. Both share one ``Structure``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from sojourn import expressions
from sojourn.arrays import Bools, Floats, Ints
from sojourn.distributions import Duration
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import Name, Node, Number, Operation, Query
from sojourn.quantities import KINDS, times_in
from sojourn.solvers.laws import CalendarLaw, Timing

if TYPE_CHECKING:
    import networkx as nx

    from sojourn.solvers.process import Timers

#: The kinds of edge. RATE and AFTER race. BRANCH is taken with its probability when the state's
#: sojourn ends. KERNEL is drawn with its probability on entry, and then its ``after`` runs.
RATE, AFTER, BRANCH, KERNEL = range(4)

#: Keys of ``Structure.lines``: ("state", state), ("edge", source, target, k) for the k-th of
#: parallel edges, ("parameter", name), ("measure", name) and ("initial",).
Lines = Mapping[tuple[Any, ...], int]


class States(Sequence[Hashable]):
    """The user's states in order. A large system overrides this, to name them on demand."""

    def __init__(self, states: Iterable[Hashable]) -> None:
        self._states = list(states)

    def __len__(self) -> int:
        return len(self._states)

    def __getitem__(self, position: Any) -> Any:
        return self._states[position]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._states)

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        return {state: position for position, state in enumerate(self)}

    def position(self, state: Hashable) -> int:
        """Where a state stands. KeyError if there is none."""
        return self.positions[state]

    def __contains__(self, state: Any) -> bool:
        try:
            self.position(state)
        except (KeyError, TypeError):
            return False
        return True

    def suggestion(self, state: Hashable) -> str:
        return suggest(state, (self[i] for i in range(min(len(self), 2000))))

    def spelled(self, text: str) -> int | None:
        """The position of the state that is written like this, if there is one."""
        if text in self:
            return self.position(text)
        return next((i for i, state in enumerate(self) if str(state) == text), None)


class Numbered(States):
    """The states 0, 1, 2, ..., which take no memory."""

    def __init__(self, size: int) -> None:
        self._states: Any = range(size)

    def position(self, state: Hashable) -> int:
        # Whatever equals a small whole number has that number for its hash.
        if 0 <= (number := hash(state)) < len(self) and state == number:
            return number
        raise KeyError(state)


class Exit(NamedTuple):
    """One of the timers that race in a state, and the edges that it ends in.

    A RATE or AFTER has one edge. A BRANCH is the sojourn, after which one of its edges is drawn. A
    KERNEL is all the edges of its state, of which one is drawn first.
    """

    kind: int
    edges: list[int]


@dataclass(frozen=True, eq=False)
class Structure:
    """All that does not depend on the parameters. Arrays are read-only, and may be broadcast."""

    states: States
    #: Edges are in the order of their sources, with parallel ones next to each other.
    source: Ints
    target: Ints
    kind: Ints
    #: Per edge, and per state: an index into the durations or laws, or -1.
    after: Ints
    sojourn: Ints
    #: Per edge: both ends name one clock and there is no restart, so the clock's age is kept.
    keeps_clock: Bools
    #: None if no state says whether it is up.
    up: Bools | None
    explicit_initial: bool
    #: A graph of probabilities alone. Its states were given a fixed sojourn of 1.
    discrete: bool = False
    measures: Mapping[str, Node] = field(default_factory=dict)
    name: str = ""
    time_unit: str = ""
    lines: Lines = field(default_factory=dict)
    #: Attributes that hold text, each with the reason why it is no reward.
    texts: Mapping[str, str] = field(default_factory=dict)
    #: The states that are down are so only because they were not marked up.
    down_by_default: bool = False
    #: What a reader guessed, or what stands in for what: sentences for results to repeat.
    assumptions: tuple[str, ...] = ()
    #: The states that are down by plan, so that entering them is no failure; or None.
    planned: Bools | None = None
    #: What analyses warn of. The ties are idle only where the graph is no component.
    cautions: tuple[Problem, ...] = ()
    idle_ties: tuple[Problem, ...] = ()
    #: In a component, per edge: edges with one number above zero are held back together.
    gate: Ints | None = None
    #: These are a system's states, whose timers were checked in its components.
    composed: bool = False
    #: The states in which the clock stands still; or None.
    paused: Bools | None = None
    #: In a system: the most general times that are under way at once, with calendars as one.
    times_at_once: int = 0
    #: Where it has two timers: their slots by edge and state, with durations for laws.
    timers: Timers | None = None

    @property
    def size(self) -> int:
        return len(self.states)

    @cached_property
    def duration(self) -> Ints:
        """Per edge: the index of what times it, its ``after`` or its state's sojourn, or -1."""
        return np.where(self.kind == BRANCH, self.sojourn[self.source], self.after)

    def edges_of(self, state: int) -> range:
        return range(*np.searchsorted(self.source, [state, state + 1]).tolist())

    def exits(self, state: int) -> list[Exit]:
        """In the order of the edges, but that those which are drawn come last."""
        kinds = {edge: int(self.kind[edge]) for edge in self.edges_of(state)}
        drawn = [edge for edge, kind in kinds.items() if kind >= BRANCH]
        racing = [Exit(kind, [edge]) for edge, kind in kinds.items() if kind < BRANCH]
        return [*racing, Exit(kinds[drawn[0]], drawn)] if drawn else racing

    def state_problem(self, position: int, message: str, mend: str = "") -> Problem:
        state = self.states[position]
        return Problem(message, f"state {state!r}", mend, self.state_line(position))

    def state_line(self, position: int) -> int | None:
        if not self.lines:
            return None
        edges = self.edges_of(position)
        first_exit = self.edge_line(edges[0]) if edges else None
        return self.lines.get(("state", self.states[position]), first_exit)

    def edge_name(self, edge: int) -> str:
        source, target, k = self._edge_key(edge)
        return f"edge {source!r} -> {target!r}" + (f" (number {k + 1})" if k else "")

    def edge_line(self, edge: int) -> int | None:
        return self.lines.get(("edge", *self._edge_key(edge)))

    def edge_problem(self, edge: int, message: str, mend: str = "") -> Problem:
        return Problem(message, self.edge_name(edge), mend, self.edge_line(edge))

    def _edge_key(self, edge: int) -> tuple[Hashable, Hashable, int]:
        firsts = self._first_of_parallel
        first = int(firsts[np.searchsorted(firsts, edge, side="right") - 1])
        return (
            self.states[int(self.source[edge])],
            self.states[int(self.target[edge])],
            edge - first,
        )

    @cached_property
    def _first_of_parallel(self) -> Ints:
        return np.flatnonzero(np.diff(self.source, prepend=-1) | np.diff(self.target, prepend=-1))

    def need_up(self, purpose: str) -> Bools:
        if self.up is None:
            mend = "Give the working states up=True."
            raise ModelError(Problem(f"no state is marked up, so there is no {purpose}", mend=mend))
        return self.up

    def status(self, state: int) -> str:
        """One of up, planned and down; nothing if no state is marked."""
        if self.up is None:
            return ""
        return "up" if self.up[state] else "down" if self.failed[state] else "planned"

    @cached_property
    def failed(self) -> Bools:
        """The states that are neither up nor planned. To enter them from any other is to fail."""
        down = ~self.need_up("failure")
        return down if self.planned is None else down & ~self.planned


@dataclass(frozen=True, eq=False)
class Column:
    """A number for each state or edge: ``factor[i] * terms[term[i]]``, or the factor where -1."""

    factor: Floats
    term: Ints | None = None
    terms: tuple[Node, ...] = ()

    @property
    def parts(self) -> Iterable[Node]:
        """Expressions that have all its names."""
        return self.terms

    def evaluate(self, parameters: Mapping[str, Any]) -> Any:
        """The numbers. With arrays for parameters, the result has their shape as its last axes."""
        if self.term is None:
            return self.factor
        values = [expressions.evaluate(term, parameters) for term in self.terms]
        table = np.array(np.broadcast_arrays(*values, 1.0))
        with np.errstate(all="ignore"):
            return table[self.term] * self.factor.reshape((-1,) + (1,) * (table.ndim - 1))


@dataclass(frozen=True, eq=False)
class Template:
    structure: Structure
    #: A parameter is a number, or an expression over those before it.
    parameters: Mapping[str, Node]
    rate: Column
    probability: Column
    durations: tuple[Duration, ...]
    initial: Column
    state_rewards: Mapping[str, Column]
    edge_rewards: Mapping[str, Column]
    #: Those of a system's state rewards that only stand for what its measures count.
    counts: tuple[str, ...] = ()

    @cached_property
    def kinds(self) -> dict[str, str]:
        """By parameter, "rate" or "time", where all its plain uses agree on one."""
        uses = {(term.name, "rate") for term in self.rate.terms if isinstance(term, Name)}
        for term in self.rate.terms:
            if isinstance(term, Operation) and term.operators == ("/",):
                above, below = term.operands
                if isinstance(above, Number) and isinstance(below, Name):
                    uses.add((below.name, "time"))
        for name, value in (pair for each in self.durations for pair in each.arguments.items()):
            if isinstance(value, str) and (kind := KINDS.get(name, "time")) == "time":
                times = times_in(expressions.parse(value), self.parameters, name == "mean")
                uses.update((each, kind) for each in times)
            elif isinstance(value, str) and value in self.parameters:
                uses.add((value, kind))
        counts = Counter(name for name, _ in uses)
        return {name: kind for name, kind in uses if counts[name] == 1 and kind != "number"}


@dataclass(frozen=True, eq=False)
class Model:
    """A valid model in numbers. Each state's probabilities, and ``initial``, sum to 1."""

    structure: Structure
    parameters: Mapping[str, float]
    #: Per edge; zero where the kind of edge has none.
    rate: Floats
    probability: Floats
    laws: tuple[Timing, ...]
    initial: Floats
    state_rewards: Mapping[str, Floats]
    edge_rewards: Mapping[str, Floats]

    @property
    def has_calendar(self) -> bool:
        return any(isinstance(law, CalendarLaw) for law in self.laws)

    @property
    def rewards(self) -> list[str]:
        """The names of the rewards. ``up`` counts as one, where states say it."""
        up = [] if self.structure.up is None else ["up"]
        return list(dict.fromkeys([*self.state_rewards, *self.edge_rewards, *up]))

    def reward(self, name: str) -> tuple[Floats | None, Floats | None]:
        """A reward's part on the states and its part on the edges."""
        if name not in self.rewards:
            raise ModelError(unknown_reward(name, self.rewards, self.structure))
        if name == "up":
            return self.structure.need_up("up time").astype(float), None
        return self.state_rewards.get(name), self.edge_rewards.get(name)


def unknown_reward(name: str, known: Iterable[str], structure: Structure) -> Problem:
    if name in structure.texts:
        return Problem(f"{name!r} is no reward: {structure.texts[name]}")
    return Problem(f"no state or edge has the reward {name!r}", mend=suggest(name, known))


SIMULATE = (
    'sj.simulate(model) runs it as it is, as do method="simulate" in a study and the command '
    "sojourn simulate."
)


class BeyondExact(ModelError):
    """The model is valid and can be simulated, but the exact solvers do not take it."""


class Overlap(BeyondExact):
    """More general times are under way at once than the exact solvers take."""


def overlap(timers: Sequence[str], way_out: str = "") -> Overlap:
    shown = [*timers[:4], *[f"{len(timers) - 4:,} more"] * (len(timers) > 4)]
    message = (
        "the exact solvers take two general times at once, but these overlap: "
        f"{'; '.join(shown[:-1])}; and {shown[-1]}"
    )
    return Overlap(Problem(message, mend=SIMULATE + way_out))


class Prebuilt(ABC):
    """A model that is checked already, and makes its arrays and its graph only on demand."""

    @property
    @abstractmethod
    def _outline(self) -> Template:
        """Its template with no states listed."""

    @abstractmethod
    def _to_failure(self) -> Prebuilt:
        """The same model up to its first failure. What follows that need not be solvable."""

    @property
    @abstractmethod
    def template(self) -> Template: ...

    @property
    @abstractmethod
    def graph(self) -> Any: ...

    @property
    @abstractmethod
    def shaping(self) -> Mapping[str, float]:
        """The parameters that decide which states there are. The template leaves them out."""

    @abstractmethod
    def rebuilt(self, parameters: Mapping[str, Any]) -> Prebuilt:
        """The model built anew with these values, of any of its parameters."""

    @abstractmethod
    def counting(self, queries: Iterable[Query]) -> Prebuilt:
        """The same model, with a reward for each count that these figures ask about."""


#: What the analyses take: a ``networkx.DiGraph`` or ``MultiDiGraph``, or a composed ``System``.
GraphOrSystem: TypeAlias = "nx.DiGraph | Prebuilt"


def is_model(value: Any) -> bool:
    return hasattr(value, "is_directed") or isinstance(value, Prebuilt)


def is_reshaped(model: Any, names: Any) -> bool:
    """Whether new values of these parameters need the model to be built anew."""
    listed = isinstance(names, Collection) and isinstance(model, Prebuilt)
    return listed and any(name in names for name in model.shaping)


def reshaped(
    model: Any, parameters: Mapping[str, Any] | None
) -> tuple[Any, Mapping[str, Any] | None]:
    """The model, built anew if the overrides need that, and the overrides still to apply."""
    if isinstance(parameters, Mapping) and is_reshaped(model, parameters):
        return model.rebuilt(parameters), None
    return model, parameters


def graph_of(model: Any) -> Any:
    """The networkx graph of anything that the analyses accept."""
    return model.graph if isinstance(model, Prebuilt) else model
