"""Antimony text, which the `antimony` package translates to SBML."""
