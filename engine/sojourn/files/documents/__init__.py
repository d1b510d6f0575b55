"""Files that are trees of mappings and lists: the model file, and node-link JSON."""
