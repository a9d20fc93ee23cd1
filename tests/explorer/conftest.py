import base64
import json
from threading import Event

import numpy as np
import pytest

from lotka.explorer.jobs import Jobs
from tests.explorer.launching import exploring


def revived(item):
    return np.frombuffer(base64.b64decode(item["doubles"])).tolist() if "doubles" in item else item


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
        return lambda **request: json.loads(
            jobs.answer(json.dumps(request).encode(), Event()), object_hook=revived
        )

    return asker


@pytest.fixture
def ask(asking):
    return asking()
