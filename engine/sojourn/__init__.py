"""Markov models of maintenance, declared as networkx graphs."""
