"""Solving a model's differential equations."""

from __future__ import annotations

import math

import numpy as np

from lotka.compiler.odes import OdeSystem, deterministic_system
from lotka.model.expression import ONE
from lotka.model.model import Model
from lotka.simulation import random
from lotka.simulation.diagnosis import require_finite_start, require_rate_constants
from lotka.simulation.memory import allocate
from lotka.simulation.moments import Floats
from lotka.simulation.ode import tolerances as tolerance_rules
from lotka.simulation.ode.failures import crawling, failure
from lotka.simulation.ode.tolerances import DEFAULT_RTOL, Tolerances
from lotka.simulation.ode.workspace import Workspace
from lotka.simulation.request import Outcome, Request
from lotka.simulation.slices import budgets
from lotka.simulation.status import Status

#: A solve is given up if, after the first of these many steps, it is heading for the second.
_PATIENCE, _HOPELESS = 300_000, 5e9
#: In a larger system a variable that stays tiny is negligible, not in other units.
_MOST_STATES_TO_REFINE = 64
_TIMES_REFINED = 4


def starting_values(model: Model, system: OdeSystem) -> Floats:
    start = system.layout.initial_values(model)
    require_finite_start(model, system.layout, start)
    require_rate_constants(model)
    return start


def tolerances_for(
    model: Model, system: OdeSystem, rtol: float | None, atol: float | None
) -> Tolerances:
    layout, n = system.layout, len(system.layout.states)
    if atol is None:
        y = model.derived(starting_values, system)[:n]
        regrowing = system.derived(tolerance_rules.regrowing_states)
        return tolerance_rules.scaled_tolerances(rtol or DEFAULT_RTOL, y, regrowing)
    scales = np.ones(n)
    if layout.scales:
        names = layout.state_names
        scales[: len(names)] = model.at_start(*(layout.scales.get(name, ONE) for name in names))
    return tolerance_rules.given_tolerances(rtol or DEFAULT_RTOL, atol, np.abs(scales))


def _idle_workspaces(system: OdeSystem) -> list[Workspace]:
    return []


def _solve(
    workspace: Workspace, request: Request, start: Floats, tolerances: Tolerances, most_steps: float
) -> int:
    """Returns DONE, a failure, or OK if `most_steps` were not enough."""
    problem, end = workspace.problem, request.end
    key = random.key_of(request.seed) if workspace.events.count else 0
    status = workspace.begin(request.method.name, start, tolerances, end, key)
    slices = budgets(100_000 // workspace.system.cost + 1)
    checked_steps, checked_time = 0, 0.0
    while status == Status.OK and problem.steps < most_steps:
        status = workspace.advance(next(slices))
        if status == Status.OK and request.progress:
            request.progress(problem.t / end)
        if (steps := problem.steps - checked_steps) > _PATIENCE:
            steps_left = steps * (end - problem.t) / max(problem.t - checked_time, 1e-200)
            if steps_left > _HOPELESS:
                raise crawling(workspace, steps_left)
            checked_steps, checked_time = problem.steps, problem.t
    return status


def run(model: Model, request: Request) -> Outcome:
    system = model.structure.derived(deterministic_system)
    start = model.derived(starting_values, system)
    tolerances = model.derived(tolerances_for, system, request.rtol, request.atol)
    columns = system.columns(request.keys)
    idle = system.derived(_idle_workspaces)
    try:
        workspace = idle.pop()
    except IndexError:
        workspace = Workspace(system)

    def attempt(tolerances: Tolerances, most_steps: float) -> tuple[int, Floats]:
        out = allocate((1, request.n_times, len(request.keys)), "Ask for fewer points or columns.")
        workspace.recorder.aim(columns, request.ended_times, out)
        return _solve(workspace, request, start, tolerances, most_steps), out

    status, out = attempt(tolerances, math.inf)
    if status != Status.DONE:
        raise failure(workspace, status)
    work = workspace.work()
    may_refine = request.atol is None and workspace.n <= _MOST_STATES_TO_REFINE
    for _ in range(_TIMES_REFINED if may_refine else 0):
        if not (tighter := tolerance_rules.refined(tolerances, workspace.peak)):
            break
        # A variable that is only rounding noise cannot be resolved, and the attempt is dropped.
        status, better = attempt(tighter, 10 * work["steps"] + 5000)
        if status != Status.DONE:
            break
        out, tolerances, work = better, tighter, workspace.work()
    workspace.recorder.release()
    idle.append(workspace)
    settings = {"rtol": tolerances.rtol} | ({} if request.atol is None else {"atol": request.atol})
    return Outcome(out, work, settings)
