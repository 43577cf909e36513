"""What must not change the measurements of named lines, and input that must not break them."""

import astropy.units as u
import numpy as np
import pytest
from helpers import noise, quietly
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from methods.named.named_scenes import (
    HA,
    IRON,
    N2,
    RED,
    RED_FLUXES,
    REST,
    S2A,
    S2B,
    STELLAR,
    gas,
    gaussian,
    iron,
    log_axis,
    measured,
    named,
    spectrum_of,
)
from pytest import approx

from specutils_akf import find_lines

OTHERS = {"one": 6500 * u.AA, "two": 6700 * u.AA}
SCENES = {
    "gas": (RED, 10 + gas(RED, RED_FLUXES, velocity=30), 1.0, named(HA, N2, S2A, S2B)),
    "star": (STELLAR, iron(velocity=1), 0.005, named(*list(IRON)[:4])),
    "other": (RED, 30 - 90 * (gaussian(RED, 6500, 200) + gaussian(RED, 6700, 200)), 1.0, OTHERS),
}
each_scene = pytest.mark.parametrize("scene", SCENES)
seeds = st.integers(0, 10**6)


def drawn(scene, seed):
    wave, truth, sigma, at = SCENES[scene]
    return wave, truth + sigma * noise(wave.size, seed), sigma, at


def assert_alike(first, second, in_errors, columns=("flux",)):
    for name, row in first.items():
        for column in ("velocity", "dispersion", "rest_equivalent_width", *columns):
            error = row[f"{column}_error"]
            assert second[name][column] == approx(row[column], abs=in_errors * error), column
            assert second[name][f"{column}_error"] == approx(error, rel=0.5), column


@each_scene
@settings(max_examples=4)
@given(seed=seeds)
def test_reversing_the_axis_changes_nothing(scene, seed):
    wave, flux, sigma, at = drawn(scene, seed)
    first = measured(spectrum_of(wave, flux, sigma), at)
    assert_alike(first, measured(spectrum_of(wave[::-1], flux[::-1], sigma), at), 0.2)


@each_scene
@settings(max_examples=4)
@given(seed=seeds)
def test_an_axis_of_frequency_gives_the_same_lines(scene, seed):
    wave, flux, sigma, at = drawn(scene, seed)
    first, second = (
        measured(spectrum_of((wave * u.AA).to(unit, u.spectral()), flux, sigma, u.Jy), at)
        for unit in (u.AA, u.GHz)
    )
    assert_alike(first, second, 0.5, ["energy_flux"])


@each_scene
@settings(max_examples=4)
@given(seed=seeds, factor=st.sampled_from([1e-19, 0.3, 1e12]))
def test_scaling_the_flux_scales_only_the_fluxes(scene, seed, factor):
    wave, flux, sigma, at = drawn(scene, seed)
    first = measured(spectrum_of(wave, flux, sigma), at)
    second = measured(spectrum_of(wave, factor * flux, factor * sigma), at)
    assert_alike(first, second, 0.05, [])
    for name in at:
        assert second[name]["flux"] / factor == approx(first[name]["flux"], rel=1e-3)


@each_scene
@settings(max_examples=4)
@given(seed=seeds, data=st.data())
def test_the_order_of_the_names_changes_only_that_of_the_rows(scene, seed, data):
    wave, flux, sigma, at = drawn(scene, seed)
    spectrum, order = spectrum_of(wave, flux, sigma), data.draw(st.permutations(list(at)))
    second = measured(spectrum, {name: at[name] for name in order})
    assert list(second) == order
    assert_alike(measured(spectrum, at), second, 0.1)


sizes = st.integers(8, 80)  # fewer pixels are refused
odd_fluxes = st.one_of(
    arrays(float, sizes, elements=st.floats(-1e6, 1e6)),
    st.builds(lambda size, seed: 5 + noise(size, seed), sizes, seeds),
    st.builds(lambda size, seed: 50 - np.exp(2 * noise(size, seed)), sizes, seeds),
)


@pytest.mark.parametrize("at", ["nebular", "stellar", named(HA), {"mine": 6570 * u.AA}])
@settings(max_examples=40)
@given(
    flux=odd_fluxes,
    pixel=st.sampled_from([1, 50, 3000]),
    place=st.floats(0, 1),
    options=st.sampled_from([{}, {"tolerance": 0}, {"resolution": 900}, {"profile": "voigt"}]),
)
def test_any_short_or_odd_spectrum_gives_a_table(at, flux, pixel, place, options):
    wave = log_axis(1, 3, 3000)[: flux.size] ** (pixel / 3000)
    wave *= REST[HA] / wave[-1] ** place
    table = quietly(find_lines, spectrum_of(wave, flux), at=at, **options)
    assert len(table) == len(set(table["name"])) > 0
    is_observed = table["line_type"] != "unobserved"
    assert np.isfinite(table["flux"][is_observed]).all()
    assert not table["detected"][~is_observed].any()
