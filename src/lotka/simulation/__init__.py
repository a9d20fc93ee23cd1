"""Running a model through time, and what comes out."""
