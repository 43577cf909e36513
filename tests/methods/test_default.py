"""The default method does no harm, and finds out what the noise is."""

import numpy as np
import pytest
from helpers import line, make, noise, rms
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

from specutils_akf import akf_denoise, denoise_array, simulate

STAR = simulate.star().data
N = STAR.size


@pytest.mark.parametrize("fwhm", [2.5, 3.3, 5, 7, 10])
@pytest.mark.parametrize("peak", [20, -20, 300])
@pytest.mark.parametrize(("sky", "stated"), [(0, False), (0, True), (5, True), (30, True)])
def test_a_line_keeps_its_flux_peak_and_centroid(fwhm, peak, sky, stated):
    n, centre = 2048, 1000.3
    sigma = np.sqrt(1 + sky * line(n, centre + 0.5, 3))
    profile = peak * sigma[1000] * line(n, centre, fwhm)
    draws = sigma * noise((40, n))
    flux = 100 + profile + np.vstack([draws, -draws])
    mean = denoise_array(flux, sigma if stated else None)[0].mean(axis=0) - 100
    near = np.flatnonzero(np.abs(np.arange(n) - centre) < 2 * fwhm)
    assert mean[near].sum() == pytest.approx(profile[near].sum(), rel=0.03)
    assert mean[950:1051].sum() == pytest.approx(profile.sum(), rel=0.03)
    assert mean[1000] == pytest.approx(profile[1000], rel=0.05)
    assert np.average(near, weights=mean[near]) == pytest.approx(centre, abs=0.05)


@pytest.mark.parametrize("fwhm", [2.5, 4, 7])
def test_a_line_that_a_sky_line_makes_marginal_keeps_its_flux(fwhm):
    n = 1024
    sigma, profile = np.sqrt(1 + 8 * line(n, 500.3, 3)), 20 * line(n, 500, fwhm)
    draws = sigma * noise((30, n))
    mean = denoise_array(profile + np.vstack([draws, -draws]), sigma)[0].mean(axis=0)
    assert mean[480:521].sum() == pytest.approx(profile.sum(), rel=0.03)
    assert mean[500] == pytest.approx(20, rel=0.05)


@pytest.mark.parametrize("sigma", [1.0, None])
@pytest.mark.parametrize("n", [1000, 4096])
def test_pure_noise_gives_no_features(sigma, n):
    left = denoise_array(10 + noise((400, n)), sigma)[0] - 10
    assert rms(left) < 0.12
    assert np.mean(np.abs(left).max(axis=1) > 2) < 0.01


@pytest.mark.parametrize("floor", [lambda c: c + 1.0, lambda c: np.maximum(c, 1.0)])
@pytest.mark.parametrize("sky", [0, 20])
def test_errors_from_few_counts_do_not_bias_the_flux(floor, sky):
    background = sky * (np.arange(N) % 100 < 2)
    counts = np.random.default_rng(0).poisson(4 + background, (20, N))
    flux, _ = denoise_array(counts - background, np.sqrt(floor(counts)))
    assert flux.mean() == pytest.approx(4, rel=0.01)
    assert rms(flux - 4) < 0.4


def test_zero_mean_sky_stays_at_zero():
    sigma = 1 + 4 * (np.arange(N) % 50 < 2)
    flux = denoise_array(sigma * noise((20, N)), sigma)[0]
    assert abs(flux.mean()) < 0.01
    assert rms(flux) < 0.15


@pytest.mark.parametrize("resolution", [2000, 10000, 20000])
@pytest.mark.parametrize("stated", [True, False])
def test_a_nearly_clean_spectrum_is_not_made_worse(resolution, stated):
    truth = simulate.star("cool", resolution=resolution).data
    draws = 1e-3 * noise((4, N))
    assert rms(denoise_array(truth + draws, 1e-3 if stated else None)[0] - truth) <= rms(draws)


@pytest.mark.parametrize("truth", [STAR, 1 + 50 * line(N, 900, 2.5), np.linspace(0, 1, N)])
def test_a_noise_free_spectrum_comes_back(truth):
    assert rms(denoise_array(truth)[0] - truth) < 1e-5


