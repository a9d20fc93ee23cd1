"""The commands, a module each, imported only when asked for.

A module has `add_arguments(parser)` and `run(arguments)`, which returns the exit status. Its
docstring is its help, and the parser already has `--json`.
"""

#: Each command with its line in `lotka --help`.
COMMANDS = {
    "simulate": "run a model: as ODEs, as a stochastic process or as a recurrence",
    "info": "show a model's variables, equations, stoichiometry and conservation laws",
    "steady": "find steady states and their stability; for a recurrence, cycles too",
    "solve": "find the solution as a formula",
    "r0": "find the basic reproduction number of an epidemic",
    "bifurcate": "follow steady states over a parameter, and find thresholds",
    "convert": "write a model in another format, or as another kind of model",
    "convergence": "measure the error of ODE methods against step and work",
    "examples": "list the bundled models, or print one",
}
