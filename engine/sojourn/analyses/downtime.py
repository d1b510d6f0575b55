"""The chance of being down for more than a limit."""

from __future__ import annotations

import numpy as np

from sojourn.errors import ModelError, Problem
from sojourn.model.compiled import Model
from sojourn.model.lowering import lower
from sojourn.results.figures import Accuracy
from sojourn.solvers import refinement
from sojourn.solvers.matrices import sparse
from sojourn.solvers.stationary import reachable


def downtime_exceeds(model: Model, limit: float, time: float) -> tuple[float, Accuracy]:
    """Planned outages count as downtime."""
    from sojourn.solvers.markov.occupation import occupation_exceeds, steps_exceed

    up, lowered = model.structure.need_up("downtime"), lower(model, horizon=time)
    if lowered.process.laws and not (general := refinement.with_memory(lowered.process)).any():
        with lowered.naming_states():
            lowered = lowered.refined(refinement.in_phases(lowered.process, ~general))
    process, discrete = lowered.process, model.structure.discrete
    if limit >= time:
        return 0.0, Accuracy(0.0)
    if not (process.is_markov or discrete):
        message = "downtime_exceeds is exact only where every time is exponential or of phase type"
        mend = 'Use sj.simulate, or method="simulate" in evaluate or a study (--method simulate).'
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
