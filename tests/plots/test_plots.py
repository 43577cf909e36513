import io

import astropy.units as u
import numpy as np
import pytest
from helpers import make, noise, wavy
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from specutils import SpectrumList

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
    drawn = {line.get_label(): line for line in top.lines}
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
    before, after = (line.get_ydata().std() for line in panels[0].lines)
    assert before == pytest.approx(0.1 / np.sqrt(2), rel=0.1)
    assert after < before / 5
