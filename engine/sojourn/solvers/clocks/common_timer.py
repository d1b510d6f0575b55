"""A clock whose laws all end the cycle, from whichever node: the queue with a general service.

The cycle's length is then independent of the moves at constant rates within it. Uniformised, they
are steps at Poisson times, and each outcome is a sum over the number of steps with weights that
depend on the laws alone. All terms are positive.
"""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats, Ints, Sparse
from sojourn.solvers.ages import Rule, race_rule
from sojourn.solvers.clocks.clock import Clock
from sojourn.solvers.clocks.piecewise import Cycle
from sojourn.solvers.markov.collocation import FEW
from sojourn.solvers.markov.poisson import poisson_sums, window
from sojourn.solvers.markov.trajectory import relative_gap, uniformise
from sojourn.solvers.matrices import dense, sparse, with_diagonal
from sojourn.solvers.stationary.estimate import ROUNDING

# In nodes times entries times terms: above this, the sums repay a compiled kernel.
_SMALL = 50_000_000
_POINTS = 192
_ACCURACY = 5e-9


def common_timer_cycle(clock: Clock, entries: Ints) -> Cycle | None:
    """None if the clock is of another kind, or if so many steps are needed that it is stiff."""
    size, count, timed = clock.size, len(clock.laws), clock.timed
    uses = np.bincount(clock.node[timed] * count + clock.law[timed], minlength=size * count)
    if size <= FEW or (uses != 1).any() or clock.leads.nnz or not clock.pace:
        return None
    pace, steps = uniformise(clock.matrix(clock.arcs.law < 0))
    most = 20_000 if size <= 100 else 2_000_000
    plain = race_rule(0.0, clock.laws)
    if pace * plain.age[np.cumsum(plain.time) > plain.time.sum() / 2].min() > most:
        return None
    terms = int(min(window(pace * plain.edges[-1])[1], 2 * size + 500))
    while terms <= most:
        rule = race_rule(0.0, clock.laws, _poisson_edges(terms, pace, plain))
        weights, tails = _weights(rule, pace, terms)
        # The time spent after k steps is the chance of a further step, over the pace.
        gap = relative_gap(pace * weights[0], tails[1:].sum(axis=0))
        if (error := rule.error + gap + ROUNDING * terms) > _ACCURACY:
            return None
        if size * len(entries) * terms <= _SMALL:
            sums = _sum_densely(steps, entries, weights, tails)
        else:
            from sojourn.solvers.clocks.windows import sum_in_windows

            sums = sum_in_windows(steps, entries, weights, tails)
        if sums is not None:
            # Law k's firings in a node stand in column k * size + node.
            fired = sums[1][:, clock.law[timed] * size + clock.node[timed]]
            late = sparse(np.zeros(0), entries[:0], entries[:0], (len(entries), size))
            return Cycle(sums[0], fired, late, "uniformisation", error)
        terms *= 4
    return None


def _poisson_edges(terms: int, pace: float, rule: Rule) -> Floats:
    """Ages so close that each Poisson probability up to ``terms`` is smooth between them."""
    mean = min(float(window(terms)[1]), pace * rule.edges[-1])
    lowest, means = 1e-3 * min(1.0, pace * rule.time.sum()), []
    while mean > lowest:
        means.append(mean)
        mean *= 1 - 30 / (37 * math.sqrt(mean) + 170)
    return np.asarray(np.divide(means, pace))


def _weights(rule: Rule, pace: float, terms: int) -> tuple[Floats, Floats]:
    """For the time and each law: the weight of each number of steps, and of all greater ones."""
    order = np.argsort(rule.age)
    mean, mass = pace * rule.age[order], np.vstack([rule.time, rule.fires])[:, order]
    mean, mass = mean[mass.any(axis=0)], mass[:, mass.any(axis=0)]
    first, last = window(mean)
    near = int(np.searchsorted(first, terms))
    weights = np.zeros((len(mass), terms + 1))
    weights[:, -1] = mass[:, near:].sum(axis=1)
    for start in range(0, near, _POINTS):
        part = slice(start, min(start + _POINTS, near))
        count = np.arange(int(first[part][0]), int(last[part][-1]) + 1)
        shares = poisson_sums(mass[:, part], mean[part], count)
        weights[:, count[count < terms]] += shares[:, count < terms]
        weights[:, -1] += shares[:, count >= terms].sum(axis=1)
    return weights[:, :-1], np.cumsum(weights[:, :0:-1], axis=1)[:, ::-1]


def _sum_densely(
    steps: Sparse, entries: Ints, weights: Floats, tails: Floats
) -> tuple[Floats, Floats] | None:
    """The sums of the time and of the laws, or None if the weights run out before they settle.

    Once the mass that still moves is too little to matter, all remaining weight goes to where the
    mass is now.
    """
    moving = np.asarray(with_diagonal(steps, -steps.diagonal()).sum(axis=1) > 0)
    mass = np.equal.outer(entries, np.arange(len(moving))).astype(float)
    sums, seen = np.zeros((len(weights), *mass.shape)), 0
    for k in range(weights.shape[1]):
        sums += weights[:, k, None, None] * mass
        if k % 16 == 15 or k == weights.shape[1] - 1:
            before, seen = seen, int(np.count_nonzero(sums))
            least = np.where(sums > 0, sums, np.inf).min(axis=2)
            least[np.isinf(least) | (seen > before)] = 0
            doubt = np.outer(tails[:, k], mass[:, moving].sum(axis=1))
            if (doubt <= np.maximum(1e-15 * least, 1e-305)).all():
                sums = (sums + tails[:, k, None, None] * mass)[..., :-1]
                return sums[0], np.hstack(list(sums[1:]))
        mass = dense(mass @ steps)
    return None
