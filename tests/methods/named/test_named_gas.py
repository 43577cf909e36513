"""What the fit of a nebula knows of ionised gas."""

import astropy.units as u
import numpy as np
import pytest
from line_scenes import FWHM_PER_SIGMA, spread
from methods.named.named_scenes import (
    GREEN,
    HA,
    HB,
    KMS,
    N2,
    O3,
    OPTICAL,
    RED,
    RED_FLUXES,
    REST,
    S2A,
    S2B,
    C,
    gas,
    gaussian,
    log_axis,
    measured,
    named,
    noisy,
    pulls,
)
from pytest import approx
from scipy.special import ndtr, voigt_profile

HELIUM = "He I 6678"


def test_a_faint_line_takes_its_velocity_and_width_from_the_bright_ones():
    truth = 10 + gas(RED, {**RED_FLUXES, HELIUM: 12}, sigma=150, velocity=120)
    faint = measured(noisy(RED, truth, draws=20))[HELIUM]
    assert faint["velocity"] == approx(120, abs=15)
    assert faint["dispersion"] == approx(150, abs=15)
    assert faint["flux"].mean() == approx(12, abs=3)


@pytest.mark.parametrize(("velocity", "sigma"), [(90, 100), (0, 170), (0, 60)])
def test_a_line_with_a_velocity_or_width_of_its_own_gets_it(velocity, sigma):
    truth = 10 + gas(RED, RED_FLUXES) * 2 + gas(RED, {HELIUM: 200}, sigma, velocity)
    rows = measured(noisy(RED, truth))
    assert rows[HELIUM]["velocity"] == approx(velocity, abs=15)
    assert rows[HELIUM]["dispersion"] == approx(sigma, rel=0.12)
    assert rows[HELIUM]["flux"] == approx(200, abs=16)
    assert (rows[HA]["velocity"], rows[HA]["dispersion"]) == approx((0, 100), abs=4)


@pytest.mark.parametrize("unit", [u.erg / u.s / u.cm**2 / u.AA, u.uJy])
def test_a_doublet_keeps_its_ratio_of_energies(unit):
    truth = 10 + gas(GREEN, {O3: 60, "[O III] 4959": 20, HB: 40})
    rows = measured(noisy(GREEN, truth, unit=unit))
    assert rows[O3]["energy_flux"] / rows["[O III] 4959"]["energy_flux"] == approx(2.98, rel=2e-3)


def test_a_forbidden_line_is_never_detected_in_absorption():
    truth = 20 + gas(RED, {**RED_FLUXES, S2A: -50, HELIUM: -50})
    rows = measured(noisy(RED, truth))
    assert rows[S2A]["flux"] < -8 * rows[S2A]["flux_error"]
    assert not rows[S2A]["detected"]
    assert (rows[HELIUM]["detected"], rows[HELIUM]["line_type"]) == (True, "absorption")


@pytest.mark.parametrize("flux", [0, 3])
def test_the_fluxes_of_lines_too_faint_to_see_average_to_the_truth(flux):
    truth = 10 + gas(RED, {S2A: flux, S2B: flux}, sigma=C / 2000 / FWHM_PER_SIGMA)
    rows = measured(noisy(RED, truth, draws=100), named(S2A, S2B), resolution=2000)
    fluxes = np.concatenate([rows[S2A]["flux"], rows[S2B]["flux"]])
    assert fluxes.mean() == approx(flux, abs=0.6)
    assert np.mean(fluxes < 0) > 0.04
    assert np.mean(np.isnan(rows[S2A]["velocity"])) > 0.7


def test_balmer_emission_is_measured_above_the_absorption_of_the_stars():
    centre = REST[HB]
    stars = 1 - 6 * voigt_profile(GREEN - centre, centre * 150 / C, centre * 400 / C)
    truth = 50 * stars + gas(GREEN, {HB: 150, O3: 300, "[O III] 4959": 100})
    row = measured(noisy(GREEN, truth))[HB]
    assert row["flux"] == approx(150, abs=15)
    assert row["rest_equivalent_width"] == approx(-3, abs=0.35)


def test_a_broad_component_is_in_the_flux_and_is_also_reported_alone():
    truth = 10 + gas(OPTICAL, RED_FLUXES) + gas(OPTICAL, {HA: 1500}, sigma=1800)
    rows = measured(noisy(OPTICAL, truth))
    assert (rows[HA]["flux"], rows[HA]["broad_flux"]) == approx((1800, 1500), abs=120)
    assert rows[HA]["broad_fwhm"] == approx(FWHM_PER_SIGMA * 1800 * REST[HA] / C, rel=0.08)
    assert rows[HA]["dispersion"] == approx(100, abs=6)
    assert rows[N2]["flux"] == approx(120, abs=12)
    assert np.isnan(rows[N2]["broad_flux"])


