"""SBML: Levels 1 to 3 in, Level 3 out."""
