"""What `plot_lines` draws. Numbers come from the decomposition or the truth, not from one fit."""

import io
import re

import astropy.units as u
import numpy as np
import pytest
from helpers import line, make, noise, quietly
from matplotlib import pyplot
from numpy.testing import assert_allclose
from specutils import SpectrumCollection, SpectrumList

from specutils_akf import decompose, plot_lines
from specutils_akf.plots.blends import panel_groups
from specutils_akf.plots.fitted import FittedLine

N = 900
# An emission line, a blend of two, and an absorption line.
TRUTH = 50 + 40 * line(N, 200, 6) + 60 * line(N, 450, 6) + 45 * line(N, 457, 6)
TRUTH -= 25 * line(N, 700, 8)
FLUX = TRUTH + noise(N)


@pytest.fixture(autouse=True)
def _render():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).savefig(io.BytesIO(), dpi=30)


def fit(spectrum, **options):
    return quietly(decompose, spectrum, **options)


def curves(panel, label):
    return [one.get_xydata().T for one in panel.lines if one.get_label() == label]


def titles(figure):
    return [top.get_title() for top in figure.axes[::2]]


def centres(figure):
    """The marked centres of each panel."""
    return [[x[0] for x, _ in curves(top, "_centre")] for top in figure.axes[::2]]


def heading(figure):
    return " ".join(figure.get_suptitle().split())


def assert_components_make_the_model(figure):
    for top in figure.axes[::2]:
        ((_, continuum),), ((_, model),) = curves(top, "continuum"), curves(top, "model")
        parts = curves(top, "component") + curves(top, "other lines")
        total = sum(y - continuum for _, y in parts)
        assert_allclose(total, model - continuum, atol=0.03 * np.ptp(model))


def test_a_panel_has_the_data_the_fit_and_the_residuals():
    mask = np.arange(N) == 208
    found = fit(make(np.where(mask, 1e6, FLUX), 2.0, mask=mask))
    figure = plot_lines(found)
    assert [np.round(own).tolist() for own in centres(figure)] == [[5200], [5450, 5457], [5700]]
    assert re.fullmatch(r"54\d\d\.\d, 54\d\d\.\d Å", titles(figure)[1])
    assert_components_make_the_model(figure)

    top, bottom = figure.axes[:2]
    ((x, data),) = curves(top, "data")
    pixels, measured = (x - 5000).astype(int), np.where(mask, np.nan, FLUX)
    assert_allclose(data, measured[pixels])
    assert curves(top, "masked")[0][0].tolist() == [5208]
    assert_allclose(curves(top, "continuum")[0][1], found.continuum.data[pixels])
    assert_allclose(curves(top, "model")[0][1], found.model.data[pixels])
    assert_allclose(curves(bottom, "residuals")[0][1], (measured - found.model.data)[pixels] / 2)
    band = np.vstack([path.vertices for path in top.collections[0].get_paths()])[:, 1]
    assert (band.min(), band.max()) == pytest.approx((np.nanmin(data) - 2, np.nanmax(data) + 2))
    low, high = top.get_ylim()
    assert 30 < low < 48 < 92 < high < 130
    assert "Jy" in figure.get_supylabel()
    assert "Wavelength" in figure.axes[-1].get_xlabel()


def test_without_errors_the_residuals_are_in_units_of_the_noise():
    figure = plot_lines(fit(make(7 * FLUX)))
    residuals = np.concatenate([curves(panel, "residuals")[0][1] for panel in figure.axes[1::2]])
    assert residuals.std() == pytest.approx(1, abs=0.25)
    assert "estimated" in heading(figure)


def test_named_lines_that_are_detected_undetected_and_unobserved():
    at = {r"$\bad{$": 5200 * u.AA, "absent": 5320 * u.AA, "far": 9000 * u.AA}
    found = fit(make(FLUX, 1.0), at=at)
    figure = plot_lines(found)
    assert titles(figure) == [r"$\bad{$", "absent (undetected)"]
    assert figure.axes[0].get_facecolor() != figure.axes[2].get_facecolor()
    assert heading(figure) == "Not observed: far."
    assert titles(plot_lines(found, rows="absent")) == ["absent (undetected)"]
    assert heading(plot_lines(found, rows=["far"], title="Mine")) == "Mine Not observed: far."


