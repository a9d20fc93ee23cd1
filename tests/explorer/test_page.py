"""The page, in headless Chromium."""

import re
from pathlib import Path

import numpy as np
import pytest

import lotka
from lotka.formats.examples import example_text
from tests.explorer.launching import CHROMIUM, chromium

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)
pytestmark = [
    pytest.mark.xdist_group("explorer"),
    pytest.mark.skipif(not CHROMIUM, reason="no chromium is on the PATH, and CHROMIUM is not set"),
]


@pytest.fixture(scope="module")
def browser_page():
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.on("dialog", lambda dialog: dialog.accept())
        yield page


@pytest.fixture
def page(browser_page, explorer):
    """Freshly loaded, and afterwards checked for faults and for requests to anywhere else."""
    page, faults, requests = browser_page, [], []
    page.on("pageerror", lambda fault: faults.append(fault))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(explorer.url)
    shows(page, "Dashed")
    yield page
    assert not faults
    assert all(url.startswith((explorer.url, "blob:", "data:")) for url in requests)


def shows(page, caption):
    expect(page.locator("#caption")).to_contain_text(caption)


def ode_curve(page, name):
    expect(page.locator("#sketch path")).to_have_count(0)
    traces = page.evaluate("plot.data.map(({name, y}) => ({name, y}))")
    return [trace["y"] for trace in traces if trace["name"] == name][-1]


def downloaded(page, label):
    with page.expect_download() as download:
        page.get_by_role("group", name="Download").get_by_role("button", name=label).click()
    return Path(download.value.path()).read_bytes()


def test_the_curves_follow_a_slider_while_it_is_held_and_download(page):
    box = page.get_by_role("slider", name="beta").bounding_box()
    page.mouse.move(box["x"] + 0.3 * box["width"], middle := box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.7 * box["width"], middle, steps=10)
    beta = page.get_by_label("Value of beta").input_value()
    expect(page.locator("#command")).to_contain_text(f"--set gamma=0.5,beta={beta} ")
    page.mouse.up()
    assert 6.5 < float(beta) < 7.5
    model = lotka.example("sir").with_values(beta=float(beta), gamma=0.5)
    expected = lotka.simulate(model, points=201)["I"].tolist()
    assert ode_curve(page, "I") == expected

    data = np.genfromtxt(downloaded(page, "Data").splitlines(), delimiter=",", names=True)
    assert data["I_ode"].tolist() == expected
    assert lotka.parse(downloaded(page, "Model").decode()).values == model.values
    assert downloaded(page, "PNG").startswith(b"\x89PNG")
    assert downloaded(page, "SVG").startswith(b"<svg")


def test_the_sketch_of_a_move_lies_where_plotly_then_draws(page):
    measure = """async (slider) => {
      const boxOf = (lines) => [...picture.querySelectorAll(lines)].at(-2).getBoundingClientRect();
      slider.stepUp();
      slider.dispatchEvent(new Event("input"));
      await new Promise((done) => view.addEventListener("shown", done, { once: true }));
      const sketched = boxOf("#sketch path");
      await new Promise((done) => plot.once("plotly_afterplot", done));
      return [sketched, boxOf(".scatterlayer .js-line")].map((b) => [b.x, b.y, b.width, b.height]);
    }"""
    page.get_by_label("Stochastic runs", exact=True).fill("0")
    page.keyboard.press("Enter")
    shows(page, "The solution")
    sketched, drawn = page.get_by_role("slider", name="beta").evaluate(measure)
    assert sketched == pytest.approx(drawn, abs=3)


def test_a_mistake_is_shown_at_its_line_and_mended(page):
    text, editor, before = example_text("sir"), page.locator("#text"), ode_curve(page, "I")
    editor.fill(text.replace("R @ gamma", "R @ gamma *"))
    expect(page.locator("#mistake")).to_contain_text("Line 13")
    expect(page.locator("#lines .is-wrong")).to_contain_text("recovery:")
    expect(page.locator("#stale")).to_be_visible()
    assert ode_curve(page, "I") == before

    editor.fill(text.replace("R @ gamma", "R @ fast") + "param fast = 2*gamma")
    expect(page.locator("#stale")).to_be_hidden()
    expect(page.locator("#mistake")).to_be_hidden()
    assert max(ode_curve(page, "I")) < 0.6 * max(before)
    expect(page.get_by_label("Value of fast")).to_have_value("1")  # gamma kept its 0.5
    page.get_by_role("slider", name="gamma").press("End")
    expect(page.get_by_label("Value of fast")).to_have_value("10")


def test_names_stay_text_and_hundreds_can_be_searched(page):
    name = "<b>x</b>&amp;<a href=y>"
    many = "\n".join(f"param k{i} = {i}" for i in range(500))
    page.locator("#text").fill(f"# <i>A</i>\nvar `{name}` = 1.5\n`{name}` -> 0 @ k499/1e3\n{many}")
    expect(page.locator(".legendtext")).to_have_text([name])
    expect(page.locator(".ytitle")).to_have_text(name)
    expect(page.locator("#description")).to_have_text("<i>A</i>")
    assert page.locator("body :is(a, b, i)").count() == 0
    assert page.get_by_role("slider").count() < 100
    page.get_by_label("Find a name").fill("k499")
    page.get_by_label("Value of k499").fill("0")
    page.keyboard.press("Enter")
    expect(page.locator("#command")).to_contain_text("--set k499=0")
    assert set(ode_curve(page, page.evaluate("plot.data[0].name"))) == {1.5}


def test_the_gallery_and_the_tabs_by_keyboard_on_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 740})
    page.get_by_role("button", name="Examples").press("Enter")
    page.get_by_role("button", name=re.compile("^outbreak")).press("Enter")
    expect(page.locator("#command")).to_contain_text("simulate outbreak")
    page.get_by_role("tab", name="Time course").focus()
    for caption in ("nullclines", "steady state without", "Over 1,000", "495 states", "Each cell"):
        page.keyboard.press("ArrowRight")
        shows(page, caption)
        assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.get_by_role("slider", name="Time").press("Home")
    page.get_by_role("button", name="Play").press("Enter")
    expect(page.locator("#frame-time")).not_to_have_text("t = 0")
    page.set_viewport_size({"width": 1400, "height": 900})
