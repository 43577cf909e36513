import io

import astropy.units as u
import numpy as np
import pytest
from astropy.wcs import WCS
from helpers import line, make, noise, quietly, wavy
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from specutils import SpectralRegion, Spectrum, SpectrumList

from specutils_akf import (
    akf_denoise,
    box_smooth,
    decompose,
    estimate_continuum,
    find_lines,
    plot_denoised,
    plot_levels,
)

MASK = np.arange(600) == 50
NOISY = make(wavy() + 0.1 * noise(600), 0.1, mask=MASK)


@pytest.fixture(autouse=True)
def _render():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).savefig(io.BytesIO())


def test_before_and_after():
    clean = akf_denoise(NOISY)
    top, bottom = plot_denoised(NOISY, clean).axes
    drawn = {one.get_label(): one for one in top.lines}
    assert_array_equal(drawn["denoised"].get_ydata(), clean.data)
    assert drawn["masked"].get_xdata().tolist() == [5050]
    assert len(top.collections) == 1
    assert_allclose(bottom.lines[0].get_ydata()[~MASK], ((NOISY.data - clean.data) / 0.1)[~MASK])
    assert "Jy" in top.get_ylabel()
    assert "Wavelength" in bottom.get_xlabel()


def test_stacks_lists_and_no_errors():
    stack = make(np.outer([1, 3, 2], NOISY.data), axis=np.linspace(90, 91, 600) * u.GHz)
    clean = box_smooth(stack, 5)
    for index, row in ((None, 1), (2, 2)):
        assert_array_equal(
            plot_denoised(stack, clean, index=index).axes[0].lines[1].get_ydata(), clean.data[row]
        )
    arms = SpectrumList([NOISY, NOISY])
    assert len(plot_denoised(arms, box_smooth(arms, 5)).axes[0].collections) == 2
    with pytest.raises(ValueError, match="index"):
        plot_denoised(stack, clean, index=3)
    with pytest.raises(ValueError, match="different shapes"):
        plot_denoised(NOISY, clean)


def test_lines_are_marked_on_their_own_side_of_the_continuum():
    noisy = make(20 + 8 * line(1500, 400, 6) - 8 * line(1500, 1000, 6) + noise(1500), 1.0)
    found = {"lines": find_lines(noisy), "continuum": estimate_continuum(noisy)}
    top = plot_denoised(noisy, akf_denoise(noisy), **found).axes[0]
    drawn = {one.get_label(): one for one in top.lines}
    assert_allclose(drawn["continuum"].get_ydata(), found["continuum"].data)
    assert_allclose(drawn["lines"].get_xdata(), [5400, 6000], atol=1)
    above, below = np.interp(drawn["lines"].get_ydata(), [0, 1], top.get_ylim())
    assert above > 25 > 15 > below


def test_the_model_of_the_chosen_spectrum_is_drawn():
    stack = make(20 + np.outer([8, 16], line(600, 300, 6)) + noise((2, 600)), 1.0)
    found = decompose(stack)
    top = plot_denoised(stack, found.denoised, index=0, model=found.model).axes[0]
    (model,) = (one for one in top.lines if one.get_label() == "model")
    assert_allclose(model.get_ydata(), found.model.data[0])
    with pytest.raises(ValueError, match="model has other pixels"):
        plot_denoised(stack, found.denoised, model=NOISY[:100])


def test_levels():
    panels = plot_levels(NOISY, method="v1", levels=3).axes
    assert [panel.get_ylabel() for panel in panels] == ["D0", "D1", "D2", "rest"]
    before, after = (one.get_ydata().std() for one in panels[0].lines)
    assert before == pytest.approx(0.1 / np.sqrt(2), rel=0.1)
    assert after < before / 5


def test_a_giant_line_runs_off_the_scale_and_is_marked():
    noisy = make(10 + 1e4 * line(2000, 700, 4) + noise(2000), 1.0)
    top = plot_denoised(noisy, akf_denoise(noisy)).axes[0]
    low, high = top.get_ylim()
    assert low < 7 < 13 < high < 30
    assert [m.get_xdata().tolist() for m in top.lines if m.get_label() == "off the scale"] == [
        [5700]
    ]


@pytest.mark.parametrize(
    "wanted", [(5200, 5100), [510, 520] * u.nm, SpectralRegion(5100 * u.AA, 5200 * u.AA)]
)
def test_a_spectral_range(wanted):
    top = plot_denoised(NOISY, box_smooth(NOISY, 5), spectral_range=wanted).axes[0]
    assert top.get_xlim() == pytest.approx((5100, 5200))


