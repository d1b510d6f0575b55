"""Decision diagrams: functions of independent variables, and their chances without subtraction."""

from sojourn.solvers.diagrams.diagrams import FALSE, TRUE, Diagrams, TooLarge
from sojourn.solvers.diagrams.families import Family
from sojourn.solvers.diagrams.weighing import Weighing

__all__ = ["FALSE", "TRUE", "Diagrams", "Family", "TooLarge", "Weighing"]
