import gzip
import subprocess
import sys

import pytest

import lotka
from lotka.formats.loading import load_bytes

DECAY = "param k = 1\nvar x = 2*k\nx' = -k*x\n"
SBML = """<?xml version="1.0" encoding="UTF-16"?>
<!-- written by <hand> -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
<model id="m"><listOfParameters>
<parameter id="k" name="é" value="3" constant="true"/>
</listOfParameters></model></sbml>"""


def test_a_file_names_its_model_and_takes_values(tmp_path):
    path = tmp_path / "my decay.lotka.gz"
    path.write_bytes(gzip.compress(DECAY.encode()))
    model = lotka.load(path, values={"k": 4})
    assert (model.name, model.variables) == ("my decay", {"x": 8})


def test_content_tells_the_format(tmp_path):
    (tmp_path / "a.xml").write_text(DECAY)
    (tmp_path / "b.lotka").write_text(SBML, encoding="utf-16")
    assert lotka.load(tmp_path / "a.xml").parameters == {"k": 1}
    assert lotka.load(tmp_path / "b.lotka").parameters == {"k": 3}
    assert lotka.parse(SBML, values={"k": 5}).parameters == {"k": 5}


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (b" \n", "empty"),
        (b"<!DOCTYPE html>\n<html></html>", "web page"),
        (b'<?xml version="1.0"?><!-- a --><svg/>', "root element is <svg>"),
        (b"PK\x03\x04\x14\x00", "zip archive"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary file"),
        (b"{\\rtf1 var x = 1}", "rich text"),
        (b'{"species": []}', "JSON"),
        (b"begin model\nbegin seed species\nend seed species\nend model", "BioNetGen"),
    ],
)
def test_other_files_are_refused_by_name(data, complaint):
    with pytest.raises(lotka.InputError, match=f"^<stdin>: .*{complaint}"):
        load_bytes(data, "<stdin>")


def test_load_and_parse_point_to_each_other():
    with pytest.raises(lotka.InputError, match=r"lotka\.parse"):
        lotka.load(DECAY)
    with pytest.raises(lotka.InputError, match=r"lotka\.load"):
        lotka.parse("sir.lotka")


def test_reading_the_language_imports_nothing_heavy():
    script = (
        "import sys, lotka; lotka.parse('var x = 1'); lotka.example('sir');"
        "assert not {'libsbml', 'sympy', 'scipy', 'llvmlite', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
