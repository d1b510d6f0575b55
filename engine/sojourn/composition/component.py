"""One component, checked: its graph in arrays, the ties on its edges, and its times' phases."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sojourn import distributions, expressions
from sojourn.arrays import Bools
from sojourn.composition import phases
from sojourn.composition.algebra import entry, folded
from sojourn.composition.alike import retimed, shape_of
from sojourn.composition.phases import PhaseChain
from sojourn.composition.scope import Scope
from sojourn.distributions import Duration
from sojourn.errors import ModelError, Problem, nearest
from sojourn.expressions import Name, Node
from sojourn.model import attributes
from sojourn.model.check import bind, lines_of, remember_lines
from sojourn.model.check.graph import read_graph
from sojourn.model.compiled import AFTER, BRANCH, RATE, Column, Model, Structure, Template
from sojourn.solvers.laws import CalendarLaw
from sojourn.solvers.matrices import marked

if TYPE_CHECKING:
    import networkx as nx

_TIES = attributes.named("tie")
_TIMINGS = attributes.named("timing", owner="edge")


class Ties(NamedTuple):
    """What an edge shares with other components."""

    crew: Hashable | None = None
    event: Hashable | None = None
    when: Any = None
    #: The stock, and the parts that firing adds to it: below zero, it waits for them.
    stock: Hashable | None = None
    parts: int = 0

    @property
    def gate(self) -> tuple[Any, ...]:
        """Equal for edges that are held back together, and empty for one that never is."""
        waits_for = self.stock if self.parts < 0 else None
        held = self.crew, self.when, waits_for
        return held if held != (None, None, None) else ()


@dataclass(frozen=True, eq=False)
class Component:
    name: Hashable
    copies: int
    template: Template
    #: At the present values of the parameters.
    model: Model
    ties: list[Ties]
    #: Its own names for the parameters, and the system's.
    names: Mapping[str, str] = field(default_factory=dict)
    #: By law, the phases of those that have any.
    chains: Mapping[int, PhaseChain] = field(default_factory=dict)
    #: The probabilities of the edges that are drawn.
    chances: Mapping[int, Node] = field(default_factory=dict)
    #: The edges of events that leave the rate to the others.
    passive: frozenset[int] = frozenset()
    #: The states that name a clock which some edge keeps running.
    clocked: frozenset[int] = frozenset()
    #: Of a subsystem's part: the parameters that shaped the subsystem, which stay as they were.
    constants: Mapping[str, Node] = field(default_factory=dict)

    @staticmethod
    def alone(model: Model) -> Component:
        """A plain graph, in numbers and without ties."""
        structure = model.structure
        on_states, on_edges = (
            {name: Column(values) for name, values in rewards.items()}
            for rewards in (model.state_rewards, model.edge_rewards)
        )
        columns = Column(model.rate), Column(model.probability)
        template = Template(structure, {}, *columns, (), Column(model.initial), on_states, on_edges)
        drawn = np.flatnonzero(structure.kind >= BRANCH).tolist()
        chances = {edge: entry(columns[1], edge) for edge in drawn}
        return Component("", 1, template, model, [Ties()] * len(model.rate), chances=chances)

    @property
    def structure(self) -> Structure:
        return self.template.structure

    def lifted(self, node: Node) -> Node:
        """An expression of its own in the system's names."""
        meanings = {old: Name(new) for old, new in self.names.items()} | {**self.constants}
        return expressions.substituted(node, meanings) if meanings else node

    def node(self, column: Column, i: int) -> Node:
        return folded(self.lifted(entry(column, i)))

    def duration(self, law: int) -> Duration:
        return distributions.rewritten(self.template.durations[law], self.lifted)

    def is_calendar(self, law: int) -> bool:
        return isinstance(self.model.laws[law], CalendarLaw)

    @cached_property
    def keeps_clock(self) -> Bools:
        """Per edge: it keeps the clock running, and some later time will read its age."""
        structure, laws = self.structure, range(len(self.model.laws))
        ageless = [self.is_calendar(k) or len(self.chains.get(k, ())) == 1 for k in laws]
        reading = ~np.array([*ageless, True])[structure.after]
        reads = marked(structure.source[reading], structure.size)
        while True:
            keeps = structure.keeps_clock & reads[structure.target]
            if reads[structure.source[keeps]].all():
                return np.asarray(keeps)
            reads[structure.source[keeps]] = True

    @cached_property
    def on_clock(self) -> Bools:
        """The states that are entered or left by such an edge."""
        structure, keeps = self.structure, self.keeps_clock
        return marked(np.append(structure.source[keeps], structure.target[keeps]), structure.size)

    @property
    def is_markov(self) -> bool:
        return len(self.chains) == len(self.model.laws) and not self.on_clock.any()

    @cached_property
    def in_order(self) -> list[int]:
        """Its states, with one that it can start in first."""
        first = int(np.flatnonzero(self.model.initial)[0])
        return list(dict.fromkeys([first, *range(self.structure.size)]))

    def is_up(self, state: int) -> bool:
        return self.structure.up is not None and bool(self.structure.up[state])

    @cached_property
    def as_if_unplanned(self) -> dict[int, int]:
        """For each planned outage, the state that stands for it when it is counted as up."""
        if (planned := self.structure.planned) is None:
            return {}
        up = next(filter(self.is_up, self.in_order), self.in_order[0])
        return dict.fromkeys(np.flatnonzero(planned).tolist(), up)


