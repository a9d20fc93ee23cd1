import pytest

import lotka
from lotka import check, parse, state_space

NET = """<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml"><net id="n" type="ptnet"><page id="g">
  <place id="in-1"><initialMarking><text>5</text></initialMarking></place>
  <page id="h"><place id="out"/><referencePlace id="r" ref="out"/></page>
  <transition id="t"/>
  <arc id="a" source="in-1" target="t"><inscription><text>2</text></inscription></arc>
  <arc id="b" source="t" target="r"/>{}
</page></net></pnml>"""


def test_weights_pages_and_atoms():
    space = state_space(parse(NET.format("")))
    assert (space.n_states, space.n_transitions, space.n_deadlocks, space.largest_total) == (
        3,
        2,
        1,
        5,
    )
    assert check(space, 'AG (fireable("t") | tokens("in-1", "out") = 3)').value is True


def test_an_inhibitor_arc():
    arc = '<arc id="c" source="out" target="t"><type value="inhibitor"/></arc>'
    assert state_space(parse(NET.format(arc))).n_states == 2


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ('<arc id="c" source="out" target="nowhere"/>', "'c' from 'out' to 'nowhere'"),
        ('<place id="c"><hlinitialMarking/></place>', "coloured"),
        (
            '<place id="c"><initialMarking><text>-1</text></initialMarking></place>',
            "not a whole number",
        ),
        ('<arc id="c" source="out" target="t" type="reset"/>', "type 'reset'"),
        ("<unclosed>", "XML"),
    ],
)
def test_refusals(extra, message):
    with pytest.raises(lotka.InputError, match=message):
        parse(NET.format(extra))


def test_a_brace_in_a_namespace():
    with pytest.raises(lotka.ModelError, match="not well-formed"):
        parse(NET.format("").replace("grammar", "}"))
