"""Blends, wings, and lines that are narrow or not quite Gaussian."""

import astropy.units as u
import numpy as np
import pytest
from helpers import line, make, noise, quietly
from line_scenes import AREA, N, X, binned_line, draws_of, lines_of, rows_in_each
from numpy.testing import assert_allclose
from scipy.special import voigt_profile

from specutils_akf import find_lines


def test_a_blend_is_split():
    found = lines_of(5 + 40 * line(N, 700, 6) + 25 * line(N, 708, 6))
    assert_allclose(found["flux"].value, AREA * np.array([240, 150]), rtol=0.1)
    assert found["blend"][0] == found["blend"][1] > 0


def test_a_narrow_line_on_a_broad_one_gives_two_rows():
    found = lines_of(5 + 30 * line(N, 700, 4) + 12 * line(N, 705, 60))
    assert_allclose(np.sort(found["fwhm"].value), [4, 60], rtol=0.12)


def test_a_line_with_wings_gives_one_row_with_all_its_flux():
    found = lines_of(5 + 1500 * voigt_profile(X - 700, 2, 4))
    assert found["flux"].value.tolist() == [pytest.approx(1500, rel=0.05)]


def test_a_faint_doublet_is_split():
    truth = 10 + 6.5 * (line(400, 200, 6) + line(400, 207, 6))
    found = find_lines(draws_of(truth, 30))
    assert np.mean(rows_in_each(found, 30) == 2) > 0.5


def test_counts_do_not_split_a_line():
    counts = np.random.default_rng(0).poisson(0.3 + 10 * line(300, 150, 12), (200, 300))
    found = quietly(find_lines, make(counts * 1.0))
    rows = rows_in_each(found[np.abs(found["line_center_index"] - 150) < 15], 200)
    assert np.mean(rows == 1) > 0.93


def test_a_line_of_thousands_of_sigmas_that_is_one_percent_off_a_gaussian_gives_one_row():
    truth = 10 + 5000 * (line(600, 300, 8) + 0.01 * line(600, 309, 4))
    found = find_lines(draws_of(truth, 6), false_alarms=0.001)
    assert rows_in_each(found, 6).tolist() == [1] * 6
    assert_allclose(found["flux"].value, np.sum(truth - 10), rtol=0.02)


@pytest.mark.parametrize("centre", [5200.0, 5200.3, 5200.5])
def test_a_line_of_little_more_than_a_pixel_keeps_its_width(centre):
    truth = 10 + 600 * binned_line(4999.5 + np.arange(401), centre, 1.2)
    found = find_lines(draws_of(truth, 3), spikes="keep", false_alarms=0.001)
    assert rows_in_each(found, 3).tolist() == [1] * 3
    assert_allclose(found["fwhm"].value, 1.2, rtol=0.06)
    assert_allclose(found["flux"].value, 600, rtol=0.04)
    assert_allclose(found["line_center"].value, centre, atol=0.03)


@pytest.mark.parametrize("factor", [2, 4])
def test_a_line_where_the_pixel_size_changes_is_listed_once(factor):
    edges = 5000 + np.append(0, np.cumsum(np.repeat([1.0, factor], 300)))
    axis = (edges[1:] + edges[:-1]) / 2 * u.AA
    truth = 10 + 3000 * binned_line(edges, 5300.5, 9)
    found = find_lines(draws_of(truth, 3, axis=axis), false_alarms=0.001)
    assert rows_in_each(found, 3).tolist() == [1] * 3
    assert_allclose(found["flux"].value, 3000, rtol=0.03)
    assert_allclose(found["fwhm"].value, 9, rtol=0.03)


def test_a_lone_gaussian_may_be_a_tenth_of_the_spectrum_wide():
    found = lines_of(20 + 40 * line(N, 700, 150))
    assert found["flux"].value.tolist() == [pytest.approx(6000 * AREA, rel=0.05)]


def test_a_narrow_line_on_a_slightly_wider_one_is_no_voigt_profile():
    found = lines_of(50 + 50 * line(N, 700, 7) + 50 * line(N, 700, 19))
    assert found["flux"].value.sum() == pytest.approx(1300 * AREA, rel=0.03)


def test_a_line_whose_errors_rise_with_it_is_found():
    profile = line(N, 700, 5)
    sigma = 1 + 40 * profile**0.2 * (profile > 1e-4)
    found = find_lines(make(20 + 400 * profile + sigma * noise(N), sigma), trust_errors=True)
    assert found["line_center_index"].tolist() == [pytest.approx(700, abs=1)]
