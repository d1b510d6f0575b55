"""From a matrix of rates to its long-run distribution, with every entry relatively accurate."""

from sojourn.solvers.stationary.estimate import Estimate
from sojourn.solvers.stationary.matrix import stationary_vector
from sojourn.solvers.stationary.solve import stationary, time_before_exit
from sojourn.solvers.stationary.structure import closed_classes, reachable

__all__ = [
    "Estimate",
    "closed_classes",
    "reachable",
    "stationary",
    "stationary_vector",
    "time_before_exit",
]
