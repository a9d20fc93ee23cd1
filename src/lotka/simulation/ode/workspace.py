"""The native records of one solve. They are used again, since making them takes longer than a
small solve does."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from lotka.compiler.ir import Record, Routine
from lotka.compiler.odes import OdeSystem
from lotka.compiler.switches import HOLDING
from lotka.simulation.crossings import Watch
from lotka.simulation.events import Events
from lotka.simulation.interpolant import TERMS, Interpolant
from lotka.simulation.moments import Floats
from lotka.simulation.ode import dormand_prince, driver, rosenbrock
from lotka.simulation.ode.clock import Clock
from lotka.simulation.ode.problem import Problem
from lotka.simulation.ode.sparse_lu import Elimination, Factors, eliminate
from lotka.simulation.ode.tolerances import Tolerances
from lotka.simulation.recorder import Recorder
from lotka.simulation.status import Status

#: An event that happens twice within this fraction of the time is taken to be piling up.
_LEAST_EVENT_GAP = 1e-12


def _elimination(system: OdeSystem) -> Elimination:
    return eliminate(len(system.layout.states), system.jacobian.rows, system.jacobian.columns)


class Workspace:
    def __init__(self, system: OdeSystem, clock: Clock | None = None) -> None:
        self.system = system
        self.n = n = len(system.layout.states)
        self.values, self.atol = np.zeros(len(system.layout.slots)), np.zeros(n)
        self.peak, self.share_of_peak = np.zeros(n), np.zeros(n)
        path = Interpolant(coefficients=np.zeros(TERMS * n))
        self.problem = Problem(
            n=n, y=self.values, derivative=system.derivative, atol=self.atol, path=path
        )
        self.events = Events.of(system.events, 0.0 if clock else _LEAST_EVENT_GAP)
        self.recorder = Recorder(n_states=n)
        self.clock = clock or Clock()
        self._holding = system.layout.slots[HOLDING]
        moving = Watch.of(system.switches.moving, system.events.passing, path)
        moving.known = self.values[self._holding + 1 :]
        self.driver = driver.Driver(
            problem=self.problem,
            prepare=system.prepare,
            events=self.events,
            timed=Watch.of(system.switches.timed, system.events.passing),
            moving=moving,
            clock=self.clock,
            recorder=self.recorder,
            sample=np.zeros(n),
            peak=self.peak,
            share_of_peak=self.share_of_peak,
            holding=self._holding,
        )
        self.stepper = ""
        self.switches = 0

    @cached_property
    def _explicit(self) -> dormand_prince.Memory:
        return dormand_prince.Memory.of(self.n)

    @cached_property
    def _rosenbrock(self) -> rosenbrock.Memory:
        factors = Factors.of(self.system.derived(_elimination), np.ones(self.n))
        return rosenbrock.Memory.of(self.system.jacobian, factors)

    def _use(self, stepper: str) -> None:
        step: Routine
        memory: Record
        if stepper == "rk45":
            step, memory = dormand_prince.step, self._explicit
            memory.stiff_steps = memory.calm_steps = 0
        else:
            step, memory = rosenbrock.step, self._rosenbrock
            memory.calm_checks = 0
        self.driver.step, self.driver.memory, self.stepper = step, memory, stepper
        self.problem.is_fresh = 1

    def begin(
        self, method: str, start: Floats, tolerances: Tolerances, end: float, key: int, run: int = 0
    ) -> int:
        problem = self.problem
        self.values[:] = start
        self.values[self._holding] = 1.0
        problem.rtol, self.atol[:], self.share_of_peak[:] = tolerances
        np.abs(start[: self.n], out=self.peak)
        problem.end, problem.h, problem.may_switch = end, 0.0, method == "ode"
        self.switches = 0
        self._use("rk45" if method == "ode" else method)
        status: int = driver.begin(self.driver, key, run)
        return status

    def advance(self, most_steps: int) -> int:
        status: int = driver.advance(self.driver, most_steps)
        if status not in (Status.STIFF, Status.NOT_STIFF):
            return status
        self._use("rosenbrock" if status == Status.STIFF else "rk45")
        self.switches += 1
        return Status.OK

    def work(self) -> dict[str, int]:
        problem = self.problem
        return {
            "steps": problem.steps,
            "rejections": problem.rejections,
            "evaluations": problem.evaluations,
            "jacobians": problem.jacobians,
            "switches": self.switches,
            "events": self.events.happened,
        }
