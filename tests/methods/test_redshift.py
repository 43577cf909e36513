"""The search for a redshift, and its evidence."""

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.utils.exceptions import AstropyUserWarning
from helpers import make, noise, quietly, rms, shared
from numpy.testing import assert_allclose
from specutils import Spectrum, SpectrumCollection, SpectrumList

from specutils_akf import TemplateSet, akf_denoise, find_redshift, plot_redshift, read

REST = np.geomspace(1000, 9000, 9000)
AXIS = np.geomspace(3800, 9200, 2500)


def lines(places, heights, kms):
    offsets = np.log(REST / np.c_[places]) * 3e5 / kms
    return np.array(heights) @ np.exp(-0.5 * offsets**2)


BALMER = lines([4341.7, 4862.7, 6564.6], [1, 2, 7], 120)
METALS = lines([3728.5, 4960.3, 5008.2, 6585.3, 6718.3], [3, 1.5, 4.5, 2, 1], 120)
BROAD = lines([1216, 1400, 1549, 1909, 2799, 4863], [3, 0.4, 1.5, 0.6, 0.5, 0.6], 2000)
GALAXY, QUASAR = 1 + BALMER + METALS, (1 + BROAD) * (REST / 3000) ** -1.5
TEMPLATES = [
    make(flux, axis=REST * u.AA, meta={"name": name})
    for name, flux in (("galaxy", GALAXY), ("quasar", QUASAR))
]


def observed(flux, z, snr, seed=0):
    truth = np.interp(AXIS / (1 + z), REST, flux)
    return make(snr * truth / np.median(truth) + noise(AXIS.size, seed), 1.0, AXIS * u.AA)


@pytest.mark.parametrize(("flux", "z", "name"), [(GALAXY, 0.2, "galaxy"), (QUASAR, 2.5, "quasar")])
@pytest.mark.parametrize("snr", [1, 30])
def test_the_redshift_and_the_template_are_found(flux, z, name, snr):
    found = find_redshift(observed(flux, z, snr), TEMPLATES)
    assert (found.template, found.probability > 0.95) == (name, True)
    assert abs(found.redshift - z) < 4 * found.error < 0.03
    trials, score = found.curve
    assert trials[score.argmax()] == pytest.approx(z, abs=0.02)


@pytest.mark.parametrize("snr", [1, 30])
def test_the_error_is_the_scatter_for_narrow_lines(snr):
    stack = make([observed(GALAXY, 0.2, snr, k).data for k in range(30)], 1.0, AXIS * u.AA)
    found = find_redshift(stack, TEMPLATES[0], redshift=(0, 0.5))
    assert 0.65 < rms((found.redshift - 0.2) / found.error) < 1.4
    assert found[3].redshift == found.redshift[3] == found[3].candidates["redshift"][0]


def test_noise_has_no_redshift():
    with pytest.warns(AstropyUserWarning, match="no significant match"):
        found = find_redshift(make(3 + noise((30, AXIS.size)), 1.0, AXIS * u.AA), TEMPLATES)
    assert np.isfinite(found.redshift).sum() <= 2


def test_a_broad_peak_does_not_get_the_narrow_prior_of_stars():
    template = make(1 + lines([5000], [0.2], 2000), axis=REST * u.AA)
    blank = make(0.5 + noise((40, AXIS.size)), 1.0, AXIS * u.AA)
    assert np.isfinite(quietly(find_redshift, blank, template).redshift).sum() <= 1


@pytest.mark.parametrize(("emission", "least"), [(0.5, 7), (3, 0)])
def test_emission_where_the_template_absorbs_gives_no_wrong_redshift(emission, least):
    stars = 1 - lines([4102.9, 4341.7, 4862.7, 6564.6], [0.3] * 4, 500)
    stars -= lines([3935, 4305, 4384, 5175, 5270, 5893], [0.1] * 6, 150)
    rows = [observed(stars + emission * BALMER, 0.2, 20, seed).data for seed in range(10)]
    found = quietly(find_redshift, make(rows, 1.0, AXIS * u.AA), make(stars, axis=REST * u.AA))
    assert not np.any(np.abs(found.redshift - 0.2) > 1e-3)
    assert np.isfinite(found.redshift).sum() >= least


def test_one_line_leaves_runners_up():
    single = observed(1 + lines([5000], [9], 120), 0.4, 1)
    found = quietly(
        find_redshift, single, make(1 + lines([2000, 6565], [9, 9], 120), axis=REST * u.AA)
    )
    assert np.isnan(found.redshift) or found.probability < 0.95
    assert_allclose(sorted(found.candidates["redshift"][:2]), [0.0663, 2.5], atol=1e-3)
    assert len(found.runners_up) == len(found.candidates) - 1


@pytest.mark.parametrize("snr", [1, 10])
def test_a_lone_line_is_secure_only_with_a_range_or_a_second_line(snr):
    lyman = lines([1216], [9], 120)
    template = make(1 + lyman + lines([1549], [1.5], 120), axis=REST * u.AA)
    both = observed(1 + lyman + lines([1549], [1.5], 120), 4, 5 * snr)
    assert find_redshift(both, template).redshift == pytest.approx(4, abs=1e-3)
    lone = observed(1 + lyman, 6, snr)  # the second line is out of view
    assert np.isnan(quietly(find_redshift, lone, template).redshift)
    assert find_redshift(lone, template, redshift=(5.5, 6.5)).redshift == pytest.approx(6, abs=1e-3)


