"""What is believed of some parameters, and quasi-random points that follow it.

Each parameter has a distribution of its own. Correlations are those of their normal scores.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sojourn import expressions, quantities
from sojourn.arrays import Floats
from sojourn.composition import System
from sojourn.distributions import Duration, ScipyObject
from sojourn.distributions.reading import names_a_family, parse_duration, quantile_function
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import Call, Name, Node, Number, as_float
from sojourn.model.compiled import is_model
from sojourn.results.fit import Fit

#: No draw lies further out, so that every quantile is finite and sound.
_TAIL = 1e-8
_OF_ITS_OWN_KIND = ("mean", "median", "sd", "low", "high", "loc", "scale")


@dataclass
class Beliefs:
    #: By name: a distribution, an expression over the others, or a fixed value.
    entries: dict[str, Any] = field(default_factory=dict)
    correlations: dict[tuple[str, str], Any] = field(default_factory=dict)
    #: The names that came with a fit, of which a model may use only some.
    fitted: set[str] = field(default_factory=set)

    def add(self, other: Beliefs) -> None:
        """The other's entries replace these, with their correlations."""
        kept = {k: x for k, x in self.correlations.items() if other.entries.keys().isdisjoint(k)}
        self.entries, self.correlations = self.entries | other.entries, kept | other.correlations
        self.fitted = (self.fitted - other.entries.keys()) | other.fitted

    def drop(self, names: Any) -> None:
        self.entries = {k: x for k, x in self.entries.items() if k not in names}
        self.correlations = {k: x for k, x in self.correlations.items() if not {*k} & {*names}}


def beliefs_in(given: Any) -> Beliefs:
    """From a mapping, a fit, a model that states them, or a list of these."""
    if isinstance(given, Fit):
        stated, values = beliefs_in(given.graph), given.graph.graph["parameters"]
        known = [name for name in given.estimates if name not in given.undetermined]
        found = Beliefs({name: values[name] for name in known}, fitted={*known})
        found.add(Beliefs(stated.entries, stated.correlations, {*stated.entries}))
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
        return _stated(given.graph.get("uncertainty"), given.graph.get("correlations"))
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
        if not isinstance(value, str | Duration) or isinstance(value, ScipyObject):
            return value
        tree, new = parse_duration(str(value)), {k: Name(x) for k, x in names.items()}
        return expressions.unparse(
            _in_arguments(tree, lambda _, x: expressions.substituted(x, new))
        )

    return Beliefs(
        {names.get(name, name): entry(x) for name, x in beliefs.entries.items()},
        {(names.get(a, a), names.get(b, b)): x for (a, b), x in beliefs.correlations.items()},
    )


def _in_arguments(tree: Node, rule: Callable[[str, Node], Node]) -> Node:
    if not names_a_family(tree):
        return rule("", tree)
    keywords = tuple((name, rule(name, node)) for name, node in tree.keywords)
    return Call(tree.function, tuple(rule("", node) for node in tree.arguments), keywords)


