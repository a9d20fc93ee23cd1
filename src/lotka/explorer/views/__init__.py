"""The tabs. Each module has two functions.

`tab(model)` gives its title and controls, or None if it does not suit the model. `view(scene)`
calls the library, and describes what to show.
"""

from __future__ import annotations

from lotka.explorer.views import (
    bifurcation,
    checking,
    distribution,
    grid,
    phase,
    steady,
    time_course,
)
from lotka.explorer.views.view import Tab
from lotka.model.model import Model

VIEWS = {
    "time": time_course,
    "phase": phase,
    "steady": steady,
    "bifurcation": bifurcation,
    "distribution": distribution,
    "check": checking,
    "grid": grid,
}


def tabs_of(model: Model) -> dict[str, Tab]:
    names = ["grid"] if model.structure.is_automaton else VIEWS
    tabs = {name: tab for name in names if (tab := VIEWS[name].tab(model))}
    return tabs or {"time": time_course.tab(model)}  # which then shows why it cannot be run
