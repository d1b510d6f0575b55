"""``compose``, and the system that it gives."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sojourn import expressions
from sojourn.composition.assembly import assemble
from sojourn.composition.conditions import CountNames
from sojourn.composition.counts import counts_in
from sojourn.composition.dynamics import Dynamics
from sojourn.composition.graphs import graph_from
from sojourn.composition.limits import DEFAULT_LIMIT, read_limit
from sojourn.composition.scope import Scope, placed
from sojourn.composition.symbols import system_symbols
from sojourn.composition.unit import Unit, snapshot
from sojourn.errors import ModelError, Problem, SojournWarning, suggest
from sojourn.expressions import Node
from sojourn.model.check.columns import read_expression, unknown_parameter
from sojourn.model.check.graph import read_graph
from sojourn.model.compiled import Prebuilt, Template, graph_of
from sojourn.model.goals import read_measure, reference_problems
from sojourn.model.measures import STANDARD_MEASURES
from sojourn.units import time_name


def compose(
    components: Mapping[Any, Any],
    up: int | str | Callable[..., Any] | None = None,
    crews: Mapping[Any, int | str] | None = None,
    copies: Mapping[Any, int | str] | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    measures: Mapping[str, Any] | None = None,
    name: str = "",
    time_unit: str = "",
    limit: int = DEFAULT_LIMIT,
) -> System:
    """The Markov model of a system of ``components``, which maps a name to a small graph.

    ``up`` is how many units must be up (all, by default), a condition such as ``"pump >= 2"``, or
    a function of the counts. ``crews`` and ``copies`` give a number for each name. An edge of a
    component may name the ``crew`` that it needs, an ``event`` that it shares with other edges,
    and a condition ``when`` it can fire. A system of over ``limit`` states is refused.

    >>> import networkx as nx
    >>> pump = nx.DiGraph([("on", "off", {"rate": 0.01}), ("off", "on", {"rate": 1, "crew": "a"})])
    >>> pump.nodes["on"]["up"] = True
    >>> compose({"pump": pump}, up=2, crews={"a": 1}, copies={"pump": 3}).states[1]
    'pump: 2 on + 1 off'
    """
    problems: list[Problem] = []
    given = {
        key: _mapping(value, key, problems)
        for key, value in {
            "components": components,
            "crews": crews,
            "copies": copies,
            "parameters": parameters,
            "measures": measures,
        }.items()
    }
    if not problems and not components:
        problems.append(Problem("there are no components", mend="Give a graph for each name."))
    _raise(problems)
    graphs = {part: graph_of(model) for part, model in given["components"].items()}
    template, symbols, fixed = _build(graphs, up, given, name, time_unit, read_limit(limit))
    given["components"] = {part: snapshot(graph) for part, graph in graphs.items()}
    return System(up, name, time_unit, limit, given, template, symbols, fixed)


@dataclass(frozen=True, eq=False, repr=False)
class System(Prebuilt):
    """A composed model, which every analysis accepts. ``compose``'s arguments are attributes."""

    up: Any
    name: str
    time_unit: str
    limit: int
    _given: dict[str, dict[Any, Any]]
    _template: Template
    _symbols: dict[str, Any]
    #: The parameters that decide which states and transitions there are, with their values.
    _shaping: dict[str, float]
    #: The counts that have rewards for the sake of a study.
    _counted: tuple[str, ...] = ()

    @property
    def components(self) -> dict[Any, Any]:
        return {part: snapshot(graph) for part, graph in self._given["components"].items()}

    @property
    def crews(self) -> dict[Any, Any]:
        return dict(self._given["crews"])

    @property
    def copies(self) -> dict[Any, Any]:
        return dict(self._given["copies"])

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self._given["parameters"])

    @property
    def measures(self) -> dict[str, Any]:
        return dict(self._given["measures"])

    @property
    def template(self) -> Template:
        return self._template

    @property
    def states(self) -> Sequence[Hashable]:
        """The names of the states. The first is one that the system can start in."""
        return self._template.structure.states

    @cached_property
    def graph(self) -> Any:
        """The same model as a networkx graph. Changing it does not change the system."""
        return graph_from(self._template, self._symbols)

    @property
    def shaping(self) -> dict[str, float]:
        """The parameters in numbers of copies, crews or phases, and in conditions."""
        return dict(self._shaping)

    def rebuilt(self, parameters: Mapping[str, Any]) -> System:
        """The system composed anew with these values, which may be of ``shaping`` parameters."""
        known = [*self._template.parameters, *self._shaping]
        _raise([unknown_parameter(name, known) for name in parameters if name not in known])
        given: dict[str, Any] = {**self._given, "parameters": {**self.parameters, **parameters}}
        system = compose(
            **given, up=self.up, name=self.name, time_unit=self.time_unit, limit=self.limit
        )
        return system._with_counts(self._counted)

    def counting(self, texts: Iterable[str]) -> System:
        """The same system, with a reward for each count that these measures ask about."""
        template, subjects = self._template, list[str]()
        known = {*template.state_rewards, *template.edge_rewards, "up"}
        for text in texts:
            with suppress(ModelError):  # The study that reads it says what is wrong.
                node = read_measure(text, template.structure.time_unit, (), condition=True)
                subjects += [each for each in counts_in(node, self.states) if each not in known]
        return self._with_counts(subjects)

    def _with_counts(self, subjects: Sequence[str]) -> System:
        if not subjects:
            return self
        counted = (*self._counted, *subjects)
        limit, graphs = read_limit(self.limit), self._given["components"]
        built = _build(graphs, self.up, self._given, self.name, self.time_unit, limit, counted)
        return System(self.up, self.name, self.time_unit, self.limit, self._given, *built, counted)

    def __len__(self) -> int:
        return len(self.states)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "graph"}

    def __repr__(self) -> str:
        copies = self._given["copies"]
        parts = [f"{copies[p]} × {p}" if p in copies else str(p) for p in self._given["components"]]
        notes = [
            ", ".join(parts if len(parts) <= 8 else [*parts[:7], f"{len(parts) - 7} more"]),
            f"{len(self):,} states, {len(self._template.structure.source):,} transitions",
        ]
        if crews := self._given["crews"]:
            notes.append("crews: " + ", ".join(f"{n} × {crew}" for crew, n in crews.items()))
        if self.up is not None:
            notes.append(f"up: {getattr(self.up, '__name__', self.up)}")
        if names := list(self._template.parameters):
            notes.append(f"parameters: {expressions.shorten(', '.join(names), 200)}")
        return f"<System{f' {self.name!r}' if self.name else ''}: {'; '.join(notes)}>"


