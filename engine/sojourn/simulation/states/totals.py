"""The tallies of one region of a model, added up by batch."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import SolverError
from sojourn.simulation.jackknife import RARE, Jackknife, leave_one_out
from sojourn.simulation.states.batches import Tally
from sojourn.simulation.states.layout import Layout
from sojourn.simulation.states.reach import Region


class RegionTotals:
    """The time and the firings in one region."""

    def __init__(self, layout: Layout, parts: tuple[Floats, Floats], region: Region, batches: int):
        self.layout, (self.on_states, self.on_moves), self.region = layout, parts, region
        self.time = np.zeros((batches, len(region.states)))
        self.earned = np.zeros((batches, len(self.on_states)))
        self.fired = np.zeros(len(region.moves), dtype=np.int64)
        self.paths = 0

    def add(self, batch: int, tally: Tally) -> None:
        self.time[batch, _positions(self.region.states, tally.states)] += tally.time
        self.fired[_positions(self.region.moves, tally.moves)] += tally.fired
        self.earned[batch] += (self.on_moves[:, tally.moves] * tally.fired).sum(axis=1)
        self.paths += int(tally.ended.sum())

    def scarce_moves(self, fewer_than: int) -> Ints:
        """The moves that fired so seldom. Those of visited states come first."""
        moves = self.region.moves[self.fired < fewer_than]
        time = self.time.sum(axis=0)[np.searchsorted(self.region.states, self.layout.source[moves])]
        return np.concatenate([moves[time > 0], moves[time == 0]])

    def jackknife(self, stays: Floats, missed: float) -> tuple[Jackknife, Jackknife]:
        """On the states' shares and on the quantities, if ``missed`` rare events are allowed."""
        states, moves = self.region.states, self.region.moves
        shares = leave_one_out(self.time)
        duration = shares.sum(axis=1, keepdims=True)
        total = float(duration[0, 0])
        if not 0 < total < np.inf:
            raise SolverError("The simulated time is zero or infinite. Check the durations.")
        with np.errstate(invalid="ignore", divide="ignore"):
            shares /= duration
            flows = leave_one_out(self.earned) / duration
        rewards = self.on_states[:, states]
        averages = flows + np.einsum("bs,qs->bq", shares, rewards)

        entered = np.searchsorted(states, self.layout.machine.target[moves])
        left = np.searchsorted(states, self.layout.source[moves])
        visits = np.maximum(*(np.bincount(end, self.fired, len(states)) for end in (entered, left)))
        stay = np.where((visits < RARE) & (shares[0] < 1), np.minimum(stays[states], 1e300), 0.0)
        gain = missed * stay / (total + missed * stay)
        # An unseen state may be the door to many more, so allow it the length of a whole path.
        unseen = (shares[0] == 0) & (stay > 0)
        door = np.where(unseen, np.maximum(gain, min(missed / max(self.paths, 1), 1)), gain)
        share_slack = np.array([shares[0] * gain.max(), (1 - shares[0]) * door])

        seen = rewards[:, ~unseen]
        blind = (seen == seen[:, :1]).all(axis=1) & (flows[0] == 0)
        by_stay = (rewards - averages[0][:, None]) * np.where(blind[:, None], door, gain)
        by_firing = self.on_moves[:, moves[self.fired < RARE]] * (missed / total)
        slack = [
            (sign * by_stay).max(axis=1, initial=0) + (sign * by_firing).max(axis=1, initial=0)
            for sign in (-1, 1)
        ]
        return Jackknife(shares, share_slack), Jackknife(averages, np.array(slack))


def _positions(known: Ints, seen: Ints) -> Ints:
    at = np.searchsorted(known, seen)
    if len(at) and (at[-1] == len(known) or (known[at] != seen).any()):
        raise SolverError("Two times are too close for the simulation to tell which comes first.")
    return at
