"""The distribution of one variable at one time: over many runs, or by the master equation."""

from __future__ import annotations

from typing import Any

import numpy as np

import lotka
from lotka.errors import InputError
from lotka.explorer.views.controls import SEED, Control, choice
from lotka.explorer.views.figures import Axis, Figure, series
from lotka.explorer.views.suitability import is_stochastic, safe_end_time
from lotka.explorer.views.view import Scene, Tab, View, short
from lotka.model.model import Model

#: Counts that are this much less likely than the likeliest are left out at both ends.
_VISIBLE = 1e-4


def tab(model: Model) -> Tab | None:
    structure = model.structure
    if not is_stochastic(model):
        return None
    names = list(model.variables)
    controls = [
        choice("counted", "Variable", names, names[-1]),
        Control("at", "At time", "number", hint=f"{safe_end_time(model):g}"),
        Control("sample", "Runs", "whole", 1000),
        SEED,
    ]
    if not (structure.events or structure.odes) and all(rule.timed for rule in structure.rules):
        controls.append(Control("exact", "Exact", "switch", False))
    return Tab("Distribution", controls)


def view(scene: Scene) -> View:
    name, time = scene.options["counted"], scene.options["at"]
    time = safe_end_time(scene.model) if time is None else time
    return (_exact if scene.options.get("exact") else _sampled)(scene, name, time)


def _sampled(scene: Scene, name: str, time: float) -> View:
    from lotka.plots.histogram import bin_edges

    runs = scene.options["sample"]
    if runs < 2:
        raise InputError("a distribution needs at least 2 runs.")
    arguments: dict[str, Any] = {"method": "ssa", "runs": runs, "seed": scene.options["seed"]}
    arguments |= {"times": [time], "select": name}
    result = lotka.simulate(scene.model, **arguments, progress=scene.progress)
    sample = result[name][:, 0]
    if not np.isfinite(sample).all():
        raise InputError(f"'{name}' is not finite in every run, so it has no histogram.")
    edges = bin_edges(sample, 1 / (scene.model.volume or 1))
    shares = np.histogram(sample, edges)[0] / runs
    bars = series("bars", "", 0, (edges[1:] + edges[:-1]) / 2, shares, width=edges[1] - edges[0])
    files = {"output": scene.file_name(".csv"), "plot": scene.file_name(".png")}
    return View(
        f"Over {runs:,} stochastic runs: {_moments(result.mean(name)[0], result.std(name)[0])}.",
        scene.command("simulate", **arguments, each_run=True, histogram=name, **files),
        [("run", np.arange(runs)), (name, sample)],
        Figure(Axis(f"{name} at t = {time:g}"), Axis("fraction of runs"), [bars]),
    )


def _exact(scene: Scene, name: str, time: float) -> View:
    last = lotka.master_equation(scene.model, times=[time], progress=scene.progress).at(time)
    shares = last.marginal(name)
    visible = np.flatnonzero(shares > _VISIBLE * shares.max())
    counts, unit = np.arange(visible[0], visible[-1] + 1), 1 / (scene.model.volume or 1)
    bars = series("bars", "", 0, counts * unit, shares[counts], width=unit)
    files = {"output": scene.file_name(".csv"), "plot": scene.file_name(".png")}
    return View(
        f"By the master equation: {_moments(last.mean(name), last.std(name))}."
        f" The probability left out is at most {last.error:.1g}.",
        scene.command("master", times=time, marginal=name, **files),
        [(name, np.flatnonzero(shares)), ("probability", shares[shares > 0])],
        Figure(Axis(f"{name} at t = {time:g}"), Axis("probability"), [bars]),
    )


def _moments(mean: float, deviation: float) -> str:
    return f"mean {short(mean)}, standard deviation {short(deviation)}"
