"""Markov chains in discrete time, given by their matrix."""
