"""What the tabs show, and that their commands give the same numbers."""

import base64
import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lotka
from lotka.cli.main import main
from lotka.explorer.opening import file_opening
from lotka.formats.examples import example_text

PRISM = """dtmc
const double p;
module coin
  x : [0..2] init 0;
  [] x=0 -> p : (x'=1) + 1-p : (x'=2);
endmodule
label "heads" = x=1;
"""


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capfd, monkeypatch):
    """Have a shell read a command, and run what it read here, where the libraries are loaded."""

    def run(command, *more):
        script = f"lotka() {{ printf '%s\\0' \"$@\"; cat; }}\n{command}"
        read = subprocess.run(["sh", "-c", script], input=b"", capture_output=True, check=True)
        *words, text = read.stdout.split(b"\0")
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
        assert main([*map(bytes.decode, words), *more]) == 0, capfd.readouterr().err
        return capfd.readouterr().out

    return run


def columns(text):
    heading, *rows = csv.reader(io.StringIO(text))
    return dict(zip(heading, np.array(rows, float).T, strict=True))


def drawn(view, kind, name):
    return [s for s in view["figure"]["series"] if (s["kind"], s["name"]) == (kind, name)]


def written(view):
    return columns(Path(f"{view['stem']}.csv").read_text())


@pytest.mark.parametrize(
    ("example", "titles"),
    [
        ("sir", "Time course, Phase portrait, Steady states, Distribution, Check, Grid"),
        ("logistic", "Time course, Phase line, Steady states, Bifurcations"),
        ("logistic-map", "Time course, Cobweb, Steady states, Bifurcations"),
        ("oregonator", "Time course, Phase plane, Steady states, Bifurcations"),
        ("mutex", "Time course, Distribution, Check"),
        ("life", "Grid"),
    ],
)
def test_the_tabs_suit_the_model(ask, example, titles):
    tabs = ask(job="describe", example=example)["tabs"]
    assert ", ".join(tab["title"] for tab in tabs.values()) == titles


def test_the_band_and_its_command(ask, run):
    request = {"example": "outbreak", "tab": "time", "values": {"beta": 0.125, "S": 40}}
    view, data = ask(job="view", **request), columns(ask(job="data", **request)["text"])
    run(view["command"])
    assert drawn(view, "line", "I")[0]["y"] == pytest.approx(written(view)["I_mean"], rel=1e-12)
    assert data["I_sd"] == pytest.approx(written(view)["I_sd"], rel=1e-12)
    assert drawn(view, "band", "I")[0]["top"] == pytest.approx(data["I_q95"], rel=1e-12)
    curve = lotka.simulate(lotka.example("outbreak").with_values(request["values"]), points=201)
    assert drawn(view, "dashed", "I")[0]["y"] == curve["I"].tolist()


def test_an_edited_model_goes_into_its_command_whatever_it_holds(ask, run):
    name = "a' $(b); \"c"
    text = (
        f"# $HOME `x` \\\nparam `{name}` = 1, k = (\nEND\n), END = 2\nvar x = 1\nx' = -`{name}`*k*x"
    )
    view = ask(job="view", example="decay", text=text, tab="time", values={name: 0.01})
    run(view["command"])
    assert written(view)["x"].tolist() == drawn(view, "line", "x")[0]["y"]
    assert written(view)["x"][-1] == pytest.approx(np.exp(-1))


def test_runs_that_cannot_be_made_leave_the_curves_and_a_notice(ask):
    view = ask(job="view", example="outbreak", tab="time", values={"S": 29.5})
    assert "whole count" in view["notices"][0]
    assert drawn(view, "line", "S")[0]["y"][0] == 29.5
    assert "ssa" not in view["command"]


def test_a_hurried_view_does_not_wait_for_runs_without_end(ask):
    text, options = "var X = 1000\nX -> 2 X @ 1\nuntil 100", {"runs": 1}
    view = ask(job="view", example="sir", text=text, tab="time", options=options, hurried=True)
    assert view["is_draft"]
    assert drawn(view, "dashed", "X")[0]["y"][-1] == pytest.approx(1000 * np.exp(100), rel=1e-4)


def test_steady_states_in_the_portrait_the_table_and_the_command(ask, run):
    request = {"job": "view", "example": "lotka-volterra", "values": {"r": 5}}
    portrait, table = ask(tab="phase", **request), ask(tab="steady", **request)
    (centre,) = drawn(portrait, "marks", "marginal")
    assert centre["x"] + centre["y"] == pytest.approx([1000, 500])
    assert table["tables"][1]["rows"][1] == ["P", "500", "= r/a"]
    assert portrait["command"].startswith(table["command"])
    states = json.loads(run(portrait["command"], "--json"))["states"]
    assert states[1]["values"] == {"V": centre["x"][0], "P": centre["y"][0]}


def test_the_cobweb_climbs_the_recurrence(ask):
    view = ask(job="view", example="logistic-map", tab="phase", values={"r": 2}, hurried=True)
    (web,) = drawn(view, "thin", "the run")
    assert web["x"][:4] == pytest.approx([0.1, 0.1, 0.18, 0.18])
    assert web["y"][:4] == pytest.approx([0, 0.18, 0.18, 0.2952])


def test_the_threshold_of_a_bifurcation_diagram(ask, run):
    options = {"parameter": "p", "variable": "I"}
    view = ask(
        job="view", example="vaccination", tab="bifurcation", values={"beta": 8}, options=options
    )
    (point,) = json.loads(run(view["command"], "--json"))["points"]
    assert drawn(view, "marks", "branch point")[0]["x"] == [point["parameter"]]
    assert point["parameter"] == pytest.approx(0.5)


