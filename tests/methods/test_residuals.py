"""No real line is erased and no flux is invented."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.modeling import fitting, models
from helpers import line, make, noise, quietly, rms, shared, sigma_of
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

from specutils_akf import akf_denoise, denoise_array, estimate_uncertainty, measure, read
from specutils_akf.methods.default import gaussian

SIGNALS = {
    "flat": lambda n, rng: np.zeros(n),
    "lines": lambda n, rng: sum(line(n, rng.uniform(0, n), rng.uniform(2, 30)) for _ in range(5)),
    "step": lambda n, rng: 1.0 * (np.arange(n) > rng.uniform(0, n)),
    "jagged": lambda n, rng: line(n, n / 2, 9) * rng.uniform(0.3, 1, n),
    "walk": lambda n, rng: np.cumsum(rng.normal(size=n)) / n**0.5,
}


@given(
    kind=st.sampled_from(sorted(SIGNALS)),
    pixels=st.integers(40, 1500),
    height=st.floats(0, 3).map(lambda power: 10**power),
    noise_kind=st.sampled_from(["white", "rising", "smoothed", "counts"]),
    masked=st.sampled_from([0, 0.1]),
    seed=st.integers(0, 99),
)
def test_what_is_removed_sums_as_noise_does(kind, pixels, height, noise_kind, masked, seed):
    rng = np.random.default_rng(seed)
    truth = height * SIGNALS[kind](pixels, rng)
    sigma = np.linspace(1, 4 if noise_kind == "rising" else 1, pixels)
    kernel = np.array([1, 2, 1] if noise_kind == "smoothed" else [1])
    flux = truth + sigma * np.convolve(rng.normal(size=pixels), kernel, "same") / np.linalg.norm(
        kernel
    )
    if noise_kind == "counts":
        flux, sigma = rng.poisson(np.abs(truth) + 1), np.sqrt(np.abs(truth) + 1)
    noisy = make(flux, sigma, mask=rng.random(pixels) < masked)
    clean = quietly(akf_denoise, noisy, spikes="keep")
    removed = np.where(clean.mask, 0, flux - clean.data)
    variance = np.maximum(sigma, sigma_of(quietly(estimate_uncertainty, noisy, spikes="keep"))) ** 2
    for width in (1, 3, 10, 30, pixels):
        total, allowed = (np.convolve(x, np.ones(width), "valid") for x in (removed, variance))
        assert np.abs(total / allowed**0.5).max() < 7 * kernel.sum() / np.linalg.norm(kernel)


def test_a_line_that_the_estimator_loses_is_put_back(monkeypatch):
    def losing(*arguments, real=gaussian.of_gaussian_noise):
        result = real(*arguments)
        result.flux[:] = gaussian_filter1d(result.flux, 40)
        return result

    monkeypatch.setattr("specutils_akf.methods.default.method.of_gaussian_noise", losing)
    with pytest.warns(UserWarning, match="put back"):
        clean, error = denoise_array(30 * line(800, 300, 6) + noise(800), 1.0)
    assert abs(clean[300] - 30) < 3 * error[300] < 5


def test_radio_lines_of_one_channel_stay_unless_removal_is_asked_for():
    flux = noise(300) + 40 * (np.arange(300) == 100)
    radio = make(flux, 1.0, np.linspace(100, 100.1, 300) * u.GHz)
    assert akf_denoise(radio).data[100] > 36
    assert quietly(akf_denoise, radio, spikes="remove").data[100] < 4
    assert quietly(akf_denoise, make(flux, 1.0)).data[100] < 4


@pytest.mark.parametrize("joint", [False, True])
def test_what_neighbours_share_is_no_cosmic_ray(joint):
    flux = noise((6, 6, 200))
    flux[..., 50] += 40
    flux[2, 3, 150] += 40
    clean = quietly(akf_denoise, make(flux, 1.0), joint=joint).data
    assert clean[..., 50].min() > 33
    assert clean[2, 3, 150] < 4


def test_a_real_radio_cube_keeps_its_peaks():
    noisy = read(shared("troublesome/alma_orion_methanol.fits"))
    axis = noisy.shape.index(41)
    before, after = (s.data.max(axis=axis) for s in (noisy, quietly(akf_denoise, noisy)))
    kept = (after / before)[before > 1]
    assert kept.min() > 0.6
    assert np.mean(kept > 0.9) > 0.95


@pytest.mark.parametrize("background", [0, 0.002])
def test_counts_that_lie_only_in_lines_keep_their_sum(background):
    rate = background + sum(8 * line(2000, centre, 4) for centre in range(200, 2000, 330))
    counts = np.random.default_rng(0).poisson(rate)
    clean = quietly(akf_denoise, make(counts * 1.0, np.sqrt(counts)))
    assert clean.data.sum() == pytest.approx(counts.sum(), rel=0.03)


@pytest.mark.parametrize("snr", [3, 10, 100])
def test_a_run_of_zeros_is_a_gap(snr):
    flux = snr + noise(1500)
    flux[700:760] = 0
    clean = quietly(akf_denoise, make(flux, 1.0))
    assert clean.mask[700:760].all()
    assert rms(clean.data[np.r_[690:700, 760:770]] - snr) < 0.4


def test_a_spectrum_does_not_depend_on_its_block():
    rng = np.random.default_rng(0)
    rows = np.array([20 * make_signal(500, rng) for make_signal in SIGNALS.values()])
    rows += noise(rows.shape)
    rows[0], rows[1, 90], rows[2, :40] = rng.poisson(0.5, 500), 500, np.nan
    together = quietly(denoise_array, rows)
    for k, row in enumerate(rows):
        assert_allclose(np.array(together)[:, k], quietly(denoise_array, row), atol=1e-3)


def test_a_fit_that_does_not_converge_is_no_measurement():
    def fitted(spectrum):
        start = models.Gaussian1D(1, 80, 30)
        return fitting.TRFLSQFitter()(start, np.arange(200), spectrum.data, maxiter=1).mean.value

    with pytest.raises(ValueError, match="converge"):
        measure(make(9 * line(200, 100, 8) + noise(200), 1.0), fitted, draws=10)


def test_the_callers_warning_filters_can_fail_a_draw():
    noisy = make(noise(200), 1.0)

    def picky(spectrum):
        if spectrum.data[0] > noisy.data[0] + 0.8:
            warnings.warn("too high", RuntimeWarning, stacklevel=1)
        return spectrum.data[0]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", RuntimeWarning)
        assert 0 < measure(noisy, picky, draws=60).failed < 30


@pytest.mark.parametrize(("shape", "most"), [((3,), 1.25), ((6,), 1.15), ((3, 4), 1.15)])
def test_the_noise_of_sky_lines_is_not_a_shared_feature(shape, most):
    sky = sum(5 * line(2000, centre, 2.5) for centre in range(40, 2000, 90))
    flux = (np.hypot(1, sky) * noise((12, 2000))).reshape(-1, *shape, 2000)
    together = [quietly(denoise_array, group)[0] for group in flux]
    alone = [quietly(denoise_array, row)[0] for row in flux.reshape(-1, 2000)]
    assert rms(np.array(together)) < most * np.hypot(rms(np.array(alone)), 0.15)
