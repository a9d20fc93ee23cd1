import pytest

import lotka
from tests.formats.sbml.documents import COMP, document, parameter


def submodels(*models):
    listed = (f'<comp:submodel comp:id="s{i}" comp:modelRef="{m}"/>' for i, m in enumerate(models))
    return f"<comp:listOfSubmodels>{''.join(listed)}</comp:listOfSubmodels>"


def including(source):
    external = (
        '<comp:listOfExternalModelDefinitions><comp:externalModelDefinition comp:id="other"'
        f' comp:source="{source}" comp:modelRef="m"/></comp:listOfExternalModelDefinitions>'
    )
    return document(version=1, root=COMP, inside=submodels("other"), after=external)


def test_files_are_found_beside_the_file_that_names_them(tmp_path, monkeypatch):
    (tmp_path / "a b" / "parts").mkdir(parents=True)
    files = {
        "a b/main.xml": including("parts/middle.xml"),
        "a b/parts/middle.xml": including("leaf.xml"),
        "a b/parts/leaf.xml": document(version=1, parameters=parameter("k", 3)),
        "leaf.xml": document(version=1, parameters=parameter("k", -1)),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    assert lotka.load("a b/main.xml").parameters == {"s0__s0__k": 3}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("urn:miriam:biomodels.db:BIOMD1", "not on the local disk"),
        ("missing.xml", "there is no file"),
        ("main.xml", "contains itself"),
        ("entities.xml", r"entities\.xml:1: SBML has no DOCTYPE"),
    ],
)
def test_bad_sources(tmp_path, source, message):
    (tmp_path / "main.xml").write_text(including(source))
    (tmp_path / "entities.xml").write_text("<!DOCTYPE sbml []>" + document())
    with pytest.raises(lotka.InputError, match=message):
        lotka.load(tmp_path / "main.xml")


def test_text_has_no_folder():
    with pytest.raises(lotka.InputError, match="must be loaded from a file"):
        lotka.parse(including("leaf.xml"))


def test_an_explosion_of_submodels_is_refused():
    definitions = '<comp:modelDefinition id="m0"/>' + "".join(
        f'<comp:modelDefinition id="m{i + 1}">{submodels(*[f"m{i}"] * 10)}</comp:modelDefinition>'
        for i in range(9)
    )
    after = f"<comp:listOfModelDefinitions>{definitions}</comp:listOfModelDefinitions>"
    with pytest.raises(lotka.InputError, match="more than 10,000 submodels"):
        lotka.parse(document(version=1, root=COMP, inside=submodels("m9"), after=after))
