"""Differential equations: one driver, and a file for each method that it can step with."""
