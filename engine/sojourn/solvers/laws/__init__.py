"""Distributions of time as the solvers see them: hazards, atoms and means."""

from sojourn.solvers.laws.base import AtomicLaw, ContinuousLaw, Law, Phases, atoms_at, fixed_law
from sojourn.solvers.laws.families import (
    ExponentialLaw,
    GammaLaw,
    LognormalLaw,
    NormalLaw,
    UniformLaw,
    WeibullLaw,
)
from sojourn.solvers.laws.phase_type import PhaseTypeLaw

__all__ = [
    "AtomicLaw",
    "ContinuousLaw",
    "ExponentialLaw",
    "GammaLaw",
    "Law",
    "LognormalLaw",
    "NormalLaw",
    "PhaseTypeLaw",
    "Phases",
    "UniformLaw",
    "WeibullLaw",
    "atoms_at",
    "fixed_law",
]
