import contextlib
import random
import re

import pytest

import lotka
from lotka.formats.examples import example_text

DECLARED = "param a = 1, beta = 2, gamma = 3\nvar V = 1, P = 1, S = 1, I = 1, E = 1, x = 1\n"
PIECES = """
    ( ) [ ] , : := = == @ -> <-> + - * / ^ ' ` .. . # 0 1 2E1 1e999 ² ⁻ ∅ ½ ٣ t x in at after with
    for fast rate( delay( rate_of( initial( if( not and var param let until when volume nan inf
    [t-1] [-1] [t+1] priority dx/dt `` S N
"""


# The caret is expected where the § is.
@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("I -> 0 @ §gama", "unknown name 'gama'. Did you mean 'gamma'?"),
        ("x' = x - §aVP", "Did you mean 'a*V*P'?"),
        ("x' = (x +\n   1 − §zzz)", "Declare it: param zzz = ..."),
        ("x' = §time", "Time is 't'"),
        ("x' = §e^x", "exp(x)"),
        ("x' = §x(1-x)", "x*(...)"),
        ("x' = (1-x)§(2-x)", "operator is missing"),
        ("x' = a §x", "a*x"),
        ("x' = 1/2§x", "2*x"),
        ("x' = §sine(x)", "Did you mean 'sin'?"),
        ("x' = §log(x, 2)", "log(x)/log(b)"),
        ("x' = §if(x > 1, 2)", "if(condition, then, otherwise)"),
        ("x' = §piecewise(x > 1, 2, 3)", "each value comes before its condition"),
        ("x' = if(x §= 1, 2, 3)", "'=='"),
        ("x' = §(1 + x\nV' = 1", "never closed"),
        ("x' = 1 + x§)", "brackets"),
        ("x' = 1 +§", "only inside brackets"),
        ("x' = 0§,5*x", "Write 0.5"),
        ("x' = x§;", "no semicolon"),
        ("x' = §1e999", "too large"),
        ("x'§' = -x", "first derivatives"),
        ("§y' = 1", "var y = ..."),
        ("§dy/dt = 1", "var y = ..."),
        ("§k = 1", "param k = ..."),
        ("§x(0) = 1", "var x = ..."),
        ("x§[n+1] = x", "x[t+1] = ..."),
        ("x[t+1] = x[t§+1]", "x[t-1]"),
        ("§parm k = 1", "Did you mean 'param'?"),
        ("§species A = 1", "Did you mean 'var'?"),
        ("param k = 1§,000", "1.000, or 1000"),
        ("param k = 1 §j = 2", "comma is missing"),
        ("param k = 5 §mM", "no units"),
        ("param k = 1 in §5..0", "lower end first"),
        ("param k = 1 in §0..a", "must be numbers"),
        ("param §t = 1", "backticks"),
        ("var y§, z = 1", "var y = ..."),
        ("var §x[-2] = 1", "var x[-1] = ..."),
        ("until 20§a", "operator is missing"),
        ("until 1\n§until 2", "also on line 3"),
        ("S -> §Q @ a", "Declare it: var Q = ..."),
        ("§a + S -> I @ 1", "'a' is a parameter"),
        ("S -> I§", "@ k"),
        ("S -> I§, a", "@ k"),
        ("S -> §@ a", "Write 0 for nothing"),
        ("S §=> I @ a", "An arrow is '->'"),
        ("S -> I @ a§, a", "'<->'"),
        ("S <-> I @ a§", "'@ kf, kb'"),
        ("S <-> I @ 0§,5", "Write 0.5"),
        ("§2E+3S -> I @ a", "ambiguous"),
        ("S + I -> 2 I @ §beta*S*I", "Write '@ beta', or '@ rate(beta*S*I)'"),
        ("S -> P @ §a*S/(1 + S)", "rate(a*S/(1 + S))"),
        ("let v = a*S\nS -> P @ §v", "rate(v)"),
        ("S -> P @ rate(a)§*S", "must enclose the whole rate"),
        ("at t §= 5: x := 1", "'>='"),
        ("at §5: x := 1", "at t >= 5"),
        ("at t > 5: x §= 1", "':='"),
        ("at t > 5 §x := 1", "':' is missing"),
        ("at t > 5 with §priorty = 1: x := 1", "Did you mean 'priority'?"),
        ("at t > 5: §gama := 1", "Did you mean 'gamma'?"),
    ],
)
def test_errors_point_at_the_mistake_and_name_the_fix(line, advice):
    before = (DECLARED + line).partition("§")[0].split("\n")
    with pytest.raises(lotka.ModelError, match=re.escape(advice)) as caught:
        lotka.parse(DECLARED + line.replace("§", ""))
    assert caught.value.place[1:3] == (len(before), len(before[-1]) + 1)


def test_the_whole_message(tmp_path):
    path = tmp_path / "sir.lotka"
    path.write_text(DECLARED + "I -> 0 @ gama  # recovery\n")
    with pytest.raises(lotka.ModelError) as caught:
        lotka.load(path)
    assert str(caught.value).splitlines() == [
        f"{path}:3:10: unknown name 'gama'. Did you mean 'gamma'?",
        "    I -> 0 @ gama  # recovery",
        "             ^",
    ]


@pytest.mark.parametrize(
    "formula",
    ["(" * 5000 + "1" + ")" * 5000, "-" * 5000 + "1", "2^" * 5000 + "1", "1/" * 5000 + "1"],
    ids=["brackets", "signs", "powers", "divisions"],
)
def test_deep_nesting_is_refused(formula):
    with pytest.raises(lotka.ModelError, match="nests too deeply"):
        lotka.parse(f"param a = {formula}")


def test_nesting_up_to_the_limit_is_read():
    assert lotka.parse("param a = " + "abs(" * 199 + "1" + ")" * 199).parameters == {"a": 1}


def test_damaged_models_raise_only_lotka_errors():
    pieces = [*PIECES.split(), "\n", "\0"]
    rng = random.Random(1)
    texts = [re.sub("#.*", "", example_text(name)) for name in lotka.examples()]
    texts += [
        "param c = 1\nvar [x] = 1 in c, S = 2, N = 1\nx' = delay(x, 1)\n0 = N - x\n"
        "L: S <-> 0 @ fast rate(S)\nE: at x > L after 1 with priority = 2: x := 1, c := 2",
        "var N = 1, N[-1] = 2\nN[t+1] = N[t-1]\nsubstance_unit mole = 6e23",
    ] * 8
    for _ in range(3000):
        words = re.findall(r"\w+|\s+|.", rng.choice(texts))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(words))
            words[at : at + rng.randint(0, 2)] = rng.choices([*pieces, " "], k=rng.randint(0, 2))
        with contextlib.suppress(lotka.LotkaError):
            lotka.parse("".join(words))
