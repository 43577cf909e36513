import astropy.units as u
import numpy as np
import pytest
from helpers import line, make
from numpy.testing import assert_allclose, assert_array_equal
from specutils.manipulation import FluxConservingResampler

from specutils_akf import simulate

AXIS = (5000 + 0.05 * np.arange(2000)) * u.AA


@pytest.mark.parametrize("order", [1, -1])
def test_degrading_gives_the_width_asked_for_and_keeps_the_flux(order):
    sharp = line(2000, 1000, 5050 / 20000 / 0.05)
    broad = line(2000, 1000, 5050 / 5000 / 0.05) / 4
    result = simulate.degrade(make(sharp[::order], axis=AXIS[::order]), 5000, native=20000)
    assert_allclose(result.data[::order], broad, atol=3e-4)


def test_resampling_agrees_with_specutils():
    source, axis = make(1 + line(2000, 900, 40), axis=AXIS), np.linspace(5010, 5090, 150) * u.AA
    assert_allclose(
        simulate.resample(source, axis).data,
        FluxConservingResampler()(source, axis).data,
        atol=1e-3,
    )


def test_the_psnr_is_the_signal_to_noise_at_the_peak():
    source = make(np.repeat([8.0, 2.0], 20000))
    noisy = simulate.add_noise(source, 5, seed=1)
    assert_allclose(noisy.data.reshape(2, -1).mean(axis=1), [8, 2], rtol=0.01)
    assert_allclose(noisy.data.reshape(2, -1).std(axis=1), [8 / 5, 4 / 5], rtol=0.02)
    assert_array_equal(simulate.add_noise(source, 5, seed=1).data, noisy.data)


def test_mistakes():
    source = make(np.ones(2000), axis=AXIS)
    with pytest.raises(ValueError, match="cannot be raised"):
        simulate.degrade(source, 9000, native=5000)
    with pytest.raises(ValueError, match="inside it"):
        simulate.resample(source, [4000, 5050] * u.AA)
    with pytest.raises(ValueError, match="psnr"):
        simulate.add_noise(source, 0)
