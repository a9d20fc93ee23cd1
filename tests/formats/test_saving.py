import json
import shutil
import subprocess

import pytest

import lotka
from lotka.cli.main import main
from lotka.formats.saving import text_of

INTRICATE = """# 100% of Müller's α & 模型_{
param beta = 1e-7 in 0..1, β = 2, k_1 = 3, k1 = 4, `a b` = 5, c = 2
var [A] = 1 in c
var x = 1
let y = if(x > 1 and not x > 2, abs(x)/2, sqrt(x)^2^x)
bind: 2 A -> 0 @ combinatorial(k1)
x' = -beta*x - (β - k_1)*`a b`
at x < 0.5 after 1 with priority = 2, persistent = false: x := 1
until 7
"""


@pytest.mark.parametrize("name", ["a.lotka", "a.xml", "a.SBML"])
def test_a_saved_model_keeps_its_values(tmp_path, name):
    model = lotka.example("sir").with_values(beta=2, I=0.25)
    lotka.save(model, tmp_path / name)
    again = lotka.load(tmp_path / name)
    assert (again.parameters, again.variables) == (model.parameters, model.variables)


def test_a_failure_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.xml"
    path.write_text("old")
    with pytest.raises(lotka.UnsupportedError, match="recurrences"):
        lotka.save(lotka.example("logistic-map"), path)
    with pytest.raises(lotka.InputError, match=r"End it in one of: \.lotka"):
        lotka.save(lotka.example("sir"), tmp_path / "a.csv")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_latex_loses_nothing():
    text = " ".join(text_of(lotka.parse(INTRICATE), "latex").split())
    assert text.isascii()
    for part in (
        r"\mathsf{beta} = 10^{-7}$ \quad (from $0$ to $1$)",
        r"\mathsf{k\_1} = 3",
        r"\mathsf{k1} = 4",
        r"\frac{d(c \, A)}{dt}",
        "concentration in $c$",
        "combinatorial",
        "priority $2$; cancelled",
        "end time is $7$",
    ):
        assert part in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_latex_compiles_within_the_margins(tmp_path):
    long = " + ".join(f"{n}*x^{n}" for n in range(2, 60))
    lotka.save(lotka.parse(f"{INTRICATE}let z = sqrt({long})/({long})"), tmp_path / "a.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "a.tex"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, timeout=60)
    assert b"Overfull" not in ended.stdout


def test_a_notebook_shows_the_first_equations():
    assert r"\frac{dR}{dt} &= \gamma \, I" in lotka.example("sir")._repr_latex_()
    many = lotka.parse("\n".join(f"var x{n} = 1\nx{n}' = -x{n}" for n in range(50)))
    assert "and 30 more" in many._repr_latex_()
    assert lotka.parse("param k = 1")._repr_latex_() is None


def test_convert(tmp_path, capsys):
    path = str(tmp_path / "sir.xml")
    assert main(["convert", "sir", "--set", "beta=2", "-o", path, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["format"] == "sbml"
    assert main(["convert", path]) == 0
    assert lotka.parse(capsys.readouterr().out).parameters["beta"] == 2
    assert main(["convert", "sir", "-o", path, "--format", "latex"]) == 2
