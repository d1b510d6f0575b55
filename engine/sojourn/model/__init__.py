"""From a graph to checked, compiled arrays."""
