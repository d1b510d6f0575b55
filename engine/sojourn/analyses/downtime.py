"""The chance of being down for more than a limit."""

from __future__ import annotations

import numpy as np

from sojourn.errors import ModelError, Problem
from sojourn.model.compiled import Model
from sojourn.model.lowering import lower
from sojourn.results.figures import Accuracy
from sojourn.solvers.laws import ContinuousLaw
from sojourn.solvers.matrices import sparse
from sojourn.solvers.stationary import reachable


def downtime_exceeds(model: Model, limit: float, time: float) -> tuple[float, Accuracy]:
    """Planned outages count as downtime."""
    from sojourn.solvers.markov.occupation import occupation_exceeds, steps_exceed

    up, lowered = model.structure.need_up("downtime"), lower(model)
    process, discrete = lowered.process, model.structure.discrete
    if limit >= time:
        return 0.0, Accuracy(0.0)
    if not (process.is_markov or discrete):
        message = "downtime_exceeds is exact only where every time is exponential"
        mend = 'Use sj.simulate, or method="simulate" in evaluate or a study (--method simulate).'
        if all(isinstance(law, ContinuousLaw) and law.phases() for law in model.laws):
            mend += ' Or let sj.compose({"unit": graph}) spell out the phases as states.'
        raise ModelError(Problem(message, mend=mend))
    routes, size = process.routes, process.size
    weight = routes.probability * (1.0 if discrete else process.rate[routes.event])
    source = process.node[routes.event]
    kept = (weight > 0) & (discrete | (source != routes.target))
    moves = sparse(weight[kept], source[kept], routes.target[kept], (size, size))
    nodes = np.flatnonzero(reachable(moves, process.initial > 0))
    chance, error = (steps_exceed if discrete else occupation_exceeds)(
        moves[nodes][:, nodes], process.initial[nodes], ~up[lowered.state[nodes]], limit, time
    )
    return min(chance, 1.0), Accuracy(error)
