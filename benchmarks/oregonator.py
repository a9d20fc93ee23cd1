"""A small stiff system against libRoadRunner, at equal error."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

import lotka
from benchmarks.measuring import Row, one_core, race, require
from benchmarks.peers import roadrunner_for

TIMES = np.linspace(0, 2, 101)
Solve = Callable[[float, float], np.ndarray]


def _reference() -> np.ndarray:
    s, q, w = 77.27, 8.375e-6, 0.161

    def slopes(t: float, y: np.ndarray) -> list[float]:
        a, b, c = y
        return [320 * s * (a - a * b + b - q * a * a), 320 * (c - b - a * b) / s, 320 * w * (a - c)]

    return solve_ivp(slopes, (0, 2), [1, 1, 2], "LSODA", TIMES, rtol=3e-14, atol=1e-14).y.T


def _fastest_within(solve: Solve, reference: np.ndarray, error: float) -> Callable[[], object]:
    """The quickest of the tolerances that reach the error, each a third of a decade apart."""
    good = []
    for share in (1, 1e-3):
        for rtol in 10 ** -np.arange(3, 12, 1 / 3):
            with suppress(RuntimeError):  # a solver may give up at a loose tolerance
                if np.abs(solve(rtol, share * rtol) / reference - 1).max() <= error:
                    good.append(partial(solve, rtol, share * rtol))
                    break
    require(good, f"no tolerance reaches {error:g}")
    times = race({candidate: candidate for candidate in good})
    return min(good, key=times.__getitem__)


def rows() -> Iterator[Row]:
    model, reference = lotka.example("oregonator"), _reference()
    runner = roadrunner_for(model)
    runner.timeCourseSelections = ["A", "B", "C"]
    runner.integrator.maximum_num_steps = 10**6

    def ours(rtol: float, atol: float) -> np.ndarray:
        result = lotka.simulate(model, 2, 101, rtol=rtol, atol=atol)
        return np.stack([result[key] for key in "ABC"], axis=1)

    def theirs(rtol: float, atol: float) -> np.ndarray:
        runner.reset()
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = rtol, atol
        return np.asarray(runner.simulate(0, 2, 101))

    with one_core():
        for error in (1e-3, 1e-5, 1e-7):
            best = race({f: _fastest_within(f, reference, error) for f in (ours, theirs)}, 40)
            check = f"largest relative error under {error:g}"
            yield Row("Oregonator to t = 2", "libRoadRunner", best[ours], best[theirs], 8, check)
