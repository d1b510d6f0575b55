"""Fault trees in the Open-PSA Model Exchange Format."""

from sojourn.files.fault_trees.reading import read
from sojourn.files.fault_trees.writing import write

__all__ = ["read", "write"]
