"""10,000 solutions of SIR against a loop over libRoadRunner, at equal error; and scaling."""

import itertools
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

import lotka
from benchmarks.measuring import Row, one_core, race, require
from benchmarks.peers import roadrunner_for

BETA, GAMMA = np.linspace(1, 5, 100), np.linspace(0.2, 2, 100)
TIMES = np.linspace(0, 20, 101)
_CHECKED = slice(None, None, 11)  # of each axis: a hundred members


def _reference(beta: float, gamma: float) -> np.ndarray:
    def slopes(t: float, y: np.ndarray) -> list[float]:
        return [-beta * y[0] * y[1], (beta * y[0] - gamma) * y[1], gamma * y[1]]

    return solve_ivp(slopes, (0, 20), [0.99, 0.01, 0], "DOP853", TIMES, rtol=1e-13, atol=1e-16).y.T


def _loosest(error_at: Callable[[float], float], error: float) -> float:
    """The tolerance that reaches the error, to a third of a decade."""
    found = next((x for x in 10 ** -np.arange(3, 13, 1 / 3) if error_at(x) <= error), None)
    require(found, f"no tolerance reaches {error:g}")
    return found


def _against_roadrunner(model: lotka.Model) -> Iterator[Row]:
    runner = roadrunner_for(model)
    runner.timeCourseSelections = ["S", "I", "R"]
    runner.integrator.stiff = False  # Adams is its faster method here
    pairs = list(itertools.product(BETA[_CHECKED], GAMMA[_CHECKED]))
    reference = np.array([_reference(*pair) for pair in pairs])

    def ours(tolerance: float) -> object:
        grid = {"beta": BETA, "gamma": GAMMA}
        return lotka.sweep(model, grid, 20, 101, rtol=tolerance, atol=tolerance / 100, workers=1)

    def theirs(tolerance: float, members: list[tuple[float, float]]) -> np.ndarray:
        solver, out = runner.integrator, np.empty((len(members), len(TIMES), 3))
        solver.relative_tolerance, solver.absolute_tolerance = tolerance, tolerance / 100
        for row, values in zip(out, members, strict=True):
            runner.reset()
            runner["beta"], runner["gamma"] = values
            row[:] = runner.simulate(0, 20, 101)
        return out

    def our_error(tolerance: float) -> float:
        result = ours(tolerance)
        curves = np.stack([result[key][_CHECKED, _CHECKED] for key in "SIR"], axis=-1)
        return np.abs(curves.reshape(reference.shape) - reference).max()

    for error in (1e-4, 1e-7):
        theirs_needs = _loosest(lambda x: np.abs(theirs(x, pairs) - reference).max(), error)
        contenders = {
            "ours": partial(ours, _loosest(our_error, error)),
            "theirs": partial(theirs, theirs_needs, list(itertools.product(BETA, GAMMA))),
        }
        best, check = race(contenders, 3), f"largest error under {error:g}"
        yield Row("10,000 SIR curves", "libRoadRunner", best["ours"], best["theirs"], 20, check)


def _scaling(model: lotka.Model) -> Iterator[Row]:
    def summarised(count: int) -> None:
        grid = {"beta": np.linspace(1, 5, count // 100), "gamma": GAMMA}
        lotka.sweep(model, grid, summaries=["peak(I)", "final(R)"], rtol=1e-6, workers=1)

    def megabytes(count: int) -> float:
        tracemalloc.start()
        summarised(count)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 1e6

    best = race({count: partial(summarised, count) for count in (10**5, 10**6)}, 3)
    memory = f"{megabytes(10**6):.0f} MB at most, of which the summaries are 16"
    yield Row("A million members", "11 times 100,000", best[10**6], 11 * best[10**5], 1, memory)


def rows() -> Iterator[Row]:
    with one_core():
        yield from _against_roadrunner(lotka.example("sir"))
        yield from _scaling(lotka.example("sir"))
