"""The choice of method for a large chain, made from its structure.

Each method either vouches for its answer or declines, so the order in which they are tried decides
only the time taken. Costs are counted in multiplications.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats, Sparse
from sojourn.errors import SolverError
from sojourn.progress import report
from sojourn.solvers.stationary.blocks import Blocks
from sojourn.solvers.stationary.chain import unpack
from sojourn.solvers.stationary.convergence import converge
from sojourn.solvers.stationary.elimination import Elimination, eliminate_dense
from sojourn.solvers.stationary.estimate import ACCURACY, Estimate, elimination_error
from sojourn.solvers.stationary.krylov import Krylov
from sojourn.solvers.stationary.multilevel import Multilevel
from sojourn.solvers.stationary.reversible import balance
from sojourn.solvers.stationary.scalars import loop, power
from sojourn.solvers.stationary.search import breadth_first
from sojourn.solvers.stationary.storage import MOST_ENTRIES, compressed
from sojourn.solvers.stationary.sweeps import Sweeps
from sojourn.solvers.stationary.wide import Wide

# What elimination may spend on each transition and still be as quick as the two iterations.
_LIKE_SWEEPS, _LIKE_MULTILEVEL = 2e3, 5e4
# What it may always spend, and what it may spend as the last resort: some minutes.
_LEAST_BUDGET, _LAST_RESORT_BUDGET = 1e8, 5e12
# The cost of a multiplication in wide numbers, beside one in BLAS.
_WIDE = 15
# With more transitions, the memory that BiCGSTAB takes matters more than the time that it saves.
_HUGE = 100_000_000


def solve_large(rates: Floats | Sparse, anchor: int | None) -> Estimate:
    """The stationary vector, scaled to 1 at ``anchor`` or else to a sum of 1."""
    size = rates.shape[0]
    if isinstance(rates, np.ndarray):
        if (weights := eliminate_dense(rates, anchor)) is not None:
            error = elimination_error(size, size)
            return Estimate(weights.relative_to(anchor), "blocked GTH elimination", error)
        rates = compressed(rates)
    for estimate in Methods(rates, anchor).in_turn():
        if estimate is not None:
            return estimate
    raise SolverError(
        f"This chain of {size:,} states is too large to eliminate, and iteration did not reach a "
        f"relative accuracy of {ACCURACY:g}. Lump states that are alike, or cut off the least "
        "likely ones."
    )


class Methods:
    """The methods for one sparse chain. Each gives None if it declines."""

    def __init__(self, rates: Sparse, anchor: int | None) -> None:
        self._out, self._rates = unpack(rates)
        self._anchor = anchor
        self._elimination: Elimination | None = None
        self._budget = 0.0
        self._reached: Floats | None = None

    def in_turn(self) -> Iterator[Estimate | None]:
        yield self.balance()
        transitions = len(self._rates)
        budget = min(
            max(_LIKE_MULTILEVEL * transitions, _WIDE * _LEAST_BUDGET), _LAST_RESORT_BUDGET
        )
        # States equally far from the first cut the chain in two, and elimination joins them all.
        widest = max(_LIKE_SWEEPS * transitions, _LEAST_BUDGET) ** (1 / 3)
        if len(breadth_first(self._out, widest).order) == self._out.size:
            yield self.eliminate(budget)
        yield self.sweep(patient=transitions > _HUGE)
        yield self.refine()
        if self._blocks.count > 1 and transitions <= _HUGE:
            yield self.sweep(patient=True)
        yield self.eliminate(budget)
        yield self.aggregate()
        yield self.eliminate(_LAST_RESORT_BUDGET)

    def balance(self) -> Estimate | None:
        return self._estimate("detailed balance", balance(self._out, self._rates))

    def sweep(self, *, patient: bool = False) -> Estimate | None:
        sweeps = Sweeps(self._out, self._rates, self._blocks, patient)
        found, self._reached = converge(sweeps), sweeps.reached
        return self._estimate(sweeps.method, found)

    def refine(self) -> Estimate | None:
        """Go on from wherever the sweeps have got to."""
        krylov = Krylov(self._out, self._rates, self._blocks.totals)
        return self._estimate(krylov.method, krylov.solve(self._reached))

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks(self._out, self._rates)

    def aggregate(self) -> Estimate | None:
        # With neighbours near in memory and in turn, sweeps are quicker and carry further.
        order = breadth_first(self._out).order
        inward = self._out.matrix(self._rates)[order][:, order].T.tocsr()
        found = converge(Multilevel(*unpack(inward)))
        if found is not None:
            found[0].put(order, found[0].copy())
        return self._estimate(Multilevel.method, found)

    def eliminate(self, budget: float) -> Estimate | None:
        """In floats, or else in wide numbers, within ``budget``. Nothing is tried twice."""
        if budget <= self._budget:
            return None
        self._budget = budget
        report("elimination")
        if self._elimination is None:
            self._elimination = Elimination.prepare(self._out, budget)
            if self._elimination is None:
                return None
            found = self._elimination.solve(self._rates, self._anchor, wide=False)
            if found is not None:
                return self._estimate("sparse GTH elimination", found)
        plan = self._elimination.plan
        if _WIDE * plan.work > 2 * budget or 2 * plan.entries > MOST_ENTRIES:
            return None
        found = self._elimination.solve(self._rates, self._anchor, wide=True)
        return self._estimate("sparse GTH elimination in wide numbers", found)

    def _estimate(self, method: str, found: tuple[Wide, float] | None) -> Estimate | None:
        if found is None:
            return None
        return Estimate(_relative(found[0], self._anchor), method, found[1])


def _relative(weights: Wide, anchor: int | None) -> Floats:
    """``Wide.relative_to`` in a fraction of the time, overwriting ``weights``."""
    if anchor is not None:
        return weights.relative_to(anchor)
    vector = weights.mantissa
    _in_units(weights, weights.exponent.max())
    vector /= vector.sum()
    return vector


@loop
def _in_units(weights: Wide, unit: int) -> None:
    for state in range(len(weights.mantissa)):
        weights.mantissa[state] *= power(weights.exponent[state] - unit)
