"""Markov models of maintenance, declared as networkx graphs.

The names here are the whole public interface. Each is imported when it is first used, so that
the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "sojourn.analyses.formula": "formula",
    "sojourn.analyses.long_run": "check solve",
    "sojourn.analyses.optimize": "optimize",
    "sojourn.analyses.passage": "mttf passage",
    "sojourn.analyses.sensitivity": "sensitivity",
    "sojourn.analyses.simulate": "simulate",
    "sojourn.analyses.sweep": "sweep",
    "sojourn.analyses.transient": "transient",
    "sojourn.composition": "System compose explore",
    "sojourn.drawing": "diagram draw",
    "sojourn.errors": "ModelError SojournWarning SolverError",
    "sojourn.files": "from_matrix load read_table save to_matrix",
    "sojourn.model.durations": (
        "Duration Empirical Erlang Exponential Gamma Lognormal Normal PhaseType Uniform Weibull"
    ),
    "sojourn.model.fitting": "phase_type",
    "sojourn.model.reading": "as_duration",
    "sojourn.reporting": "report",
    "sojourn.results.optimum": "Optimum",
    "sojourn.results.passage": "Passage",
    "sojourn.results.sensitivity": "Sensitivity",
    "sojourn.results.simulation": "Simulation",
    "sojourn.results.solution": "Solution",
    "sojourn.results.sweep": "Sweep",
    "sojourn.results.transient": "Transient",
    "sojourn.solvers.stationary": "stationary_vector",
}

if TYPE_CHECKING:
    from sojourn.analyses.formula import formula
    from sojourn.analyses.long_run import check, solve
    from sojourn.analyses.optimize import optimize
    from sojourn.analyses.passage import mttf, passage
    from sojourn.analyses.sensitivity import sensitivity
    from sojourn.analyses.simulate import simulate
    from sojourn.analyses.sweep import sweep
    from sojourn.analyses.transient import transient
    from sojourn.composition import System, compose, explore
    from sojourn.drawing import diagram, draw
    from sojourn.errors import ModelError, SojournWarning, SolverError
    from sojourn.files import from_matrix, load, read_table, save, to_matrix
    from sojourn.model.durations import (
        Duration,
        Empirical,
        Erlang,
        Exponential,
        Gamma,
        Lognormal,
        Normal,
        PhaseType,
        Uniform,
        Weibull,
    )
    from sojourn.model.fitting import phase_type
    from sojourn.model.reading import as_duration
    from sojourn.reporting import report
    from sojourn.results.optimum import Optimum
    from sojourn.results.passage import Passage
    from sojourn.results.sensitivity import Sensitivity
    from sojourn.results.simulation import Simulation
    from sojourn.results.solution import Solution
    from sojourn.results.sweep import Sweep
    from sojourn.results.transient import Transient
    from sojourn.solvers.stationary import stationary_vector
else:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = value = getattr(import_module(home), name)
                return value
        raise AttributeError(f"module 'sojourn' has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]


__all__ = [
    "Duration",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Lognormal",
    "ModelError",
    "Normal",
    "Optimum",
    "Passage",
    "PhaseType",
    "Sensitivity",
    "Simulation",
    "SojournWarning",
    "Solution",
    "SolverError",
    "Sweep",
    "System",
    "Transient",
    "Uniform",
    "Weibull",
    "as_duration",
    "check",
    "compose",
    "diagram",
    "draw",
    "explore",
    "formula",
    "from_matrix",
    "load",
    "mttf",
    "optimize",
    "passage",
    "phase_type",
    "read_table",
    "report",
    "save",
    "sensitivity",
    "simulate",
    "solve",
    "stationary_vector",
    "sweep",
    "to_matrix",
    "transient",
]
