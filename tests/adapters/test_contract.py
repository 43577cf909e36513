"""What every method promises. A new row in the registry must be given settings here."""

import copy
import warnings
from concurrent.futures import ThreadPoolExecutor

import astropy.units as u
import numpy as np
import pytest
import specutils
from astropy.nddata import InverseVariance, StdDevUncertainty, VarianceUncertainty
from astropy.utils.exceptions import AstropyUserWarning
from astropy.wcs import WCS
from helpers import SPECUTILS_2, make, noise, rms, sigma_of, wavy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d
from specutils import Spectrum, SpectrumCollection, SpectrumList

import specutils_akf
from specutils_akf import available_methods, denoise, register_method

SETTINGS = {
    "auto": {},
    "v1": {},
    "v2": {},
    "box": {"width": 5},
    "median": {"width": 5},
    "gaussian": {"stddev": 2},
    "exponential": {"span": 4},
    "wiener": {"width": 7},
    "savgol": {"width": 7},
    "wavelet": {"levels": 2},
    "registered": {},
}
# These have a function, but no row.
FUNCTIONS = {"trapezoid": {"width": 3}, "convolution": {"kernel": [0.1, 0.2, 0.4, 0.2, 0.1]}}
SETTINGS |= FUNCTIONS
N = 600
FLUX = wavy(N) + 0.1 * noise(N)
WAVE = (5000 + np.arange(N)) * u.AA


@pytest.fixture(params=[*available_methods(), "registered", *FUNCTIONS])
def run(request):
    register_method("registered")(lambda flux: gaussian_filter1d(flux, 2))

    def call(spectrum, **options):
        if request.param in FUNCTIONS:
            function = getattr(specutils_akf, f"{request.param}_smooth")
            return function(spectrum, **SETTINGS[request.param], **options)
        return denoise(spectrum, request.param, **SETTINGS[request.param], **options)

    call.name = request.param
    return call


def test_it_denoises_and_says_how(run):
    result = run(make(FLUX, 0.1))
    assert rms(result.data - wavy(N)) < 0.085
    record = result.meta["akf"]
    assert (record["method"], record["version"]) == (run.name, specutils_akf.__version__)
    assert SETTINGS[run.name].items() <= record["settings"].items()


@pytest.mark.parametrize(
    "axis",
    [
        WAVE[::-1],
        np.geomspace(400, 900, N) * u.nm,
        np.linspace(100, 101, N) * u.GHz,
        np.linspace(5000, 5600, N + 1) ** 1.0 * u.AA,
    ],
    ids=["descending", "log", "frequency", "edges"],
)
def test_everything_but_the_flux_is_kept(run, axis):
    mask = np.arange(N) % 97 == 5
    source = Spectrum(
        flux=FLUX * u.mJy,
        spectral_axis=axis,
        uncertainty=VarianceUncertainty(np.full(N, 1e-8) * u.Jy**2),
        mask=mask,
        redshift=0.1,
        rest_value=5100 * u.AA,
        velocity_convention="optical",
        meta={"nested": {"list": [1]}},
    )
    before = copy.deepcopy(source)
    result = run(source)
    assert result.flux.unit == u.mJy
    assert result.spectral_axis.unit == axis.unit
    assert_array_equal(result.spectral_axis.value, source.spectral_axis.value)
    assert_array_equal(result.spectral_axis.bin_edges.value, source.spectral_axis.bin_edges.value)
    assert result.wcs is source.wcs
    assert (result.redshift, result.rest_value) == (source.redshift, 5100 * u.AA)
    assert result.velocity_convention == "optical"
    assert_array_equal(result.mask, mask)
    assert type(result.uncertainty) is VarianceUncertainty
    assert result.uncertainty.unit == u.Jy**2
    assert_allclose(sigma_of(result), sigma_of(run(make(FLUX, 0.1, axis, mask=mask))), rtol=1e-6)

    result.meta["nested"]["list"].append(2)
    result.mask[0] = True
    assert source.meta == before.meta
    assert_array_equal(source.mask, before.mask)
    assert_array_equal(source.data, before.data)
    assert_array_equal(source.uncertainty.array, before.uncertainty.array)


def test_spectrum1d_comes_back_as_itself(run):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # specutils 2 deprecates the class
        source = specutils.Spectrum1D(flux=FLUX * u.Jy, spectral_axis=WAVE)
    result = run(source)
    assert type(result) is specutils.Spectrum1D
    assert_array_equal(result.data, run(make(FLUX)).data)


@pytest.mark.parametrize("index", [0, 1, 2] if SPECUTILS_2 else [2])
def test_each_spectrum_of_a_cube_is_treated_alone(run, index):
    flux = wavy(200) * np.arange(1, 7).reshape(2, 3, 1) + 0.1 * noise((2, 3, 200))
    mask = noise(flux.shape, 1) > 2
    where = {"spectral_axis_index": index} if SPECUTILS_2 else {}
    moved = [np.moveaxis(a, -1, index) for a in (flux, mask)]
    result = run(make(moved[0], 0.1, WAVE[:200], mask=moved[1], **where))
    alone = run(make(flux[1, 2], 0.1, mask=mask[1, 2]))
    assert_allclose(np.moveaxis(result.data, index, -1)[1, 2], alone.data, atol=1e-5)
    assert_allclose(np.moveaxis(result.uncertainty.array, index, -1)[1, 2], sigma_of(alone), 1e-4)


