"""Markov chains over time, with every probability relatively accurate."""

from sojourn.solvers.markov.course import Course
from sojourn.solvers.markov.propagate import distribution_at, propagate, take_steps

__all__ = ["Course", "distribution_at", "propagate", "take_steps"]
