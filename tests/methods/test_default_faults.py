"""The default method on what pipelines really deliver: spikes, soaring errors, arms, no errors."""

from pathlib import Path

import numpy as np
import pytest
import pywt
from astropy.utils.exceptions import AstropyUserWarning
from helpers import line, make, noise, observed, quietly, rms, shared, sigma_of
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d

from specutils_akf import akf_denoise, denoise_array, read, simulate
from specutils_akf.methods.default import network
from specutils_akf.methods.default.backend import NUMPY
from specutils_akf.methods.default.estimator import estimate
from specutils_akf.methods.default.prepare import Prepared, prepare
from specutils_akf.numerics import bands

STAR = simulate.star().data
N = STAR.size
X = np.arange(N)


def without_errors(spectrum):
    return make(
        spectrum.data, axis=spectrum.spectral_axis, mask=quietly(akf_denoise, spectrum).mask
    )


@pytest.mark.parametrize("case", range(4))
def test_the_shipped_inference_gives_what_torch_gave(case):
    with np.load(Path(__file__).with_name("torch_outputs.npz")) as stored:
        (flux, good, *sigma), expected = stored[f"input{case}"], stored[f"output{case}"]
    data, inside, unit, _ = prepare(flux, sigma[0] if sigma else None, good > 0)
    result = estimate(
        NUMPY, network.shipped("gaussian"), Prepared(*np.array(data, "f4")[:, None, None])
    )
    assert_allclose(result.removed[0, 0, inside], expected[0] / unit, atol=1e-3, rtol=1e-3)
    assert_allclose(np.exp(result.log_error[0, 0, inside]), expected[1] / unit, rtol=1e-3)
    assert_allclose(result.first.spike[0, 0, inside], expected[2], atol=1e-2)


@pytest.mark.parametrize("name", ["gaussian.npz", "poisson.npz"])
def test_the_weights_are_small_and_hold_only_numbers(name):
    path = Path(network.__file__).with_name(name)
    assert path.stat().st_size < 2e6
    with np.load(path, allow_pickle=False) as arrays:
        assert {arrays[name].dtype.kind for name in arrays} == {"f"}


def test_the_finest_level_has_daubechies_response():
    expected = np.abs(np.fft.rfft(pywt.Wavelet("db2").dec_hi, 512)[:256]) / np.sqrt(2)
    assert_allclose(bands.short_levels(256, 1)[0], expected, atol=1e-7)


@pytest.mark.parametrize(
    "where", [np.s_[-40:], np.s_[39::-1], np.s_[2000:2040], np.s_[-8:], np.s_[-300:]], ids=str
)
def test_soaring_errors_do_not_disturb_their_neighbours(where):
    truth, sigma = 100 + 10 * np.sin(X[:4000] / 60), np.ones(4000)
    sigma[where] = np.logspace(0, 6, sigma[where].size)
    near = (gaussian_filter1d(1.0 * (sigma > 1), 125) > 0) & (sigma == 1)
    assert rms((denoise_array(truth + sigma * noise((6, 4000)), sigma)[0] - truth)[:, near]) < 0.22


@pytest.mark.parametrize(
    ("folder", "pattern", "low", "high"),
    [("observed", "apVisit*", 15760, 15780), ("troublesome", "jwst_nircam*", 4.06, 4.13)],
)
def test_real_soaring_errors_leave_no_bias(folder, pattern, low, high):
    noisy = quietly(read, next(shared(folder).glob(pattern)))
    inside = (noisy.spectral_axis.value > low) & (noisy.spectral_axis.value < high)
    pulls = (quietly(akf_denoise, noisy).data - noisy.data)[inside] / sigma_of(noisy)[inside]
    assert abs(pulls.mean()) < 0.5


@pytest.mark.parametrize("stated", [True, False])
def test_two_arms_of_different_noise(stated):
    truth, blue = 1 + 0.5 * np.sin(X / 150), X < N // 2
    red = np.array([np.convolve(row, [1, 2, 1], "same") for row in noise((4, N), 1)]) / np.sqrt(6)
    sigma = np.where(blue, 0.6, 0.25)
    flux = truth + sigma * np.where(blue, noise((4, N)), red)
    error = denoise_array(flux, sigma if stated else None)[0] - truth
    assert max(rms(error[:, blue]) / 0.6, rms(error[:, ~blue]) / 0.25) < 0.2


