"""Shared clocks: what happens between one start of a clock and the next."""

from sojourn.solvers.clocks.cycles import Cycles, run_clocks

__all__ = ["Cycles", "run_clocks"]