@dataclass(frozen=True)
class Sampler:
    """``values`` are the model's own, which the arguments of a distribution may use."""

    beliefs: Beliefs
    values: Mapping[str, float]
    time_unit: str
    kinds: Mapping[str, str]

    def _read(self, name: str, value: Any) -> Callable[[Floats], Floats] | Node | None:
        """A quantile function, an expression over other parameters, or None if it is fixed."""
        if isinstance(value, ScipyObject):
            value = value.distribution
        if inverse := getattr(value, "ppf", None) or getattr(value, "icdf", None):
            if getattr(value, "numargs", 0):
                raise ModelError(
                    Problem("it has no arguments", mend="Freeze it, as in norm(1, 2).")
                )
            return inverse  # type: ignore[no-any-return]
        if as_float(value) is not None or quantities.is_quantity(value):
            return None
        if not isinstance(value, str | Duration):
            mend = "Give one such as sj.Uniform(1, 2), sj.Empirical([1, 2, 5]) or a number."
            raise ModelError(
                Problem(f"{expressions.shorten(repr(value))} is no distribution", mend=mend)
            )
        if not names_a_family(tree := parse_duration(str(value))):
            return self._known(
                quantities.converted(tree, self.time_unit, self.values), self.beliefs.entries
            )

        def number(argument: str, node: Node) -> Node:
            kind = self.kinds.get(name, "") if argument in ("", *_OF_ITS_OWN_KIND) else ""
            is_infinite = expressions.names(node) == ["inf"]
            plain = quantities.converted(node, self.time_unit, self.values, kind)
            numbers: dict[str, Node] = {k: Number(x) for k, x in self.values.items()}
            return node if is_infinite else expressions.substituted(self._known(plain, ()), numbers)

        called = _in_arguments(tree, number)
        assert isinstance(called, Call)
        return quantile_function(called)

    def _known(self, node: Node, others: Any) -> Node:
        known = [*self.values, *others]
        for name in (name for name in expressions.names(node) if name not in known):
            raise ModelError(Problem(f"unknown parameter {name!r}", mend=suggest(name, known)))
        return node

    def _entries(self) -> Iterator[tuple[str, Any]]:
        problems: list[Problem] = []
        for name, value in self.beliefs.entries.items():
            try:
                found = self._read(name, value)
                if callable(found) and not np.isfinite(found(np.array([0.25, 0.75]))).all():
                    raise ModelError(
                        Problem("its arguments are out of range", mend="Correct them.")
                    )
                yield name, found
            except ModelError as error:
                place = f"the distribution of {name!r}"
                problems += [Problem(each.message, place, each.mend) for each in error.problems]
        if problems:
            raise ModelError(problems)

    def draw(
        self, count: int, seed: int
    ) -> tuple[dict[str, Any], dict[str, Floats], dict[str, Floats]]:
        """The fixed values, the samples of the others, and the independent scores behind these."""
        from scipy.special import ndtr, ndtri
        from scipy.stats import qmc

        read = dict(self._entries())
        fixed = {name: self.beliefs.entries[name] for name, x in read.items() if x is None}
        if not (names := [name for name, each in read.items() if callable(each)]):
            mend = (
                'Give one, as in {"λ": "lognormal(median=1e-4, error_factor=3)"} or --vary, or '
                "state it under the model's uncertainty."
            )
            raise ModelError(Problem("no parameter has a distribution", mend=mend))
        sequence = qmc.Sobol(len(names), rng=np.random.default_rng(seed))
        shares = sequence.random_base2(math.ceil(math.log2(count)))[:count].T
        scores = ndtri(np.clip(shares, _TAIL, 1 - _TAIL))
        shares = np.clip(ndtr(self._mixing(names) @ scores), _TAIL, 1 - _TAIL)
        points = {k: np.asarray(read[k](x), float) for k, x in zip(names, shares, strict=True)}
        known = {
            **self.values,
            **{k: quantities.as_number(x, self.time_unit) for k, x in fixed.items()},
        }
        for name, node in read.items():
            if node is not None and not callable(node):
                missing = [x for x in expressions.names(node) if x not in known and x not in points]
                if missing:
                    raise ModelError(
                        Problem(f"{name!r} uses {missing[0]!r}", mend="List it earlier.")
                    )
                points[name] = np.broadcast_to(expressions.evaluate(node, known | points), count)
        return fixed, points, dict(zip(names, scores, strict=True))

    def _mixing(self, names: list[str]) -> Floats:
        """The symmetric root of the correlations, which keeps each score nearest its own name."""
        matrix, told = np.eye(len(names)), dict[frozenset[str], Any]()
        for pair, value in self.beliefs.correlations.items():
            for name in (name for name in pair if name not in names):
                message = f"{name!r} has no distribution"
                raise ModelError(Problem(message, "correlations", suggest(name, names)))
            number = as_float(value)
            is_sound = (
                number is not None and abs(number) <= 1 and (pair[0] != pair[1] or number == 1)
            )
            if not is_sound or told.setdefault(frozenset(pair), number) != number:
                message = f"that of {pair[0]!r} and {pair[1]!r} is {value!r}"
                raise ModelError(Problem(message, "correlations", "Give one number from -1 to 1."))
            i, j = map(names.index, pair)
            matrix[i, j] = matrix[j, i] = number
        sizes, ways = np.linalg.eigh(matrix)
        if sizes[0] < -1e-8:
            raise ModelError(Problem("they contradict each other", "correlations", "Weaken some."))
        return np.asarray((ways * np.sqrt(np.maximum(sizes, 0))) @ ways.T)
