"""The smaller cases of the suites that `python -m tests.suites.checking` runs whole."""

import pytest

import lotka
from tests.suites.cases import absence
from tests.suites.checking import SUITES, constants_of, rows_of, unpacked


@pytest.mark.parametrize("suite", SUITES)
def test_the_smaller_cases(suite):
    if reason := absence(suite):
        pytest.skip(reason)
    with unpacked(suite) as folder:
        outcomes = list(SUITES[suite](folder, 10_000))
    assert len(outcomes) > 50
    assert [outcome for outcome in outcomes if outcome[1]] == []


def test_prism_models_survive_being_written(tmp_path):
    if reason := absence("prism"):
        pytest.skip(reason)
    with unpacked("prism") as folder:
        rows = {
            row["model"].split("/")[1]: row
            for row in rows_of(folder / "cases.csv")
            if int(row["states"]) < 5000
        }
        for row in rows.values():
            lotka.save(
                lotka.load(folder / row["model"], constants_of(row["constants"])),
                tmp_path / "a.prism",
            )
            space = lotka.state_space(lotka.load(tmp_path / "a.prism"))
            assert (space.n_states, space.n_transitions) == (
                int(row["states"]),
                int(row["transitions"]),
            )
            assert lotka.check(space, row["property"]).value == pytest.approx(
                float(row["expected"]), rel=1e-6
            )
