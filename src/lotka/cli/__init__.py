"""The `lotka` command: read arguments, call the public functions, show the result."""
