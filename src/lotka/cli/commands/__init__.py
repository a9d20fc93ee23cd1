"""The commands, a module each, imported only when asked for.

A module has `add_arguments(parser)` and `run(arguments)`, which returns the exit status. Its
docstring is its help, and the parser already has `--json`.
"""

#: Each command with its line in `lotka --help`.
COMMANDS = {
    "simulate": "run a model: as ODEs, as a stochastic process or as a recurrence",
    "info": "show a model's variables, equations, stoichiometry and conservation laws",
    "sweep": "run a model at many values of its parameters",
    "steady": "find steady states and their stability; for a recurrence, cycles too",
    "solve": "find the solution as a formula",
    "r0": "find the basic reproduction number of an epidemic",
    "bifurcate": "follow steady states over a parameter, and find thresholds",
    "fit": "estimate parameters and initial values from measured time courses",
    "discover": "propose differential equations from time courses alone",
    "sensitivities": "find how a solution changes with each parameter",
    "sobol": "share the variance of an outcome among the parameters",
    "states": "explore every state that a model can reach",
    "check": "check a property in CTL or in PRISM's logic",
    "master": "solve the master equation: the probability of every state over time",
    "chain": "analyse a Markov chain, from a table of its matrix",
    "convert": "write a model in another format, or as another kind of model",
    "convergence": "measure the error of ODE methods against step and work",
    "explore": "play with a model in the browser",
    "examples": "list the bundled models, or print one",
}
