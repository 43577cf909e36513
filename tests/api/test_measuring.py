"""Measurements, against Monte Carlo."""

import tracemalloc
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.modeling.models import Gaussian1D
from astropy.nddata import InverseVariance
from astropy.utils.exceptions import AstropyUserWarning
from helpers import line, make, noise, quietly, sigma_of
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter
from specutils import SpectralRegion, SpectrumCollection, SpectrumList, analysis
from specutils.fitting import fit_lines

from specutils_akf import Measurement, akf_denoise, estimate_uncertainty, measure, reobserve

N = 1500
TRUTH = 12 * line(N, 700, 9)
REGION = SpectralRegion(5688 * u.AA, 5712 * u.AA)
NOISY = make(TRUTH + noise(N), 1.0, mask=np.arange(N) == 5, meta={"name": "a"})
FUNCTIONS = {
    "line_flux": lambda s: analysis.line_flux(s, REGION),
    "equivalent_width": lambda s: analysis.equivalent_width(s, 20 * u.Jy, REGION),
    "centroid": lambda s: analysis.centroid(s, REGION),
    "gaussian_sigma_width": lambda s: analysis.gaussian_sigma_width(
        s, SpectralRegion(5692 * u.AA, 5708 * u.AA)
    ),
    "fit_lines": lambda s: (
        fit_lines(s, Gaussian1D(10 * u.Jy, 5700 * u.AA, 4 * u.AA), window=REGION).mean.quantity
    ),
}


def total(spectrum):
    return spectrum.flux[690:711].sum()


def correlated(count, seed):
    white = noise((count, N + 1), seed)
    return 0.6 * white[:, 1:] + 0.8 * white[:, :-1]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_errors_of_specutils_functions_under_unstated_correlated_noise(name):
    function = FUNCTIONS[name]
    actual = u.Quantity([quietly(function, make(TRUTH + n, 1.0)) for n in correlated(300, 1)]).std()
    found = [
        quietly(measure, make(TRUTH + n), function, draws=40, seed=k).error
        for k, n in enumerate(correlated(8, 2))
    ]
    assert (u.Quantity(found).mean() / actual).to_value(u.one) == pytest.approx(1, abs=0.15)


def test_errors_of_few_counts():
    counts = np.random.default_rng(0).poisson(0.3, 4000)
    found = measure(make(counts, np.sqrt(counts)), lambda s: s.data.reshape(40, -1).sum(axis=1))
    assert_array_equal(found.value, counts.reshape(40, -1).sum(axis=1))
    assert found.error.mean() == pytest.approx(np.sqrt(30), rel=0.1)
    assert all(np.array_equal(s.data, np.round(s.data)) for s in reobserve(make(counts), 3))


@pytest.mark.parametrize("beam", [0, 1.5])
def test_the_error_of_an_aperture_sum(beam):
    def draw(seed):
        cube = gaussian_filter(noise((14, 14, 300), seed), (beam, beam, 0), mode="wrap")
        return cube / cube.std()

    def aperture(cube):
        return cube[4:10, 4:10].reshape(36, 30, 10).sum(axis=(0, 2))

    found = measure(make(draw(0)), lambda s: aperture(s.data), draws=20)
    assert found.error.mean() == pytest.approx(
        np.std([aperture(draw(k)) for k in range(20)]), rel=0.15
    )


def test_the_value_is_that_of_the_original_less_its_cosmic_rays():
    assert measure(NOISY, total, draws=5).value == total(NOISY)
    hit = make(NOISY.data + 500 * (np.arange(N) == 100), 1.0)
    with pytest.warns(AstropyUserWarning, match="1 spike"):
        assert abs(measure(hit, lambda s: s.data[100], draws=5).value) < 1
    assert measure(hit, lambda s: s.data[100], draws=5, spikes="keep").value == hit.data[100]


def test_the_function_gets_a_spectrum_like_the_callers_which_it_cannot_harm():
    def spy(spectrum):
        seen.append(
            (
                spectrum.flux.unit,
                spectrum.mask.sum(),
                dict(spectrum.meta),
                sigma_of(spectrum).mean(),
            )
        )
        spectrum.mask[:], spectrum.meta["name"], spectrum.data[:] = True, "b", 0
        return 1.0

    seen, source = [], make(NOISY.data, mask=NOISY.mask, meta={"name": "a"})
    measure(source, spy, draws=3)
    assert seen == [(u.Jy, 1, {"name": "a"}, pytest.approx(1, abs=0.1))] * 4
    assert_array_equal(source.data, NOISY.data)


