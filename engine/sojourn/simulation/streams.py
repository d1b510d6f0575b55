"""Random numbers that models have in common, so that their differences show."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Ints
from sojourn.simulation.draws import lean


class Streams(NamedTuple):
    """Common random numbers: the k-th visit of a path to a state has a stream of its own."""

    #: The generator's own state, which is overwritten at each visit. Empty for a single stream.
    words: Any
    key: int
    #: Per state: the last path that came to it, and how often it did.
    visits: Ints


@lean
def reseed(streams: Streams, path: int, state: int) -> None:
    visits = streams.visits
    visits[state, 1] = visits[state, 1] + 1 if visits[state, 0] == path else 1
    visits[state, 0] = path
    word = _mixed(_mixed(np.uint64(streams.key) + np.uint64(path)) + np.uint64(state))
    word = _mixed(word + np.uint64(visits[state, 1]))
    for k in range(len(streams.words)):
        word = streams.words[k] = _mixed(word)


@lean
def _mixed(word: Any) -> Any:
    """A step of SplitMix64."""
    word += np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))
