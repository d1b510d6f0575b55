"""Markov chains over time, with every probability relatively accurate."""

from sojourn.solvers.markov.propagate import distribution_at, propagate, take_steps
from sojourn.solvers.markov.trajectory import Trajectory

__all__ = ["Trajectory", "distribution_at", "propagate", "take_steps"]
