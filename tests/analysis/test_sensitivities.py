import pytest

from lotka import ComputationError, UnsupportedError, parse, sensitivities, simulate

MODELS = {
    "derived": "param a = 2, b = a/4\nvar X = 3*a, Y = 1\nvolume 50\n2 X -> Y @ b\nY -> 0 @ a",
    "timed event": "param a = 2.2, b = 1, c = 2*b\nvar X = 1\nX' = a - c*X\nat t >= a: b := b/2",
    "threshold": "param a = 2.3, b = 1\nvar X = 0.1\nX' = a - X\nat X > b: X := X/a",
    "bounce": "param a = 9, b = 0.9\nvar X = 9, v = 0\nX' = v\nv' = -a\nat X < 0: v := -b*v",
    "recurrence": "param a = 1.5, b = 0.2\nvar X = 0.3\nvar X[-1] = b\nX[t+1] = a*X*(1 - X[t-1])",
}


def test_decay_has_its_closed_form():
    model = parse("param k = 0.5\nvar X = 4\nX -> 0 @ k\nlet Q = X^2")
    found = sensitivities(model, ["k", "X"], 5, select="Q", relative=True)
    assert found["Q", "k"] == pytest.approx(-found.time, abs=1e-6)
    assert found["Q", "X"] == pytest.approx(2)


@pytest.mark.parametrize("text", MODELS.values(), ids=MODELS)
def test_central_differences_agree(text):
    model = parse(text)
    found = sensitivities(model, ["a", "b", "X"], 5, 6)
    options = {} if "[t" in text else {"rtol": 1e-12}
    for name in found.parameters:
        above, below = (
            simulate(model.with_values({name: model.values[name] + h}), 5, 6, **options)["X"]
            for h in (1e-5, -1e-5)
        )
        assert found["X", name] == pytest.approx((above - below) / 2e-5, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize(
    ("rest", "named"),
    [
        ("X' = -X*(t > a)", "switch"),
        ("X' = -a*(X > 0.5)", "switch"),
        ("X' = -delay(X, a)", "delay"),
    ],
)
def test_what_is_not_covered_is_refused(rest, named):
    with pytest.raises(UnsupportedError, match=named):
        sensitivities(parse(f"param a = 1\nvar X = 1\n{rest}"), "a", 3)


def test_a_failure_is_told_in_the_names_of_the_model():
    model = parse("param n = 0.5\nvar x = 0\nx' = 1 - x^n")
    with pytest.raises(ComputationError, match=r"'d\(x\)/d\(n\)' is not a number.* n = 0\.5"):
        sensitivities(model, until=1)
