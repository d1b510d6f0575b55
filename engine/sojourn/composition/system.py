"""``compose``, and the system that it gives."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sojourn import expressions
from sojourn.composition.arguments import Arguments, as_mapping, subjects_of
from sojourn.composition.component import snapshot
from sojourn.composition.describing import describe
from sojourn.composition.description import Description
from sojourn.composition.limits import DEFAULT_LIMIT
from sojourn.composition.listing import graph_from, is_small_chain, list_states
from sojourn.composition.members import as_they_enter
from sojourn.composition.networks import Connected
from sojourn.composition.problems import refuse
from sojourn.composition.scope import identifier
from sojourn.composition.symbols import system_symbols
from sojourn.errors import ModelError, Problem
from sojourn.expressions import Query
from sojourn.model.check.columns import unknown_parameter
from sojourn.model.compiled import Overlap, Prebuilt, Template


def compose(
    components: Mapping[Any, Any],
    up: int | str | Connected | Callable[..., Any] | None = None,
    crews: Mapping[Any, Any] | None = None,
    copies: Mapping[Any, int | str] | None = None,
    *,
    stocks: Mapping[Any, Any] | None = None,
    conditions: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    measures: Mapping[str, Any] | None = None,
    uncertainty: Mapping[str, Any] | None = None,
    correlations: Mapping[str, Mapping[str, float]] | None = None,
    name: str = "",
    time_unit: str = "",
    limit: int = DEFAULT_LIMIT,
) -> System:
    """A system of components, each of which runs its own graph but for the ties on its edges.

    An edge may name the ``crew`` that it needs, a condition ``when`` it can fire, an ``event``
    that it shares with other edges, and the stock from which it ``takes`` a part.

    Parameters
    ----------
    components : mapping
        A graph or a system for each name, in the order in which they are served.
    up : int, str or function, optional
        How many units must be up (all, by default), a condition such as ``"pump >= 2"``, a block
        diagram from ``connected``, or a function of the counts.
    crews : mapping, optional
        For each name a number of crews, which leave a job for an earlier component; or
        ``{"size": 1, "preempt": False}`` for crews that finish it.
    copies : mapping, optional
        How many identical units a component has.
    stocks : mapping, optional
        For each name its ``size`` and ``lead_time``, and optionally ``reorder``, ``batch``, and
        the ``source`` from which it orders.
    conditions : mapping, optional
        Named conditions, such as the gates of a fault tree. ``up``, ``when``, measures and other
        conditions can use them.
    parameters, measures, uncertainty, correlations, name, time_unit : optional
        The system's own, as on a graph.
    limit : int, optional
        The most states that an analysis may list.

    Returns
    -------
    System

    Raises
    ------
    ModelError
        With every problem of the components and their ties.

    Examples
    --------
    Two of three pumps must run, and one crew finishes each repair in exactly 20 hours:

    >>> import sojourn as sj
    >>> pump = sj.part(1000, "fixed(20)", crew="team")
    >>> crews = {"team": {"size": 1, "preempt": False}}
    >>> station = sj.compose({"pump": pump}, "pump >= 2", crews, {"pump": 3})
    >>> station.states[1]
    'pump: 2 working + 1 failed'
    >>> round(sj.solve(station).unavailability, 6)
    0.001184
    """
    problems: list[Problem] = []
    given = components, crews, copies, stocks, conditions, parameters, measures
    mappings: Any = [
        as_mapping(*each, problems) for each in zip(given, Arguments._fields, strict=False)
    ]
    stated = {"uncertainty": uncertainty, "correlations": correlations}
    doubts: Any = {key: as_mapping(value, key, problems) for key, value in stated.items()}
    if not problems and not components:
        problems.append(Problem("there are no components", mend="Give a graph for each name."))
    refuse(problems)
    mappings += [up, name, time_unit, limit]
    system = _described(Arguments(*mappings, **doubts))
    graphs = {id(x): x for x in mappings[0].values()}
    twins = _snapshots(graphs)
    kept = {part: twins[id(graph)] for part, graph in mappings[0].items()}
    return dataclasses.replace(system, _given=system._given._replace(components=kept))


def _snapshots(components: Mapping[Any, Any]) -> dict[Any, Any]:
    return {k: x if isinstance(x, System) else snapshot(x) for k, x in components.items()}


def _described(given: Arguments) -> System:
    parts, (description, scope) = given.components, describe(given)
    own = {
        k: x._symbols if isinstance(x, System) else x.graph.get("symbols") for k, x in parts.items()
    }
    symbols = system_symbols(own, scope.names, description.outline.parameters)
    chances = tuple(x for x in scope.fixed if x not in scope.rigid)
    return System(given, description, symbols, scope.names, chances)


def _unpickled(given: Arguments) -> System:
    with warnings.catch_warnings(action="ignore"):
        return _described(given)


def _argument(name: str) -> Any:
    def given(system: System) -> Any:
        value = getattr(system._given, name)
        return {k: copy.copy(v) for k, v in value.items()} if isinstance(value, dict) else value

    return property(given, doc=f"The ``{name}`` that ``compose`` was given.")


@dataclass(frozen=True, eq=False, repr=False)
class System(Prebuilt):
    """What ``compose`` gives: components and their ties, which every analysis accepts.

    A system cannot be changed. It lists its states only on demand, as for ``len()``.

    Attributes
    ----------
    up, crews, copies, stocks, conditions, limit
        As they were given to ``compose``.
    parameters, measures, uncertainty, correlations, name, time_unit
        The system's own, as they were given.

    Examples
    --------
    >>> import sojourn as sj
    >>> station = sj.compose({"pump": sj.part(1000, 24)}, "pump >= 2", copies={"pump": 3})
    >>> len(station), station.copies
    (4, {'pump': 3})
    """

    _given: Arguments
    _description: Description
    _symbols: dict[str, Any]
    #: By component: its names for the parameters, and the system's.
    _names: Mapping[Any, Mapping[str, str]]
    #: The shaping parameters that are only chances of starting in some state.
    _chances: tuple[str, ...]
    #: No state is listed that only a failure leads to.
    _until_failure: bool = False

    up, crews, copies, stocks = map(_argument, ("up", "crews", "copies", "stocks"))
    conditions, parameters, measures = map(_argument, ("conditions", "parameters", "measures"))
    name, time_unit, limit = map(_argument, ("name", "time_unit", "limit"))
    uncertainty, correlations = map(_argument, ("uncertainty", "correlations"))

    @property
    def components(self) -> dict[Any, Any]:
        """A copy of the graph of each component, by name."""
        return _snapshots(as_they_enter(self._given))

    @cached_property
    def _as_component(self) -> Any:
        """Its graph, out of the user's reach."""
        return graph_from(self.template, self._symbols)

    @cached_property
    def _opened(self) -> System:
        """The same system, with the parts of all its subsystems as its own."""
        if not any(isinstance(each, System) for each in self._given.components.values()):
            return self
        with warnings.catch_warnings(action="ignore"):
            return self._with(opened=True)

    @property
    def _outline(self) -> Template:
        return self._description.outline

    @cached_property
    def template(self) -> Template:
        """Its states and transitions as arrays, for the solvers."""
        if not self._until_failure or self._description.up is None:
            return list_states(self._description)
        with contextlib.suppress(Overlap):
            if (whole := list_states(self._description)).structure.times_at_once < 2:
                return whole
        return list_states(self._description, until_failure=True)

    @cached_property
    def _kept(self) -> dict[str, Any]:
        """What analyses have found out about it, and will need again."""
        return {}

    @property
    def states(self) -> Sequence[Hashable]:
        """The names of the states, where an exact solver can take them."""
        return self.template.structure.states

    @cached_property
    def graph(self) -> Any:
        """The same model as a networkx graph. Changing it does not change the system."""
        return graph_from(self.template, self._symbols)

    @property
    def shaping(self) -> dict[str, float]:
        """The parameters that decide which states there are, such as a number of crews."""
        values = self._description.values
        found = {name: values[name] for name in self._description.fixed}
        for part, inner in self._given.components.items():
            for name, value in inner.shaping.items() if isinstance(inner, System) else ():
                is_shared = name not in values and found.setdefault(name, value) == value
                if not is_shared and name not in self._given.parameters:
                    found.setdefault(identifier(part, name), value)
        return found

    def rebuilt(self, parameters: Mapping[str, Any]) -> System:
        """The system composed anew with other values, such as another number of crews.

        Parameters
        ----------
        parameters : mapping
            The new values. They may be of ``shaping`` parameters.

        Returns
        -------
        System

        Raises
        ------
        ModelError
            If a name is unknown, or the system is wrong with these values.
        """
        shaping = self.shaping
        known = {**self._description.values, **shaping}
        refuse(unknown_parameter(name, known) for name in parameters if name not in known)
        # A subsystem whose own value differs has a name of its own, and keeps that value.
        inner = (part for part, each in self._given.components.items() if isinstance(each, System))
        own = ((identifier(part, name), name) for part in inner for name in parameters)
        kept = {k: known[k] for k, name in own if k in shaping and known[k] != known[name]}
        return self._with(parameters={**kept, **self._given.parameters, **parameters})

    def counting(self, queries: Iterable[Query]) -> System:
        """The same system, with a reward for each count that some figures ask about.

        The studies call this themselves.

        Parameters
        ----------
        queries : iterable
            The measures that a goal uses.

        Returns
        -------
        System
        """
        known = {*self._description.rewards, *subjects_of(self._given.asked)}
        new = tuple(query for query in queries if not known.issuperset(subjects_of([query])))
        return self._with(asked=self._given.asked + new) if new else self

    def _at(self, parameters: Mapping[str, Any] | None) -> System:
        if parameters is not None and not isinstance(parameters, Mapping):
            raise ModelError(Problem("parameters is not a mapping", mend="Write {name: value}."))
        return self.rebuilt(parameters) if parameters else self

    def _is_run_by_units(self, queries: Iterable[Query] = ()) -> bool:
        """A Markov chain is simulated by its states if they are few, or if a measure names one."""
        named = self._names_a_state(queries)
        return not (self._description.is_markov and (named or is_small_chain(self._description)))

    def _names_a_state(self, queries: Iterable[Query] = ()) -> bool:
        structure = self._outline.structure
        own = (query for node in structure.measures.values() for query in expressions.queries(node))
        return any(query.subject in structure.states for query in (*own, *queries))

    def _to_failure(self) -> System:
        return self if "template" in vars(self) else dataclasses.replace(self, _until_failure=True)

    def _assuming(self, sentences: Iterable[str]) -> System:
        """The same system, whose results repeat these sentences."""
        given, outline = self._given._replace(assumptions=tuple(sentences)), self._outline
        said = outline.structure.assumptions + given.assumptions
        structure = dataclasses.replace(outline.structure, assumptions=said)
        outline = dataclasses.replace(outline, structure=structure)
        description = dataclasses.replace(self._description, outline=outline)
        return dataclasses.replace(self, _given=given, _description=description)

    def _with(self, **changes: Any) -> System:
        system = _described(self._given._replace(**changes))
        return dataclasses.replace(system, _until_failure=self._until_failure)

    def __len__(self) -> int:
        return len(self.states)

    def __bool__(self) -> bool:
        return True

    def __reduce__(self) -> tuple[Any, ...]:
        """Its conditions may be too deep to pickle, so it is described anew."""
        kept = {key: vars(self)[key] for key in ("template", "_until_failure") if key in vars(self)}
        return _unpickled, (self._given,), kept

    def __repr__(self) -> str:
        copies = self._given.copies
        parts = [f"{copies[p]} × {p}" if p in copies else str(p) for p in self._given.components]
        notes = [", ".join(parts if len(parts) <= 8 else [*parts[:7], f"{len(parts) - 7} more"])]
        if "template" in vars(self) or is_small_chain(self._description):
            notes.append(
                f"{len(self):,} states, {len(self.template.structure.source):,} transitions"
            )
        for heading in ("crews", "stocks"):
            if resources := getattr(self._description, heading).items():
                listed = ", ".join(f"{each.size} × {name}" for name, each in resources)
                notes.append(f"{heading}: {expressions.shorten(listed, 200)}")
        if self.up is not None:
            notes.append(
                f"up: {expressions.shorten(str(getattr(self.up, '__name__', self.up)), 200)}"
            )
        if names := list(self._outline.parameters):
            notes.append(f"parameters: {expressions.shorten(', '.join(names), 200)}")
        return f"<System{f' {self.name!r}' if self.name else ''}: {'; '.join(notes)}>"
