"""Each compiled piece against a library, or against plain linear algebra."""

import numpy as np
import pytest
import pywt
from helpers import noise
from numpy.testing import assert_allclose
from scipy import ndimage
from specutils_akf.numerics.mixture import signal_share

from specutils_akf.numerics import gaps, kalman, swt, windows, zero_phase
from specutils_akf.numerics.rebin import bin_edges, rebin


@pytest.mark.parametrize("name", ["haar", "db3", "sym8"])
def test_swt_is_pywavelets(name):
    values, wavelet = noise(128), pywt.Wavelet(name)
    bands = swt.forward(values, wavelet, 4)
    assert_allclose(bands[::-1], pywt.swt(values, name, 4, trim_approx=True), atol=1e-12)
    changed = [band * k for k, band in enumerate(bands)]
    assert_allclose(swt.inverse(changed, wavelet), pywt.iswt(changed[::-1], name), atol=1e-10)


@pytest.mark.parametrize("margin", [0, 3, 7, 8, 40])
def test_mirroring_is_numpys(margin):
    assert_allclose(windows.mirrored(noise(7), margin), np.pad(noise(7), margin, "symmetric"))


def test_boxcar_is_scipys():
    assert_allclose(
        windows.boxcar(noise(99), 16), ndimage.uniform_filter1d(noise(99), 16), atol=1e-12
    )


@pytest.mark.parametrize("moments", [2, 6, 12])
def test_zero_phase_filters_match_daubechies_and_invert(moments):
    taps = zero_phase.bank(moments).taps
    response = np.abs(np.fft.rfft(np.r_[taps[:0:-1], taps], 256))
    expected = np.abs(np.fft.rfft(pywt.Wavelet(f"db{moments}").dec_lo, 256)) / np.sqrt(2)
    assert_allclose(response, expected, atol=2e-3)
    values = noise(300)
    assert_allclose(
        zero_phase.merge(*zero_phase.split(values, taps, 2), taps, 2), values, atol=5e-3
    )


def test_level_noise_agrees_with_monte_carlo():
    bank, values = zero_phase.bank(6), np.convolve(noise(200_000), [0.6, 0.8])
    covariance = np.pad([1, 0.48], (0, zero_phase.LAGS - 2))
    for level in range(4):
        values, detail = zero_phase.split(values, bank.taps, level)
        assert detail.var() == pytest.approx(bank.detail_noise[level] @ covariance, rel=0.04)
        assert values.var() == pytest.approx(bank.smooth_noise[level] @ covariance, rel=0.04)


@pytest.mark.parametrize("stride", [1, 4, 64])
def test_the_smoother_gives_the_posterior_mean(stride):
    z, S, R = noise(40), np.exp(noise(40, 1)), np.exp(noise(40, 2))
    lag = np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
    prior = (-0.6) ** (lag // stride) * (lag % stride == 0) * np.sqrt(np.outer(S, S))
    expected = prior @ np.linalg.solve(prior + np.diag(R), z)
    assert_allclose(kalman.smooth(z, S, R, -0.6, stride), expected, atol=1e-12)


@pytest.mark.parametrize("signal", [0, 3, 9])
def test_the_mixture_recovers_a_known_share(signal):
    variance = np.where(np.arange(4000) < 2000, 1 + signal, 1)
    energy = variance * np.random.default_rng(0).chisquare(4, 4000) / 4
    share, _ = signal_share(energy, np.ones(4000))
    assert share.mean() == pytest.approx(np.mean(1 - 1 / variance), abs=0.07)
    assert share[:2000].mean() >= share[2000:].mean() - 0.005


def test_rebinning_conserves_flux():
    old, new = bin_edges(np.geomspace(1, 5, 90)), np.linspace(0, 1, 33)
    new = old[0] + new * np.ptp(old)
    density = 2 + noise(90)
    assert rebin(density, old, new) @ np.diff(new) == pytest.approx(density @ np.diff(old))


def test_a_long_gap_is_not_bridged_from_one_noisy_pixel():
    values, good = np.zeros(200), (np.arange(200) < 80) | (np.arange(200) >= 120)
    values[79] = 10
    assert gaps.bridge(values, good)[~good].max() < 0.6