def test_a_steep_response_that_was_not_calibrated():
    response = np.exp(-(((AXIS - 6300) / 1700) ** 4))
    rows = [observed(GALAXY, 0.2, 2, seed).data * response for seed in range(5)]
    found = find_redshift(make(rows, response, AXIS * u.AA), TEMPLATES)
    assert_allclose(found.redshift, 0.2, atol=1e-4)


def test_the_arms_of_one_object_are_scanned_together():
    whole = observed(GALAXY, 0.2, 2)
    arms = [make(whole.data[part], 1.0, AXIS[part] * u.AA) for part in np.split(np.arange(2500), 5)]
    found = find_redshift(SpectrumList(arms), TEMPLATES)
    assert found.redshift == pytest.approx(0.2, abs=1e-4)
    assert found.error == pytest.approx(find_redshift(whole, TEMPLATES).error, rel=0.25)


def test_a_list_of_objects_has_a_redshift_each():
    objects = SpectrumList([observed(GALAXY, 0.1, 5), observed(QUASAR, 2, 5)])
    assert_allclose(find_redshift(objects, TEMPLATES).redshift, [0.1, 2], atol=3e-3)


def test_eigenspectra_by_declaration_and_by_path(tmp_path):
    basis = np.array([GALAXY, BALMER - METALS])
    noisy, cards = observed(1 + 2 * METALS, 0.3, 10), {"RRTYPE": "GALAXY", "LOGLAM": 1}
    cards |= {"CRVAL1": 3.0, "CDELT1": np.log10(REST[1] / REST[0])}
    fits.writeto(tmp_path / "basis.fits", basis, fits.Header(cards))
    for given in (
        tmp_path / "basis.fits",
        TemplateSet(make(basis, axis=REST * u.AA), eigenspectra=True),
    ):
        assert find_redshift(noisy, given).redshift == pytest.approx(0.3, abs=3e-5)
        assert akf_denoise(noisy, templates=given).meta["akf"]["template_share"] > 0.3
    with pytest.warns(AstropyUserWarning, match="eigenspectra=True"):
        find_redshift(noisy, make(basis, axis=REST * u.AA))


def test_a_set_is_tried_only_in_its_own_range():
    near = TemplateSet(TEMPLATES[0], redshift=(0, 0.1))
    found = quietly(find_redshift, observed(GALAXY, 0.3, 10), near)
    assert np.all(found.candidates["redshift"] < 0.1001)


def test_stated_redshifts():
    noisy = observed(GALAXY, 0.25, 10)
    moved = Spectrum(GALAXY * u.Jy, 1.1 * REST * u.AA, redshift=0.1)
    assert find_redshift(noisy, moved).redshift == pytest.approx(0.25, abs=1e-4)
    stale = Spectrum(noisy.flux, AXIS * u.AA, radial_velocity=30 * u.km / u.s)
    assert find_redshift(stale, TEMPLATES).redshift == pytest.approx(0.25, abs=1e-4)
    fixed = find_redshift(observed(GALAXY, 1e-4, 10), TEMPLATES, redshift=30 * u.km / u.s)
    assert (fixed.redshift, fixed.error) == (pytest.approx(1e-4, rel=0.01), 0)


def test_a_collection_keeps_its_redshift():
    flux = np.array([observed(GALAXY, 0.25, 10, k).data for k in range(2)]) * u.Jy
    given = SpectrumCollection(flux, spectral_axis=np.array([AXIS, AXIS]) * u.AA)
    given.spectral_axis._radial_velocity = Spectrum(
        flux[0], AXIS * u.AA, redshift=0.25
    ).radial_velocity
    assert u.allclose(akf_denoise(given).spectral_axis.redshift, 0.25)
    assert_allclose(find_redshift(given, TEMPLATES).redshift, 0.25, atol=1e-4)


def test_the_plot_marks_the_best_match():
    found = find_redshift(observed(QUASAR, 2.5, 3), TEMPLATES)
    best = plot_redshift(found).axes[0].lines[1]
    assert best.get_xdata() == [found.redshift]
    assert "quasar" in best.get_label()


def test_an_extreme_emitter_whose_line_ratios_no_eigenspectrum_has():
    galaxy = read(shared("observed/sdss_galaxy_SHOC579.fits"))
    found = quietly(find_redshift, galaxy, shared("troublesome/spEigenGal.fits"))
    assert found.redshift == pytest.approx(0.0472, abs=2e-4)


def test_eigenspectra_do_not_match_the_residuals_in_sky_fibres():
    survey, bases = (dict(np.load(shared(f"survey/{n}.npz"))) for n in ("spectra", "templates"))
    sets = [
        TemplateSet(
            make(bases[name], axis=10 ** bases["loglam"] * u.AA), eigenspectra=True, redshift=z
        )
        for name, z in (("galaxy_basis", (-0.005, 1.2)), ("quasar_basis", (0.02, 6)))
    ]
    flux, sigma = (survey[key][survey["kind"] == "sky"].astype(float) for key in ("flux", "sigma"))
    sky = make(flux, sigma, 10 ** survey["loglam"] * u.AA, mask=~np.isfinite(sigma))
    assert np.isfinite(quietly(find_redshift, sky, sets).redshift).mean() <= 0.03
