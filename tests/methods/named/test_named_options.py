"""The options that go with named lines, their units, and spectra with parts missing."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from line_scenes import FWHM_PER_SIGMA
from methods.named.named_scenes import (
    F_LAMBDA,
    GREEN,
    HA,
    HB,
    IRON,
    KMS,
    N2,
    O3,
    OPTICAL,
    RED,
    RED_FLUXES,
    REST,
    S2A,
    S2B,
    STELLAR,
    C,
    gas,
    gaussian,
    iron,
    log_axis,
    measured,
    named,
    noisy,
    pulls,
)
from numpy.testing import assert_array_equal
from pytest import approx
from scipy.special import voigt_profile

from specutils_akf import decompose, find_lines

NEBULA = 10 + gas(RED, RED_FLUXES)
CONVENTIONS = {
    "radio": u.doppler_radio,
    "optical": u.doppler_optical,
    "relativistic": u.doppler_relativistic,
}


def receding(convention, speed):
    """A line whose velocity in a convention is ``speed``, by astropy's equivalencies."""
    rest = REST["He I 5876"] * u.AA
    centre = (speed * KMS).to_value(u.AA, CONVENTIONS[convention or "relativistic"](rest))
    wave = log_axis(5700, 6200, 50)
    truth = 10 + 500 * gaussian(wave, centre, 100)
    stated = {"velocity_convention": convention, "rest_value": rest} if convention else {}
    return noisy(wave, truth, **stated)


@pytest.mark.filterwarnings("ignore:.*stated redshift")
@pytest.mark.parametrize("convention", [*CONVENTIONS, None])
def test_a_velocity_is_in_the_convention_of_the_axis(convention):
    # At this speed the conventions are 27 km/s apart.
    rows = measured(receding(convention, 4000), named("He I 5876"), tolerance=6000 * KMS)
    assert rows["He I 5876"]["velocity"] == approx(4000, abs=5)


@pytest.mark.parametrize("convention", [*CONVENTIONS, None])
def test_a_redshift_given_as_a_velocity_is_in_the_convention_of_the_axis(convention):
    rows = measured(receding(convention, 4000), named("He I 5876"), redshift=4000 * KMS)
    assert rows["He I 5876"]["velocity"] == approx(0, abs=5)


@pytest.mark.parametrize(
    "resolution",
    [
        1500,
        C / 1500 * KMS,
        REST[HA] / 1500 * u.AA,
        REST[HA] / 15000 * u.nm,
        np.full(RED.size, 1500),
        RED / 1500 * u.AA,
        lambda axis: axis / 1500,
    ],
    ids=["power", "velocity", "Angstroms", "nm", "powers", "widths", "function"],
)
def test_each_form_of_the_resolution_is_taken_out_of_the_dispersion(resolution):
    observed = np.hypot(70, C / 1500 / FWHM_PER_SIGMA)
    row = measured(noisy(RED, 10 + 3 * gas(RED, RED_FLUXES, observed)), resolution=resolution)[HA]
    assert row["dispersion"] == approx(70, abs=4)
    assert row["fwhm"] == approx(FWHM_PER_SIGMA * observed * REST[HA] / C, rel=0.02)


def test_a_resolution_that_changes_along_the_axis_gives_each_line_its_width():
    def power(axis):
        return 800 + (u.Quantity(axis, u.AA).value - 4700)

    fluxes = {HB: 30, HA: 900, S2A: 300}
    sigmas = {name: np.hypot(60, C / power(REST[name]) / FWHM_PER_SIGMA) for name in fluxes}
    truth = 10 + sum(gas(OPTICAL, {name: fluxes[name]}, sigmas[name]) for name in fluxes)
    rows = measured(noisy(OPTICAL, truth), named(*fluxes), resolution=power)
    assert [rows[name]["dispersion"] for name in fluxes] == approx([60] * 3, abs=4)


