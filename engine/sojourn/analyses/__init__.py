"""From a model to a result: the functions that users call."""
