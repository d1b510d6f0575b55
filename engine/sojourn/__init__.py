"""Markov models of maintenance, declared as networkx graphs.

The names here are the whole public interface. Each is imported when it is first used, so that
the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "sojourn.analyses.passage": "mttf passage",
    "sojourn.analyses.ranking.cut_sets": "cut_sets",
    "sojourn.analyses.ranking.importance": "importance",
    "sojourn.analyses.simulate": "simulate",
    "sojourn.analyses.solve": "check solve",
    "sojourn.analyses.transient": "transient",
    "sojourn.composition": "System compose connected explore part",
    "sojourn.distributions": (
        "Calendar Duration Empirical Erlang Exponential Gamma Lognormal Normal PhaseType Uniform "
        "Weibull as_duration"
    ),
    "sojourn.distributions.approximation": "phase_type",
    "sojourn.distributions.reading": "convert_units",
    "sojourn.errors": "ModelError SojournWarning SolverError",
    "sojourn.files": "from_matrix load read_table save to_matrix",
    "sojourn.fitting.fit": "fit",
    "sojourn.reporting.diagrams": "diagram draw",
    "sojourn.reporting.page": "report",
    "sojourn.results.calculation": "Calculation",
    "sojourn.results.comparison": "Comparison",
    "sojourn.results.cut_sets": "CutSets",
    "sojourn.results.fit": "Fit",
    "sojourn.results.importance": "Importance",
    "sojourn.results.optimum": "Optimum",
    "sojourn.results.passage": "Passage",
    "sojourn.results.sensitivity": "Sensitivity",
    "sojourn.results.simulation": "Simulation",
    "sojourn.results.solution": "Solution",
    "sojourn.results.sweep": "Sweep",
    "sojourn.results.transient": "Transient",
    "sojourn.results.uncertainty": "Uncertainty",
    "sojourn.solvers.stationary": "stationary_vector",
    "sojourn.studies.compare": "compare",
    "sojourn.studies.evaluate": "evaluate",
    "sojourn.studies.formula": "formula",
    "sojourn.studies.optimize": "optimize",
    "sojourn.studies.sensitivity": "sensitivity",
    "sojourn.studies.sweep": "sweep",
    "sojourn.studies.uncertainty": "uncertainty",
}

if TYPE_CHECKING:
    from sojourn.analyses.passage import mttf, passage
    from sojourn.analyses.ranking.cut_sets import cut_sets
    from sojourn.analyses.ranking.importance import importance
    from sojourn.analyses.simulate import simulate
    from sojourn.analyses.solve import check, solve
    from sojourn.analyses.transient import transient
    from sojourn.composition import System, compose, connected, explore, part
    from sojourn.distributions import (
        Calendar,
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
        as_duration,
    )
    from sojourn.distributions.approximation import phase_type
    from sojourn.distributions.reading import convert_units
    from sojourn.errors import ModelError, SojournWarning, SolverError
    from sojourn.files import from_matrix, load, read_table, save, to_matrix
    from sojourn.fitting.fit import fit
    from sojourn.reporting.diagrams import diagram, draw
    from sojourn.reporting.page import report
    from sojourn.results.calculation import Calculation
    from sojourn.results.comparison import Comparison
    from sojourn.results.cut_sets import CutSets
    from sojourn.results.fit import Fit
    from sojourn.results.importance import Importance
    from sojourn.results.optimum import Optimum
    from sojourn.results.passage import Passage
    from sojourn.results.sensitivity import Sensitivity
    from sojourn.results.simulation import Simulation
    from sojourn.results.solution import Solution
    from sojourn.results.sweep import Sweep
    from sojourn.results.transient import Transient
    from sojourn.results.uncertainty import Uncertainty
    from sojourn.solvers.stationary import stationary_vector
    from sojourn.studies.compare import compare
    from sojourn.studies.evaluate import evaluate
    from sojourn.studies.formula import formula
    from sojourn.studies.optimize import optimize
    from sojourn.studies.sensitivity import sensitivity
    from sojourn.studies.sweep import sweep
    from sojourn.studies.uncertainty import uncertainty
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
    "Calculation",
    "Calendar",
    "Comparison",
    "CutSets",
    "Duration",
    "Empirical",
    "Erlang",
    "Exponential",
    "Fit",
    "Gamma",
    "Importance",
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
    "Uncertainty",
    "Uniform",
    "Weibull",
    "as_duration",
    "check",
    "compare",
    "compose",
    "connected",
    "convert_units",
    "cut_sets",
    "diagram",
    "draw",
    "evaluate",
    "explore",
    "fit",
    "formula",
    "from_matrix",
    "importance",
    "load",
    "mttf",
    "optimize",
    "part",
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
    "uncertainty",
]
