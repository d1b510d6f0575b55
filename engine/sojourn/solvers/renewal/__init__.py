"""Semi-Markov models and shared clocks over time: the renewal equations.

New starts of a clock form a measure U = α + U * K, where K is the time and place of the next start.
Paths that take fixed times alone give the atoms of U, which are listed exactly and carry all the
jumps. The rest of U has a density, found on ever finer grids.
"""

from sojourn.solvers.renewal.refinement import solve_renewal

__all__ = ["solve_renewal"]
