import astropy.units as u
import numpy as np
import pandas as pd
import pytest
import pywt
from astropy import convolution
from helpers import make, noise, wavy
from numpy.testing import assert_allclose
from scipy import signal
from specutils import manipulation

import specutils_akf as akf
from specutils_akf import denoise, denoise_array, simulate

N = 1024
FLUX = wavy(N) + 0.1 * noise(N)
INNER = slice(64, -64)
EACH = [
    (akf.box_smooth, 5),
    (akf.median_smooth, 5),
    (akf.gaussian_smooth, 2),
    (akf.exponential_smooth, 4),
    (akf.wiener_smooth, 5),
    (akf.savgol_smooth, 11),
    (akf.wavelet_smooth, 3),
]


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *(("box_smooth", {"width": w}) for w in (1, 4, 5, 2.5)),
        *(("gaussian_smooth", {"stddev": s}) for s in (0.4, 3, 2.7)),
        ("median_smooth", {"width": 7}),
    ],
)
def test_agrees_with_specutils(name, arguments):
    ours, theirs = (getattr(m, name)(spectrum=make(FLUX), **arguments) for m in (akf, manipulation))
    assert_allclose(ours.data[INNER], theirs.data[INNER], rtol=1e-12)


@pytest.mark.parametrize(("width", "order"), [(19, 4), (5, 2), (7, 0), (1, 0)])
def test_savgol_agrees_with_scipy(width, order):
    result = akf.savgol_smooth(make(FLUX, 0.1), width, order=order)
    assert_allclose(result.data, signal.savgol_filter(FLUX, width, order), rtol=1e-9)


@pytest.mark.parametrize("span", [1, 4, 12.5])
def test_exponential_agrees_with_pandas(span):
    flux = np.where(np.arange(N) % 17 == 3, np.nan, FLUX)
    expected = pd.Series(flux).ewm(span=span).mean()
    assert_allclose(akf.exponential_smooth(make(flux), span).data, expected, rtol=1e-10)


def test_wiener_agrees_with_scipy():
    # SciPy pads with zeros, which inflates its noise estimate unless the ends are near zero.
    flux = FLUX - np.linspace(FLUX[:4].mean(), FLUX[-4:].mean(), N)
    result = akf.wiener_smooth(make(flux), 7)
    assert_allclose(result.data[INNER], signal.wiener(flux, 7)[INNER], atol=1e-3)


@pytest.mark.parametrize("mode", ["soft", "hard"])
@pytest.mark.parametrize("threshold", ["universal", "level"])
@pytest.mark.parametrize("undecimated", [True, False])
def test_thresholding_agrees_with_pywavelets(mode, threshold, undecimated):
    if undecimated:
        approximation, *details = pywt.swt(FLUX, "haar", 3, trim_approx=True)
    else:
        approximation, *details = pywt.wavedec(FLUX, "haar", level=3)
    bands = [approximation]
    for d in details:
        sigma = np.median(np.abs(d if threshold == "level" else details[-1])) / 0.6745
        bands.append(pywt.threshold(d, sigma * np.sqrt(2 * np.log(N)), mode))
    expected = (pywt.iswt if undecimated else pywt.waverec)(bands, "haar")
    result = akf.wavelet_smooth(
        make(FLUX), 3, mode=mode, threshold=threshold, undecimated=undecimated
    )
    # The undecimated medians differ by the few coefficients that PyWavelets wraps round.
    assert np.percentile(np.abs(result.data - expected)[INNER], 98) < (
        3e-3 if undecimated else 1e-12
    )


@pytest.mark.parametrize(("smooth", "size"), EACH)
class TestWhatUsersReport:
    def test_a_masked_spike_or_zero_ivar_leaves_a_flat_spectrum_flat(self, smooth, size):
        flux, sigma = np.ones(101), np.ones(101)
        flux[[0, 30, 60, 80]], sigma[60] = [np.nan, 1000, 1000, np.nan], np.inf
        result = smooth(make(flux, sigma, mask=np.arange(101) == 30), size)
        assert_allclose(result.data, np.ones(101), rtol=1e-12)

    def test_rows_never_mix(self, smooth, size):
        rows = np.array([[1.0], [100], [1e-17]]) * np.ones(51)
        for sigma in (None, 0.1 * rows):
            assert_allclose(smooth(make(rows, sigma), size).data, rows, rtol=1e-12)

    def test_a_numpy_integer_is_a_width(self, smooth, size):
        assert_allclose(smooth(make(FLUX), np.int32(size)).data, smooth(make(FLUX), size).data)

    @pytest.mark.parametrize("bad", [0, -3, np.nan, "5", True, 1 * u.kg])
    def test_a_bad_width_is_named(self, smooth, size, bad):
        with pytest.raises(ValueError, match=r"width|stddev|span|levels"):
            smooth(make(FLUX), bad)


