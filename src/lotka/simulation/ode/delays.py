"""Delay equations by the method of steps: what the driver does to keep and use the history.

A step is no longer than any lag, so that it needs only the past. Nor does it reach over more than a
few of the steps that made that past, so that it cannot miss a pulse there. A jump of the state
returns after each lag as a jump of the equations; those are switches, on the recalled `EPOCH`.
"""

from __future__ import annotations

import math

import numpy as np

from lotka.compiler import ir
from lotka.compiler.history import History, recall, step_covering
from lotka.compiler.interpolant import TERMS, polynomial
from lotka.compiler.ir import Array, Value, leave, local, otherwise, span, when
from lotka.compiler.odes import OdeSystem
from lotka.simulation.memory import allocate
from lotka.simulation.ode.problem import Problem

_PAST_STEPS_A_STEP = 4
#: A lag under this share of the whole time does not limit the step: the past is extrapolated.
_SHORTEST_LAG = 1e-6
_FIRST_CAPACITY = 1024


def new_history(system: OdeSystem) -> History:
    layout = system.layout
    if not layout.tracked:
        return History()
    tracked = [layout.slots[slot] for slot in layout.tracked]
    position = np.zeros(len(layout.slots), np.int64)
    position[tracked] = range(len(tracked))
    history = History(
        recall=recall,
        n_tracked=len(tracked),
        tracked=tracked,
        position=position,
        n_states=len(layout.states),
        initial=np.zeros(len(layout.slots)),
        n_lags=len(system.past_times),
        lags=system.lags if system.past_times else None,
        evaluated=np.zeros(len(system.past_times)),
    )
    enlarge(history)
    return history


def enlarge(history: History) -> None:
    history.capacity = capacity = max(2 * history.capacity, _FIRST_CAPACITY)
    for name, width in (("starts", 1), ("lengths", 1), ("coefficients", history.n_tracked * TERMS)):
        larger = allocate((capacity * width,), "That is the past that delay needs: end earlier.")
        if (old := getattr(history, name)) is not None:
            larger[: len(old)] = old
        setattr(history, name, larger)


def begin(history: History, values: Array) -> None:
    for k in span(history.n_tracked):
        history.initial[history.tracked[k]] = values[history.tracked[k]]


@ir.routine(History, Problem)
def farthest_stop(history: History, problem: Problem) -> Value:
    """How far the next step may go. NaN if a lag is negative."""
    t, reach = problem.t, local(math.inf)
    with when(history.n_lags > 0):
        history.lags(t, problem.y, problem.y, history.evaluated)
    for k in span(history.n_lags):
        lag = history.evaluated[k]
        with when(~(lag >= 0)):
            leave(math.nan)
        with when((lag > 0) | (t == 0)):
            reach.set(ir.minimum(lag, reach))
        later = step_covering(history, t - lag) + _PAST_STEPS_A_STEP
        with when((later < history.count) & (t >= lag)):
            reach.set(ir.minimum(history.starts[later] - (t - lag), reach))
    stop: Value = t + ir.maximum(reach, _SHORTEST_LAG * problem.end)
    return stop


@ir.routine(History, Problem)
def remember(history: History, problem: Problem) -> None:
    """Add the step just taken. If it is cut short, the next one will cover the rest."""
    step = history.count
    history.starts[step], history.lengths[step] = problem.path.start, problem.path.length
    for k in span(history.n_tracked):
        slot, row = (
            history.tracked[k],
            history.coefficients + (step * history.n_tracked + k) * TERMS,
        )
        with when(slot < problem.n):
            for power, coefficient in enumerate(polynomial(problem.path, slot)):
                row[power] = coefficient
        with otherwise():
            for power in range(TERMS):
                row[power] = 0.0 if power else problem.y[slot]
    history.count, history.end = step + 1, problem.t
