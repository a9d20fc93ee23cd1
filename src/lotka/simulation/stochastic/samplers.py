"""The Python side of the direct method: hand out runs in slices, and explain a failure."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from lotka.compiler.ir import Routine
from lotka.compiler.jumps import FlowingJumpSystem, JumpSystem
from lotka.errors import ComputationError
from lotka.simulation import random
from lotka.simulation.diagnosis import Snapshot
from lotka.simulation.events import Events, event_failure
from lotka.simulation.moments import Floats
from lotka.simulation.ode import failures as ode_failures
from lotka.simulation.ode.clock import Clock
from lotka.simulation.ode.workspace import Task, Workspace
from lotka.simulation.request import Request
from lotka.simulation.slices import budgets
from lotka.simulation.status import Status
from lotka.simulation.stochastic import lanes as lane_loop
from lotka.simulation.stochastic.failures import count_too_large, in_run, invalid_propensity
from lotka.simulation.stochastic.lanes import IDLE, Lanes


def _idle_lanes(system: JumpSystem, kernel: Routine) -> list[tuple[Lanes, list[Events]]]:
    """Records are used again, since making them takes longer than a short run does."""
    return []


class LaneSampler:
    """For propensities that are constant between firings, switches and events."""

    def __init__(
        self, system: JumpSystem, kernel: Routine, width: int, start: Floats, request: Request
    ) -> None:
        self._system, self._request = system, request
        self._idle = system.derived(_idle_lanes, kernel)
        try:
            self._lanes, self._events = self._idle.pop()
        except IndexError:
            self._events = [Events.of(system.events) for _ in range(width)]
            self._lanes = Lanes.of(system, kernel, self._events)
        lanes = self._lanes
        lanes.initial[:] = lanes.values[:] = start
        lanes.firings = 0
        lanes.end, lanes.key = request.end, random.key_of(request.seed)
        self.recorder = lanes.recorder
        self._budgets = budgets(2_000_000 // (len(system.channels) + len(request.keys) + 10))

    def make(self, first: int, out: Floats) -> Iterator[float]:
        lanes, request = self._lanes, self._request
        self.recorder.aim(self._system.columns(request.keys), request.ended_times, out)
        lanes.first_run, lanes.next_run, lanes.last_run = first, first, first + len(out)
        while (status := lane_loop.advance(lanes, next(self._budgets))) == Status.OK:
            partial = np.sum(lanes.t[lanes.run != IDLE]) / (request.end or 1)
            yield lanes.next_run - first - lanes.busy + float(partial)
        if status != Status.DONE:
            raise in_run(self._failure(status), int(lanes.run[lanes.lane]), request.runs)

    def _failure(self, status: int) -> ComputationError:
        lanes, layout = self._lanes, self._system.layout
        snapshot = Snapshot(layout, float(lanes.t[lanes.lane]), lanes.values)
        if status >= Status.EVENTS_CASCADE:
            return event_failure(layout.structure, self._events[lanes.lane], status, snapshot.t)
        if status == Status.COUNT_TOO_LARGE:
            return count_too_large(snapshot)
        overflow = ComputationError(f"at t = {snapshot.t:.6g} the total of the rates overflows.")
        return invalid_propensity(self._system.channels, snapshot) or overflow

    def finish(self) -> Mapping[str, int]:
        work = {"firings": self._lanes.firings}
        self.recorder.release()
        self._idle.append((self._lanes, self._events))
        return work


class FlowingSampler:
    """For propensities that change between firings; see `lotka.simulation.ode.clock`."""

    def __init__(self, system: FlowingJumpSystem, task: Task, request: Request) -> None:
        self._system, self._request = system, request
        self._task = task
        self._workspace = Workspace(system, Clock.of(system))
        self.recorder = self._workspace.recorder
        self._work: Counter[str] = Counter()

    def make(self, first: int, out: Floats) -> Iterator[float]:
        workspace, request = self._workspace, self._request
        self.recorder.aim(self._system.columns(request.keys), request.ended_times, out)
        key, slices = random.key_of(request.seed), budgets(100_000 // self._system.cost + 1)
        for row in range(len(out)):
            workspace.driver.run = row
            status = workspace.begin(self._task, key, first + row)
            while status == Status.OK:
                yield row + workspace.problem.t / (request.end or 1)
                status = workspace.advance(next(slices))
            if status != Status.DONE:
                raise in_run(self._failure(status), first + row, request.runs)
            self._work["firings"] += workspace.clock.firings
            self._work["steps"] += workspace.problem.steps

    def _failure(self, status: int) -> ComputationError:
        for snapshot in ode_failures.snapshots_ahead(self._workspace):
            if status == Status.COUNT_TOO_LARGE:
                return count_too_large(snapshot)
            error = invalid_propensity(self._system.channels, snapshot)
            if error and status < Status.EVENTS_CASCADE:
                return error
        return ode_failures.failure(self._workspace, status)

    def finish(self) -> Mapping[str, int]:
        return self._work
