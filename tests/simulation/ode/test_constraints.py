import numpy as np
import pytest
from numpy.testing import assert_allclose

import lotka
from lotka import parse, simulate


@pytest.mark.parametrize("method", ["ode", "rosenbrock", "bdf"])
def test_a_nonlinear_constraint_from_an_inconsistent_start(method):
    model = parse("var x = 8, y = 50\nx' = -y\n0 = y^3 - x")
    result = simulate(model, 5, method=method)
    assert_allclose(result["y"], np.sqrt(4 - 2 * result.time / 3), rtol=1e-6)


def test_constraints_that_need_rows_exchanged():
    model = parse("var a = 0, b = 0, c = 0\n0 = a + b + c - t\n0 = a + b - c\n0 = a - b + c - 1")
    result = simulate(model, 2, 3)
    assert_allclose([result[k][-1] for k in "abc"], [0.5, 0.5, 1], atol=1e-9)


def test_an_event_moves_a_constrained_value_which_triggers_another():
    model = parse("var k = 1, y = 0, n = 0\n0 = y - 2*k for y\nat t >= 1: k := 5\nat y > 9: n := t")
    result = simulate(model, 2, 3)
    assert (result["y"].tolist(), result["n"].tolist()) == ([2, 10, 10], [0, 1, 1])


@pytest.mark.parametrize(
    "laws",
    [
        ["A + B <-> C @ {}(2*A*B - C))"],
        ["A <-> B @ {}(A - 2*B))", "B <-> C @ {}(B - C))", "C <-> A @ {}(3*C - A))"],
    ],
)
def test_fast_reactions_are_the_limit_of_quick_ones(laws):
    def solve(opening):
        fast = "\n".join(law.format(opening) for law in laws)
        text = f"var A = 3, B = 2, C = 0\nC -> 0 @ 0.5\nat t >= 2.2: A := A + 4\n{fast}"
        result = simulate(parse(text), 5, 10, start=0.5)
        return [result[name] for name in "ABC"]

    assert_allclose(solve("fast rate("), solve("rate(1e8*"), rtol=1e-5)


def test_refusals():
    model = parse("var y = 1\n0 = y^2 + t - 1")
    with pytest.raises(lotka.UnsupportedError, match=r"2:1: .*'rk45' cannot run an algebraic"):
        simulate(model, 2, method="rk45")
    with pytest.raises(lotka.ComputationError, match=r"t = 1\b"):
        simulate(model, 2)
    with pytest.raises(lotka.ComputationError, match="no value of 'y' was found"):
        simulate(parse("var y = 1\n0 = y^2 + 1"), 2)
