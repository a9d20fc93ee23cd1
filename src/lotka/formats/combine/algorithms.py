"""What to say about the algorithm that a time course names, by its term in KiSAO."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element

#: Solvers that control their error, so that any other such solver gives the same curves.
_ADAPTIVE = frozenset({19, 33, 71, 86, 87, 88, 89, 94, 280, 283, 288, 304, 496, 535, 536, 560, 694})
_STOCHASTIC = frozenset({3, 15, 27, 28, 29, 38, 39, 48, 51, 241, 319, 323, 329, 331, 333, 335, 586})
_FIXED_STEP = {30: "euler", 31: "implicit-euler", 32: "rk4"}
#: Each with the value above which Lotka's default is at least as strict.
_TOLERANCES = {209: ("rtol", 1e-8), 211: ("atol", 1e-12)}
_MOST_STEPS = 415


def kisao_term(text: str) -> int | None:
    term = re.search(r"KISAO[:_](\d{1,9})$", text.strip(), re.I)
    return int(term[1]) if term else None


def algorithm_notice(algorithm: Element | None) -> str:
    """How a run with Lotka's defaults differs from what is asked for, or ""."""
    if algorithm is None:
        return ""
    name = algorithm.get("kisaoID", "")
    term = kisao_term(name)
    if term in _STOCHASTIC:
        return (
            f"its algorithm ({name}) is stochastic, but Lotka solves ODEs unless the method is"
            " 'ssa'."
        )
    if term in _FIXED_STEP:
        return (
            f"its algorithm ({name}) has a fixed step, but Lotka adapts the step unless the method"
            f" is '{_FIXED_STEP[term]}'."
        )
    if term not in _ADAPTIVE:
        return f"its algorithm ({name}) is not applied: by default Lotka solves ODEs."
    unapplied = filter(None, map(_unapplied, algorithm.iter("algorithmParameter")))
    settings = ", ".join(unapplied)
    return settings and f"its solver settings are not applied: {settings}."


def _unapplied(parameter: Element) -> str:
    name, value = parameter.get("kisaoID", ""), parameter.get("value", "")
    term = kisao_term(name)
    if term in _TOLERANCES:
        name, default = _TOLERANCES[term]
        try:
            return "" if float(value) >= default else f"{name} {value}"
        except ValueError:
            pass
    return "" if term == _MOST_STEPS else f"{name} {value}"
