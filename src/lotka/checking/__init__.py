"""Every behaviour at once: state spaces, temporal logic, Markov chains, the master equation."""
