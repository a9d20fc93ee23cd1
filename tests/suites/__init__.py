"""The public SBML suites. Run one with `python -m tests.suites`."""