def snapshot(graph: nx.DiGraph) -> Any:
    """A copy that later changes to the user's graph do not reach."""
    twin = graph.copy()
    twin.graph.update({k: dict(v) for k, v in graph.graph.items() if isinstance(v, dict)})
    remember_lines(twin, lines_of(graph))
    return twin


def read_component(
    name: Hashable,
    graph: nx.DiGraph,
    copies: int,
    names: Mapping[str, str],
    scope: Scope,
    limit: float,
    with_stocks: bool,
    shapes: dict[Hashable, Component] | None = None,
) -> Component:
    """Check a graph as a model of its own, but for what its ties hold back.

    ``shapes`` remembers those that were read before.
    """
    values = {old: scope.values[new] for old, new in names.items()}
    shapes, shape = {} if shapes is None else shapes, shape_of(graph, names)
    if (like := shapes.get(shape)) and (template := retimed(like.template, graph, values)):
        model = bind(template)
    else:
        like = _checked(snapshot(graph), values, scope.time_unit, with_stocks)
        template, model, structure = like.template, like.model, like.structure
        is_plain = not (structure.cautions or structure.assumptions or like.passive)
        if shape is not None and is_plain and not any(each.parts for each in like.ties):
            shapes[shape] = like
    own_names = {old: new for old, new in names.items() if old != new}
    bare = Component(
        name, copies, template, model, like.ties, own_names, {}, {}, like.passive, like.clocked
    )
    return with_phases(bare, scope, limit)


def with_phases(bare: Component, scope: Scope, limit: float) -> Component:
    """The component with the phases of its times, and its chances, in the system's names."""
    for term in bare.template.initial.terms:
        scope.fix(bare.lifted(term), rigid=False)
    chains, chances = _chains(bare, scope, limit), _chances(bare, scope)
    component = dataclasses.replace(bare, chains=chains, chances=chances)
    if problems := list(_unfit_ties(component)):
        raise ModelError(problems)
    return component


