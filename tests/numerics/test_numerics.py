"""Each compiled piece against a library, or against plain linear algebra."""

import numpy as np
import pytest
import pywt
from helpers import noise
from numpy.testing import assert_allclose
from scipy import ndimage

from specutils_akf.numerics import swt, windows
from specutils_akf.numerics.rebin import bin_edges, rebin


@pytest.mark.parametrize("name", ["haar", "db3", "sym8"])
def test_swt_is_pywavelets(name):
    values, wavelet = noise(128), pywt.Wavelet(name)
    bands = swt.forward(values, wavelet, 4)
    assert_allclose(bands[::-1], pywt.swt(values, name, 4, trim_approx=True), atol=1e-12)
    changed = [band * k for k, band in enumerate(bands)]
    assert_allclose(swt.inverse(changed, wavelet), pywt.iswt(changed[::-1], name), atol=1e-10)


@pytest.mark.parametrize("margin", [0, 3, 7, 8, 40])
def test_mirroring_is_numpys(margin):
    assert_allclose(windows.mirrored(noise(7), margin), np.pad(noise(7), margin, "symmetric"))


def test_boxcar_is_scipys():
    assert_allclose(
        windows.boxcar(noise(99), 16), ndimage.uniform_filter1d(noise(99), 16), atol=1e-12
    )


def test_rebinning_conserves_flux():
    old, new = bin_edges(np.geomspace(1, 5, 90)), np.linspace(0, 1, 33)
    new = old[0] + new * np.ptp(old)
    density = 2 + noise(90)
    assert rebin(density, old, new) @ np.diff(new) == pytest.approx(density @ np.diff(old))
