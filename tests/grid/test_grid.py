import astropy.units as u
import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from helpers import line, make, noise, rms
from numpy.testing import assert_allclose, assert_array_equal

from specutils_akf import akf_denoise
from specutils_akf.grid.layout import Stretch, stretches
from specutils_akf.grid.padding import padded
from specutils_akf.methods.base import Segment

N = 1500
AXES = {
    "linear": np.linspace(4000, 8000, N),
    "log": np.geomspace(4000, 8000, N),
    "descending": np.geomspace(8000, 4000, N),
    "erratic": np.sort(np.random.default_rng(0).uniform(4000, 8000, N)),
}


def truth(axis):
    return 1 + 0.2 * np.sin(axis / 100) - 0.5 * np.exp(-0.5 * ((axis - 6000) / 20) ** 2)


def test_layouts():
    even = np.arange(300.0)
    assert stretches(np.geomspace(1, 9, 300), 300, "auto") == [Stretch(0, 300)]
    assert stretches(np.delete(even, [50, 120, 121]), 297, "auto") == [Stretch(0, 297)]
    gap = even + 20 * (even >= 100)
    assert stretches(gap, 300, None) == [Stretch(0, 100), Stretch(100, 300)]
    assert stretches(-gap, 300, "resample") == [Stretch(0, 100, True), Stretch(100, 300, True)]
    jump = np.cumsum(np.where(even < 150, 1, 6.0))
    assert [abs(s.stop - 150) <= 1 for s in stretches(jump, 300, "auto")] == [True, False]
    assert stretches(jump, 300, "pad") == [Stretch(0, 300)]
    assert all(s.resample for s in stretches(AXES["erratic"], N, "auto") if s.stop - s.start > 200)


@pytest.mark.parametrize("n", [8, 100, 1024])
def test_padding_reaches_a_power_of_two_without_touching_the_data(n):
    result = padded(Segment(noise(n), None, np.ones(n, bool)), 30)
    assert np.log2(result.flux.size).is_integer()
    assert min(result.padding) >= 30
    assert_array_equal(result.flux[result.inside], noise(n))


@pytest.mark.parametrize("method", ["auto", "v2"])
@pytest.mark.parametrize("name", AXES)
@pytest.mark.parametrize("sigma", [0.1, None])
def test_resampling_denoises_as_well_as_padding(method, name, sigma):
    axis = AXES[name]
    source = make(truth(axis) + 0.1 * noise((12, N)), sigma, axis * u.AA)
    pad, rebinned = (akf_denoise(source, method=method, grid=g) for g in ("pad", "resample"))
    error = rebinned.data - truth(axis)
    # Conserving flux weights pixels by their width, which is noisier if that is erratic.
    assert rms(error) < (1.5 if name == "erratic" else 1.25) * rms(pad.data - truth(axis))
    widths = np.abs(np.gradient(axis))
    assert_allclose(rebinned.data @ widths, source.data @ widths, rtol=3e-3)
    if sigma:
        actual = error if method == "auto" else error - error.mean(axis=0)
        assert np.mean(np.abs(actual) < 2 * rebinned.uncertainty.array) > 0.93
        assert rms(rebinned.uncertainty.array) < 2 * rms(actual)


@pytest.mark.parametrize("name", ["log", "erratic"])
@pytest.mark.parametrize("grid", ["auto", "resample"])
def test_a_strong_narrow_line_survives_any_grid(name, grid):
    clean = 1 + line(N, 700, 4)
    source = make(clean + 1e-3 * noise(N), 1e-3, AXES[name] * u.AA)
    error = rms(akf_denoise(source, grid=grid).data - clean)
    assert error < (1e-3 if grid == "auto" else 5e-3)


@pytest.mark.parametrize("method", ["auto", "v2"])
def test_nothing_crosses_a_long_masked_run(method):
    mask = (np.arange(N) >= 700) & (np.arange(N) < 800)
    step = np.where(np.arange(N) < 750, 1.0, 10.0)
    result = akf_denoise(make(step, 0.1, mask=mask), method=method)
    assert_allclose(result.data[~mask], step[~mask], rtol=1e-10)


def test_a_short_stretch_is_returned_as_it_came():
    axis = (np.arange(203) + 50 * (np.arange(203) >= 200) + 5000) * u.AA
    with pytest.warns(AstropyUserWarning, match="3 usable pixels lie in stretches too short"):
        result = akf_denoise(make(noise(203), 1.0, axis))
    assert_array_equal(result.data[200:], noise(203)[200:])
    assert_array_equal(result.uncertainty.array[200:], 1)