def _checked(
    graph: Any, values: Mapping[str, float], time_unit: str, with_stocks: bool
) -> Component:
    graph.graph.update(parameters=values, measures={}, time_unit=time_unit)
    data = [entries for _, _, entries in graph.edges(data=True)]
    faults: list[tuple[int, str, str]] = []
    ties, passive = [], set()
    for edge, entries in enumerate(data):
        own = {key: entries.get(key) for key in _TIES}
        own["takes"] = entries.pop(attributes.TAKES, None) if with_stocks else None
        for key in [key for key, value in own.items() if not _is_hashable(value)]:
            faults.append((edge, f"{key} is {own.pop(key)!r}", "Give one, as text."))
        takes = own.pop("takes", None)
        ties.append(Ties(**own, stock=takes, parts=-(takes is not None)))
        timed = [key for key in _TIMINGS if entries.get(key) is not None]
        if takes is not None and timed and (timed != ["after"] or entries["after"] not in (0, "0")):
            mend = "Let one edge take the part, into a state of its own, and time the next."
            faults.append((edge, f"it takes a part at once, but has a {timed[0]} too", mend))
        elif takes is not None or (with_stocks and faults and faults[-1][0] == edge and not timed):
            entries["after"] = 0
        elif ties[-1].event is not None and not timed:
            entries["rate"] = 1.0
            passive.add(edge)

    problems: list[Problem] = []
    template = read_graph(graph, problems)
    gates: dict[tuple[Any, ...], int] = {(): 0}
    gate = np.array([gates.setdefault(each.gate, len(gates)) for each in ties], dtype=np.intp)
    structure = dataclasses.replace(template.structure, gate=gate, idle_ties=())
    problems += [structure.edge_problem(*fault) for fault in faults]
    problems += _misplaced_ties(graph, structure, data)
    model = bind(template := dataclasses.replace(template, structure=structure), None, problems)
    if structure.discrete:
        mend = "Give it rates or durations."
        raise ModelError(Problem("a chain in discrete time cannot be composed", mend=mend))

    clocks = [clock for _, clock in graph.nodes(data="clock")]
    running = {clocks[state] for state in structure.source[structure.keeps_clock].tolist()}
    clocked = frozenset(state for state, clock in enumerate(clocks) if clock in running)
    return Component("", 1, template, model, ties, passive=frozenset(passive), clocked=clocked)


def _is_hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def _misplaced_ties(graph: Any, structure: Structure, data: list[Any]) -> Iterator[Problem]:
    slips = {key: nearest(key, _TIES, 0.85) for key in structure.texts}
    for edge, entries in enumerate(data):
        for key in filter(slips.get, entries):
            mend = f"Did you mean {slips[key]!r}?"
            yield structure.edge_problem(edge, f"{key!r} has no effect", mend)
    for state, (_, entries) in enumerate(graph.nodes(data=True)):
        for key in (key for key in _TIES if entries.get(key) is not None):
            yield structure.state_problem(state, f"{key!r} has no effect here", "Put it on edges.")


def _chains(component: Component, scope: Scope, limit: float) -> dict[int, PhaseChain]:
    """A time of zero shapes the system, as does a number of phases."""
    chains = {}
    for index, law in enumerate(component.model.laws):
        duration = component.template.durations[index]
        if law.high == 0:
            for name in distributions.names_in(duration):
                scope.fix(component.lifted(Name(name)))
        elif chain := phases.chain_of(duration, law, component.lifted, scope, limit):
            chains[index] = chain
    return chains


def _chances(component: Component, scope: Scope) -> dict[int, Node]:
    structure, found = component.structure, dict[int, Node]()
    for state in dict.fromkeys(structure.source[structure.kind >= BRANCH].tolist()):
        edges = structure.exits(state)[-1].edges
        nodes = [component.node(component.template.probability, edge) for edge in edges]
        found.update(zip(edges, phases.chances(nodes, scope), strict=True))
    return found


def _unfit_ties(component: Component) -> Iterator[Problem]:
    structure, ties = component.structure, component.ties
    events: set[tuple[int, Hashable]] = set()
    first_drawn: dict[int, int] = {}
    for edge, (state, kind) in enumerate(zip(structure.source, structure.kind, strict=True)):
        if kind >= BRANCH:
            other = ties[first_drawn.setdefault(state, edge)]
            for key in ("crew", "when"):
                if getattr(ties[edge], key) != getattr(other, key):
                    message = f"its {key} differs from that of the other choices"
                    mend = f"Give the same {key} to all edges that its state chooses between."
                    yield structure.edge_problem(edge, message, mend)
        if (event := ties[edge].event) is None:
            continue
        chain = component.chains.get(int(structure.after[edge]), ())
        if kind != RATE and (kind != AFTER or len(chain) != 1):
            mend = "Give it only a rate."
            yield structure.edge_problem(edge, "an event happens at a constant rate", mend)
        elif (state, event) in events:
            message = f"its state has two edges of the event {event!r}"
            yield structure.edge_problem(edge, message, "Keep one.")
        events.add((state, event))
