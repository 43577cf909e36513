"""Named lines whose options, or whose data, are not as the fit expects."""

import astropy.units as u
import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from helpers import line, make, noise, quietly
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
    STELLAR,
    gas,
    gaussian,
    iron,
    log_axis,
    measured,
    named,
    noisy,
    star,
)
from pytest import approx

from specutils_akf import find_lines


def test_gas_that_is_narrower_than_the_stated_resolution_keeps_its_flux():
    with pytest.warns(AstropyUserWarning, match="narrower than resolution="):
        rows = measured(noisy(RED, 10 + gas(RED, RED_FLUXES)), resolution=600)
    assert rows[HA]["flux"] == approx(300, rel=0.05)


def test_a_star_that_is_narrower_than_the_stated_resolution_keeps_its_widths():
    with pytest.warns(AstropyUserWarning, match="narrower than resolution="):
        rows = measured(noisy(STELLAR, iron(), 0.005), named("Fe I 6010.9"), resolution=20000)
    assert rows["Fe I 6010.9"]["rest_equivalent_width"] == approx(0.05, rel=0.05)


def test_lines_at_the_limit_of_the_tolerance_give_a_warning():
    with pytest.warns(AstropyUserWarning, match="at the limit of tolerance="):
        measured(noisy(RED, 10 + gas(RED, RED_FLUXES, velocity=150)), tolerance=100 * KMS)


def test_no_wing_carries_a_line_beyond_the_tolerance():
    with pytest.warns(AstropyUserWarning, match="may lie beyond"):
        rows = measured(noisy(RED, 10 + gas(RED, RED_FLUXES, velocity=150)), tolerance=0)
    assert rows[N2]["line_center"] == approx(REST[N2], abs=2)


def test_a_velocity_without_its_unit_gives_a_warning():
    with pytest.warns(AstropyUserWarning, match="None of the named lines"):
        measured(noisy(RED, 10 + gas(RED, RED_FLUXES)), redshift=15000)


@pytest.mark.parametrize("at", [None, "nebular"])
def test_a_continuum_far_from_the_flux_gives_a_warning(at):
    with pytest.warns(AstropyUserWarning, match="one side of the continuum"):
        find_lines(noisy(RED, 10 + gas(RED, RED_FLUXES)), at=at, continuum=1)


def test_a_line_with_its_own_velocity_keeps_its_broad_component():
    narrow = gas(OPTICAL, {HB: 300, O3: 900, "[O III] 4959": 302})
    halpha = gas(OPTICAL, {HA: 900}, velocity=60) + gas(OPTICAL, {HA: 3000}, sigma=1500)
    row = measured(noisy(OPTICAL, 10 + narrow + halpha))[HA]
    assert row["broad_flux"] == approx(3000, rel=0.1)
    assert row["dispersion"] == approx(100, rel=0.1)


def test_a_bright_broad_line_leaves_the_errors_of_other_lines_alone():
    narrow = 10 + gas(OPTICAL, {HB: 100, O3: 150, "[O III] 4959": 50.3, HA: 300})
    broad = gas(OPTICAL, {HA: 30000, HB: 9000}, sigma=1500)
    errors = [measured(noisy(OPTICAL, one))[O3]["flux_error"] for one in (narrow, narrow + broad)]
    assert errors[1] < 2 * errors[0]


def test_a_doublet_that_has_lost_a_line_is_untied():
    rows = measured(noisy(GREEN, 10 + gas(GREEN, {HB: 200, O3: 900})))
    assert rows[O3]["flux"] == approx(900, rel=0.03)
    assert not rows["[O III] 4959"]["detected"]


def test_sodium_absorption_does_not_lower_helium():
    wave = log_axis(5600, 6900, 70)
    sodium = sum(1.5 * gaussian(wave, centre, 150) for centre in (5891.6, 5897.6))
    truth = 200 * (1 - sodium) + gas(wave, {**RED_FLUXES, "He I 5876": 40})
    assert measured(noisy(wave, truth))["He I 5876"]["flux"] == approx(40, abs=10)


def test_a_balmer_line_among_narrow_ones_keeps_its_width():
    wave = np.arange(6530, 6600, 0.02)
    narrow = star(dict.fromkeys(np.arange(6532.3, 6599, 3.1), 0.04), wave=wave)
    truth = narrow * star({REST[HA]: 1.2}, sigma=30, wave=wave)
    row = quietly(measured, noisy(wave, truth, 0.01), "stellar")[HA]
    assert row["rest_equivalent_width"] == approx(1.2, rel=0.1)


def test_a_name_moves_to_the_only_line_of_a_short_spectrum():
    axis = np.linspace(267.3, 267.8, 1000) * u.GHz
    one = make(noise(1000) + 6 * line(1000, 450, 5), 1.0, axis)
    with pytest.warns(AstropyUserWarning, match="from the stated redshift"):
        (row,) = find_lines(one, at={"HCO+": 267.5576 * u.GHz})
    assert row["line_center_index"] == approx(450, abs=1)


def test_a_faint_metal_line_does_not_take_the_width_of_the_balmer_lines():
    wave = np.arange(4700, 6800, 1.5)
    truth = star({REST[HA]: 25, REST[HB]: 25}, sigma=1200, wave=wave)
    assert measured(noisy(wave, truth, 0.02), "stellar")["Na I D2"]["fwhm"] < 10


@pytest.mark.parametrize("broad", [3000, 30000])
def test_a_broad_line_that_outshines_the_narrow_ones_does_not_widen_them(broad):
    narrow = gas(OPTICAL, {HB: 100, O3: 150, "[O III] 4959": 50.3, HA: 300})
    truth = 10 + narrow + gas(OPTICAL, {HA: broad, HB: 0.3 * broad}, sigma=1500)
    rows = measured(noisy(OPTICAL, truth))
    assert rows[O3]["dispersion"] == approx(100, rel=0.1)
    assert rows[HA]["broad_flux"] == approx(broad, rel=0.05)
