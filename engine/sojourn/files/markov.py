"""A model as a plain Markov chain, for the formats that hold nothing else."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions import ExponentialLaw
from sojourn.errors import ModelError
from sojourn.model.compiled import AFTER, KERNEL, Model

_MEND = "Give it a rate, or keep the model in a format that holds durations, such as .yaml."
_MOST_PROBLEMS = 100


def markov_values(model: Model, holder: str) -> Floats:
    """Each edge's rate, or its probability in discrete time. Any other model is refused."""
    structure = model.structure
    if structure.discrete:
        return np.array(model.probability)
    if not model.laws:
        return np.array(model.rate)
    known = [law.rate if isinstance(law, ExponentialLaw) else np.nan for law in model.laws]
    rate_of = np.array([*known, 0.0])
    after, sojourn = rate_of[structure.after], rate_of[structure.sojourn]
    drawn = (structure.kind == KERNEL) & (model.probability > 0)
    racing = structure.kind == AFTER

    # In kernel form the time must not depend on the edge that was drawn.
    pace = np.zeros(structure.size)
    pace[structure.source[drawn]] = after[drawn]
    uneven = drawn & (np.abs(after - pace[structure.source]) > 1e-15 * after)
    reason = f"and {holder} holds only Markov models"
    problems = [
        *(
            structure.state_problem(state, f"its sojourn is not exponential, {reason}", _MEND)
            for state in np.flatnonzero(np.isnan(sojourn))[:_MOST_PROBLEMS].tolist()
        ),
        *(
            structure.edge_problem(edge, f"its time is not exponential, {reason}", _MEND)
            for edge in np.flatnonzero((racing | drawn) & np.isnan(after))[:_MOST_PROBLEMS].tolist()
        ),
        *(
            structure.state_problem(state, f"its time depends on the edge drawn, {reason}", _MEND)
            for state in np.unique(structure.source[uneven])[:_MOST_PROBLEMS].tolist()
        ),
    ]
    if problems:
        raise ModelError(problems)
    chance = np.where(racing, 1.0, model.probability)
    return np.asarray(model.rate + np.where(chance > 0, chance * rate_of[structure.duration], 0))
