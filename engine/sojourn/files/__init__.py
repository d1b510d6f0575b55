"""The first stage: from a file or a matrix to a graph, and back."""

from sojourn.files.loading import load, read_table
from sojourn.files.matrices.arrays import from_matrix, to_matrix
from sojourn.files.saving import save

__all__ = ["from_matrix", "load", "read_table", "save", "to_matrix"]
