"""The tabs. Each module has two functions.

`tab(model)` gives its title and controls, or None if it does not suit the model. `view(scene)`
calls the library, and describes what to show.
"""

from __future__ import annotations

from lotka.explorer.views import bifurcation, checking, distribution, phase, steady, time_course
from lotka.explorer.views.view import Tab
from lotka.model.model import Model

VIEWS = {
    "time": time_course,
    "phase": phase,
    "steady": steady,
    "bifurcation": bifurcation,
    "distribution": distribution,
    "check": checking,
}


def tabs_of(model: Model) -> dict[str, Tab]:
    return {name: tab for name, module in VIEWS.items() if (tab := module.tab(model))}