def _mapping(value: Any, name: str, problems: list[Problem]) -> dict[Any, Any]:
    if value is None or isinstance(value, Mapping):
        return dict(value or {})
    problems.append(Problem(f"{name} is not a mapping", mend="Write {name: value}."))
    return {}


def _raise(problems: list[Problem]) -> None:
    if problems:
        raise ModelError(dict.fromkeys(problems))


@contextmanager
def _noting(problems: list[Problem], place: str = "") -> Iterator[None]:
    """Add an error's problems to the list, and go on, so that one error can name them all."""
    try:
        yield
    except ModelError as error:
        problems += placed(place, error.problems)


def _build(
    graphs: dict[Any, Any],
    up: Any,
    given: dict[str, dict[Any, Any]],
    name: str,
    time_unit: str,
    limit: float,
    counted: Iterable[str] = (),
) -> tuple[Template, dict[str, Any], dict[str, float]]:
    problems: list[Problem] = []
    declared = {}
    for part, graph in graphs.items():
        with _noting(problems, f"component {part!r}"):
            read_graph(graph, [])
            found: list[Problem] = []
            declared[part] = _mapping(graph.graph.get("parameters"), "parameters", found)
            _raise(found)
    _raise(problems)
    stated = filter(None, [time_unit, *(graph.graph.get("time_unit") for graph in graphs.values())])
    time_units = {time_name(str(unit)) or unit: str(unit) for unit in reversed([*stated])}
    if len(time_units) > 1:
        message = f"the time units differ: {', '.join(map(repr, reversed(time_units.values())))}"
        problems.append(Problem(message, mend="Give all rates in one unit."))
    time_unit = next(iter(time_units.values()), "")
    scope = Scope(declared, given["parameters"], time_unit)

    numbers: dict[str, dict[Hashable, int]] = {"crews": {}, "copies": {}}
    for kind, counts in numbers.items():
        for key, value in given[kind].items():
            counts[key] = 1
            with _noting(problems):
                counts[key] = scope.whole_number(value, f"{kind} of {key!r}")
    for part in (part for part in numbers["copies"] if part not in graphs):
        problems.append(Problem(f"unknown component {part!r}", "copies", suggest(part, graphs)))
    units = []
    for part, graph in graphs.items():
        with _noting(problems, f"component {part!r}"):
            units.append(Unit(part, graph, numbers["copies"].get(part, 1), scope, limit))
    measures = _measures(given["measures"], scope, problems)
    if len(units) < len(graphs):
        _raise(problems)

    words = CountNames(units, scope)
    with _noting(problems, "up"):
        is_up = words.system_up(up)
    with _noting(problems):
        dynamics = Dynamics(units, numbers["crews"], words, scope)
    _raise(problems)
    for crew in (crew for crew in numbers["crews"] if crew not in dynamics.crews_in_use):
        message = f"No edge needs the crew {crew!r}. Give the repairs crew={crew!r}."
        warnings.warn(message, SojournWarning, stacklevel=3)

    display = {"name": str(name or ""), "time_unit": time_unit}
    template = assemble(dynamics, words, scope, is_up, measures, counted, limit, **display)
    for count, (measure, node) in enumerate(template.structure.measures.items()):
        found = reference_problems(node, template, list(measures)[:count])
        problems += placed(f"measure {measure!r}", found)
    _raise(problems + scope.slips())
    symbols = system_symbols(graphs, scope.names, template.parameters)
    return template, symbols, {key: scope.values[key] for key in scope.fixed}


def _measures(given: Mapping[Any, Any], scope: Scope, problems: list[Problem]) -> dict[str, Node]:
    measures = {}
    for name, value in given.items():
        with _noting(problems, f"measure {name!r}"):
            if not isinstance(name, str) or name in STANDARD_MEASURES or name in scope.values:
                mend = "Name it by a text that no parameter or standard measure has."
                raise ModelError(Problem("it cannot have this name", mend=mend))
            if isinstance(value, str):
                own = {*scope.values, *given} - {name}
                measures[name] = read_measure(value, scope.time_unit, own)
            else:
                measures[name] = read_expression(value, ())
    return measures