def test_an_unresolved_line_has_no_dispersion_and_is_as_wide_as_the_instrument():
    row = measured(noisy(RED, 10 + gas(RED, RED_FLUXES, 97)), resolution=FWHM_PER_SIGMA * 100 * KMS)
    assert row[HA]["dispersion"] == approx(0, abs=0.5)
    assert 5 < row[HA]["dispersion_error"] < 40
    assert row[HA]["fwhm"] == approx(FWHM_PER_SIGMA * 100 * REST[HA] / C, rel=0.002)


def test_the_resolution_is_taken_out_of_the_dispersion_of_a_star():
    spectrum = noisy(STELLAR, iron(sigma=np.hypot(2, 3)), 0.003)
    rows = measured(spectrum, named(*IRON), resolution=FWHM_PER_SIGMA * 3 * KMS)
    assert [row["dispersion"] for row in rows.values()] == approx([2] * len(IRON), abs=0.25)


def test_a_given_continuum_is_used_for_gas_without_stellar_absorption():
    lines = gas(GREEN, {HB: 200, O3: 300, "[O III] 4959": 100})
    plain = measured(noisy(GREEN, 50 + lines), continuum=50 * F_LAMBDA)[HB]
    assert plain["flux"] == approx(200, abs=10)
    assert plain["rest_equivalent_width"] == approx(-plain["flux"] / 50, rel=1e-3)
    stars = 1 - 2 * voigt_profile(GREEN - REST[HB], 2, 7)
    assert measured(noisy(GREEN, 50 * stars + lines), continuum=50 * F_LAMBDA)[HB]["flux"] < 185


def test_a_continuum_of_zero_gives_fluxes_and_no_equivalent_widths():
    row = measured(noisy(RED, NEBULA - 10), continuum=0)[HA]
    assert row["flux"] == approx(300, abs=12)
    assert np.isnan(row["rest_equivalent_width"])


def test_a_given_continuum_is_used_for_a_star():
    spectrum, name = noisy(STELLAR, iron(), 0.003, unit=u.one), next(iter(IRON))
    right, high = (
        measured(spectrum, named(*IRON), continuum=level, profile="gaussian")[name]
        for level in (1, 1.008)
    )
    assert right["rest_equivalent_width"] == approx(0.05, rel=0.03)
    assert high["rest_equivalent_width"] > right["rest_equivalent_width"] + 0.0005


SCENES = {
    "gas": (RED, NEBULA + gas(RED, {HA: 900}, 1300), 1.0, named(HA, N2, S2A, S2B)),
    "star": (STELLAR, iron(), 0.005, named(*IRON)),
    "other": (RED, 30 - 400 * gaussian(RED, 6600, 400), 1.0, {"mine": 6600 * u.AA}),
}


@pytest.mark.parametrize("scene", SCENES)
def test_decompose_has_the_table_of_find_lines_and_leaves_noise_around_the_names(scene):
    wave, truth, sigma, at = SCENES[scene]
    spectrum = noisy(wave, truth, sigma)
    found, table = decompose(spectrum, at=at), find_lines(spectrum, at=at)
    assert found.lines.colnames == table.colnames
    for column in table.colnames:
        assert_array_equal(np.asarray(found.lines[column]), np.asarray(table[column]), column)
    near = np.abs(np.arange(wave.size) - table["line_center_index"][:, None]).min(axis=0) < 20
    residuals = (spectrum.flux - found.model.flux).value[near] / sigma
    assert np.sqrt(np.mean(residuals**2)) == approx(1, abs=0.3)
    assert np.abs(found.model.flux.value - truth)[near].max() < 2 * sigma


def test_the_other_columns_of_a_list_come_through_for_each_spectrum():
    at = QTable({"name": [S2A, HA], "wave_vacuum": [REST[S2A], REST[HA]] * u.AA})
    at["note"], at["energy"] = ["density", "stars"], [1.8, 12.1] * u.eV
    table = find_lines(noisy(RED, NEBULA, draws=2), at=at)
    assert table.colnames[-2:] == ["note", "energy"]
    assert table["note"].tolist() == ["density", "stars"] * 2
    assert table["energy"].to_value(u.eV).tolist() == [1.8, 12.1] * 2
    assert table["flux"].value == approx([80, 300] * 2, abs=15)


