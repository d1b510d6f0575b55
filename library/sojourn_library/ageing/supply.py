"""N_D, the number of elements that work at a time, and the chance that it meets a demand.

All elements share one failure rate λ, drawn from a normal law cut off at zero (8–10). Only the
wear λt matters, which is such a law too.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

import sojourn as sj
from sojourn_library.ageing.demand import Demand, Schedule, read_schedule
from sojourn_library.ageing.quadrature import Floats, integrate
from sojourn_library.ageing.reserve import ageing_reserve
from sojourn_library.arguments import MOST_STATES, Flag, Number, Whole, refuse_excess

Devices = Annotated[Whole, Field(ge=1, description="N, the elements at the start")]
Required = Annotated[
    Any,
    BeforeValidator(read_schedule),
    Field(
        description="N_u, the working elements that the task needs: a number, a distribution, "
        "text such as 'normal(mean=50 + time/2000, sd=5)', or a function of time"
    ),
]
FailureRate = Annotated[Number, Field(ge=0, description="λ̄, the mean failure rate of an element")]
FailureRateSd = Annotated[
    Number, Field(ge=0, description="σ, the standard deviation of that rate between systems")
]
Exact = Annotated[
    Flag, Field(description="Let elements fail one by one, in place of the paper's N e^(−λt)")
]

# Beyond so many standard deviations, the normal density is below the smallest float.
_REACH = 38.0


@dataclass(frozen=True)
class Supply:
    devices: int
    failure_rate: float
    failure_rate_sd: float
    exact: bool = False

    def check(self, required: Schedule) -> None:
        """Refuse a reserve too large for a graph, and a fixed demand that it can never meet."""
        if self.exact and self.devices > MOST_STATES:
            raise sj.ModelError(
                f"devices is {self.devices}. With exact=True it must be at most {MOST_STATES:,}."
            )
        if not required.changes:
            refuse_excess(required.at(0).fixed or 0, self.devices)

    def chance(self, time: float, demand: Demand, *, short: bool = False) -> float:
        """P(N_u ≤ N_D), or with ``short`` its complement, each to full relative accuracy."""
        outcome = demand.short if short else demand.met
        wear = self._wear(time)
        if wear.family == "fixed" and not (self.exact and wear.mean()):
            return float(outcome(np.array([self.devices * math.exp(-wear.mean())]))[0])
        if self.exact:
            chance = self._one_by_one(wear, outcome(np.arange(self.devices + 1.0)))
        elif demand.fixed is not None:
            chance = self.spread(time, np.array([demand.fixed]), below=short)[0]
        else:
            chance = self._averaged(time, outcome)
        return min(float(chance), 1.0)

    def spread(self, time: float, levels: Floats, *, below: bool) -> Floats:
        """P(N e^(−λt) < level) if ``below``, and otherwise P(N e^(−λt) ≥ level): (30, 31)."""
        with np.errstate(divide="ignore"):
            limit = np.log1p((self.devices - levels) / levels)
        wear = self._wear(time)
        bounded = np.clip(limit, 0, np.finfo(float).max)
        chances = wear.sf(bounded) if below else wear.cdf(bounded)
        return np.where(limit < 0, float(below), chances)

    def _wear(self, time: float) -> sj.Duration:
        mean, sd = self.failure_rate * time, self.failure_rate_sd * time
        return sj.Normal(mean, sd) if sd else sj.as_duration(mean)

    def _averaged(self, time: float, outcome: Any) -> float:
        """The mean of outcome(N e^(−λt)), with λ counted in standard deviations from its least."""
        rate, sd = self.failure_rate, self.failure_rate_sd
        peak, least = min(rate / sd, _REACH), max(rate - _REACH * sd, 0)

        def weighted(steps: Floats) -> Floats:
            working = self.devices * np.exp(-(least + sd * steps) * time)
            return np.asarray(outcome(working) * np.exp(-((steps - peak) ** 2) / 2))

        mass = math.sqrt(math.pi / 2) * math.erfc(-peak / math.sqrt(2))
        return integrate(weighted, np.linspace(0, peak + _REACH, 39), 1e-11) / mass

    def _one_by_one(self, wear: sj.Duration, outcomes: Floats) -> float:
        """The mean of outcomes[N_D], over the transient of the reserve mixed over λ.

        A reserve that fails at rate 1 is stopped after the time λt, on a clock that all its states
        share. The engine so does the mixing, and each way of stopping pays its outcome.
        """
        varied = np.flatnonzero(outcomes != outcomes[0])
        if not len(varied):
            return float(outcomes[0])
        floor = int(varied[0]) - 1  # Further failures change nothing.
        graph = ageing_reserve(self.devices, required=1, failure_rate=1)
        graph.remove_nodes_from(range(floor))
        for working in list(graph):
            graph.nodes[working]["clock"] = "wear"
            graph.add_edge(working, "stopped", after=wear, outcome=float(outcomes[working]))
        graph.nodes["stopped"]["up"] = False
        return sj.passage(graph, ["stopped"]).total("outcome")
