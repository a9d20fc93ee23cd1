"""Reactions as a random process: the methods, and ensembles of their runs."""
