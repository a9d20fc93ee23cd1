import pytest

import lotka
from lotka import parse
from lotka.model.printing import rule_text

HEAD = "param mu = 2, n = 5\nvar k = 0 in 0..n, on = true\n"


@pytest.mark.parametrize(
    "text",
    [
        "when k < 5 and on -> k := k + 1, on := 0",
        "when on -> 0.3: k := 1 | 0.7: k := 2",
        "when on -> mu/4: on := on or k > 1, k := 1 | 1 - mu/4: skip",
        "when k > 0 -> k := k - 1 @ rate(mu*k)",
    ],
)
def test_rules_read_as_they_print(text):
    assert rule_text(parse(HEAD + text).structure.rules[0]) == text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("when k = 0 -> k := 1", "Write '=='"),
        ("when on -> k = 1", "with ':='"),
        ("when on -> k := 1, mu := 1", "'mu' is a parameter"),
        ("when on -> 0.5: k := 1 | 0.5: k := 2 @ 1", "not both"),
        ("when on -> k := 1\nwhen on -> k := 2 @ 1", "in steps or in continuous time"),
        ("when on -> k := 1\nat k > 0: on := false", "cannot stand beside"),
        ("when on -> on := false", "must be numbers"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(lotka.ModelError, match=message):
        parse(HEAD + text)
