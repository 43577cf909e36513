"""The default is right or says so: unfamiliar noise, misstated errors and wild pixels."""

import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from helpers import line, noise, observed, quietly, rms, shared, sigma_of
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from specutils_akf import akf_denoise, denoise_array, read, simulate

N = 4096
X = np.arange(N)
BUMP = 3 * line(N, 2000, 90)


def covered(result, truth):
    return np.mean(np.abs(result[0] - truth) < 2 * result[1])


@pytest.mark.parametrize("sigma", [1.0, None])
@pytest.mark.parametrize("width", [3, 5, 9, 21])
def test_boxcar_smoothed_noise_is_removed(width, sigma):
    result = quietly(denoise_array, BUMP + uniform_filter1d(noise(N), width) * width**0.5, sigma)
    assert rms(result[0] - BUMP) < 0.6
    assert covered(result, BUMP) > 0.85


@pytest.mark.parametrize("width", [3, 10])
@pytest.mark.parametrize("sigma", [1.0, None])
def test_very_smooth_noise_is_warned_of_and_stated_errors_stay(width, sigma):
    smooth = gaussian_filter1d(noise(N), width)
    with pytest.warns(AstropyUserWarning, match="no noise that can be told") as caught:
        result = denoise_array(BUMP + smooth / smooth.std(), sigma)
    assert len(caught) == 1
    assert sigma is None or covered(result, BUMP) > 0.9


@pytest.mark.parametrize("snr", [3, 10, 40])
def test_denoising_twice_gains_no_false_precision(snr):
    places = np.random.default_rng(0).uniform(0, N, 80)
    truth = snr * (1 - sum(0.35 * line(N, centre, 7) for centre in places))
    assert covered(quietly(denoise_array, *denoise_array(truth + noise(N), 1.0)), truth) > 0.85


def test_a_constant_keeps_its_stated_error():
    with pytest.warns(AstropyUserWarning, match="no noise"):
        flux, sigma = denoise_array(np.full(500, 7.0), 1.0)
    assert_allclose([flux, sigma], [[7] * 500, [1] * 500], rtol=0.01)


@pytest.mark.parametrize(
    ("factor", "text"), [(3, "far more noise.*trust_errors"), (30, "far more"), (0.3, "far less")]
)
def test_noise_far_from_that_stated_gives_one_warning(factor, text):
    with pytest.warns(AstropyUserWarning, match=f"4 spectra have {text}") as caught:
        denoise_array(50 + factor * noise((4, 2000)), 1.0)
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("joint", [False, True])
def test_trusted_errors_keep_fine_structure_that_is_real(joint):
    truth = 100 + 3 * noise(1000, 1)
    flux = truth + noise((12, 1000))
    assert rms(quietly(denoise_array, flux, 1.0)[0] - truth) > 2
    result = denoise_array(flux, 1.0, trust_errors=True, joint=joint)
    assert rms(result[0] - truth) < (0.6 if joint else 1)
    assert covered(result, truth) > 0.9


def test_trusting_errors_that_are_right_costs_little():
    truth = 20 * simulate.star().data
    usual, trusted = (
        denoise_array(truth + noise(N), 1.0, trust_errors=t)[0] for t in (False, True)
    )
    assert rms(trusted - truth) < 1.04 * rms(usual - truth) < 0.4


@pytest.mark.parametrize("sigma", [1.0, None])
@pytest.mark.parametrize("value", [-9999, -1e30, 1e300])
@pytest.mark.parametrize("where", [np.s_[100], np.s_[0], np.s_[100:300], np.s_[7::9]], ids=str)
def test_fill_values_are_no_data(where, value, sigma):
    truth = 10 + 5 * line(1000, 500, 7)
    flux = truth + noise(1000)
    flux[where] = value
    with pytest.warns(AstropyUserWarning, match="stand for no data|spike") as caught:
        result = denoise_array(flux, sigma)
    assert len(caught) == 1
    assert rms(result[0] - truth) < 0.25
    assert result[1].max() < 2


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_flux_and_errors_of_any_size(scale):
    flux = 10 + noise(500)
    assert_allclose(
        np.divide(denoise_array(flux * scale, scale), scale), denoise_array(flux, 1.0), 1e-4
    )


@pytest.mark.parametrize("pixels", [8, 10, 30, 500])
def test_one_tiny_error_makes_nothing_larger(pixels):
    flux, sigma = noise((40, pixels)), np.where(np.arange(pixels) == pixels // 2, 0.002, 1)
    result = quietly(denoise_array, flux, sigma)[0]
    assert np.all(np.abs(result).max(axis=1) <= 1.1 * np.abs(flux).max(axis=1))


@pytest.mark.parametrize("width", [15, 31])
def test_a_smoothed_reference_gives_no_absorption_lines(width):
    flux = noise(32768) - uniform_filter1d(noise(32768, 1), width)
    clean, error = denoise_array(flux)
    assert clean.min() > -0.3
    assert np.mean(clean < -2 * error) < 0.002


def test_a_real_smoothed_reference():
    result = quietly(akf_denoise, read(shared("troublesome/gbt_smoothed_reference.fits")))
    detail = (result.data - uniform_filter1d(result.data, 501))[1000:-1000]
    assert np.nanmin(detail) > -0.5 * result.meta["akf"]["noise_sigma"]


def test_masked_pixels_far_from_lines_get_small_errors():
    flux = 10 + 3000 * line(N, 400, 3.5) + noise(N)
    flux[1500::50] = flux[1501::50] = flux[1502::50] = np.nan
    assert denoise_array(flux, 1.0)[1][1501::50].max() < 1


def test_a_real_galaxys_masked_pixels():
    result = quietly(akf_denoise, read(observed("sdss_galaxy*")))
    assert np.median(sigma_of(result)[result.mask]) < 2


@pytest.mark.parametrize("divided", [False, True])
def test_a_saturated_band_without_errors(divided):
    passed = 1e-3 + 1 / (1 + np.exp(np.clip((150 - np.abs(X - 2000)) / 10, -50, 50)))
    truth, sigma = (np.ones(N), 0.01 / passed**0.7) if divided else (passed, 0.2 * passed)
    flux = truth + sigma * noise(N)
    result = quietly(denoise_array, flux)[0]
    assert np.ptp(result) <= np.ptp(flux)
    assert rms((result - truth) / sigma.clip(0.01)) < 0.5