@pytest.mark.parametrize("n", [777, N])
def test_reversing_the_axis_reverses_the_result(n):
    sigma = 0.05 * (1 + 3 * (np.arange(n) % 70 < 2))
    flux, mask = STAR[:n] + sigma * noise(n), noise(n, 1) > 2
    forward = denoise_array(flux, sigma, mask)
    backward = denoise_array(flux[::-1], sigma[::-1], mask[::-1])
    assert_allclose(np.fliplr(backward), forward, rtol=1e-9)


def best_gaussian(flux, truth):
    return min(rms(gaussian_filter1d(flux, s) - truth) for s in np.geomspace(0.5, 30, 30))


def check(flux, sigma, truth=STAR, mask=None):
    """Denoise a stack; assert that it beats a tuned Gaussian, with honest errors."""
    result = akf_denoise(make(flux, sigma, mask=mask))
    assert rms(result.data - truth) < best_gaussian(flux, truth)
    assert 0.91 < np.mean(np.abs(result.data - truth) < 2 * result.uncertainty.array) < 0.99
    return result.meta["akf"]


@pytest.mark.parametrize("overstated", [0.5, 1, 3])
def test_misstated_errors_are_found(overstated):
    found = check(STAR + 0.05 * noise((6, N)), 0.05 * overstated)
    assert_allclose(found["noise_scale"], 1 / overstated, rtol=0.06)
    assert_allclose(found["noise_correlation"], 0, atol=0.1)


@pytest.mark.parametrize(
    "kernel", [[1, 1], [1, 4, 1], [1, 4, 4, 1], [1, 5, 8, 5, 1], [1, 1, 1], 0.4 ** np.arange(9)]
)
@pytest.mark.parametrize("convention", ["each pixel", "sums"])
def test_correlated_noise_is_found(kernel, convention):
    kernel = np.divide(kernel, np.linalg.norm(kernel))
    draws = np.array([np.convolve(row, kernel, "same") for row in noise((6, N))])
    found = check(STAR + 0.05 * draws, 0.05 * (1 if convention == "each pixel" else kernel.sum()))
    assert np.median(found["noise_correlation"]) == pytest.approx(kernel[1:] @ kernel[:-1], abs=0.1)


def test_correlated_noise_is_found_without_errors():
    draws = np.array([np.convolve(row, [0.6, 0.8], "same") for row in noise((6, N))])
    assert np.median(check(STAR + 0.1 * draws, None)["noise_correlation"]) == pytest.approx(
        0.48, abs=0.1
    )


@pytest.mark.parametrize(("resolution", "most"), [(10000, 0.1), (20000, 0.25)])
def test_a_line_forest_is_not_taken_for_correlated_noise(resolution, most):
    truth = simulate.star("cool", resolution=resolution).data
    clean = akf_denoise(make(truth + 0.01 * noise((10, N))))
    assert_allclose(clean.meta["akf"]["noise_correlation"], 0, atol=most)
    assert rms(clean.data - truth) < 0.01


@pytest.mark.parametrize(
    ("model", "variance"),
    [("constant", np.ones(N)), ("photon", STAR), ("drifting", 1 + 8 * np.linspace(-1, 1, N) ** 2)],
)
def test_the_noise_model_is_found_without_errors(model, variance):
    found = check(STAR + 0.04 * np.sqrt(variance) * noise((6, N)), None)
    assert np.sum(found["noise_model"] == model) >= 5


def test_sky_lines_count_for_less():
    sigma = 0.1 * (1 + 9 * (np.arange(N) % 20 < 2))
    flux = STAR + sigma * noise((4, N))
    even = denoise_array(STAR + 0.1 * noise((4, N)), 0.1)[0]
    assert rms(denoise_array(flux, sigma)[0] - STAR) < 1.3 * rms(even - STAR)


@pytest.mark.parametrize("share", [0.1, 0.3, 0.5, 0.8])
def test_scattered_missing_pixels(share):
    flux, mask = STAR + 0.1 * noise((6, N)), np.random.default_rng(1).random((6, N)) < share
    result, sigma = denoise_array(flux, 0.1, mask)
    rival = min(
        rms(np.divide(*gaussian_filter1d([flux * ~mask, 1.0 * ~mask], s, truncate=20)) - STAR)
        for s in (4, 5, 6, 7, 9, 12)
    )
    assert rms(result - STAR) < 1.03 * rival
    assert np.mean(np.abs(result - STAR) < 2 * sigma) > 0.9


