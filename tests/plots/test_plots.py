import io

import astropy.units as u
import numpy as np
import pytest
from helpers import line, make, noise, wavy
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from specutils import SpectralRegion, SpectrumList

from specutils_akf import akf_denoise, box_smooth, plot_denoised, plot_levels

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
        assert "5120 Angstrom" in panel.get_title()
        assert_allclose(panel.images[0].get_array(), 0.82 * strength, rtol=0.03)