def test_a_fits_wcs_is_kept(run):
    wcs = WCS(naxis=3)
    wcs.wcs.ctype, wcs.wcs.cunit = ["RA---TAN", "DEC--TAN", "WAVE"], ["deg", "deg", "m"]
    wcs.wcs.crval, wcs.wcs.cdelt = [10, 20, 5e-7], [1e-4, 1e-4, 1e-10]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # specutils 1 moves the axis, and says so
        source = Spectrum(flux=(1 + noise((100, 2, 3))) * u.Jy, wcs=wcs)
    result = run(source)
    assert result.flux.shape == source.flux.shape
    assert result.wcs.to_header() == source.wcs.to_header()


def test_lists_and_collections(run):
    members = [
        make(FLUX * k, 0.1 * k, WAVE + 700 * k * u.AA, mask=FLUX > 2.5, meta={"k": k})
        for k in (1, 2)
    ]
    listed = run(SpectrumList(members))
    collected = run(SpectrumCollection.from_spectra(members))
    assert (type(listed), type(collected)) == (SpectrumList, SpectrumCollection)
    for i, member in enumerate(members):
        alone = run(member)
        for result in (listed[i], collected[i]):
            assert_array_equal(result.data, alone.data)
            assert_array_equal(result.uncertainty.array, alone.uncertainty.array)
            assert_array_equal(result.spectral_axis.value, member.spectral_axis.value)
            assert (result.meta["k"], result.meta["akf"]["method"]) == (i + 1, run.name)


@pytest.mark.parametrize("dtype", ["i4", "u2", ">f8", ">f4", "f4"])
def test_any_real_dtype(run, dtype):
    counts = np.round(100 * FLUX)
    source = make(counts.astype(dtype), np.full(N, 10, dtype))
    source.data.flags.writeable = False
    assert_allclose(run(source).data, run(make(counts, 10.0)).data, rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-20, 1e20])
@pytest.mark.parametrize("sigma", [None, 0.1])
def test_scaling_scales_the_result(run, scale, sigma):
    flux = FLUX - 1.5  # so that v2 needs its offset
    plain = run(make(flux, sigma))
    scaled = run(make(flux * scale, sigma and sigma * scale))
    assert_allclose(scaled.data / scale, plain.data, atol=1e-7)
    if sigma:
        assert_allclose(scaled.uncertainty.array / scale, plain.uncertainty.array, rtol=1e-5)


def test_tiny_float32_errors_do_not_overflow(run):
    tiny = run(make((FLUX * 1e-19).astype("f4"), np.float32(1e-20)))
    assert_allclose(tiny.uncertainty.array * 1e19, sigma_of(run(make(FLUX, 0.1))), rtol=1e-2)


@pytest.mark.parametrize("value", [0.0, 3.0, -2e-17])
@pytest.mark.parametrize("sigma", [None, 0.1])
def test_a_constant_stays_constant(run, value, sigma):
    result = run(make(np.full(N, value), sigma, mask=np.arange(N) % 50 == 0))
    assert_allclose(result.data, value, rtol=1e-10, atol=0 if value else 1e-15)


@pytest.mark.parametrize("bad", [np.r_[0, 1, 300, N - 1], np.r_[200:330]], ids=["few", "long"])
def test_an_unusable_pixel_has_no_effect_and_comes_back_masked(run, bad):
    mask = np.isin(np.arange(N), bad)
    expected = run(make(FLUX, 0.1, mask=mask))
    assert np.isfinite(expected.data).all()
    assert np.isfinite(expected.uncertainty.array).all()
    wild = np.where(mask, 1e30, FLUX)
    for source in (
        make(wild, np.where(mask, 7, 0.1), mask=mask),
        make(np.where(mask, np.nan, FLUX), 0.1, mask=None),
        make(np.where(mask, -np.inf, FLUX), 0.1),
        *(make(wild, np.where(mask, s, 0.1)) for s in (0, -1, np.nan, np.inf)),
        make(wild, uncertainty=InverseVariance(np.where(mask, 0, 100.0))),
    ):
        result = run(source)
        assert_allclose(result.data, expected.data, rtol=1e-9)
        assert_allclose(sigma_of(result), sigma_of(expected), rtol=1e-7)
        assert_array_equal(result.mask, mask)


def test_integer_flags_keep_their_values(run):
    flags, flux = np.zeros(N, "i2"), FLUX.copy()
    flags[[10, 20]], flux[[20, 30]] = [4, 512], np.nan
    result = run(make(flux, mask=flags))
    assert result.mask.dtype == flags.dtype
    assert dict(zip(np.flatnonzero(result.mask), result.mask[result.mask != 0], strict=True)) == {
        10: 4,
        20: 512,
        30: 1,
    }


