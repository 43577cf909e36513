"""Robust variance and regression in one dimension, as scikit-learn defines them."""

import numpy as np

from .arrays import Floats
from .jit import kernel


def tightest_half(values: Floats) -> tuple[float, float]:
    """Location and variance of `sklearn.covariance.MinCovDet` before its corrections."""
    ordered = np.sort(values)
    count = (values.size + 3) // 2
    widths = ordered[count:] - ordered[:-count]
    starts = np.flatnonzero(widths == widths.min())
    location = np.mean(ordered[starts] + ordered[starts + count]) / 2
    nearest = np.argpartition(np.abs(ordered - location), count - 1)[:count]
    return float(location), float(np.var(ordered[nearest]))


@kernel
def svr_slope(x: Floats, y: Floats, cost: float, tube: float) -> float:
    """Linear support vector regression through the origin, with squared loss.

    Minimises ``slope**2 / 2 + cost * sum(max(abs(y - slope * x) - tube, 0)**2)`` by Newton's
    method. The loss is piecewise quadratic, so a few steps reach the minimum.
    """
    slope = 0.0
    for _ in range(50):
        gradient, curvature = slope, 1.0
        for i in range(x.size):
            residual = y[i] - slope * x[i]
            outside = residual - min(max(residual, -tube), tube)
            gradient -= 2 * cost * outside * x[i]
            curvature += 2 * cost * x[i] * x[i] * (outside != 0)
        slope -= gradient / curvature
        if abs(gradient) < 1e-9 * curvature:
            break
    return slope