@pytest.mark.parametrize("length", [8, 40, 150])
def test_errors_grow_in_a_gap(length):
    mask = np.arange(N) % 400 >= 400 - length
    result, sigma = denoise_array(STAR + 0.02 * noise(N), 0.02, mask)
    assert np.mean((np.abs(result - STAR) < 2 * sigma)[mask]) > 0.8


def test_options():
    source = make(STAR + 0.1 * noise(N), 0.1)
    usual, shallow = akf_denoise(source), akf_denoise(source, levels=1)
    assert (usual.meta["akf"]["method"], shallow.meta["akf"]["levels"]) == ("auto", 1)
    assert rms(shallow.data - STAR) > 1.5 * rms(usual.data - STAR)
    for name in ("haar", "sym4", "db20"):
        assert 0 < rms(akf_denoise(source, wavelet=name).data - usual.data) < 0.02
    with pytest.raises(ValueError, match="goes with method='v1'"):
        akf_denoise(source, engine="reference")


def test_a_long_spectrum_shows_no_seams():
    truth = np.tile(np.r_[STAR, STAR[::-1]], 8)
    flux = truth + 0.05 * noise(truth.size)
    result, sigma = denoise_array(flux, 0.05)
    short = rms(denoise_array(flux[: 2 * N], 0.05)[0] - truth[: 2 * N])
    assert rms(result - truth) < 1.03 * short
    assert np.abs((result - truth) / sigma).max() < 6


def test_a_weak_line_beside_a_giant_one_with_photon_noise():
    truth = 100 + 1e6 * line(N, 2000, 3) + 100 * line(N, 2040, 10)
    flux = np.random.default_rng(0).poisson(truth, (20, N))
    mean = denoise_array(flux, np.sqrt(flux))[0].mean(axis=0)
    assert mean[2040] == pytest.approx(truth[2040], rel=0.06)


def test_errors_that_are_wrong_by_a_varying_factor_are_corrected():
    actual = np.where(np.arange(N) < N // 2, 0.08, 0.03)
    check(STAR + actual * noise((6, N)), 0.15)


@pytest.mark.parametrize(
    ("where", "value"), [(np.s_[1000:1200], 1e10), (np.s_[::97], 1e10), (np.s_[::397], 1e-9)]
)
def test_extreme_errors_do_not_disturb_other_pixels(where, value):
    sigma = np.full(N, 0.05)
    sigma[where] = value
    result = denoise_array(STAR + np.minimum(sigma, 100) * noise(N), sigma)[0]
    usual = denoise_array(STAR + 0.05 * noise(N), 0.05)[0]
    assert rms((result - STAR)[sigma == 0.05]) < 1.1 * rms(usual - STAR)
    assert np.abs(result - STAR).max() < 1


@pytest.mark.parametrize("sigma", [0.05, None])
def test_zero_filling_is_not_taken_for_a_lack_of_noise(sigma):
    live = np.arange(N) > 2500
    result, error = denoise_array((STAR + 0.05 * noise(N)) * live, sigma)
    assert rms((result - STAR)[live]) < 0.02
    assert np.mean((np.abs(result - STAR) < 2 * error)[live]) > 0.9


def test_rare_counts_are_known_for_noise():
    counts = np.random.default_rng(0).poisson(0.03, N)
    result, error = denoise_array(counts, np.full(N, 0.03**0.5))
    assert np.mean(np.abs(result - 0.03) < 2 * error) > 0.8
    assert rms(result - 0.03) < 0.012


@pytest.mark.parametrize("kernel", [[1, 4, 4, 1], [1, 5, 8, 5, 1], [1, 3, 4, 3, 1]])
def test_smooth_noise_is_not_taken_for_signal(kernel):
    truth = simulate.star(resolution=2000).data
    draws = np.array([np.convolve(row, kernel, "same") for row in noise((8, N))])
    flux = truth + 0.4 * draws / np.linalg.norm(kernel)
    assert rms(denoise_array(flux, 0.4)[0] - truth) < 1.1 * best_gaussian(flux, truth)