def test_spectra_with_no_usable_pixel_come_back_masked_with_one_warning(run):
    ivar = np.array([[0.0], [100], [0]]) * np.ones(N)
    source = make(np.tile(FLUX, (3, 1)), uncertainty=InverseVariance(ivar))
    with pytest.warns(AstropyUserWarning, match="4 spectra have no usable pixel") as caught:
        result = run(SpectrumList([source, source]))[0]
    assert len(caught) == 1
    assert_array_equal(result.data[0], FLUX)
    assert_array_equal(result.uncertainty.array[0], 0)
    assert result.mask.all(axis=1).tolist() == [True, False, True]


def test_zero_sigma_throughout_counts_as_none(run):
    with pytest.warns(AstropyUserWarning, match="sigma of zero"):
        result = run(make(FLUX, 0.0))
    blind = run(make(FLUX))
    assert_array_equal(result.data, blind.data)
    assert result.mask is None
    assert (result.uncertainty is None) == (blind.uncertainty is None) == (run.name != "auto")


def test_errors_agree_with_monte_carlo(run):
    sigma = np.linspace(0.05, 0.2, N)
    results = run(make(wavy(N) + sigma * noise((60, N)), sigma))
    actual = results.data.std(axis=0, ddof=1)
    reported = np.sqrt(np.mean(results.uncertainty.array**2, axis=0))
    if run.name == "auto":  # its errors are against the truth, and allow for unseen lines
        pulls = np.abs(results.data - wavy(N)) / results.uncertainty.array
        assert 0.63 < np.mean(pulls < 1) < 0.82
        assert 0.92 < np.mean(pulls < 2) < 0.99
    else:
        assert np.median(reported / actual) == pytest.approx(1, abs=0.15)


def test_keep_passes_the_uncertainty_through(run):
    source = make(FLUX, uncertainty=InverseVariance(np.linspace(0, 100, N)))
    result = run(source, uncertainty="keep")
    assert_array_equal(result.uncertainty.array, source.uncertainty.array)
    assert not np.shares_memory(result.uncertainty.array, source.uncertainty.array)
    assert_array_equal(result.data, run(source).data)
    assert run(make(FLUX), uncertainty="keep").uncertainty is None


def test_nothing_crosses_a_chip_gap_or_wraps_round(run):
    axis = WAVE + np.where(np.arange(N) < 250, 0, 40) * u.AA
    other = np.where(np.arange(N) < 250, FLUX, 50 * FLUX)
    assert_array_equal(
        run(make(other, 0.1, axis)).data[:250], run(make(FLUX, 0.1, axis)).data[:250]
    )
    ramp = np.linspace(1, 11, 4096)
    assert_allclose(run(make(ramp + 0.01 * noise(4096), 0.01)).data, ramp, atol=0.06)


def test_threads_get_the_same_result(run):
    source = make(FLUX, 0.1)
    expected = run(source)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(run, [source] * 8):
            assert_array_equal(result.data, expected.data)
            assert_array_equal(result.uncertainty.array, expected.uncertainty.array)


def test_mistakes_say_what_to_do(run):
    with pytest.raises(TypeError, match="denoise_array"):
        run(FLUX)
    with pytest.raises(TypeError, match="SpectrumList"):
        run([make(FLUX)])
    with pytest.raises(TypeError, match=r"specutils_akf\.read"):
        run("spectrum.fits")
    with pytest.raises(ValueError, match="at least"):
        run(make(FLUX[:3]))
    with pytest.raises(ValueError, match="'propagate', 'keep'"):
        run(make(FLUX), uncertainty="drop")
    with pytest.raises(TypeError, match=r"(no setting|keyword argument) 'colour'"):
        run(make(FLUX), colour=1)
    with pytest.raises(TypeError, match="StdDevUncertainty"):
        run(make(FLUX, uncertainty=np.ones(N)))


@pytest.mark.filterwarnings("ignore:.*(too short|no usable)")
@given(
    n=st.integers(8, 400),
    masked=st.sampled_from([0, 0.05, 0.5, 0.95]),
    exponent=st.integers(-25, 25),
    stated=st.booleans(),
    descending=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_any_length_mask_scale_and_order(run, n, masked, exponent, stated, descending, seed):
    rng, scale = np.random.default_rng(seed), 2.0 ** (3 * exponent)
    flux, mask = rng.normal(1, 0.3, n), rng.random(n) < masked
    axis = np.geomspace(400, 900, n) * u.nm
    uncertainty = StdDevUncertainty(np.full(n, 0.3 * scale)) if stated else None
    wild = np.where(mask & (not mask.all()), 1e6, flux) * scale
    result = run(
        make(wild, axis=axis[:: -1 if descending else 1], uncertainty=uncertainty, mask=mask)
    )
    plain = run(make(flux, 0.3 if stated else None, axis, mask=mask))
    assert_allclose(result.data / scale, plain.data, atol=1e-7)
    assert np.all(np.abs(plain.data - 1) < 3)
    assert_array_equal(result.mask, mask)
    if stated:
        assert np.all(np.isfinite(result.uncertainty.array) & (result.uncertainty.array > 0))
