"""The pass rules must be able to fail."""

import numpy as np

from tests.suites.cases import Case
from tests.suites.rules import biomodels_fault, semantic_fault, stochastic_fault


def case(folder, results):
    (folder / "settings.txt").write_text("variables: X\namount: X\nabsolute: 0\nrelative: 0.01")
    (folder / "results.csv").write_text(results)
    return Case(folder)


def test_tolerances_are_by_point_or_by_column(tmp_path):
    decay, found = case(tmp_path, "time,X\n0,100\n1,1\n"), np.array([[100], [1.5]])
    assert semantic_fault(decay, found).startswith("amount(X) is 1.5 at t = 1, not 1 (50 times")
    assert biomodels_fault(decay, found) == ""


def test_special_values_match_like_for_like(tmp_path):
    special = case(tmp_path, "time,X\n0,NaN\n1,-INF\n2,1\n")
    assert semantic_fault(special, np.array([[np.nan], [-np.inf], [1]])) == ""
    for wrong in ([0, -np.inf, 1], [np.nan, np.inf, 1], [np.nan, 0, 1], [np.nan, -np.inf, np.nan]):
        assert semantic_fault(special, np.array(wrong)[:, None])


def test_three_stochastic_misses_are_allowed(tmp_path):
    noisy = case(tmp_path, "time,X-mean,X-sd\n0,5,0\n" + "1,5,1\n" * 4)

    def fault(means, deviations):
        return stochastic_fault(noisy, np.c_[means], np.c_[deviations], 10_000)

    assert fault([5, 5.04, 5.04, 5.04, 5], [0, 1, 1, 1, 1]) == ""
    assert fault([5, 5.04, 5.04, 5.04, 5], [0, 1, 1, 1, 1.04]).startswith("3 means and 1 variances")
    assert "certain" in fault([5, 5, 5, 5, 5], [0.1, 1, 1, 1, 1])
