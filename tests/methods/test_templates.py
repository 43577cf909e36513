"""Templates predict a spectrum, at a redshift that is found."""

import astropy.units as u
import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from helpers import line, make, noise, quietly, rms
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d
from specutils import Spectrum, SpectrumList
from specutils.utils.wcs_utils import vac_to_air

from specutils_akf import akf_denoise, denoise_array, plot_denoised, write
from specutils_akf.adapters import runner

C = 299792.458
REST = np.arange(3000, 6000, 0.8)
PLACES = np.random.default_rng(0).uniform(3000, 6000, (3, 250))
STRENGTHS = np.random.default_rng(1).lognormal(-0.7, 0.9, (3, 250))
SPECIES = np.array(
    [
        gaussian_filter1d(np.histogram(p, REST, weights=s)[0], 1.5)
        for p, s in zip(PLACES, STRENGTHS, strict=True)
    ]
)
REST = REST[1:] - 0.4


def member(seed):
    return np.exp(-np.random.default_rng(seed).lognormal(0, 0.4, 3) @ SPECIES)


TEMPLATES = [make(member(seed), axis=REST * u.AA) for seed in range(10, 22)]


def observed(z, snr, flux=None, blur=1.5, seed=0):
    axis = np.geomspace(3600, 5400, 1800) * (1 + z)
    truth = np.interp(
        axis / (1 + z), REST, gaussian_filter1d(member(0) if flux is None else flux, blur)
    )
    truth = snr * truth * np.linspace(0.6, 1.4, axis.size)
    return truth, make(truth + noise(axis.size, seed), 1.0, axis * u.AA)


@pytest.mark.parametrize(("z", "snr"), [(-0.003, 5), (0.0004, 3), (0.3, 10), (4.5, 40)])
def test_the_redshift_is_found_and_the_error_falls(z, snr):
    truth, noisy = observed(z, snr)
    result = akf_denoise(noisy, templates=TEMPLATES)
    found = result.meta["akf"]
    assert abs(found["redshift"] - z) < max(4 * found["redshift_error"], 3 / C * (1 + z))
    assert found["redshift_error"] < 60 / C * (1 + z)
    assert rms(result.data - truth) < 0.55 * rms(akf_denoise(noisy).data - truth)
    assert np.mean(np.abs(result.data - truth) < 2 * result.uncertainty.array) > 0.9
    assert found["template_share"] > 0.4


def test_redshift_errors_agree_with_monte_carlo():
    found = [
        akf_denoise(observed(0.1, 6, seed=k)[1], templates=TEMPLATES).meta["akf"] for k in range(30)
    ]
    assert 0.65 < rms([(f["redshift"] - 0.1) / f["redshift_error"] for f in found]) < 1.4


@pytest.mark.parametrize("blur", [0.01, 6])
def test_the_broadening_is_found(blur):
    truth, noisy = observed(0.1, 30, blur=blur)
    assert rms(akf_denoise(noisy, templates=TEMPLATES).data - truth) < 0.25


@pytest.mark.parametrize("snr", [3, 50])
def test_wrong_templates_change_nothing(snr):
    _, noisy = observed(0.1, snr, member(0)[::-1])
    with pytest.warns(AstropyUserWarning, match="no significant match") as caught:
        result = akf_denoise(noisy, templates=TEMPLATES)
    assert (len(caught), result.meta["akf"]["template_share"]) == (1, 0)
    assert np.isnan(result.meta["akf"]["redshift"])
    assert_array_equal(result.data, akf_denoise(noisy).data)


def test_nothing_significant_is_erased_or_painted_in():
    truth, noisy = observed(0.1, 30)
    deepest = 100 + np.argmax((gaussian_filter1d(truth, 20) - truth)[100:-100])
    for extra in (7 * line(1800, 300, 5), 7 * line(1800, deepest, 6)):
        changed = make(noisy.data + extra, 1.0, noisy.spectral_axis)
        before, after = (akf_denoise(s, templates=TEMPLATES).data for s in (noisy, changed))
        assert (after - before) @ extra / (extra @ extra) > 0.88


def test_emission_lines_without_a_continuum():
    lines = SPECIES[0] ** 3
    truth, noisy = observed(0.2, 30, lines / lines.max())
    result = akf_denoise(noisy, templates=make(1e-17 * lines, axis=REST * u.AA))
    assert result.meta["akf"]["redshift"] == pytest.approx(0.2, abs=1e-4)
    assert rms(result.data - truth) < 0.9 * rms(akf_denoise(noisy).data - truth)


def test_any_form_of_templates_and_of_axis(tmp_path):
    _, noisy = observed(0.1, 10)
    expected = akf_denoise(noisy, templates=TEMPLATES).data
    stack = make(1e9 * np.array([t.data[::-1] for t in TEMPLATES]), axis=REST[::-1] / 10 * u.nm)
    write(stack, tmp_path / "stack.fits")
    for templates in (
        stack,
        SpectrumList(TEMPLATES),
        tmp_path / "stack.fits",
        [str(tmp_path / "stack.fits")],
    ):
        assert_allclose(akf_denoise(noisy, templates=templates).data, expected, atol=0.02)
    hertz = make(noisy.data, 1.0, u.Quantity(noisy.spectral_axis).to(u.Hz, u.spectral()))
    assert_allclose(akf_denoise(hertz, templates=TEMPLATES).data, expected, atol=0.02)


