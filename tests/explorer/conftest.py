import json
from threading import Event

import pytest

from lotka.explorer.jobs import Jobs
from tests.explorer.launching import exploring


@pytest.fixture(scope="session")
def explorer():
    """One server, for the tests in the group "explorer"."""
    with exploring("sir", "--set", "gamma=0.5") as running:
        yield running


@pytest.fixture
def asking():
    """From an opening to a function that asks as the page does, but within this process."""

    def asker(opening=None):
        jobs = Jobs(opening)
        return lambda **request: json.loads(jobs.answer(json.dumps(request).encode(), Event()))

    return asker


@pytest.fixture
def ask(asking):
    return asking()
