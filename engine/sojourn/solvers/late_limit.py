"""Times so late that, of a semi-Markov process's general durations, only the means still matter.

The Markov chain with the same jumps and mean stays then differs by about the ratio of the longest
such duration to the time. The renewal equations could not go on there: with ten million cycles to
a failure, rounding alone would cost their accuracy.
"""

from __future__ import annotations

import math

import numpy as np

from sojourn.solvers.laws import AtomicLaw
from sojourn.solvers.matrices import marked, sparse, sum_by
from sojourn.solvers.process import Process

#: The absolute error of that chain from the time that ``reached_by`` gives.
ERROR = 2e-7


def reached_by(process: Process) -> float:
    """Infinite on a shared clock, and where a cycle may be regular enough to go on oscillating."""
    from scipy.sparse.csgraph import connected_components

    size, routes, laws = process.size, process.routes, process.laws
    if routes.running.any() or any(law.tail <= 3 for law in laws):
        return math.inf
    longest = max(law.mean + law.sd * (1 + law.sd / law.mean) for law in laws)
    if not longest < 1e290:
        return math.inf
    regular = [isinstance(law, AtomicLaw) or law.sd < longest / 100 for law in laws]
    timed = marked(process.node[process.law >= 0], size)
    sharp = marked(process.node[np.array([*regular, False])[process.law]], size)
    sharp |= sum_by(process.node, process.rate, size) * longest > 100
    source = process.node[routes.event]
    kept = sharp[source] & sharp[routes.target]
    source, target = source[kept], routes.target[kept]
    links = sparse(np.ones(len(source)), source, target, (size, size))
    label = connected_components(links, connection="strong")[1]
    return math.inf if timed[source[label[source] == label[target]]].any() else 4 * longest / ERROR
