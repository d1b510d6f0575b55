"""Model to diagram: choose the states, typeset the labels, lay them out, and write a format."""
