"""Quasi-random points that follow some beliefs. Correlations are those of the normal scores."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sojourn import expressions, quantities
from sojourn.arrays import Floats
from sojourn.distributions import Duration, ScipyObject
from sojourn.distributions.reading import names_a_family, parse_duration, quantile_function
from sojourn.errors import ModelError, Problem, suggest, warn
from sojourn.expressions import Node, as_float
from sojourn.results.fit import UNDETERMINED
from sojourn.studies.beliefs import Beliefs, in_arguments
from sojourn.units import time_name

#: No draw lies further out, so that every quantile is finite and sound.
_TAIL = 1e-8
_OF_ITS_OWN_KIND = ("", "mean", "median", "sd", "low", "high", "loc", "scale")


class Draws(NamedTuple):
    fixed: dict[str, Any]
    points: dict[str, Floats]
    #: The independent normal scores behind those that have a distribution.
    scores: dict[str, Floats]
    notes: list[str]


@dataclass(frozen=True)
class Sampler:
    """An entry takes the model's own ``values`` for itself, and for what is not drawn."""

    beliefs: Beliefs
    values: Mapping[str, float]
    time_unit: str
    kinds: Mapping[str, str]

    def draw(self, count: int, seed: int) -> Draws:
        from scipy.special import ndtr, ndtri
        from scipy.stats import qmc

        self._refuse_other_units()
        entries, notes = dict(self.beliefs.entries), []
        if held := [k for k, x in entries.items() if isinstance(x, str) and x == UNDETERMINED]:
            listed = ", ".join(map(repr, held))
            notes.append(f"The data did not determine {listed}: the spread lacks that error.")
        fixed = {
            k: x for k, x in entries.items() if as_float(x) is not None or quantities.is_quantity(x)
        }
        read = {
            k: self._told(k, self._read, x) for k, x in entries.items() if k not in (*held, *fixed)
        }
        if not (names := [k for k, x in read.items() if callable(x) or names_a_family(x)]):
            mend = (
                'Give one, as in {"λ": "lognormal(median=1e-4, error_factor=3)"} or --vary, or '
                "state it under the model's uncertainty."
            )
            raise ModelError(
                Problem("no parameter has a distribution", mend=" ".join([*notes, mend]))
            )
        sequence = qmc.Sobol(len(names), rng=np.random.default_rng(seed))
        shares = sequence.random_base2(math.ceil(math.log2(count)))[:count].T
        scores = ndtri(np.clip(shares, _TAIL, 1 - _TAIL))
        mixed = np.clip(ndtr(self._mixing(names) @ scores), _TAIL, 1 - _TAIL)
        known: dict[str, Any] = {k: x for k, x in self.values.items() if k not in read}
        known |= {k: quantities.as_number(x, self.time_unit) for k, x in fixed.items()}
        for name, entry in _in_order(read).items():
            own = {name: self.values[name]} if name in self.values else {}
            at = mixed[names.index(name)] if name in names else np.zeros(count)
            known[name] = self._told(name, self._drawn, entry, known | own, at)
        points = {name: known[name] for name in read}
        for note in notes:
            warn(note)
        return Draws(fixed, points, dict(zip(names, scores, strict=True)), notes)

    def _refuse_other_units(self) -> None:
        own = time_name(self.time_unit) or self.time_unit
        for unit in (x for x in self.beliefs.time_units if own and (time_name(x) or x) != own):
            message = f"the fit counts time in {unit}, and the model in {self.time_unit}"
            raise ModelError(Problem(message, mend="Fit a graph that has the model's time_unit."))

    def _told(self, name: str, step: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return step(name, *arguments)
        except ModelError as error:
            place = f"the distribution of {name!r}"
            raise ModelError(Problem(x.message, place, x.mend) for x in error.problems) from None

    def _read(self, name: str, value: Any) -> Callable[[Floats], Floats] | Node:
        """A quantile function, or the tree of a family or of an expression in plain numbers."""
        value = value.distribution if isinstance(value, ScipyObject) else value
        if getattr(value, "numargs", 0):
            raise ModelError(Problem("it has no arguments", mend="Freeze it, as in gamma(2)."))
        if inverse := getattr(value, "ppf", None) or getattr(value, "icdf", None):
            return inverse  # type: ignore[no-any-return]
        if not isinstance(value, str | Duration):
            mend = "Give one such as sj.Uniform(1, 2), sj.Empirical([1, 2, 5]) or a number."
            shown = expressions.shorten(repr(value))
            raise ModelError(Problem(f"{shown} is no distribution", mend=mend))

        def plain(argument: str, node: Node) -> Node:
            kind = self.kinds.get(name, "") if argument in _OF_ITS_OWN_KIND else ""
            return quantities.converted(node, self.time_unit, self.values, kind)

        return in_arguments(parse_duration(str(value)), plain)

    def _drawn(self, name: str, entry: Any, known: Mapping[str, Any], shares: Floats) -> Floats:
        for used in () if callable(entry) else expressions.names(entry):
            if used not in known and used != "inf":
                raise ModelError(Problem(f"unknown parameter {used!r}", mend=suggest(used, known)))
        if callable(entry):
            found = entry(shares)
        elif names_a_family(entry):
            found = quantile_function(entry, known)(shares)
        else:
            expressions.refuse_unknown_functions(entry)
            found = expressions.evaluate(entry, known)
        if not np.isfinite(found).all():
            raise ModelError(Problem("its arguments are out of range", mend="Correct them."))
        return np.broadcast_to(found, len(shares)).astype(float)

    def stale(self, draws: Draws) -> list[str]:
        """The names whose value in the model lies far outside all their draws."""
        found = []
        for name in (name for name in draws.scores if name in self.values):
            low, high, value = draws.points[name].min(), draws.points[name].max(), self.values[name]
            is_an_end = value == 0 or value > 1e6 * abs(np.median(draws.points[name]))
            if not is_an_end and not low - (high - low) / 4 <= value <= high + (high - low) / 4:
                found.append(name)
        return found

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


def _in_order(entries: Mapping[str, Any]) -> dict[str, Any]:
    """Each after the others that it uses."""
    uses = {name: [] if callable(x) else expressions.names(x) for name, x in entries.items()}
    needs = {name: [x for x in used if x in entries and x != name] for name, used in uses.items()}
    try:
        return {name: entries[name] for name in graphlib.TopologicalSorter(needs).static_order()}
    except graphlib.CycleError as error:
        message = (
            f"the distributions of {' and '.join(map(repr, error.args[1][1:]))} use each other"
        )
        raise ModelError(Problem(message, mend="Give one of them numbers.")) from None
