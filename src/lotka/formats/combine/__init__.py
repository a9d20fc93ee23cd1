"""COMBINE archives (`.omex`), and the SED-ML that says how their models are to be run."""
