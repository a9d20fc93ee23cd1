"""Stochastic simulation of a model's reactions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from lotka.compiler.jumps import Channel, FlowingJumpSystem, JumpSystem
from lotka.compiler.machine import vector_width
from lotka.model.model import Model
from lotka.model.printing import reaction_title
from lotka.simulation.diagnosis import Snapshot
from lotka.simulation.moments import Floats
from lotka.simulation.ode.engine import tolerances_for
from lotka.simulation.ode.workspace import Task
from lotka.simulation.request import Outcome, Request
from lotka.simulation.stochastic import counts, direct
from lotka.simulation.stochastic.ensemble import run_ensemble
from lotka.simulation.stochastic.failures import invalid_propensity
from lotka.simulation.stochastic.journal import keep_journal, reaction_names
from lotka.simulation.stochastic.samplers import FlowingSampler, LaneSampler

#: With fewer runs than this, most lanes of a vector would be idle.
_FEWEST_RUNS_FOR_VECTORS = 4


def _prepare(model: Model) -> tuple[JumpSystem | FlowingJumpSystem, Floats, list[str]]:
    """The compiled system, its initial values, and notices."""
    counts.require_counts(model)
    options = model.volume is not None, counts.whole_coefficients(model)
    pure = model.structure.derived(JumpSystem, *options)
    system = pure if pure.is_pure else model.structure.derived(FlowingJumpSystem, *options)
    start = system.layout.initial_values(model)
    notices = counts.round_counts(model, system.layout, start) + _splits(model, system.channels)
    snapshot = Snapshot(system.layout, 0.0, start)
    if error := invalid_propensity(system.channels, snapshot, constants_only=True):
        raise error
    return system, start, notices


def _splits(model: Model, channels: list[Channel]) -> list[str]:
    unsplit = {channel.reaction for channel in channels if channel.reaction.reversible}
    split = [r for r in model.structure.reactions if r.reversible and r not in unsplit]
    if not split:
        return []
    titles = ", ".join(f"'{reaction_title(r)}'" for r in split[:5]) + ", ..." * (len(split) > 5)
    return [f"net rate laws were split into a forward and a backward reaction: {titles}."]


def run(model: Model, request: Request) -> Outcome:
    system, start, notices = model.derived(_prepare)
    settings = {} if model.volume is None else {"volume": model.volume}
    if request.firings:
        request = request._replace(ended_times=request.ended_times[[0, -2, -1]])
    width = 1
    new_sampler: Callable[[], LaneSampler | FlowingSampler]
    if isinstance(system, JumpSystem):
        if request.runs >= _FEWEST_RUNS_FOR_VECTORS:
            width = 2 * vector_width()
        kernel = system.derived(direct.kernel, width, request.firings)
        new_sampler = partial(LaneSampler, system, kernel, width, start, request)
    else:
        tolerances = tolerances_for(model, system, request.rtol, request.atol)
        settings["rtol"] = tolerances.rtol
        new_sampler = partial(
            FlowingSampler, system, Task(model, "ode", start, tolerances, request.end), request
        )
    if not request.firings:
        system.columns(request.keys)  # compiled once, before the threads start
        data, moments, work = run_ensemble(request, new_sampler, width)
        return Outcome(data, work, settings, notices, moments, "direct")
    sampler, ends = new_sampler(), np.empty((1, 2, len(request.keys)))
    rows = keep_journal(sampler.recorder, sampler.make(0, ends), request, ends)
    fired = reaction_names(rows, system.channels)
    return Outcome(
        rows[None, :, 2:],
        dict(sampler.finish()),
        settings,
        notices,
        None,
        "direct",
        rows[:, 0],
        fired,
    )