def test_a_poor_fit_is_marked():
    found = fit(make(FLUX, 1.0))
    found.lines["reduced_chi2"] = np.where(found.lines["flux"] < 0, 9.0, 1.0)
    texts = [" ".join(t.get_text() for t in top.texts) for top in plot_lines(found).axes[::2]]
    assert ["poor fit" in text for text in texts] == [False, False, True]
    assert "9.0" in texts[2]


@pytest.mark.parametrize("rows", [-1, [3], slice(3, None), np.arange(4) == 3])
def test_rows_can_be_chosen(rows):
    assert_allclose(centres(plot_lines(fit(make(FLUX, 1.0)), rows=rows)), [[5700]], atol=1)


def test_a_line_that_was_not_chosen_is_drawn_as_a_neighbour():
    figure = plot_lines(fit(make(FLUX, 1.0)), rows=[1])
    x, y = curves(figure.axes[0], "other lines")[0]
    assert x[y.argmax()] == 5457
    assert_components_make_the_model(figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": [99]}, "rows must be"),
        ({"rows": [1.5]}, "rows must be"),
        ({"rows": [True]}, "rows must be"),
        ({"rows": "Halpha"}, "No line is named"),
        ({"index": 1}, "picks no one spectrum"),
    ],
)
def test_mistakes_are_refused_and_leave_no_figure(options, message):
    with pytest.raises(ValueError, match=message):
        plot_lines(fit(make(FLUX, 1.0)), **options)
    assert not pyplot.get_fignums()


def test_a_table_is_refused_with_advice():
    with pytest.raises(TypeError, match="decompose"):
        plot_lines(fit(make(FLUX, 1.0)).lines)


def test_a_table_that_was_sorted_or_cut_in_place_draws_the_right_lines():
    found = fit(make([FLUX, 2 * FLUX], [[1.0], [2.0]]))  # with equal significances
    before = centres(plot_lines(found, index=0))
    found.lines.sort("flux")
    figure = plot_lines(found, index=0)
    assert centres(figure) == before
    assert_components_make_the_model(figure)
    found.lines.remove_row(0)
    for row, flux in enumerate(found.lines["flux"].value):
        assert found.components(row).value.sum() == pytest.approx(flux, rel=0.05)
    found.lines["significance"] += 1
    with pytest.raises(ValueError, match="make a copy"):
        plot_lines(found)


def test_hundreds_of_lines_give_the_most_significant_and_a_note():
    n, places = 12_000, np.arange(30, 12_000, 60)
    heights = np.where(np.arange(places.size) % 10 == 0, 90, 20)
    flux = 100 + sum(h * line(n, p, 4) for h, p in zip(heights, places, strict=True)) + noise(n)
    found = fit(make(flux, 1.0))
    figure = plot_lines(found)
    assert_allclose([own[0] for own in centres(figure)], 5000 + places[::10], atol=1)
    assert f"of {len(found.lines)} lines" in heading(figure)
    assert max(figure.get_size_inches()) < 15


@pytest.mark.parametrize("sigma", [1.0, None])
@pytest.mark.parametrize("is_masked", [False, True])
def test_without_lines_the_whole_spectrum_is_drawn(is_masked, sigma):
    figure = plot_lines(fit(make(5 + noise(N), sigma, mask=np.full(N, is_masked))))
    top, _ = figure.axes
    assert top.get_xlim() == (5000, 5000 + N - 1)
    assert np.isfinite(curves(top, "data")[0][1]).sum() == (0 if is_masked else N)
    assert "No lines were found" in heading(figure)


def blended(centre, fwhm):
    return FittedLine(
        row=0,
        member=0,
        name="",
        centre=centre,
        fwhm=fwhm,
        significance=10.0,
        reduced_chi2=1.0,
        blend=1,
        detected=True,
        crowded=False,
    )


def test_a_broad_line_is_parted_from_the_narrow_ones_on_it():
    lines = [blended(500, 400), *(blended(centre, 4) for centre in (300, 305, 480, 700))]
    groups = [[one.centre for one in group] for group in panel_groups(lines)]
    assert groups == [[300, 305], [480], [500], [700]]


def test_a_long_chain_is_cut_at_its_widest_gap():
    lines = [blended(centre, 4) for centre in (0, 4, 8, 13.5, 17, 21, 25)]
    assert [len(group) for group in panel_groups(lines)] == [3, 4]


def test_a_tall_narrow_line_runs_off_the_panel_of_a_broad_one():
    flux = 50 + 12 * line(3000, 1500, 90) + 500 * line(3000, 1540, 4) + noise(3000)
    tops = plot_lines(fit(make(flux, 1.0))).axes[::2]
    tops.sort(key=lambda top: np.ptp(top.get_xlim()))
    assert np.ptp(tops[0].get_xlim()) < 60
    assert tops[0].get_ylim()[1] > 550
    assert tops[-1].get_ylim()[1] < 100


