"""Making the state consistent with algebraic constraints and fast reactions.

Both use steps (shift*M - J) d = f. With a huge shift that is Newton's method on the algebraic
equations alone, which is damped until their residual falls. With a shift that shrinks towards zero
it is implicit Euler with ever longer steps, which takes the fast reactions to the equilibrium that
they would reach.
"""

from __future__ import annotations

from lotka.compiler import ir
from lotka.compiler.ir import Array, Value, leave, local, loop, select, span, when
from lotka.simulation.ode import problem as ode
from lotka.simulation.ode.linear import Linear, update_jacobian, usable
from lotka.simulation.ode.problem import Problem

_MOST_ITERATIONS = 300
_SETTLED = 1e-12  # a relative change


class Constraints(ir.Record):
    linear = ir.part(Linear)
    vectors = ir.reals()  # three of scratch
    relaxing = ir.integer()  # the slot, or -1 if no reaction is fast


def _is_settled(problem: Problem, change: Array) -> Value:
    is_moving = local(False)
    for i in span(problem.n):
        enough = _SETTLED * abs(problem.y[i]) + 1e-3 * problem.atol[i]
        is_moving.set(is_moving | ~(abs(change[i]) <= enough))
    return ~is_moving


@ir.routine(Constraints, Problem)
def _relax(constraints: Constraints, problem: Problem) -> Value:
    linear, change, y = constraints.linear, constraints.vectors, problem.y
    share = local(10.0)  # of the fastest rate
    for _ in span(_MOST_ITERATIONS):
        ode.evaluate(problem, problem.t, y, change)
        update_jacobian(linear, problem, problem.t, y)
        fastest = local(1e-100)
        for e in span(linear.n_slopes):
            rate = abs(usable(linear.slopes[e])) * linear.mass[linear.rows[e]]
            fastest.set(ir.maximum(rate, fastest))
        with when(linear.factorise(linear, share * fastest) == 0):
            leave(False)
        linear.solve(linear, change)
        for i in span(problem.n):
            y[i] += change[i]
        with when((share < 1e-9) & _is_settled(problem, change)):
            leave(True)
        share.set(ir.maximum(0.7 * share, 1e-10))
    return ir.as_value(False)


def _newton_step(linear: Linear, problem: Problem, y: Array, change: Array) -> Value:
    """The step from y with the present factors. Returns its length."""
    ode.evaluate(problem, problem.t, y, change)
    for i in span(problem.n):
        change[i] = select(linear.mass[i] == 0, change[i], 0.0)
    linear.solve(linear, change)
    for i in span(problem.n):
        change[i] = select(linear.mass[i] == 0, change[i], 0.0)
    return ode.root_mean_square(problem, change.__getitem__)


@ir.routine(Constraints, Problem)
def make_consistent(constraints: Constraints, problem: Problem) -> Value:
    """Returns whether it succeeded."""
    n, y, linear = problem.n, problem.y, constraints.linear
    with when(constraints.relaxing >= 0):
        y[constraints.relaxing] = 1.0
        is_at_rest = _relax(constraints, problem)
        y[constraints.relaxing] = 0.0
        with when(is_at_rest == 0):
            leave(False)
    change, trial, next_change = (constraints.vectors + k * n for k in range(3))
    for _ in span(_MOST_ITERATIONS):
        update_jacobian(linear, problem, problem.t, y)
        with when(linear.factorise(linear, 1e100) == 0):
            leave(False)
        length, damping = _newton_step(linear, problem, y, change), local(1.0)
        is_last = _is_settled(problem, change)
        with loop() as halving:
            for i in span(n):
                trial[i] = y[i] + damping * change[i]
            halving.break_if(is_last | (_newton_step(linear, problem, trial, next_change) < length))
            damping *= 0.5
            with when(damping < 1e-12):  # which is where rounding ends a search that has succeeded
                error = ode.root_mean_square(
                    problem, lambda i: change[i] / ode.tolerance(problem, i, y[i])
                )
                leave(error <= 1)
        ode.copy(n, trial, y)
        with when(is_last):
            leave(True)
    return ir.as_value(False)
