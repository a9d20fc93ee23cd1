"""A sample of the master equation's suite."""

import pytest

from tests.suites.cases import absence, unpacked
from tests.suites.running import verdict

SAMPLE = ("00003", "00011", "00019", "00024", "00030", "00037")


def test_a_sample_of_the_stochastic_cases_is_reproduced():
    if reason := absence("sbml-stochastic"):
        pytest.skip(reason)
    with unpacked("sbml-stochastic", SAMPLE.__contains__) as cases:
        found = {name: verdict("master", {}, case) for name, case in cases.items()}
    assert found == dict.fromkeys(SAMPLE, "")
