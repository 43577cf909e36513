import astropy.units as u
import numpy as np
import pytest
from helpers import make, noise, wavy
from scipy.spatial import distance
from skimage import metrics as skimage

from specutils_akf import metrics

TRUTH = wavy()
NOISY = TRUTH + 0.1 * noise((3, 600))


def test_against_scikit_image_and_scipy():
    for row, one in enumerate(NOISY):
        assert metrics.l1(NOISY, TRUTH)[row] == pytest.approx(distance.cityblock(one, TRUTH) / 600)
        assert metrics.l2(one, TRUTH) ** 2 == pytest.approx(skimage.mean_squared_error(one, TRUTH))
        assert metrics.linf(one, TRUTH) == pytest.approx(distance.chebyshev(one, TRUTH))
        expected = skimage.structural_similarity(one, TRUTH, data_range=np.ptp(TRUTH))
        assert metrics.ssim(NOISY, TRUTH)[row] == pytest.approx(expected)
        expected = skimage.structural_similarity(one, TRUTH, win_size=11, data_range=3)
        assert metrics.ssim(one, TRUTH, width=11, data_range=3) == pytest.approx(expected)


def test_units_are_converted():
    assert metrics.l1((TRUTH + 1) * 1000 * u.mJy, make(TRUTH)) == pytest.approx(1)


def test_mistakes():
    with pytest.raises(ValueError, match="same pixels"):
        metrics.l2(TRUTH[1:], TRUTH)
    with pytest.raises(ValueError, match="data_range"):
        metrics.ssim(TRUTH, np.ones(600))
