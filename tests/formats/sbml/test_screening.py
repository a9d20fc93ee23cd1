import pytest

import lotka
from lotka.formats.sbml import screening
from lotka.formats.sbml.reader import read_sbml
from tests.formats.sbml.documents import document, parameter, read, rule

GOOD = document(parameters=parameter("k", 1))


def with_formula(mathml):
    return document(parameters=parameter("y", None, False), rules=rule("assignment", "y", mathml))


def nested(depth):
    return with_formula("<apply><abs/>" * depth + "<cn>1</cn>" + "</apply>" * depth)


def long_sum(terms):
    return with_formula(f"<apply><plus/>{'<cn>1</cn>' * terms}</apply>")


def package(name, required):
    namespace = f"http://www.sbml.org/sbml/level3/version1/{name}/version1"
    return f' xmlns:{name}="{namespace}" {name}:required="{required}"'


REFUSED = {
    "cut short": GOOD[:-30],
    "not well-formed XML: mismatched tag": GOOD.replace("</model>", "</modle>"),
    "root element is <svg>": "<svg/>",
    "no DOCTYPE": '<!DOCTYPE sbml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>' + GOOD,
    "nested more than 1,000 deep": nested(50_000),
    "more than 10,000 terms": long_sum(20_000),
    "package 'qual'": document(root=package("qual", "true")),
    "package 'fbc'": document(root=package("fbc", "false"), inside="<fbc:listOfObjectives/>"),
    "random draws": document(
        inside='<annotation><distribution xmlns="http://sbml.org/annotations/distribution"/>'
        "</annotation>"
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(lotka.InputError, match=message):
        read_sbml(REFUSED[message], "m.xml", None)


def test_libsbml_survives_the_limits():
    assert read_sbml(nested(screening.MAX_NESTING - 10), "m.xml", None).definitions
    assert read_sbml(long_sum(screening.MAX_FORMULA_HEIGHT - 10), "m.xml", None).definitions


def test_size(monkeypatch):
    monkeypatch.setattr(screening, "MAX_ELEMENTS", 3)
    with pytest.raises(lotka.InputError, match="more than 3 elements"):
        lotka.parse(GOOD)


def test_harmless_packages_are_passed_over():
    model = read(root=package("groups", "false"), parameters=parameter("k", 1))
    assert model.parameters == {"k": 1}


def test_cutting_commentary_keeps_the_model_and_its_lines():
    commentary = (
        "<!-- <notes> -->\n<notes><![CDATA[</notes>]]>\n</notes><annotation/>"
        "<annotation><annotation>\n</annotation></annotation>\n"
    )
    model = read(inside=commentary.replace("<annotation/>", ""), parameters=parameter("k", 1))
    assert model.structure.parameters[0].place.line == 7
    assert "CDATA" not in screening.screen(document(inside=commentary), "m.xml").text


def test_the_declared_encoding_is_not_applied_twice():
    text = '<?xml version="1.0" encoding="ISO-8859-1"?>' + document(model=' name="Müller"')
    assert lotka.parse(text).description == "Müller"
