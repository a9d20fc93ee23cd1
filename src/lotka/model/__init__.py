"""The model that every format reads into and every engine runs, and the formulas in it."""
