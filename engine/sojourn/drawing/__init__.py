"""Model to diagram: choose the states, typeset the labels, lay them out, and write a format."""

from sojourn.drawing.api import diagram, draw

__all__ = ["diagram", "draw"]
