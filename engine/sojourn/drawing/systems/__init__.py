"""A composed system as its parts, its block diagram or its fault tree."""