def test_a_box_of_five_divides_sigma_by_root_five():
    assert_allclose(akf.box_smooth(make(FLUX, 1.0), 5).uncertainty.array[2:-2], 0.4472136)


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("box", {"width": 6}),
        ("gaussian", {"stddev": 2}),
        ("exponential", {"span": 5}),
        ("savgol", {"width": 9}),
    ],
)
def test_linear_errors_are_exact_with_masks_and_at_the_ends(method, settings):
    n = 60
    sigma, mask = np.linspace(1, 3, n), np.isin(np.arange(n), [0, 20, 21, 22, 40, 57])
    responses = denoise_array(np.diag(sigma), None, mask, method=method, **settings)[0]
    reported = denoise_array(np.zeros(n), sigma, mask, method=method, **settings)[1]
    assert_allclose(reported, np.linalg.norm(responses, axis=0), rtol=1e-10)


@pytest.mark.parametrize("sigma", [0.2, 0.03])
@pytest.mark.parametrize(
    ("method", "settings"),
    [
        *(("median", {"width": w}) for w in (3, 15)),
        ("wiener", {"width": 15}),
        ("wavelet", {"levels": 4, "mode": "hard"}),
        ("wavelet", {"levels": 4, "threshold": "level"}),
    ],
)
def test_other_errors_agree_with_monte_carlo_on_a_star(method, settings, sigma):
    flux = simulate.star().data[:N] + sigma * noise((100, N))
    scatter = denoise_array(flux, method=method, **settings)[0].std(axis=0)
    reported = denoise_array(flux[:4], sigma, method=method, **settings)[1]
    assert np.median(reported / scatter) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("smooth", [akf.median_smooth, akf.wiener_smooth, akf.savgol_smooth])
def test_an_even_window_is_refused(smooth):
    with pytest.raises(ValueError, match="use 7 or 9"):
        smooth(make(FLUX), 8)


LINEAR = (5000 + 0.5 * np.arange(N)) * u.AA
LOG = 4000 * np.exp(np.arange(N) * 200 / 299792.458) * u.AA


@pytest.mark.parametrize(
    ("axis", "width"),
    [
        (LINEAR, 2.5 * u.AA),
        (LINEAR[::-1], 0.25 * u.nm),
        (LINEAR + 30 * u.AA * (np.arange(N) > 500), 2.5 * u.AA),
        (LOG, 1000 * u.km / u.s),
        (LOG.to(u.THz, u.spectral()), 1e6 * u.m / u.s),
        (LOG, 5 * u.pix),
    ],
)
@pytest.mark.parametrize("method", ["box", "median"])
def test_a_width_with_a_unit(axis, width, method):
    source = make(FLUX, axis=axis)
    assert_allclose(
        denoise(source, method, width=width).data, denoise(source, method, width=5).data
    )


def test_a_width_with_a_unit_needs_even_pixels():
    with pytest.raises(ValueError, match="pixel size varies too much"):
        akf.box_smooth(make(FLUX, axis=LOG), 10 * u.AA)


@pytest.mark.parametrize(
    ("name", "argument"),
    [
        ("trapezoid_smooth", 3),
        ("trapezoid_smooth", 2.5),
        ("convolution_smooth", convolution.Gaussian1DKernel(2)),
        ("convolution_smooth", np.array([1.0, 5, 2])),
        ("convolution_smooth", np.array([-3.0, 12, 17, 12, -3])),
    ],
)
def test_specutils_other_smoothers_need_only_the_import_changed(name, argument):
    source = make(5 + noise(300))
    ours, theirs = (getattr(m, name)(source, argument) for m in (akf, manipulation))
    np.testing.assert_allclose(ours.data[10:-10], theirs.data[10:-10])


@pytest.mark.parametrize("kernel", [[1, 1], [[1] * 3] * 3, [-1, 2, -1], "box", [1, np.nan, 1]])
def test_a_kernel_that_cannot_smooth_is_refused(kernel):
    with pytest.raises(ValueError, match="kernel must"):
        akf.convolution_smooth(make(noise(300)), kernel)
