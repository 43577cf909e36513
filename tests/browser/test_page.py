"""The zoomable page, in headless Chromium: tox -e browser."""

import os
import shutil

import astropy.units as u
import numpy as np
import pytest
from helpers import line, make, noise
from playwright.sync_api import sync_playwright
from specutils import SpectrumList

from specutils_akf import write
from specutils_akf.cli.main import main

ODD = "</title></script><img src=x onerror=window.broken=1> $$x$$ & co"
MODEL = "Bokeh.documents[0].get_model_by_name"


@pytest.fixture(scope="module")
def browser():
    found = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not found:
        pytest.fail("Install Chromium, or name it in the CHROMIUM environment variable.")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found)


@pytest.fixture
def show(browser, tmp_path):
    """Open the page of a spectrum, offline. It must ask for nothing, and raise nothing."""
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 1100})
    page, complaints = context.new_page(), []
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or complaints.append(r.url))

    def open_page(spectrum, *options):
        write(spectrum, tmp_path / "in.fits")
        arguments = ["denoise", tmp_path / "in.fits", "-o", tmp_path / "out.fits", *options]
        assert main([*map(str, arguments), "--plot-format", "html"]) == 0
        page.goto((tmp_path / "out.html").as_uri())
        page.wait_for_function(
            f"window.Bokeh?.documents[0]?.is_idle && {MODEL}('shown').data.x.length"
        )
        return page

    yield open_page
    page.screenshot(path=tmp_path / "page.png")
    context.close()
    assert complaints == []


def view(page, name):
    return page.evaluate(f"(({{start, end}}) => [start, end])({MODEL}('{name}').x_range)")


def drawn(page, column="x"):
    values = np.array(page.evaluate(f"[...{MODEL}('shown').data.{column}]"), float)
    return values[np.isfinite(values)]


def test_zoom_pan_and_hover_on_a_long_spectrum(show):
    n = 200_000
    flux = 10 + noise(n) + 40 * line(n, 123_456, 4)
    page = show(make(flux, 1.0, mask=np.arange(n) % 5000 < 3))
    assert drawn(page).size < 6000
    assert drawn(page, "input").max() == flux.max()
    assert drawn(page, "masked").size
    page.mouse.move(600, 250)
    while np.ptp(view(page, "flux")) > 0.2:  # microns
        before = view(page, "flux")
        page.mouse.wheel(0, -500)
        page.wait_for_function(f"{MODEL}('flux').x_range.start != {before[0]}")
    zoomed = view(page, "flux")
    assert np.allclose(np.diff(drawn(page)), 1e-4)
    page.mouse.down()
    page.mouse.move(400, 250, steps=4)
    page.mouse.up()
    page.wait_for_function(f"{MODEL}('flux').x_range.start > {zoomed[0]}")
    assert view(page, "residuals") == view(page, "flux")
    assert page.evaluate(f"{MODEL}('errors').data.xs.flat().length") > drawn(page).size
    page.mouse.move(500, 260, steps=2)
    page.get_by_text("denoised:").first.wait_for()


def test_a_choice_of_order_and_a_name_that_stays_text(show):
    axes = [(start + np.arange(500))[::-1] * u.AA for start in (4000, 4400, 6000)]
    meta = {"header": {"OBJECT": ODD}}
    page = show(SpectrumList([make(k + noise(500), axis=a, meta=meta) for k, a in enumerate(axes)]))
    assert page.title() == page.locator("h1").inner_text() == f"{ODD}, in.fits"
    assert page.evaluate("window.broken") is None
    assert drawn(page).size == 1500
    page.locator("select").select_option(index=2)
    page.wait_for_function(f"{MODEL}('flux').x_range.start == 4400")
    assert drawn(page).tolist() == list(range(4400, 4900))


def test_a_cube_has_maps(show):
    glow = np.exp(-np.hypot(*np.mgrid[-4:5, -5:6]) / 3)[..., None]
    page = show(make(glow * (5 + 20 * line(300, 120, 5)) + noise((9, 11, 300)), 1.0))
    titles = page.evaluate(
        "[...Bokeh.documents[0].all_models].filter(m => m.type == 'Title').map(m => m.text)"
    )
    assert {"Mean flux", "Line at 5120 Å, input"} <= set(titles)
    brightest = drawn(page, "flux").max()
    page.mouse.click(90, 900)
    page.wait_for_function(
        f"Math.max(...{MODEL}('shown').data.flux.filter(isFinite)) < {brightest / 2}"
    )
    assert "spaxel [4, 5]" not in page.locator("h1").inner_text()


def test_one_spaxels_prediction_is_not_drawn_on_another(show, tmp_path):
    glow = np.exp(-np.hypot(*np.mgrid[-2:3, -2:3]))[..., None]
    model = 5 + 20 * line(300, 120, 5) + 9 * line(300, 200, 5)
    write(make(model), tmp_path / "model.fits")
    cube = make(glow * model + noise((5, 5, 300)), 1.0)
    page = show(cube, "--templates", tmp_path / "model.fits", "--redshift", 0)
    assert drawn(page, "templates").size == 300
    page.mouse.click(90, 900)
    page.wait_for_function("!document.querySelector('h1').textContent.includes('[2, 2]')")
    assert drawn(page, "templates").size == 0


def test_the_lines_the_continuum_and_the_model(show):
    page = show(make(10 + noise(2000) + 15 * line(2000, 700, 5), 1.0), "--plot-lines")
    assert page.evaluate(f"[...{MODEL}('lines').data_source.data.x]") == pytest.approx(
        [5700], abs=1
    )
    assert drawn(page, "continuum") == pytest.approx(10, abs=0.3)
    assert drawn(page, "model") == pytest.approx(10 + 15 * line(2000, 700, 5), abs=2)
    curves = page.evaluate(f"{MODEL}('flux').renderers.map(r => r.glyph.y?.field)")
    assert {"continuum", "model"} <= set(curves)


def test_the_flux_axis_follows_the_zoom_and_an_overview_shows_the_lines(show):
    page = show(make(1e-12 * (10 + noise(3000) + 900 * line(3000, 1500, 4)), 1e-12))
    assert page.evaluate(f"{MODEL}('flux').y_range.end") < 50
    assert page.evaluate(f"{MODEL}('overview').y_range.end") > 900
    page.evaluate(f"{MODEL}('flux').x_range.setv({{start: 6450, end: 6550}})")
    page.wait_for_function(f"{MODEL}('flux').y_range.end > 900")