@pytest.mark.parametrize(
    ("axis", "label", "shown"),
    [
        (np.linspace(6e-7, 5e-7, N) * u.m, "Wavelength", u.AA),
        (np.linspace(1.43e9, 1.41e9, N) * u.Hz, "GHz", u.GHz),
        (np.linspace(-3e5, 3e5, N) * u.m / u.s, "Velocity", u.km / u.s),
        (np.arange(N) * u.pix, "Pixel", u.pix),
    ],
)
def test_other_axes_and_tiny_fluxes(axis, label, shown):
    figure = plot_lines(fit(make(1e-17 * FLUX, 1e-17, axis)))
    assert label in figure.axes[-1].get_xlabel()
    assert "10^{-16}" in figure.get_supylabel()
    values = axis.to_value(shown)
    expected, step = np.sort(values[[200, 450, 457, 700]]), abs(values[1] - values[0])
    assert_allclose(np.concatenate(centres(figure)), expected, atol=step, rtol=0)
    assert_components_make_the_model(figure)
    for top, own in zip(figure.axes[::2], centres(figure), strict=True):
        assert top.get_xlim()[0] < own[0] < top.get_xlim()[1]
        assert top.get_ylim()[0] < 5 < top.get_ylim()[1] < 20


def test_each_line_of_a_list_is_drawn_on_its_own_member():
    blue = make(FLUX, 1.0)
    red = make(FLUX[::-1], 1.0, (700 + np.arange(N) / 10) * u.nm).with_flux_unit(u.mJy)
    figure = plot_lines(fit(SpectrumList([blue, red])))
    assert [title[-3:] for title in titles(figure)] == [" 0)"] * 3 + [" 1)"] * 3
    assert centres(figure)[3] == pytest.approx([7199], abs=1)
    assert_components_make_the_model(figure)
    named = fit(SpectrumList([blue, red]), at={"a": 5200 * u.AA, "b": 7199 * u.AA})
    assert heading(plot_lines(named)) == ""


def test_a_collection():
    spectra = [make(FLUX, axis=(start + np.arange(N)) * u.AA) for start in (4000, 6000)]
    figure = plot_lines(fit(quietly(SpectrumCollection.from_spectra, spectra)))
    assert centres(figure)[3] == pytest.approx([6200], abs=1)
    assert_components_make_the_model(figure)


def cube_flux():
    """Each spaxel has one line, at a place of its own. That at [1, 0] is the brightest."""
    places = np.array([[60, 90, 120], [150, 180, 210]])
    levels = np.where(places == 150, 30, 10)
    return levels[..., None] + 30 * line(300, places[..., None], 5) + noise((2, 3, 300))


@pytest.mark.parametrize(
    ("options", "spaxel", "centre"),
    [
        ({}, "[1, 0]", 5150),
        ({"index": (0, 2)}, "[0, 2]", 5120),
        ({"index": (-1, -1)}, "[-1, -1]", 5210),
        ({"rows": [1]}, "[0, 1]", 5090),
    ],
)
def test_a_spaxel_of_a_cube(options, spaxel, centre):
    figure = plot_lines(fit(make(cube_flux(), 1.0)), **options)
    assert_allclose(centres(figure), [[centre]], atol=1)
    x, y = curves(figure.axes[0], "data")[0]
    assert x[y.argmax()] == pytest.approx(centre, abs=1)
    assert f"spaxel {spaxel}" in heading(figure)
    assert ("in other spectra" in heading(figure)) == ("rows" not in options)


def test_a_spectral_cube():
    from astropy.wcs import WCS

    spectral_cube = pytest.importorskip("spectral_cube")
    wcs = WCS(naxis=3)
    wcs.wcs.ctype, wcs.wcs.cunit = ["RA---TAN", "DEC--TAN", "WAVE"], ["deg", "deg", "m"]
    wcs.wcs.crval, wcs.wcs.cdelt = [10, 20, 4.999e-7], [1e-4, 1e-4, 1e-10]
    cube = spectral_cube.SpectralCube(np.moveaxis(cube_flux(), -1, 0) * u.Jy, wcs)
    figure = plot_lines(fit(cube), index=(0, 2))
    assert_allclose(centres(figure), [[5120]], atol=1)
    assert_components_make_the_model(figure)
