"""Decision diagrams: functions of independent variables, and their chances without subtraction."""

from sojourn.solvers.diagrams.diagrams import FALSE, TRUE, Diagrams, TooLarge
from sojourn.solvers.diagrams.weighing import Weighing

__all__ = ["FALSE", "TRUE", "Diagrams", "TooLarge", "Weighing"]
