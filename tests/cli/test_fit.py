import json

import pytest

import lotka


def test_the_bundled_fit(command):
    done = command("fit boarding-school boarding-school.csv beta gamma -o a.lotka --json")
    assert json.loads(done.out)["values"] == pytest.approx({"beta": 1.7, "gamma": 0.447}, rel=1e-3)
    assert lotka.load("a.lotka").parameters["beta"] == pytest.approx(1.7, rel=1e-3)
    assert "days since 1978-01-22" in done.err


def test_a_column_that_matches_nothing(command):
    done = command("fit sir boarding-school.csv beta")
    assert done.status == 2
    assert "--column 'in_bed=FORMULA'" in done.err