def test_templates_that_cover_a_part_help_there_and_do_no_harm_elsewhere():
    truth, noisy = observed(0, 15)
    part = [make(t.data[REST < 4400], axis=REST[REST < 4400] * u.AA) for t in TEMPLATES]
    with_them, alone = (akf_denoise(noisy, templates=t).data - truth for t in (part, None))
    assert rms(with_them[:800]) < 0.7 * rms(alone[:800])
    assert rms(with_them[1000:]) < 1.05 * rms(alone[1000:])


def test_air_and_vacuum_are_reconciled_where_both_are_known():
    _, noisy = observed(0, 30)
    air = [make(t.data, axis=vac_to_air(REST * u.AA), meta={"medium": "air"}) for t in TEMPLATES]
    assert C * akf_denoise(noisy, templates=air).meta["akf"]["redshift"] == pytest.approx(84, abs=8)
    noisy.meta["medium"] = "vacuum"
    assert C * akf_denoise(noisy, templates=air).meta["akf"]["redshift"] == pytest.approx(0, abs=8)


def test_a_given_redshift_or_range_or_the_spectrums_own():
    _, noisy = observed(0.3, 10)
    own = Spectrum(flux=noisy.flux, spectral_axis=u.Quantity(noisy.spectral_axis), redshift=0.3)
    found = akf_denoise(noisy, templates=TEMPLATES, redshift=0.3).meta["akf"]
    assert (found["redshift"], found["redshift_error"]) == (pytest.approx(0.3, abs=1e-9), 0)
    found = akf_denoise(own, templates=TEMPLATES).meta["akf"]
    assert abs(found["redshift"] - 0.3) < 4 * found["redshift_error"] < 1e-3
    near, far = (
        quietly(akf_denoise, noisy, templates=TEMPLATES, redshift=z).meta["akf"]["redshift"]
        for z in ((0.2, 0.4), (0.4, 0.6))
    )
    assert near == pytest.approx(0.3, abs=1e-4)
    assert np.isnan(far)


@pytest.mark.parametrize("fork", [True, False])
def test_a_stack_in_worker_processes(monkeypatch, fork):
    rows = [observed(0.1, 10, seed=k)[1] for k in range(32)]
    stack = make([one.data for one in rows], 1.0, rows[0].spectral_axis)
    monkeypatch.setattr(runner, "WORTH_FORKING", 0)
    monkeypatch.setattr(runner, "WORTH_STARTING", 0)
    if not fork:
        monkeypatch.setattr("specutils_akf.parallel.can_fork", lambda: False)
    result = akf_denoise(stack, templates=TEMPLATES, workers=2)
    assert_allclose(result.meta["akf"]["redshift"], 0.1, atol=1e-4)
    assert_allclose(result.data[-1], akf_denoise(rows[-1], templates=TEMPLATES).data, atol=1e-4)


def test_few_counts_keep_their_sum():
    truth, like = observed(0, 1.5)
    counts = np.random.default_rng(0).poisson(truth)
    result = akf_denoise(make(counts, axis=like.spectral_axis), templates=TEMPLATES, redshift=0)
    assert result.meta["akf"]["template_share"] > 0
    assert result.data.sum() == pytest.approx(counts.sum())


def test_noisy_templates_are_warned_of_or_denoised():
    truth, noisy = observed(0.1, 10)
    flux = member(0) + 0.1 * noise(REST.size, 5)
    with pytest.warns(AstropyUserWarning, match="1 of the templates look noisy"):
        rough = akf_denoise(noisy, templates=make(flux, axis=REST * u.AA))
    clean = akf_denoise(noisy, templates=make(flux, 0.1, REST * u.AA))
    assert rms(clean.data - truth) < 1.02 * rms(rough.data - truth)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"templates": []}, "no usable template"),
        ({"templates": make(np.full(100, np.nan))}, "no usable template"),
        ({"templates": make(member(0), axis=REST * u.um)}, "No template covers"),
        ({"templates": make(member(0), axis=REST * u.pix)}, "need wavelengths"),
        ({"templates": member(0)}, "spectra or paths"),
        ({"templates": "absent.fits"}, "no such template"),
        ({"templates": TEMPLATES, "joint": True}, "cannot be combined"),
        ({"templates": TEMPLATES, "method": "v2"}, "only with method 'auto'"),
        ({"templates": TEMPLATES, "redshift": (1, 2, 3)}, "a pair"),
        ({"redshift": 0.1}, "goes with templates"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises((ValueError, TypeError, OSError), match=message):
        akf_denoise(observed(0, 10)[1], **options)


def test_plain_arrays_have_no_wavelengths():
    with pytest.raises(ValueError, match="needs wavelengths"):
        denoise_array(member(0), templates=TEMPLATES)


def test_a_plot_shows_the_prediction():
    truth, noisy = observed(0.1, 10)
    figure = plot_denoised(noisy, akf_denoise(noisy, templates=TEMPLATES), templates=TEMPLATES)
    (drawn,) = (one for one in figure.axes[0].lines if one.get_label() == "templates")
    assert rms(drawn.get_ydata() - truth) < 0.25


@pytest.mark.parametrize("scale", [2.0**-300, 2.0**300])
def test_the_scale_of_the_flux_does_not_matter(scale):
    noisy = observed(0.3, 10)[1]
    scaled = make(scale * noisy.data, scale, noisy.spectral_axis)
    results = [akf_denoise(one, templates=TEMPLATES).data for one in (noisy, scaled)]
    assert_allclose(results[1] / scale, results[0], rtol=1e-6)