@pytest.mark.parametrize(
    "tolerance", [50, -5 * KMS, 4e4 * KMS, np.nan * KMS, 2 * u.AA, "wide", [1, 2] * KMS], ids=str
)
def test_a_tolerance_must_be_one_modest_velocity(tolerance):
    with pytest.raises(ValueError, match=r"tolerance=.* takes a velocity under 30,000 km/s.*; got"):
        measured(noisy(RED, NEBULA), tolerance=tolerance)


@pytest.mark.parametrize(
    ("resolution", "message"),
    [
        ("high", "got 'high' for 499 pixels"),
        (3 * u.kg, "got <Quantity 3. kg>"),
        ([1000, 2000], r"got the shape \(2,\) for 499 pixels"),
        (lambda axis: [1000, 2000], "for 499 pixels"),
        *[(one, "must be finite, and over 5") for one in (0, -100, 2.5, np.nan, np.inf, 0 * KMS)],
    ],
)
def test_a_wrong_resolution_is_explained(resolution, message):
    with pytest.raises(ValueError, match=f"resolution=.* takes the resolving power.*{message}"):
        measured(noisy(RED, NEBULA), resolution=resolution)


def test_an_unknown_profile_is_refused_with_the_choices():
    with pytest.raises(ValueError, match=r"profile.*auto.*gaussian.*voigt"):
        measured(noisy(RED, NEBULA), profile="lorentzian")


@pytest.mark.parametrize("option", [{"tolerance": 0}, {"resolution": 2000}])
def test_the_options_for_names_are_refused_without_names(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}=.* goes with at="):
        find_lines(noisy(RED, NEBULA), **option)


def test_names_too_dense_to_tell_apart_are_refused():
    at = {f"line {k}": one * u.AA for k, one in enumerate(np.linspace(6400, 6800, 130))}
    with pytest.raises(ValueError, match="130 of the named lines fall on 499 pixels"):
        measured(noisy(RED, NEBULA), at)


def test_names_off_the_axis_do_not_count_as_dense():
    at = {f"line {k}": one * u.AA for k, one in enumerate(np.linspace(8000, 9000, 130))}
    rows = measured(noisy(RED, NEBULA), at | named(HA))
    assert [name for name, row in rows.items() if row["line_type"] != "unobserved"] == [HA]


def assert_unobserved(row):
    assert (row["line_type"], row["line_center_index"]) == ("unobserved", -1)
    assert not row["detected"]
    assert np.isnan([row[key] for key in ("flux", "velocity", "dispersion", "blend_flux")]).all()


def test_an_unknown_redshift_leaves_every_name_unobserved():
    rows = measured(noisy(RED, NEBULA), named(HA, N2), redshift=np.nan)
    assert_unobserved(rows[HA])
    assert_unobserved(rows[N2])


@pytest.mark.parametrize("missing", ["masked", "gap"])
@pytest.mark.parametrize(
    ("wave", "truth", "sigma", "lost", "kept", "flux"),
    [(RED, NEBULA, 1.0, S2A, HA, 300), (STELLAR, iron(), 0.003, *list(IRON)[2:4], -0.05)],
    ids=["gas", "star"],
)
def test_a_line_without_pixels_is_unobserved(missing, wave, truth, sigma, lost, kept, flux):
    at = named(lost, kept)
    is_lost = np.abs(np.arange(wave.size) - wave.searchsorted(at[lost].value)) < 9
    if missing == "masked":
        spectrum = noisy(wave, truth + 1e4 * is_lost, sigma, mask=is_lost)
    else:
        spectrum = noisy(wave[~is_lost], truth[~is_lost], sigma)
    rows = measured(spectrum, at)
    assert_unobserved(rows[lost])
    assert rows[kept]["flux"] == approx(flux, rel=0.06)


def test_a_line_with_a_masked_pixel_is_measured_from_the_others():
    mask = np.arange(RED.size) == RED.searchsorted(REST[HA])
    row = measured(noisy(RED, NEBULA + 1e4 * mask, mask=mask))[HA]
    assert abs(pulls(row, "flux", 300)) < 4
    assert row["flux_error"] < 15