@pytest.mark.parametrize("wanted", [(1, 2), 5100, [1, 2] * u.K])
def test_a_range_that_shows_nothing_is_refused(wanted):
    with pytest.raises(ValueError, match="spectral_range"):
        plot_denoised(NOISY, box_smooth(NOISY, 5), spectral_range=wanted)


def test_the_title_names_the_object_and_stays_text():
    noisy = make(noise(100), meta={"header": {"OBJECT": r"$\broken{$ 1"}, "file": "a.fits"})
    assert plot_denoised(noisy, box_smooth(noisy, 5)).get_suptitle() == r"$\broken{$ 1, a.fits"


def test_long_spectra_take_several_rows_which_end_at_gaps():
    arms = SpectrumList(
        [make(noise(n), axis=(a + np.arange(n)) * u.AA) for a, n in ((3e3, 4500), (2e4, 5500))]
    )
    panels = plot_denoised(arms, box_smooth(arms, 5)).axes
    assert [panel.get_xlim() for panel in panels[::2]] == [(3000, 7499), (20000, 25499)]


def test_a_cube_shows_its_strongest_line_and_the_spaxel():
    strength = np.outer([1, 2, 9, 3], [1, 4, 2.0])
    noisy = make(1 + strength[..., None] * line(300, 120, 5) + 0.01 * noise((4, 3, 300)), 0.01)
    image, *maps = plot_denoised(noisy, akf_denoise(noisy)).axes[2:5]
    assert image.lines[0].get_xydata().tolist() == [[1, 2]]
    for panel in maps:
        assert "5120 Å" in panel.get_title()
        assert_allclose(panel.images[0].get_array(), 0.82 * strength, rtol=0.03)


def test_an_overview_shows_giant_lines_whole_and_masked_pixels_have_no_band():
    noisy = make(10 + 1e4 * line(2000, 700, 4) + noise(2000), 1.0, mask=np.arange(2000) == 703)
    top, _, overview = plot_denoised(noisy, akf_denoise(noisy)).axes
    assert overview.get_ylim()[1] > 1e4
    assert 5703 not in np.vstack([path.vertices for path in top.collections[0].get_paths()])[:, 0]


@pytest.mark.parametrize(
    ("axis", "first", "label"),
    [
        (np.linspace(5e-7, 6e-7, 100) * u.m, 5000, r"\mathring{A}"),
        (np.linspace(3e-6, 5e-6, 100) * u.m, 3, r"\mu"),
        (np.linspace(1.4e9, 1.5e9, 100) * u.Hz, 1.4, "GHz"),
        (np.linspace(2e3, 9e3, 100) * u.m / u.s, 2, "km"),
    ],
)
def test_units_are_those_that_people_read(axis, first, label):
    noisy = make(6e-12 + 1e-13 * noise(100), axis=axis)
    top, bottom = plot_denoised(
        noisy, box_smooth(noisy, 5), spectral_range=axis.value[[0, 50]]
    ).axes
    assert label in bottom.get_xlabel()
    assert "10^{-12}" in top.get_ylabel()
    assert (top.get_xlim()[0], np.mean(top.get_ylim())) == pytest.approx((first, 6), rel=0.02)


def test_neighbouring_orders_differ_in_shade():
    orders = SpectrumList(
        [make(noise(100), axis=(a + np.arange(100)) * u.AA) for a in (4000, 4160, 4080)]
    )
    lines = plot_denoised(orders, box_smooth(orders, 5)).axes[0].lines
    first, third, second = (one.get_color() for one in lines if one.get_label() == "denoised")
    assert first == third != second


def test_maps_have_sky_coordinates_and_avoid_a_masked_edge():
    wcs = WCS(naxis=3)
    wcs.wcs.ctype, wcs.wcs.cunit = ["RA---TAN", "DEC--TAN", "WAVE"], ["deg", "deg", "m"]
    wcs.wcs.crval, wcs.wcs.cdelt = [10, 20, 4.999e-7], [1e-4, 1e-4, 1e-10]
    flux = (5 * line(300, 120, 5) + 50 * line(300, 248, 3))[:, None, None] + 0.1 * noise(
        (300, 3, 4)
    )
    flux[250:] = np.nan
    cube = quietly(Spectrum, flux=flux * u.Jy, wcs=wcs)
    panel = plot_denoised(cube, box_smooth(cube, 3)).axes[3]
    assert "5120" in panel.get_title()
    rows, columns = panel.images[0].get_array().shape  # specutils 1 transposes a cube
    labels = {columns: panel.get_xlabel(), rows: panel.get_ylabel()}
    assert labels == {4: "Right ascension", 3: "Declination"}
