"""A model on a grid or a network: reactions among agents, and cellular automata."""
