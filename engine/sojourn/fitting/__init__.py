"""From a log to the parameters of a graph, by maximum likelihood."""
