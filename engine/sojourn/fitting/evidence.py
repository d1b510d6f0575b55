"""What a log says of a model, whichever way it was observed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from sojourn import expressions
from sojourn.distributions import law_of, names_in
from sojourn.fitting.terms import Counted, Pointwise, Term, Values
from sojourn.fitting.timers import Timer
from sojourn.results.fit import Panel


@dataclass
class Evidence:
    terms: list[Term]
    #: The data in a few words, such as "120 changes".
    summary: str
    #: From the fitted values: the data's own curves beside the model's.
    panels: Callable[[Values], list[Panel]]
    #: Terms that are greatest where each time is of the size of the data's: a second start.
    guides: list[Term] = field(default_factory=list)
    #: The parameters that are fixed times, as they were observed.
    settled: dict[str, float] = field(default_factory=dict)
    #: Those that never fell due, each with the longest stay that it must have outlasted.
    outlasted: dict[str, float] = field(default_factory=dict)
    #: The ends of supports cannot pass the times that were seen.
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)


def unseen_bound(exposure: float, discrete: bool = False) -> float:
    """The rate, or the chance a step, at which one in twenty such logs would show no event."""
    rate = -math.log(0.05) / exposure
    return -math.expm1(-rate) if discrete else rate


def guides(timer: Timer, typical: float) -> Iterator[Term]:
    def distance(values: Values) -> float:
        law = law_of(timer.duration, values)
        return -float(np.log(law.mean / typical) ** 2 + np.log(law.sd / law.mean) ** 2)

    if (rate := timer.rate) is not None:
        yield Counted(rate, 1, typical)
    elif timer.has_density and 0 < typical < math.inf:
        yield Pointwise(names_in(timer.duration), distance)
    yield from (Counted(chance, 1) for chance in timer.chances if expressions.names(chance))