def test_the_wing_of_a_forbidden_line_is_in_its_flux():
    doublet = {O3: 1, "[O III] 4959": 1 / 2.98}
    truth = 10 + 600 * gas(GREEN, doublet) + 400 * gas(GREEN, doublet, sigma=350, velocity=-200)
    row = measured(noisy(GREEN, truth + gas(GREEN, {HB: 100})))[O3]
    assert (row["flux"], row["broad_flux"]) == approx((1000, 400), abs=40)
    assert row["broad_fwhm"] == approx(FWHM_PER_SIGMA * 350 * REST[O3] / C, rel=0.12)
    assert (row["velocity"], row["dispersion"]) == approx((0, 100), abs=6)


def test_plain_lines_have_no_broad_component():
    row = measured(noisy(RED, 10 + gas(RED, RED_FLUXES), draws=20))[HA]
    for column in ("broad_flux", "broad_flux_error", "broad_fwhm", "broad_fwhm_error"):
        assert np.isnan(row[column]).sum() >= 19


def test_an_unnamed_neighbour_is_kept_out_of_a_flux():
    neighbour = 120 * gaussian(RED, REST[HELIUM] * (1 - 280 / C), 100)
    row = measured(noisy(RED, 10 + gas(RED, {**RED_FLUXES, HELIUM: 40}) + neighbour))[HELIUM]
    assert row["flux"] == approx(40, abs=13)
    assert row["velocity"] == approx(0, abs=10)


def test_known_lines_beside_a_lone_name_are_fitted_and_get_no_row():
    truth = 10 + gas(RED, {HA: 200, N2: 600, "[N II] 6548": 200}, sigma=300)
    rows = measured(noisy(RED, truth), named(HA))
    assert list(rows) == [HA]
    assert rows[HA]["flux"] == approx(200, abs=30)
    assert rows[HA]["dispersion"] == approx(300, abs=15)


def test_lines_that_a_prism_cannot_separate_have_large_errors_and_a_precise_sum():
    wave, fluxes = log_axis(4000, 9000, 800) * 5, {HA: 9000, N2: 2400, "[N II] 6548": 800}
    others = {O3: 9000, "[O III] 4959": 3020, HB: 3000}
    truth = 1 + gas(wave, fluxes | others, sigma=C / 150 / FWHM_PER_SIGMA, z=4)
    at = named(HA, N2, HB, O3)
    rows = measured(noisy(wave, truth, draws=40), at, redshift=4, resolution=150)
    for name in (HA, N2):
        assert 0.5 < spread(pulls(rows[name], "flux", fluxes[name])) < 1.5
    assert rows[HA]["blend_flux"].mean() == approx(sum(fluxes.values()), rel=0.02)
    assert 0.5 < spread(pulls(rows[HA], "blend_flux", sum(fluxes.values()))) < 1.5
    assert np.median(rows[HA]["flux_error"] / rows[HA]["blend_flux_error"]) > 1.3
    assert rows[N2]["blend_flux"] == approx(rows[HA]["blend_flux"])


@pytest.mark.parametrize("velocity", [0, 15, 30])
def test_lines_little_wider_than_a_pixel_are_not_taken_for_cosmic_rays(velocity):
    truth = 10 + gas(RED, RED_FLUXES, sigma=1.2 * 50 / FWHM_PER_SIGMA, velocity=velocity)
    rows = measured(noisy(RED, truth))
    assert {name: rows[name]["flux"] for name in RED_FLUXES} == approx(RED_FLUXES, abs=9)


@pytest.mark.filterwarnings("ignore:1 spike was")
@pytest.mark.parametrize("offset", [0, 2])
def test_a_cosmic_ray_on_one_of_several_wider_lines_is_left_out(offset):
    truth = 10 + gas(RED, RED_FLUXES, sigma=150)
    truth[np.abs(RED - REST[S2A]).argmin() + offset] += 80
    assert measured(noisy(RED, truth))[S2A]["flux"] == approx(80, abs=16)


ULTRAVIOLET = log_axis(1150, 1720, 100) * 4
ULTRAVIOLET_FLUXES = {"He II 1640": 200, "O III] 1666": 200, "O III] 1661": 80}


def test_lyman_alpha_has_a_velocity_of_its_own():
    truth = 5 + gas(ULTRAVIOLET, ULTRAVIOLET_FLUXES, z=3)
    truth += gas(ULTRAVIOLET, {"Lyalpha": 120}, sigma=200, velocity=450, z=3)
    rows = measured(noisy(ULTRAVIOLET, truth), redshift=3)
    assert rows["Lyalpha"]["velocity"] == approx(450, abs=40)
    assert rows["Lyalpha"]["flux"] == approx(120, abs=22)
    assert rows["He II 1640"]["velocity"] == approx(0, abs=10)


