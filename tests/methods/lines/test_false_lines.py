"""Sky residuals, the ends of a detector and unknown noise, which are not lines."""

import numpy as np
from helpers import line, make, noise, quietly
from line_scenes import draws_of
from scipy.ndimage import gaussian_filter1d

from specutils_akf import find_lines

SKY_LINES = range(60, 2000, 90)
SKY_NOISE = np.sqrt(1 + 24 * sum(line(2000, at, 4) for at in SKY_LINES))


def test_the_residuals_of_sky_lines_are_not_listed():
    residuals = sum((-1) ** k * line(2000, at, 4) for k, at in enumerate(SKY_LINES[::4]))
    found = find_lines(draws_of(10 + 14 * residuals, 10, SKY_NOISE))
    assert len(found) < 15  # of 60


def test_a_strong_line_on_a_sky_line_is_listed():
    found = find_lines(draws_of(10 + 60 * line(2000, SKY_LINES[10], 4), 4, SKY_NOISE))
    assert np.sum(np.abs(found["line_center_index"] - SKY_LINES[10]) <= 1) == 4


def test_a_faint_feature_needs_more_at_the_end_of_a_detector_than_in_its_middle():
    truth = 10 + 3.3 * sum(line(2000, at, 4) for at in (11, 700, 1300, 1988))
    places = find_lines(draws_of(truth, 30))["line_center_index"]
    at_ends = np.sum((places < 20) | (places > 1980))
    assert len(places) - at_ends > 35  # of 60
    assert at_ends < 0.6 * (len(places) - at_ends)


def test_noise_that_is_twice_the_trusted_errors_gives_hardly_a_row():
    spectra = make(10 + 2 * noise((6, 2000)), 1.0)
    assert len(quietly(find_lines, spectra, trust_errors=True)) < 12


def test_a_line_is_listed_only_if_it_stands_out_from_the_structure():
    structure = 4 * gaussian_filter1d(noise((4, 2000), seed=1), 4)
    spectra = make(10 + structure + 30 * line(2000, 900, 5) + noise((4, 2000)), 1.0)
    is_real = np.abs(quietly(find_lines, spectra)["line_center_index"] - 900) <= 1
    assert is_real.sum() == 4
    assert np.sum(~is_real) < 6
