"""Which states lead to which: closed classes and reachability."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Bools, Floats, Ints, Sparse


def _closure(rates: Floats | Sparse) -> Bools:
    dense = rates if isinstance(rates, np.ndarray) else rates.toarray()
    reach: Bools = (dense > 0) | np.eye(len(dense), dtype=bool)
    for _ in range(len(dense).bit_length()):
        weights = reach.astype(np.float32)
        reach = weights @ weights > 0
    return reach


def closed_classes(rates: Floats | Sparse) -> Ints:
    """Each state's closed class, numbered from 0 by first state; -1 for a transient state."""
    reach = _closure(rates)
    closed = (reach <= reach.T).all(axis=1)
    classes = np.full(len(reach), -1)
    classes[closed] = np.unique(reach.argmax(axis=1)[closed], return_inverse=True)[1]
    return classes


def reachable(rates: Floats | Sparse, start: Bools) -> Bools:
    """The states that can be reached from those marked in ``start``, which are included."""
    return np.asarray(_closure(rates)[start].any(axis=0))