def test_distributions_and_properties_agree_with_their_commands(ask, run):
    request = {"job": "view", "example": "outbreak", "values": {"gamma": 1.5}}
    sampled = ask(tab="distribution", **request)
    run(sampled["command"])
    assert sampled["figure"]["series"][0]["y"][0] == (written(sampled)["R"] == 1).mean()

    exact = ask(tab="distribution", options={"exact": True, "counted": "S", "at": "40"}, **request)
    run(exact["command"])
    nobody_spared = exact["figure"]["series"][0]["y"][0]
    assert nobody_spared == written(exact)["probability"][0]

    verdict = ask(tab="check", **request)
    assert json.loads(run(verdict["command"], "--json"))["value"] == pytest.approx(nobody_spared)
    assert float(verdict["answer"]) == pytest.approx(nobody_spared)


def test_a_false_property_shows_its_counterexample(ask):
    view = ask(job="view", example="mutex", tab="check", options={"property": "AG b < 2"})
    assert view["answer"] == "false"
    assert [row[1] for row in view["tables"][0]["rows"]] == ["start", "b_asks", "b_enters"]


@pytest.mark.parametrize(("example", "name", "code"), [("outbreak", "R", 2), ("life", "alive", 1)])
def test_the_film_of_a_grid_has_the_totals_of_its_command(ask, run, example, name, code):
    view = ask(job="view", example=example, tab="grid", options={"side": 12, "until": 5})
    run(view["command"].partition(" --plot")[0])
    frames = np.frombuffer(base64.b64decode(view["figure"]["film"]["frames"]["bdata"]), np.uint8)
    counts, totals = (frames.reshape(-1, 144) == code).sum(axis=1), written(view)[name]
    assert counts / counts.max() == pytest.approx(totals / totals.max())


def test_sliders_have_ranges_steps_and_followers(ask):
    text = "param k = 0.03, n = 4 in 1..9, c = -7, twice = 2*k\nvar A = 30, B = n\nA -> B @ twice"
    sliders = ask(job="describe", example="sir", text=text)["sliders"]
    assert {s["name"]: (s["low"], s["high"], s["step"]) for s in sliders} == {
        "k": (0, 0.1, 0.0005),
        "n": (1, 9, 1),
        "c": (-20, 20, 0.2),
        "twice": (0, 0.2, 0.001),
        "A": (0, 100, 1),
        "B": (0, 10, 1),
    }
    view = ask(job="view", example="gambler", tab="time", values={"goal": 50})
    assert view["followers"] == {"coins": {"value": 10, "low": 0, "high": 50}}


def test_the_model_downloads_with_its_values_and_its_comments(ask):
    text = ask(job="model", example="sir", values={"beta": 2.5, "I": 1e-5})["text"]
    assert text == example_text("sir").replace("a = 3", "a = 2.5").replace("I = 0.01", "I = 1e-5")
    text = ask(job="model", example="sir", text="param a = 1, b = 2*a", values={"b": 7})["text"]
    assert lotka.parse(text).parameters == {"a": 1, "b": 7}


def test_no_name_becomes_a_formula_in_a_spreadsheet(ask):
    text = "var `=1+1` = 1\n`=1+1` -> 0 @ 1"
    reply = ask(job="data", example="sir", text=text, tab="time", options={"runs": 0})
    assert reply["text"].startswith("time,'=1+1\n")


def test_posted_text_cannot_name_a_file(ask, tmp_path):
    (secret := tmp_path / "secret.ant").write_text("model secret\nS -> ; k*S\nS = 1; k = 1\nend")
    antimony = f'import "{secret}"\nmodel main\nA: secret()\nend'
    lotka.save(lotka.example("sir"), "sir.xml")
    for text in (antimony, Path("sir.xml").read_text(), "<sedML/>", "sir.xml"):
        assert ask(job="describe", example="sir", text=text)["error"]["line"] == 1
    assert "no example" in ask(job="describe", example=str(secret))["error"]["message"]
    options = {"on": "sir.xml", "neighbours": "sir.xml", "side": 5, "until": 1}
    view = ask(job="view", example="life", tab="grid", options=options)
    assert "--on grid:5x5,neighbours=8 " in view["command"]


def test_sbml_opens_as_text_that_can_be_edited(asking, run):
    lotka.save(lotka.example("logistic"), path := "-my model.xml")
    opening = file_opening(Path(path).read_bytes(), path, None, {"r": 2})
    ask, request = asking(opening), {"job": "view", "tab": "time", "values": dict(opening.values)}
    view = ask(**request)
    assert view["command"].startswith("lotka simulate './-my model.xml' --set r=2 ")
    run(view["command"])
    assert written(view)["N"].tolist() == drawn(view, "line", "N")[0]["y"]
    edited = ask(text=opening.text.replace("K = 100", "K = 50"), **request)
    assert drawn(edited, "line", "N")[0]["y"][-1] == pytest.approx(50)


def test_what_the_language_cannot_express_opens_read_only(asking):
    opening = file_opening(PRISM.encode(), "coin.pm", None, {"p": 0.25})
    assert (opening.text, opening.is_editable) == (PRISM, False)
    ask = asking(opening)
    assert ask(job="view", tab="check", values={"p": 0.25})["answer"] == "0.25"
    assert "p = 0.25" in ask(job="model", values={"p": 0.25})["text"]


def test_a_file_with_a_mistake_opens_to_be_mended(asking):
    opening = file_opening(b"var x = 1\nx' = -y", "wrong.lotka", None, {})
    error = asking(opening)(job="describe")["error"]
    assert (error["line"], error["column"]) == (2, 7)
