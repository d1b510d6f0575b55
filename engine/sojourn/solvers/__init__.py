"""From arrays to numbers: solvers that know nothing of graphs, names or files."""
