"""What is believed of some parameters: a distribution for each, and their correlations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sojourn import expressions
from sojourn.composition import System
from sojourn.distributions import Duration, ScipyObject
from sojourn.distributions.reading import names_a_family, parse_duration
from sojourn.errors import ModelError, Problem
from sojourn.expressions import Call, Name, Node
from sojourn.model.compiled import is_model
from sojourn.results.fit import UNDETERMINED, Fit


@dataclass
class Beliefs:
    #: By name: a distribution, an expression over the others, or a fixed value.
    entries: dict[str, Any] = field(default_factory=dict)
    correlations: dict[tuple[str, str], Any] = field(default_factory=dict)
    #: The names that came with a fit, of which a model may use only some.
    fitted: set[str] = field(default_factory=set)
    #: Those of the fits and the graphs that the entries came with.
    time_units: set[str] = field(default_factory=set)

    def add(self, other: Beliefs) -> None:
        """The other's entries replace these, with their correlations."""
        kept = {k: x for k, x in self.correlations.items() if other.entries.keys().isdisjoint(k)}
        self.entries, self.correlations = self.entries | other.entries, kept | other.correlations
        self.fitted = (self.fitted - other.entries.keys()) | other.fitted
        self.time_units |= other.time_units

    def drop(self, names: Any) -> None:
        self.entries = {k: x for k, x in self.entries.items() if k not in names}
        self.correlations = {k: x for k, x in self.correlations.items() if not {*k} & {*names}}


def beliefs_in(given: Any) -> Beliefs:
    """From a mapping, a fit, a model that states them, or a list of these."""
    if isinstance(given, Fit):
        stated, values = beliefs_in(given.graph), given.graph.graph["parameters"]
        known = [name for name in given.estimates if name not in given.undetermined]
        found = Beliefs({name: values[name] for name in known}, fitted={*known})
        found.add(
            Beliefs(stated.entries, stated.correlations, {*stated.entries}, stated.time_units)
        )
        return found
    if isinstance(given, Mapping):
        return Beliefs(dict(given))
    if isinstance(given, System):
        found = Beliefs()
        for part, inner in given._given.components.items():
            found.add(_renamed(beliefs_in(inner), given._names.get(part, {})))
        found.drop(given._given.parameters)
        found.add(_stated(given.uncertainty, given.correlations))
        return found
    if is_model(given):
        found = _stated(given.graph.get("uncertainty"), given.graph.get("correlations"))
        found.time_units = {*filter(None, [given.graph.get("time_unit")])}
        return found
    if not isinstance(given, list | tuple):
        mend = 'Give a fit, or {"λ": sj.Lognormal(median=1e-4, error_factor=3)}.'
        raise ModelError(Problem(f"a {type(given).__name__} holds no distributions", mend=mend))
    found = Beliefs()
    for each in given:
        found.add(beliefs_in(each))
    return found


def _stated(entries: Any, correlations: Any) -> Beliefs:
    if not isinstance(entries, Mapping):
        return Beliefs()
    return Beliefs(dict(entries), pairs_in(correlations))


def pairs_in(correlations: Any) -> dict[tuple[str, str], Any]:
    rows = {} if correlations is None else correlations
    if not isinstance(rows, Mapping) or not all(isinstance(x, Mapping) for x in rows.values()):
        raise ModelError(Problem("they cannot be read", "correlations", "Write {a: {b: 0.5}}."))
    return {(one, other): x for one, row in rows.items() for other, x in row.items()}


def _renamed(beliefs: Beliefs, names: Mapping[str, str]) -> Beliefs:
    def entry(value: Any) -> Any:
        if (
            not isinstance(value, str | Duration)
            or isinstance(value, ScipyObject)
            or value == UNDETERMINED
        ):
            return value
        tree, new = parse_duration(str(value)), {k: Name(x) for k, x in names.items()}
        return expressions.unparse(in_arguments(tree, lambda _, x: expressions.substituted(x, new)))

    return Beliefs(
        {names.get(name, name): entry(x) for name, x in beliefs.entries.items()},
        {(names.get(a, a), names.get(b, b)): x for (a, b), x in beliefs.correlations.items()},
    )


def in_arguments(tree: Node, rule: Callable[[str, Node], Node]) -> Node:
    if not names_a_family(tree):
        return rule("", tree)
    keywords = tuple((name, rule(name, node)) for name, node in tree.keywords)
    return Call(tree.function, tuple(rule("", node) for node in tree.arguments), keywords)
