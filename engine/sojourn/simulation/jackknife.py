"""Tallies added up by batch, and the estimates that they give.

An estimate is a ratio of sums over all batches. Its spread comes from the jackknife, which leaves
out one batch at a time. The spread says little of events that were seen rarely or never, so each
estimate also has a slack: how far it would move if a few more of them had happened.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats

#: An event seen less often than this adds to the slack.
RARE = 30


@dataclass(frozen=True)
class Jackknife:
    """Row 0 of ``values`` comes from all batches, and row b from all but the b-th."""

    values: Floats
    #: How far each value could fall, and rise, by what the batches have missed.
    slack: Floats

    @classmethod
    def zeros(cls, batches: int, count: int) -> Jackknife:
        return cls(np.zeros((batches + 1, count)), np.zeros((2, count)))


def leave_one_out(by_batch: Floats) -> Floats:
    """The sum over all batches, and then the sums without each."""
    total = by_batch.sum(axis=0)
    return np.concatenate([total[None], total - by_batch])