def test_a_lyman_break_is_not_taken_for_a_line():
    continuum = 20 * ndtr(C * np.log(ULTRAVIOLET / 4 / REST["Lyalpha"]) / 100)
    truth = continuum + gas(ULTRAVIOLET, ULTRAVIOLET_FLUXES, z=3)
    row = measured(noisy(ULTRAVIOLET, truth), redshift=3)["Lyalpha"]
    assert not row["detected"]
    assert abs(row["flux"]) < 15


def test_the_width_may_follow_the_pixels_of_a_linear_axis():
    wave, faint = np.arange(3600, 9800, 2.0), "[Ne III] 3869"
    fluxes = {HB: 150, O3: 300, "[O III] 4959": 100.7, HA: 450, "[S III] 9531": 300, faint: 25}
    fluxes["[S III] 9069"] = 300 / 2.47
    lines = [gas(wave, {name: flux}, C * 2.2 / REST[name]) for name, flux in fluxes.items()]
    rows = measured(noisy(wave, 10 + sum(lines)), named(*fluxes))
    assert {name: rows[name]["fwhm"] for name in fluxes} == approx(
        dict.fromkeys(fluxes, 2.2 * FWHM_PER_SIGMA), rel=0.1
    )


def test_gas_far_from_the_stated_redshift_is_followed_with_a_warning():
    with pytest.warns(UserWarning, match=r"found -\d+ km/s from the stated redshift"):
        rows = measured(noisy(RED, 10 + gas(RED, RED_FLUXES, velocity=-400)))
    assert (rows[HA]["velocity"], rows[HA]["flux"]) == approx((-400, 300), abs=15)


def test_a_tolerance_of_zero_holds_faint_gas_at_the_stated_redshift():
    spectrum = noisy(RED, 10 + gas(RED, RED_FLUXES, velocity=40) / 6)
    assert measured(spectrum, tolerance=0)[HA]["line_center"] == approx(REST[HA], abs=0.01)
    assert measured(spectrum, tolerance=200 * KMS)[HA]["velocity"] == approx(40, abs=25)


def test_gas_gets_lorentzian_wings_on_request():
    lines = [
        flux * voigt_profile(RED - REST[name], REST[name] * 80 / C, REST[name] * 60 / C)
        for name, flux in {S2A: 150, S2B: 120}.items()
    ]
    rows = measured(noisy(RED, 10 + sum(lines), 0.5), named(S2A, S2B), profile="voigt")
    assert rows[S2A]["flux"] == approx(150, abs=10)
    assert np.isnan(rows[S2A]["broad_flux"])


@pytest.mark.filterwarnings("ignore:1 spike was")
def test_a_cosmic_ray_beside_much_brighter_lines_is_left_out():
    truth = 10 + gas(RED, {HA: 2400, N2: 900, "[N II] 6548": 300, S2A: 80}, sigma=150)
    truth[np.abs(RED - REST[S2A]).argmin()] += 60
    assert measured(noisy(RED, truth))[S2A]["flux"] == approx(80, abs=18)


def test_an_unknown_name_does_not_move_onto_a_known_line():
    at = named(HA, N2, S2A) | {"mine": REST[HA] * (1 - 400 / C) * u.AA}
    rows = measured(noisy(RED, 10 + gas(RED, RED_FLUXES)), at)
    assert rows["mine"]["flux"] == approx(0, abs=13)
    assert rows["mine"]["line_center"] == approx(at["mine"].value, abs=0.3)


def test_a_permitted_line_without_a_broad_component_gets_none_from_another():
    truth = 10 + gas(RED, {**RED_FLUXES, HELIUM: 60}) + gas(RED, {HA: 1000}, sigma=900)
    rows = measured(noisy(RED, truth, draws=10))
    assert np.isfinite(rows[HA]["broad_flux"]).all()
    assert np.isnan(rows[HELIUM]["broad_flux"]).sum() >= 8


def test_the_continuum_of_gas_follows_real_bumps():
    continuum = 40 + 3 * np.cos(2 * np.pi * np.log(OPTICAL / REST[S2A]) * C / 13000)
    row = measured(noisy(OPTICAL, continuum + gas(OPTICAL, RED_FLUXES), draws=6))[S2A]
    assert row["flux"].mean() == approx(80, abs=6)


def test_a_bright_unnamed_line_in_the_window_does_not_lift_the_continuum():
    truth = 10 + gas(RED, RED_FLUXES) + 2000 * gaussian(RED, 6790, 100)
    row = measured(noisy(RED, truth, draws=20))[S2B]
    assert row["rest_equivalent_width"].mean() == approx(-6, abs=0.35)
