"""When a result passes. Each rule returns what is wrong, or "" for a pass."""

import numpy as np

from tests.suites.cases import Case

MOST_MISSES = 3
#: Its distribution is so skewed that a correct simulator misses the variance test.
SKEWED = "00003"


def semantic_fault(case: Case, found: np.ndarray) -> str:
    """|C - U| <= absolute + relative * |C| at every point."""
    return _worst_point(case, found, np.abs(case.expected))


def biomodels_fault(case: Case, found: np.ndarray) -> str:
    """The same, relative to the largest magnitude in each column."""
    return _worst_point(case, found, np.abs(case.expected).max(axis=0))


def _worst_point(case: Case, found: np.ndarray, scale: np.ndarray) -> str:
    expected = case.expected
    if found.shape != expected.shape:
        return f"the result has shape {found.shape}, not {expected.shape}"
    with np.errstate(all="ignore"):
        allowed = float(case.settings["absolute"]) + float(case.settings["relative"]) * scale
        excess = np.abs(found - expected) / allowed
    excess[np.isnan(excess)] = np.inf
    excess[(found == expected) | (np.isnan(found) & np.isnan(expected))] = 0
    if excess.max(initial=0) <= 1:
        return ""
    row, column = np.unravel_index(excess.argmax(), excess.shape)
    return (
        f"{case.keys[column]} is {found[row, column]:.8g} at t = {case.times[row]:g},"
        f" not {expected[row, column]:.8g} ({excess[row, column]:.3g} times the tolerance)"
    )


def stochastic_fault(case: Case, means: np.ndarray, deviations: np.ndarray, runs: int) -> str:
    """At most three of the Z outside (-3, 3) and the Y outside (-5, 5), taken together."""
    names = case.listed("variables")
    mu = np.column_stack([case.column(f"{name}-mean") for name in names])
    sigma = np.column_stack([case.column(f"{name}-sd") for name in names])
    certain = sigma == 0
    if not np.allclose([means[certain] - mu[certain], deviations[certain]], 0, atol=1e-9):
        return "a value that is certain differs, or has spread"
    random = ~certain
    z = np.abs(np.sqrt(runs) * (means - mu)[random] / sigma[random])
    y = np.abs(np.sqrt(runs / 2) * ((deviations[random] / sigma[random]) ** 2 - 1))
    z_misses = np.count_nonzero(~(z < 3))
    y_misses = 0 if case.name == SKEWED else np.count_nonzero(~(y < 5))
    if z_misses + y_misses <= MOST_MISSES:
        return ""
    return (
        f"{z_misses} means and {y_misses} variances are out of range"
        f" (worst |Z| = {z.max():.3g}, |Y| = {y.max():.3g})"
    )
