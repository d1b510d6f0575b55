"""Read a networkx graph into a template, noting all that is wrong with its shape."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from sojourn import expressions, quantities
from sojourn.arrays import Bools, Ints
from sojourn.distributions import Duration, Fixed
from sojourn.errors import ModelError, Problem, nearest, warn
from sojourn.expressions import Node, Number, as_float
from sojourn.model import attributes
from sojourn.model.check import cautions, columns
from sojourn.model.check.timing import classify_edges
from sojourn.model.compiled import (
    BRANCH,
    Column,
    Lines,
    States,
    Structure,
    Template,
)
from sojourn.model.edge_list import Columns, edge_list_of
from sojourn.model.goals import read_measure, reference_problems
from sojourn.model.measures import STANDARD_MEASURES

if TYPE_CHECKING:
    import networkx as nx

_LINES, _ASSUMPTIONS = "_sojourn_lines", "_sojourn_assumptions"


def remember_lines(graph: nx.DiGraph, lines: Lines) -> None:
    """Note where in a file each part of a graph stood, without adding to the graph's data."""
    setattr(graph, _LINES, lines)


def lines_of(graph: nx.DiGraph) -> Lines:
    return getattr(graph, _LINES, {})


def remember_assumptions(graph: nx.DiGraph, assumptions: Iterable[str]) -> None:
    """Note what a reader took a file or a matrix to mean, in sentences that results repeat."""
    setattr(graph, _ASSUMPTIONS, tuple(assumptions))


def read_graph(graph: nx.DiGraph, problems: list[Problem], asked: Collection[str] = ()) -> Template:
    """The template of a graph. It is fit to solve only if no problem was added.

    The ``asked`` attributes are rewards, as are those that the graph's measures use.
    """
    refuse_other_objects(graph)
    return _Reader(graph, problems).template(asked)


def refuse_other_objects(graph: nx.DiGraph) -> None:
    if not hasattr(graph, "is_directed"):
        mend = "Pass a networkx.DiGraph; sj.load(path) reads one from a file."
        mend = "Pass its .graph." if hasattr(graph, "estimates") else mend
        raise ModelError(Problem(f"a {type(graph).__name__} is not a model", mend=mend))
    if not graph.is_directed():
        mend = "Use networkx.DiGraph or MultiDiGraph, with an edge for each direction."
        raise ModelError(Problem("the graph is undirected", mend=mend))
    if not len(graph):
        raise ModelError(Problem("the graph is empty", mend="Add states and transitions."))


class _Attributes:
    """The attribute dictionaries of all states, or of all edges."""

    def __init__(self, data: Sequence[Mapping[Any, Any]]) -> None:
        self.data = data
        self.arrays: Mapping[Any, Any] = data.arrays if isinstance(data, Columns) else {}
        names = self.arrays if isinstance(data, Columns) else itertools.chain.from_iterable(data)
        self.names = dict.fromkeys(names)

    def __getitem__(self, name: Hashable) -> list[Any]:
        if name in self.arrays:
            return cast(list[Any], self.arrays[name].tolist())
        return [entry.get(name) for entry in self.data] if name in self.names else []

    def examples(self, names: Iterable[Hashable]) -> dict[Hashable, Any]:
        """A value of each of these attributes, if any has one."""
        return {name: next((x for x in self[name] if x is not None), None) for name in names}


def _listed(graph: nx.DiGraph) -> tuple[States, Ints, Ints, Sequence[Any], Sequence[Any]]:
    """The states, the ends of the edges, and the attributes of both."""
    if listed := edge_list_of(graph):
        return listed[:5]
    states, adjacency = States(graph), dict(graph.adjacency())
    rows = [adjacency[state] for state in states]
    position = states.positions
    source = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    target = np.array([position[v] for row in rows for v in row], dtype=np.intp)
    data = [entry for row in rows for entry in row.values()]
    if graph.is_multigraph():
        counts = np.array([len(parallel) for parallel in data], dtype=np.intp)
        source, target = np.repeat(source, counts), np.repeat(target, counts)
        data = [entry for parallel in data for entry in parallel.values()]
    return states, source, target, [entry for _, entry in graph.nodes(data=True)], data


