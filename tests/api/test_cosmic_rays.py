"""Features that are too narrow to be lines."""

import warnings

import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from line_scenes import TWO, N, X, binned_line, lines_of
from numpy.testing import assert_allclose

EDGES = np.arange(N + 1) - 0.5
RARE = 0.001
# The denoiser has its own warnings of the same features, which its tests check.
pytestmark = pytest.mark.filterwarnings("ignore:.*(taken for noise|were put back)")


def with_rays(places):
    return TWO + 60.0 * np.isin(X, places)


def without_warnings(truth, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", AstropyUserWarning)
        return lines_of(truth, false_alarms=RARE, **options)


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ([700], r"^1 feature was .* (5700|5699\.\d+|5700\.\d+) Angstrom\. "),
        ([200, 700], r"^2 features were .* Angstrom, .* Angstrom\. "),
        ([100, 200, 700, 850, 1300], r"^5 features were .*, and others\. "),
    ],
)
def test_the_warning_counts_them_and_says_how_to_keep_them(places, message):
    with pytest.warns(AstropyUserWarning, match=message + '.*spikes="keep"'):
        found = lines_of(with_rays(places), false_alarms=RARE)
    assert found.meta["cosmic_rays"] == len(places)
    assert_allclose(found["line_center_index"], [400, 1000], atol=1)


def test_they_are_listed_if_spikes_are_kept():
    found = without_warnings(with_rays([700]), spikes="keep")
    assert_allclose(found["line_center_index"], [400, 700, 1000], atol=1)
    assert found.meta["cosmic_rays"] == 0


def test_one_narrow_line_is_taken_for_a_cosmic_ray():
    with pytest.warns(AstropyUserWarning, match="1 feature was"):
        found = lines_of(10 + 300 * binned_line(EDGES, 700.2, 1.3), false_alarms=RARE)
    assert len(found) == 0


def test_several_of_one_width_are_lines():
    places = [200.0, 450.2, 700.1, 950.8, 1200.9]
    found = without_warnings(10 + sum(300 * binned_line(EDGES, at, 1.3) for at in places))
    assert_allclose(found["line_center"].value - 5000, places, atol=0.1)
    assert_allclose(found["flux"].value, 300, rtol=0.06)


def test_a_cosmic_ray_among_narrow_lines_is_still_left_out():
    places = [200.0, 450.2, 700.1, 950.8, 1200.9]
    truth = 10 + sum(300 * binned_line(EDGES, at, 1.3) for at in places) + 200.0 * (X == 1400)
    with pytest.warns(AstropyUserWarning, match="1 feature was"):
        found = lines_of(truth, false_alarms=RARE)
    assert_allclose(found["line_center_index"], places, atol=1)