def test_dicts_arrays_and_models_keep_names_and_units():
    found = measure(NOISY, lambda s: {"sum": total(s), "first": s.data[:3]}, draws=50)
    assert (found.error["sum"].unit, found.samples["first"].shape) == (u.Jy, (50, 3))
    assert found.table()["name"].tolist() == ["sum", "first[0]", "first[1]", "first[2]"]
    low, high = found.interval()["sum"]
    assert ((high - low) / 2 / found.error["sum"]).value == pytest.approx(1, abs=0.25)
    assert u.isclose(found.distribution()["sum"].pdf_median(), found.value["sum"])
    guess = Gaussian1D(10 * u.Jy, 5700 * u.AA, 4 * u.AA)
    fit = quietly(measure, NOISY, lambda s: fit_lines(s, guess, window=REGION), draws=10)
    assert set(fit.value) == {"amplitude", "mean", "stddev"}
    assert abs(fit.value["mean"] - 5700 * u.AA) < 4 * fit.error["mean"]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (5700.1234 * u.AA, 0.0456 * u.AA, "5700.123 ± 0.046 Angstrom"),
        (12345.0, 996.0, "12300 ± 1000"),
        (1.2345e-17, 6.7e-19, "(1.234 ± 0.067)e-17"),
        (3.0, 0.0, "3 ± 0"),
    ],
)
def test_it_prints_rounded_to_its_error(value, error, text):
    assert str(Measurement(value, error, None)) == text


def test_wild_draws_and_failures():
    def moody(spectrum, wild, failing):
        calls.append(1)
        if len(calls) in failing:
            raise RuntimeError(f"call {len(calls)}")
        return total(spectrum) * (1e6 if len(calls) in wild else 1)

    usual, calls = measure(NOISY, total), []
    with pytest.warns(AstropyUserWarning, match="failed on 3 of 200 .*call 7"):
        found = measure(NOISY, lambda s: moody(s, (3, 4, 5), (7, 8, 9)))
    assert (found.failed, found.distribution().n_samples) == (3, 197)
    assert u.isclose(found.error, usual.error, rtol=0.05)
    calls.clear()
    with pytest.raises(ValueError, match=r"too many .*RuntimeError: call 2\b"):
        measure(NOISY, lambda s: moody(s, (), range(2, 100)))


def test_the_functions_warnings_come_once():
    def loud(spectrum):
        warnings.warn(f"look at {spectrum.data[0]}", stacklevel=1)
        return total(spectrum)

    with pytest.warns(UserWarning, match="look at") as caught:
        measure(NOISY, loud, draws=20)
    assert len(caught) == 1


def test_it_is_seeded_and_its_draws_are_those_of_reobserve():
    first, again, other = (measure(NOISY, total, draws=4, seed=k).samples for k in (1, 1, 2))
    assert_array_equal(first, again)
    assert not np.any(first == other)
    assert_array_equal(first, u.Quantity([total(s) for s in reobserve(NOISY, 4, seed=1)]))


def test_trusted_errors_set_the_size_of_the_draws():
    understated = make(TRUTH + 3 * noise(N), 1.0)
    found, trusted = (quietly(measure, understated, total, trust_errors=t) for t in (False, True))
    assert [found.error.value, trusted.error.value] == pytest.approx(
        [3 * 21**0.5, 21**0.5], rel=0.2
    )


def test_memory_does_not_grow_with_the_draws():
    peaks = []
    for draws in (20, 20, 400):
        tracemalloc.start()
        measure(NOISY, total, draws=draws)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 100 * 8 * N


def test_denoising_is_refused_before_but_allowed_inside():
    for call in (lambda s: measure(s, total), lambda s: reobserve(s, 1), estimate_uncertainty):
        with pytest.raises(ValueError, match="has been denoised"):
            call(akf_denoise(NOISY))
    assert measure(NOISY, lambda s: total(akf_denoise(s)), draws=3).value == total(
        akf_denoise(NOISY)
    )


@pytest.mark.parametrize(
    ("function", "message"),
    [(3, "a function"), (lambda s: "x", "must return"), (lambda s: np.nan, "NaN on the original")],
)
def test_mistakes(function, message):
    with pytest.raises((TypeError, ValueError), match=message):
        measure(NOISY, function, draws=3)


def test_estimated_errors_follow_the_noise_and_leave_the_flux():
    sigma = np.linspace(1, 4, N)
    flux = (TRUTH + sigma * noise((2, N))).astype("f4")
    bare, wrong = make(flux), make(flux, uncertainty=InverseVariance(np.full((2, N), 0.3)))
    for source, tolerance in ((bare, 0.3), (wrong, 0.6)):
        result = quietly(estimate_uncertainty, source)
        assert_array_equal(result.data, flux)
        assert "akf" not in result.meta
        assert_allclose(sigma_of(result)[:, 100:-100] / sigma[100:-100], 1, atol=tolerance)
    assert type(result.uncertainty) is InverseVariance


@pytest.mark.parametrize("kind", [SpectrumList, SpectrumCollection.from_spectra])
def test_lists_and_collections(kind):
    source = kind([make(TRUTH + k * noise(N, k)) for k in (1, 3)])
    found = measure(source, lambda both: [total(both[k]) for k in range(2)], draws=100)
    assert found.error.value == pytest.approx(np.array([1, 3]) * 21**0.5, rel=0.3)
    assert type(reobserve(source, 2)[1]) is type(estimate_uncertainty(source)) is type(source)
