"""Named lines of stars, and those that are taken from the fit of the whole spectrum."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from line_scenes import FWHM_PER_SIGMA
from methods.named.named_scenes import (
    HB,
    IRON,
    KMS,
    REST,
    STELLAR,
    C,
    gaussian,
    iron,
    log_axis,
    measured,
    named,
    noisy,
    star,
)
from pytest import approx
from scipy.special import voigt_profile

NAMES = named(*IRON)
MIDDLE = 6013.0  # at least 2 Angstroms from each iron line
LONE = {"Ni I": MIDDLE * u.AA}
NOISE = 0.003


def of_star(truth, at=NAMES, **options):
    return measured(noisy(STELLAR, truth, NOISE), at, **options)


def each(rows, column="rest_equivalent_width"):
    return np.array([rows[name][column] for name in IRON])


@pytest.mark.filterwarnings("ignore:Lines are too crowded")
def test_the_continuum_runs_along_the_top_of_many_lines():
    places = np.arange(6000.3, 6030, 0.55)
    others = [one for one in places if np.abs(one - np.array([*IRON.values()])).min() > 0.35]
    slope = 1 + 0.01 * (STELLAR - 6015)
    rows = of_star(slope * iron() * star(dict.fromkeys(others, 0.04)), profile="gaussian")
    assert each(rows) == approx(0.05, rel=0.06)


@pytest.mark.parametrize(("apart", "width"), [(9, 0.05), (-11, 0.08), (6.5, 0.025)])
def test_an_unnamed_neighbour_is_kept_out_of_an_equivalent_width(apart, width):
    truth = iron() + star({MIDDLE: 0.05, MIDDLE * (1 + apart / C): width}) - 1
    row = of_star(truth, NAMES | LONE)["Ni I"]
    assert row["rest_equivalent_width"] == approx(0.05, rel=0.1)


def test_two_names_in_a_close_blend_share_it():
    close = MIDDLE * (1 + 5 / C)
    truth = iron() + star({MIDDLE: 0.05, close: 0.03}) - 1
    rows = of_star(truth, NAMES | LONE | {"Ti I": close * u.AA})
    assert (rows["Ni I"]["flux"], rows["Ti I"]["flux"]) == approx((-0.05, -0.03), abs=0.006)
    assert rows["Ti I"]["blend_flux"] == approx(-0.08, rel=0.04)


@pytest.mark.parametrize(
    ("profile", "least", "most"),
    [("auto", 0.9, 1.05), ("voigt", 0.9, 1.05), ("gaussian", 0.7, 0.88)],
)
def test_a_damped_line_gets_its_wings_unless_gaussians_are_asked_for(profile, least, most):
    truth = iron() + star({MIDDLE: 0.15}, sigma=2.5, gamma=2.0) - 1
    row = of_star(truth, NAMES | LONE, profile=profile)["Ni I"]
    assert least < row["rest_equivalent_width"] / 0.15 < most


def test_a_voigt_profile_takes_in_wings_too_faint_to_be_added_by_default():
    spectrum = noisy(STELLAR, iron(0.03, gamma=0.8), 0.01, draws=6)
    usual, voigt = (each(measured(spectrum, NAMES, profile=one)) for one in ("auto", "voigt"))
    assert voigt.mean() == approx(0.03, rel=0.07)
    assert voigt.mean() > 1.04 * usual.mean()


@pytest.mark.parametrize("apart", [25, -120])
def test_an_absent_line_is_not_moved_onto_a_neighbour(apart):
    row = of_star(iron() + star({MIDDLE * (1 + apart / C): 0.05}) - 1, LONE)["Ni I"]
    assert abs(row["rest_equivalent_width"]) < 0.002
    assert row["line_center"] == approx(MIDDLE, abs=0.1)


def test_a_faint_line_of_a_star_has_the_usual_shape_and_an_unbiased_flux():
    truth = iron() + star({MIDDLE: 0.001}) - 1
    row = measured(noisy(STELLAR, truth, 0.01, draws=50), LONE)["Ni I"]
    assert row["rest_equivalent_width"].mean() == approx(0.001, abs=0.0005)
    assert np.median(row["fwhm"]) == approx(FWHM_PER_SIGMA * 3 * MIDDLE / C, rel=0.15)
    assert np.isnan(row["velocity"]).mean() > 0.7


def test_a_set_of_lines_off_the_stated_redshift_is_followed_with_a_warning():
    with pytest.warns(UserWarning, match=r"found \+(29|30|31) km/s"):
        rows = of_star(iron(velocity=30))
    assert each(rows, "velocity") == approx(30, abs=0.2)
    assert each(rows) == approx(0.05, rel=0.04)


def test_a_shift_of_less_than_a_line_width_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rows = of_star(iron(velocity=4))
    assert each(rows, "velocity") == approx(4, abs=0.2)


@pytest.mark.parametrize("tolerance", [0, 10 * KMS])
def test_the_names_do_not_move_beyond_the_tolerance(tolerance):
    rows = of_star(iron(velocity=30), tolerance=tolerance)
    assert each(rows) == approx(0, abs=0.002)
    assert each(rows, "line_center") == approx([*IRON.values()], abs=0.1)


@pytest.mark.parametrize("sigma", [8, 25])
def test_a_wide_line_among_narrow_ones_keeps_its_width(sigma):
    width = 0.015 * sigma
    rows = of_star(iron() * star({MIDDLE: width}, sigma), NAMES | LONE)
    assert rows["Ni I"]["dispersion"] == approx(sigma, rel=0.08)
    assert rows["Ni I"]["rest_equivalent_width"] == approx(width, rel=0.08)
    assert each(rows) == approx(0.05, rel=0.06)


def test_a_star_with_a_forbidden_line_in_absorption_is_still_a_star():
    wave, oxygen = STELLAR + 290, "[O I] 6300"
    widths = {REST[oxygen]: 0.01} | {one + 290: 0.05 for one in IRON.values()}
    row = measured(noisy(wave, star(widths, wave=wave), NOISE), named(oxygen))[oxygen]
    assert row["rest_equivalent_width"] == approx(0.01, rel=0.15)


def test_a_double_horned_radio_line_gets_both_horns():
    rest, speeds = 1420.405752 * u.MHz, np.arange(-1500, 1500, 5.0)
    horns = sum(np.exp(-0.5 * ((speeds - one) / 45) ** 2) for one in (-90, 90))
    axis = rest * (1 - speeds / C)
    row = measured(noisy(axis, 15 * horns, unit=u.mJy), {"HI": rest.to(u.AA, u.spectral())})["HI"]
    assert row["flux"] == approx(15 * horns.sum() * 5 / C * rest.value, rel=0.06)
    assert row["velocity"] == approx(0, abs=10)


def test_an_unknown_line_gets_its_broad_and_its_narrow_component():
    wave = log_axis(5200, 5800, 40)
    truth = 10 + 200 * gaussian(wave, 5500, 90) + 600 * gaussian(wave, 5500, 900)
    row = measured(noisy(wave, truth, 0.5), {"mine": 5500 * u.AA})["mine"]
    assert (row["flux"], row["broad_flux"]) == approx((800, 600), abs=50)
    assert row["broad_fwhm"] == approx(FWHM_PER_SIGMA * 900 * 5500 / C, rel=0.1)
    assert row["dispersion"] == approx(90, rel=0.1)


def test_the_balmer_line_of_a_white_dwarf_is_measured_with_its_wings():
    wave = np.arange(4450, 5300.0)
    truth = 100 * (1 - 30 * voigt_profile(wave - REST[HB], 5, 15))
    row = measured(noisy(wave, truth), named(HB))[HB]
    assert (row["line_type"], row["detected"]) == ("absorption", True)
    assert row["rest_equivalent_width"] == approx(30, rel=0.1)


def test_a_line_among_more_than_two_neighbours_keeps_its_width():
    around = {MIDDLE * (1 + apart / C): 0.06 for apart in (-22, -9, 9, 22)}
    row = of_star(iron() + star(around | {MIDDLE: 0.03}) - 1, NAMES | LONE)["Ni I"]
    assert row["rest_equivalent_width"] == approx(0.03, rel=0.1)


@pytest.mark.filterwarnings("ignore:1 spike was")
def test_a_feature_of_one_pixel_on_a_name_is_taken_for_that_line():
    wave = log_axis(5200, 5800, 40)
    truth = 10 + 200 * gaussian(wave, 5300, 150) + 200 * gaussian(wave, 5700, 150)
    truth[400] += 60
    row = measured(noisy(wave, truth), {"mine": wave[400] * u.AA})["mine"]
    assert row["flux"] == approx(60 * (wave[401] - wave[400]), rel=0.15)


def test_a_faint_line_is_given_less_than_the_width_of_saturated_ones():
    truth = iron(0.15, sigma=3.9) + star({MIDDLE: 0.001}) - 1
    row = measured(noisy(STELLAR, truth, 0.02, draws=10), LONE)["Ni I"]
    assert 0.6 < np.median(row["fwhm"]) / (FWHM_PER_SIGMA * 3.9 * MIDDLE / C) < 0.9


def test_noise_does_not_lift_the_continuum_of_a_star():
    rows = measured(noisy(STELLAR, iron(), 0.04, draws=60), NAMES)
    assert each(rows).mean() == approx(0.05, rel=0.03)


def test_a_weak_line_in_a_row_of_stronger_ones_is_right_or_says_that_it_is_not():
    around = {MIDDLE * (1 + apart / C): 0.07 for apart in (-16, -8, 8, 16)}
    row = of_star(iron() + star(around | {MIDDLE: 0.02}) - 1, LONE)["Ni I"]
    error = row["rest_equivalent_width_error"]
    assert row["crowded"] or row["rest_equivalent_width"] == approx(0.02, abs=4 * error)
