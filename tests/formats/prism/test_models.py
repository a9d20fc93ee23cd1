import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lotka
from lotka import check, example, parse, state_space
from lotka.formats.prism.properties import read_property
from lotka.formats.saving import text_of

DICE = """
// Two coins, tossed together until both show heads.
dtmc
const double p; const int N = 2; const bool fair = true;
formula done = x=1 & y=1;
global tosses : [0..N] init 0;
module first
  x : [0..1];
  [toss] !done -> p : (x'=1) + 1-p : (x'=0);
  [] done & tosses<N -> (tosses'=min(tosses+1, N));
endmodule
module second = first [x=y, y=x] endmodule
rewards "tosses" [toss] true : fair ? 1 : 2; endrewards
label "end" = done;
"""


def test_constants_renaming_synchronisation_and_rewards():
    model = parse(DICE, {"p": 0.5})
    space = state_space(model)
    assert (space.n_states, space.n_transitions, space.n_deadlocks) == (6, 15, 1)
    assert check(space, 'R=? [ F "end" ]').value == pytest.approx(4)
    assert check(
        parse(DICE, {"p": 0.1, "fair": False}), 'R{1}=? [ F "end" ]'
    ).value == pytest.approx(200)
    with pytest.raises(lotka.ModelError, match="p must be given a value"):
        state_space(parse(DICE))


def test_a_synchronised_update_that_never_fires_may_leave_its_domain():
    text = (
        "mdp module a x:[0..1]; [go] true -> (x'=x+1); endmodule"
        " module b y:bool; [go] !y -> (y'=true); endmodule"
    )
    assert state_space(parse(text)).n_states == 2


@pytest.mark.parametrize(
    ("model", "text"),
    [
        (parse(DICE, {"p": 0.3}), 'R=? [ F "end" ]'),
        (example("outbreak"), "P=? [ F S=0 ]"),
        (example("sir").with_volume(50).with_values(S=0.98, I=0.02), 'R{"time"}=? [ F deadlock ]'),
        (example("dimer").with_values(A=20), "S=? [ B>1 ]"),
        (example("gambler"), 'P=? [ F "ruined" ]'),
        (example("mutex"), "Pmax=? [ F<=3 a=2 & !free ]"),
    ],
)
def test_export_keeps_the_process(model, text):
    again = parse(text_of(model, "prism"))
    assert state_space(again).n_states == state_space(model).n_states
    assert check(again, text).value == pytest.approx(check(model, text).value, rel=1e-9)


@pytest.mark.parametrize("name", ["gambler", "mutex"])
def test_rules_read_back_from_lotka_files_and_are_refused_as_sbml(name):
    model = example(name)
    again = parse(text_of(model, "lotka")).structure
    assert [rule[:4] for rule in again.rules] == [rule[:4] for rule in model.structure.rules]
    assert [v.domain for v in again.variables] == [v.domain for v in model.structure.variables]
    with pytest.raises(lotka.UnsupportedError, match="transition rules"):
        text_of(model, "sbml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pta\nmodule m x : clock; endmodule", "'pta' is not supported"),
        ("dtmc\nmodule m x:[0..1]; [] x=0 -> (x'=1) endmodule", "2:37: expected ';'"),
        ("dtmc\nmodule m x:[0..1]; [] z=0 -> (x'=1); endmodule", "2:20: unknown name 'z'"),
        (
            "mdp\nmodule m x:[0..1]; endmodule module n [] true -> (x'=1); endmodule",
            "belongs to the module 'm'",
        ),
        ("mdp\nconst int a = " + "(" * 500, "nests"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(lotka.InputError, match=message):
        parse(text)


def test_what_a_lotka_file_cannot_hold_is_refused():
    with pytest.raises(lotka.UnsupportedError, match="share an action"):
        text_of(parse(DICE), "lotka")


LETTERS = parse(
    "var S = 2, P = 0, R = 0, F = 1, X = 0, E = 0, G = 1\nS -> P @ 1\nP -> R + X + E @ 1"
)


@pytest.mark.parametrize(
    "text",
    [
        "S>1 & P<1",
        "P>=1 [ F R>1 ]",
        "P>0 [ X<1 U P>=1 ]",
        "P>=1 [ F F>0 ]",
        "E [ S>0 U E=1 ]",
        "P>=1 [ X P=1 ]",
        "P>=1 [ G G=1 ]",
        "S>0.5 [ S=0 ]",
        "AG (S == 0 and P == 0 -> X == 2)",
        "P<(1/2) [ F<=0.1 S≤0 ]",
    ],
)
def test_reserved_letters_may_be_names(text):
    assert check(LETTERS, text).value is True


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("EF S=0 & P=1", "unclear how far EF reaches"),
        ("P=? [ F s=0 ]", "property:1:9: unknown name 's'. Did you mean 'S'"),
        ("P=? [ S=0 ]", "expected 'U'"),
        ("", "empty"),
    ],
)
def test_mistakes_in_properties(text, message):
    with pytest.raises(lotka.InputError, match=message):
        read_property(LETTERS.structure, text)


WORDS = (
    'P R S A E F G X U AG EF min max filter tokens ( ) [ ] { } = ? <= > & | ! => , : 1 0.5 "init" "'
)


@settings(max_examples=400, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(WORDS.split()), max_size=14),
    st.integers(0, len(DICE)),
    st.integers(1, 9),
)
def test_damaged_text_raises_only_lotka_errors(words, start, length):
    for read in (
        lambda: read_property(LETTERS.structure, " ".join(words)),
        lambda: parse(DICE[:start] + DICE[start + length :]),
    ):
        try:
            assert read() is not None
        except lotka.LotkaError:
            continue
