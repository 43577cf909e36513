"""The continuum under broad lines, across breaks and gaps, and above a forest."""

import astropy.units as u
import numpy as np
import pytest
from helpers import line, make, noise, quietly, rms
from line_scenes import N, X, draws_of, rows_in_each
from scipy.special import ndtr

from specutils_akf import decompose, estimate_continuum, find_lines

CONTINUA = {
    "blaze": (50 * np.sinc((X - 750) / 900) ** 2, -8 * line(N, 600, 6)),
    "break": (30 + 15 * np.tanh((X - 600) / 15), -8 * line(N, 1100, 6)),
    "broad emission": (20 * (1 + X / N) ** -1.5, 25 * line(N, 500, 70)),
    "a shoulder, which is no break": (10 - X / 400, 20 * line(N, 500, 20) + 6 * line(N, 535, 50)),
    "forest": (np.full(N, 40), -sum(20 * line(N, at, 4) for at in range(30, N, 37))),
}


@pytest.mark.parametrize("scene", CONTINUA)
def test_the_continuum(scene):
    continuum, lines = CONTINUA[scene]
    noisy = make(continuum + lines + noise(N), 1.0)
    found = quietly(estimate_continuum, noisy)
    assert rms(found.data - continuum) < 0.5
    assert np.all(found.uncertainty.array > 0)
    assert ((noisy / found).unit, (noisy - found).unit) == (u.one, u.Jy)


def typical_miss(found, truth):
    """The RMS error of a stack's continuum, in a spectrum that is worse than most."""
    return np.quantile([rms(row - truth) for row in found.continuum.data], 0.7)


def test_the_broad_lines_of_a_white_dwarf_keep_their_equivalent_width():
    x, depth, half_width = np.arange(2000), 0.45, 29
    absorbed = sum(depth / (1 + ((x - at) / half_width) ** 2) for at in (400, 900, 1550))
    found = find_lines(draws_of(100 * (1 + x / 4000) ** -2 * (1 - absorbed), 6))
    total = np.bincount(found["spectrum"].ravel(), found["equivalent_width"].value)
    assert np.median(np.abs(total / (3 * depth * np.pi * half_width) - 1)) < 0.04


@pytest.mark.parametrize("height", [30, 200])
def test_a_lyman_break_in_400_pixels_is_continuum(height):
    wavelength = np.geomspace(6000, 53000, 400)
    truth = height * ndtr((np.arange(400) - 120.3) / 0.8) * (wavelength / wavelength[120]) ** -2
    found = quietly(decompose, draws_of(truth, 10, axis=wavelength * u.AA))
    assert np.mean(rows_in_each(found.lines, 10) == 0) >= 0.8
    assert typical_miss(found, truth) < 0.4


def test_a_balmer_jump_among_strong_emission_lines_is_continuum():
    truth = 20 - 6 * ndtr(X - 500)
    heights = {530: 15, 555: 25, 590: 200, 640: 40, 720: 60, 900: 100, 1200: 300}
    lines = sum(height * line(N, at, 4) for at, height in heights.items())
    found = quietly(decompose, draws_of(truth + lines, 10))
    assert np.mean(rows_in_each(found.lines, 10) == len(heights)) >= 0.7
    assert typical_miss(found, truth) < 0.3


def test_the_continuum_runs_along_the_top_of_a_forest_that_is_too_faint_to_list():
    rng = np.random.default_rng(1)
    depth = sum(rng.exponential(0.15) * line(4000, at, 4) for at in rng.uniform(0, 4000, 800))
    truth = 5 * np.exp(-depth)
    assert truth.mean() < 4.55
    found = quietly(estimate_continuum, draws_of(truth, 4))
    assert found.data.mean() == pytest.approx(5, abs=0.2)
    assert np.mean(np.abs(found.data - 5) < 2 * found.uncertainty.array) > 0.8
    blank = estimate_continuum(draws_of(np.full(4000, 5.0), 1))
    assert 3 * np.median(blank.uncertainty.array) < np.median(found.uncertainty.array) < 0.5


def test_each_detector_has_its_own_continuum():
    detector, pixel = np.divmod(np.arange(1500), 150)
    axis = (5000 + 400 * detector + pixel) * u.AA
    truth = 30 + 10 * (-1) ** detector + pixel / 50
    found = quietly(decompose, draws_of(truth + 12 * line(1500, 740, 4), 4, axis=axis))
    assert np.median(rows_in_each(found.lines, 4)) < 2
    assert np.sum(np.abs(found.lines["line_center_index"] - 740) <= 1) == 4
    assert typical_miss(found, truth) < 0.4


def test_a_break_near_an_end_is_no_row_of_lines():
    pixels = np.arange(400)
    truth = np.where(pixels >= 14, 30 * (1 + (pixels - 14).clip(0) / 40) ** -1.5, 0)
    noisy = make(truth + noise((12, 400)), 1.0, (6000 + 120 * pixels) * u.AA)
    assert len(quietly(find_lines, noisy)) <= 3