def test_a_real_blue_arm_does_not_ring():
    noisy = quietly(read, shared("troublesome/ozdes_DES16C3bq.dat"))
    blue = noisy.spectral_axis.value < 5600
    assert rms(np.diff(akf_denoise(noisy).data[blue])) < 0.02 * rms(np.diff(noisy.data[blue]))


def test_real_spectra_without_errors_are_denoised():
    radio = quietly(read, shared("troublesome/class_n2hp_opha.fits"))
    assert akf_denoise(radio).data[0, :120].std() < 0.4 * radio.data[0, :120].std()
    star = quietly(read, observed("sdss_star*"))
    blind, usual = (quietly(akf_denoise, s) for s in (without_errors(star), star))
    assert rms(np.diff(blind.data)) < 1.2 * rms(np.diff(usual.data))


@pytest.mark.parametrize(
    "truth", [np.zeros(N), 20 * STAR, 30 * line(N, 900, 3)], ids=["flat", "star", "line"]
)
@pytest.mark.parametrize("sigma", [1.0, None])
@pytest.mark.parametrize("height", [50, -50, 1e5, 1e7])
def test_a_spike_is_noise(truth, sigma, height):
    source = make(truth + noise(N) + height * (X == 1500), sigma)
    with pytest.warns(AstropyUserWarning, match="1 spike .* pixel 1500 at 6500 Angstrom") as caught:
        result = akf_denoise(source)
    assert (len(caught), result.meta["akf"]["spikes"], result.mask) == (1, 1, None)
    assert np.abs(result.data - truth)[1490:1510].max() < 2.5


def test_spikes_can_be_masked_or_kept():
    source = make(noise(N) + 50 * (X == 1500), 1.0)
    assert np.flatnonzero(quietly(akf_denoise, source, spikes="mask").mask).tolist() == [1500]
    kept = akf_denoise(source, spikes="keep")
    assert (kept.meta["akf"]["spikes"], kept.data[1500]) == (0, pytest.approx(50, rel=0.06))
    with pytest.raises(ValueError, match="goes with method='auto'"):
        akf_denoise(source, method="v2", spikes="mask")


@given(
    height=st.sampled_from([6, 10, 20, 50, 1e3, 1e5, -10, -50]),
    centre=st.one_of(st.floats(300, 301), st.floats(-1, 2)),
    fwhm=st.floats(2, 2.5),
    sigma=st.sampled_from([1.0, None]),
    seed=st.integers(0, 100),
)
def test_a_line_two_pixels_wide_is_never_a_spike(height, centre, fwhm, sigma, seed):
    source = make(height * line(600, centre, fwhm) + noise(600, seed), sigma)
    assert akf_denoise(source).meta["akf"]["spikes"] == 0


SHAPES = {
    "step": 1.0 * (X > 2000),
    "staircase": X // 300 / 4,
    "sawtooth": X % 100 / 100,
    "fine sawtooth": X % 17 / 17,
    "square wave": 1.0 * (X % 40 < 20),
    "fringes": np.sin(X / 1.2),
    "beats": np.sin(X / 3) * np.sin(X / 47),
    "comb": sum(line(N, centre, 2.5) for centre in range(5, N, 12)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("sigma", [1.0, None])
@pytest.mark.parametrize("height", [3, 30, 1000])
def test_an_artificial_spectrum_comes_back_no_worse(shape, sigma, height):
    truth, draws = height * SHAPES[shape], noise((2, N))
    clean, error = quietly(denoise_array, truth + draws, sigma)
    if (shape, sigma) == ("square wave", None):  # its steps can pass for noise, as the errors say
        assert np.mean(np.abs(clean - truth) < 2 * error) > 0.95
    else:
        assert rms(clean - truth) <= 1.001 * rms(draws)


def test_no_flux_is_added():
    flux = STAR + 0.1 * noise(N)
    result = denoise_array(flux, 0.1)[0]
    assert flux.min() < result.min() < result.max() < flux.max()
    assert result.mean() == pytest.approx(flux.mean(), abs=3e-3)
    assert_array_equal(denoise_array(flux, 0.1)[0], result)
