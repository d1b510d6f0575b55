"""The files in which PRISM and Storm list a Markov chain state by state."""