class _Reader:
    def __init__(self, graph: nx.DiGraph, problems: list[Problem]) -> None:
        self.settings, self.problems = graph.graph, problems
        states, source, target, on_states, on_edges = _listed(graph)
        self.on_states, self.on_edges = _Attributes(on_states), _Attributes(on_edges)
        self.no_edge = np.broadcast_to(-1, len(source))
        self.structure = Structure(
            states=states,
            source=source,
            target=target,
            kind=self.no_edge,
            after=self.no_edge,
            sojourn=np.full(len(states), -1),
            keeps_clock=np.zeros(len(source), dtype=bool),
            up=None,
            explicit_initial=self.settings.get("initial") is not None,
            name=str(self.settings.get("name") or ""),
            time_unit=str(self.settings.get("time_unit") or ""),
            lines=lines_of(graph),
            assumptions=getattr(graph, _ASSUMPTIONS, ()),
        )
        self.time_unit = self.structure.time_unit
        self.parameters = self._parameters()
        self.names = columns.Names(self.parameters, self.time_unit)
        self.planned = np.array(
            [*map(attributes.is_planned, self.on_states[attributes.DOWN])], bool
        )

    def state(self, position: int, message: str, mend: str) -> None:
        self.problems.append(self.structure.state_problem(position, message, mend))

    def edge(self, edge: int, message: str, mend: str) -> None:
        self.problems.append(self.structure.edge_problem(edge, message, mend))

    def entry(self, key: tuple[str, ...], *found: Problem) -> None:
        place = " ".join([key[0], *map(repr, key[1:])])
        line = self.structure.lines.get(key)
        self.problems += [dataclasses.replace(each, place=place, line=line) for each in found]

    def template(self, wanted: Collection[str]) -> Template:
        known: dict[Duration, int] = {}
        rate, has_rate = self._edge_numbers("rate")
        before = len(self.problems)
        probability, has_probability = self._edge_numbers("probability")
        if len(self.problems) > before:
            probability = _without_sums(self.structure, has_probability)
        after, sojourn = self.structure.after, self.structure.sojourn
        if values := self.on_edges["after"]:
            after = columns.read_durations("after", values, self.names, known, self.edge)
        if values := self.on_states["sojourn"]:
            sojourn = columns.read_durations("sojourn", values, self.names, known, self.state)

        timed = has_rate.any() or (after >= 0).any() or (sojourn >= 0).any()
        discrete = bool(has_probability.any() and not timed)
        if discrete:
            sojourn[self.structure.source] = known.setdefault(Fixed(1), len(known))
        structure = dataclasses.replace(self.structure, after=after, sojourn=sojourn)
        data = self.on_edges.data
        kind = classify_edges(structure, has_rate, has_probability, data, self.problems)
        probability.factor[(kind == BRANCH) & ~has_probability] = 1.0

        self._refuse_slips()
        self._refuse_untouched_states()
        measures, texts = self._measures(), dict[str, str]()
        asked = {query.subject for node in measures.values() for query in expressions.queries(node)}
        asked |= {*wanted}
        state_rewards = self._rewards(self.on_states, "state", asked, texts, self.state)
        edge_rewards = self._rewards(self.on_edges, "edge", asked, texts, self.edge)
        for name in texts.keys() & {*state_rewards, *edge_rewards}:
            self.problems.append(Problem(texts[name], f"reward {name!r}"))
        structure = dataclasses.replace(
            structure,
            kind=kind,
            keeps_clock=self._keeps_clock(),
            up=self._up(),
            discrete=discrete,
            measures=measures,
            texts=texts,
            down_by_default=bool(known) and 0 not in map(as_float, self.on_states["up"]),
            assumptions=(*structure.assumptions, *_approximations(known)),
        )
        if structure.up is not None and self.planned.any():
            structure = dataclasses.replace(structure, planned=self.planned)
        structure = dataclasses.replace(
            structure,
            cautions=tuple(self._cautions(structure, asked)),
            idle_ties=cautions.idle_ties(self.on_edges.examples(attributes.named("tie"))),
        )
        template = Template(
            structure,
            self.parameters,
            rate,
            probability,
            tuple(known),
            self._initial(),
            state_rewards,
            edge_rewards,
        )
        for name, value in self._mapping("parameters").items():
            try:
                if self.time_unit and quantities.is_quantity(value):
                    columns.read_parameter(template, name, value, ())
            except ModelError as error:
                self.entry(("parameter", name), *error.problems)
        earlier: dict[str, None] = {}
        for name, node in measures.items():
            self.entry(("measure", name), *reference_problems(node, template, earlier))
            earlier[name] = None
        return template

    def _cautions(self, structure: Structure, asked: set[str]) -> Iterator[Problem]:
        yield from cautions.idle_attributes("graph", self.settings, set())
        for owner, given in (("state", self.on_states), ("edge", self.on_edges)):
            yield from cautions.idle_attributes(owner, given.names, asked)
        yield from cautions.idle_values(structure, self.on_states, self.on_edges)
        yield from cautions.misspelt_plans(structure, self.on_states[attributes.DOWN])
        yield from cautions.twin_states(structure, self.on_states.data)
        yield from cautions.twin_clocks(self.on_states["clock"])

    def _edge_numbers(self, name: str) -> tuple[Column, Bools]:
        if (array := self.on_edges.arrays.get(name)) is not None and array.dtype == float:
            return Column(array if name == "rate" else array.copy()), self.no_edge < 0
        values = self.on_edges[name]
        if not values:
            return Column(np.zeros(len(self.no_edge))), self.no_edge >= 0
        if (kinds := set(map(type, values))) & {bool, np.bool_}:
            for i in (i for i, value in enumerate(values) if isinstance(value, bool | np.bool_)):
                self.edge(i, f"{name} is {values[i]}", "Give a number or an expression.")
        given = columns.given(values) if type(None) in kinds else self.no_edge < 0
        return columns.read_numbers(
            name, values, self.names, self.edge, quantities.KINDS[name]
        ), given

    def _mapping(self, name: str) -> Mapping[Any, Any]:
        value = self.settings.get(name)
        if value is None or isinstance(value, Mapping):
            return value or {}
        self.entry((name,), Problem("this is not a mapping", mend="Write {name: value}."))
        return {}

    def _parameters(self) -> dict[str, Node]:
        found: dict[str, Node] = {}
        declared = self._mapping("parameters")
        for name, value in declared.items():
            try:
                if not isinstance(name, str) or not re.fullmatch(expressions.NAME, name):
                    mend = "Use letters, digits and _, and start with a letter."
                    raise ModelError(Problem("expressions cannot use this name", mend=mend))
                columns.refuse_distribution(name, value)
                node = columns.read_expression(value, declared, self.time_unit)
                if later := [used for used in expressions.names(node) if used not in found]:
                    mend = "A parameter may use those listed before it."
                    raise ModelError(Problem(f"{later[0]!r} is not defined yet", mend=mend))
            except ModelError as error:
                self.entry(("parameter", name), *error.problems)
                node = Number(1.0)
            found[str(name)] = node
        return found

    def _measures(self) -> dict[str, Node]:
        found: dict[str, Node] = {}
        declared = self._mapping("measures")
        own = {*self.parameters, *declared}
        for name, value in declared.items():
            try:
                if not isinstance(name, str):
                    raise ModelError(Problem("its name is not text", mend="Rename it."))
                if name in STANDARD_MEASURES or name in self.parameters:
                    owner = "a parameter" if name in self.parameters else "a standard measure"
                    raise ModelError(Problem(f"{owner} has this name", mend="Rename it."))
                if isinstance(value, str):
                    node = read_measure(value, self.time_unit, own - {name})
                else:
                    node = columns.read_expression(value, ())
            except ModelError as error:
                self.entry(("measure", name), *error.problems)
                node = Number(1.0)
            found[str(name)] = node
        return found

    def _rewards(
        self,
        given: _Attributes,
        owner: attributes.Owner,
        asked: set[str],
        texts: dict[str, str],
        report: columns.Report,
    ) -> dict[str, Column]:
        rewards = {}
        reserved = attributes.named("timing", "clock", "status", owner=owner)
        reserved += attributes.named("tie", "note")
        for name in given.names:
            if not isinstance(name, str) or name in reserved or name.startswith("_"):
                continue
            values = given[name]
            if (owner, name) == ("state", attributes.DOWN):
                values = [None if attributes.is_planned(value) else value for value in values]
            if all(value is None for value in values):
                continue
            reason = None if name in asked else columns.why_not_reward(values, self.parameters)
            if reason is None:
                rewards[name] = columns.read_numbers(name, values, self.names, report)
            else:
                texts[name] = reason
        return rewards

    def _refuse_slips(self) -> None:
        """Attributes that would be ignored, or taken for rewards, against the user's intent."""
        owners: list[tuple[attributes.Owner, _Attributes, columns.Report]] = [
            ("state", self.on_states, self.state),
            ("edge", self.on_edges, self.edge),
        ]
        for owner, given, report in owners:
            reserved = attributes.named("timing", "clock", "status", owner=owner)
            # A state's rate or probability may well be a reward.
            elsewhere = {*attributes.named("timing", "clock", "status")} - {"rate", "probability"}
            for name in given.names:
                folded = str(name).strip().lower()
                if name in elsewhere and name not in reserved:
                    mend = f"It belongs on {'an edge' if owner == 'state' else 'a state'}."
                elif folded in reserved and name != folded:
                    mend = f"Did you mean {folded!r}?"
                elif (owner, name) == ("state", "initial") and not self.structure.explicit_initial:
                    mend = "Name the initial state on the graph: graph.graph['initial'] = state."
                else:
                    _warn_of_near_miss(name, owner, given.names)
                    continue
                for i in np.flatnonzero(columns.given(given[name])).tolist():
                    report(i, f"{name!r} has no effect here", mend)
        absent = [key for key in ("initial", "parameters", "measures") if key not in self.settings]
        for key in self.settings:
            if str(key)[:1].lower() in "ipm" and (near := nearest(key, absent, 0.85)):
                mend = f"Did you mean {near!r}?"
                self.problems.append(Problem(f"{key!r} has no effect", "graph", mend))

    def _refuse_untouched_states(self) -> None:
        states = self.structure.states
        touched = np.zeros(len(states), dtype=bool)
        touched[self.structure.source] = touched[self.structure.target] = True
        if touched.all():
            return
        used = [states[i] for i in np.flatnonzero(touched)[:2000].tolist()]
        for count, i in enumerate(np.flatnonzero(~touched).tolist()):
            near = nearest(states[i], used) if count < 20 else None
            mend = "Add its transitions, or remove it."
            if near is not None:
                mend = f"Did you mean {near!r}, which a transition uses?"
            self.state(i, "no transition touches it", mend)

    def _keeps_clock(self) -> Bools:
        structure = self.structure
        restart = structure.keeps_clock
        if values := self.on_edges["restart"]:
            restart = columns.read_flags("restart", values, self.edge)
        if not (values := self.on_states["clock"]):
            return structure.keeps_clock
        numbers: dict[Hashable, int] = {None: -1}
        clock = np.full(structure.size, -1)
        for i, name in enumerate(values):
            try:
                clock[i] = -1 if name is False else numbers.setdefault(name, len(numbers))
            except TypeError:
                self.state(i, f"clock is {name!r}", "Give one name: a state has one clock.")
        before, after = clock[structure.source], clock[structure.target]
        return np.asarray((before >= 0) & (before == after) & ~restart)

    def _up(self) -> Bools | None:
        values = self.on_states["up"]
        said = columns.given(values)
        if not said.any():
            return None
        up = columns.read_flags("up", values, self.state)
        if self.planned.any():
            self.planned &= ~up
            mixed = not up[said].all()
            said = said | self.planned if mixed else said
        if not up.any():
            return ~said
        if not up[said].all():
            for i in np.flatnonzero(~said).tolist():
                mend = "Where both True and False are used, every state needs up=True or up=False."
                self.state(i, "it does not say whether it is up", mend)
        return up

    def _initial(self) -> Column:
        states, initial = self.structure.states, self.settings.get("initial")
        if initial is None:
            initial = states[0]
        values: list[Any] = [0.0] * len(states)
        before = len(self.problems)
        for state, share in initial.items() if isinstance(initial, Mapping) else [(initial, 1.0)]:
            if state in states:
                values[states.position(state)] = share
            else:
                problem = Problem(f"unknown state {state!r}", mend=states.suggestion(state))
                self.entry(("initial",), problem)

        def report(i: int, message: str, mend: str) -> None:
            self.entry(("initial",), Problem(message, mend=mend))

        column = columns.read_numbers("probability", values, self.names, report, "number")
        if len(self.problems) > before:
            return Column(np.full(len(states), 1 / len(states)))
        return column


def _approximations(durations: Iterable[Duration]) -> Iterator[str]:
    for original in dict.fromkeys(filter(None, (each._approximates for each in durations))):
        yield f"Approximate: exponential phases stand in for {original}, but not for its tails."


def _warn_of_near_miss(name: Hashable, owner: str, present: Collection[Hashable]) -> None:
    """It may be a reward all the same, such as a count of ``restarts``."""
    for meant in ("sojourn", "clock") if owner == "state" else ("restart",):
        alike = meant not in present and name != f"{meant}s" and str(name)[:1] == meant[0]
        if alike and nearest(name, [meant], 0.8):
            message = (
                f"the {owner} attribute {name!r} has no effect on timing. Did you mean {meant!r}?"
            )
            warn(message)


def _without_sums(structure: Structure, has_probability: Bools) -> Column:
    """Stand-in probabilities that sum to 1: with one unreadable, the true sums are unknown."""
    count = np.bincount(structure.source, has_probability)[structure.source]
    return Column(has_probability / np.maximum(count, 1))
