"""The slow, readable engine of `published`, on PyWavelets, scikit-learn and filterpy."""

import numpy as np
import pywt
from filterpy.kalman import KalmanFilter
from sklearn.covariance import MinCovDet
from sklearn.svm import LinearSVR

from ...numerics.arrays import Floats


def forward(values: Floats, wavelet: pywt.Wavelet, levels: int) -> list[Floats]:
    """The undecimated details, finest first, and then the approximation."""
    return list(reversed(pywt.swt(values, wavelet, levels, trim_approx=True)))


def inverse(bands: list[Floats], wavelet: pywt.Wavelet) -> Floats:
    """Undo `forward`."""
    return np.asarray(pywt.iswt(bands[::-1], wavelet))


def tightest_half(values: Floats) -> tuple[float, float]:
    """The raw minimum covariance determinant fit.

    scikit-learn's corrections to it changed in version 1.8, so the caller applies its own.
    """
    # MinCovDet takes a variance below 1e-8 for zero; the caller's values resolve 2**-24.
    scale = 2.0**24
    fit = MinCovDet().fit(values[:, None] * scale)
    return fit.raw_location_[0] / scale, fit.raw_covariance_[0, 0] / scale**2


def svr_slope(x: Floats, y: Floats, cost: float, tube: float) -> float:
    """The slope of a linear support vector regression through the origin."""
    regression = LinearSVR(
        C=cost, epsilon=tube, loss="squared_epsilon_insensitive", fit_intercept=False, dual=False
    )
    return float(regression.fit(x[:, None], y).coef_[0])


def three_passes(z: Floats, M: Floats, Q: float, R: Floats, P: float) -> tuple[Floats, Floats]:
    """Filter forward, backward and forward; return the last states and gains.

    M is the transition, Q and R the process and measurement noise, and P the first variance.
    """
    kalman = KalmanFilter(dim_x=1, dim_z=1)
    kalman.H[:], kalman.Q[:], kalman.P[:] = 1, Q, P
    states, gains = np.empty(z.size), np.empty(z.size)
    pixels = range(z.size)
    for i in (*pixels, *reversed(pixels), *pixels):
        kalman.F[:] = M[i]
        kalman.predict()
        kalman.update(z[i], R=R[i])
        states[i], gains[i] = kalman.x[0, 0], kalman.K[0, 0]
    return states, gains
