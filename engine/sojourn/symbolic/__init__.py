"""Closed forms in the parameters. This is the only package that imports sympy."""
