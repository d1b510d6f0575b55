"""From a compiled model to sample paths and confidence intervals, with no code of the solvers."""
