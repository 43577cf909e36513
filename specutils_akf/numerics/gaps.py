"""Values, and their errors, for pixels that were not measured."""

import numpy as np

from .arrays import Bools, Floats


def interpolate(values: Floats, good: Bools) -> Floats:
    """Replace the other pixels by straight lines between the good ones; ends stay level."""
    if good.all():
        return values
    filled, known, wanted = values.copy(), np.flatnonzero(good), np.flatnonzero(~good)
    filled[wanted] = np.interp(wanted, known, values[known])
    return filled


def guess_variance(estimate: Floats, good: Bools) -> Floats:
    """Expected squared error from guessing across the gaps; zero at good pixels.

    It is measured on the rest of the spectrum: how well the values some distance to
    either side predict a pixel, or the value to one side where the gap is at an end.
    """
    variance = np.zeros(good.size)
    if good.all():
        return variance
    known, wanted = np.flatnonzero(good), np.flatnonzero(~good)
    after = np.searchsorted(known, wanted)
    left = np.abs(wanted - known[np.maximum(after - 1, 0)])
    right = np.abs(known[np.minimum(after, known.size - 1)] - wanted)
    distance = 2 * left * right / (left + right)
    lags = 2 ** np.arange(int(np.log2(distance.max())) + 2)
    lags = lags[2 * lags < known.size]
    if lags.size:
        x = estimate[known]
        inside = [np.mean((x[k:-k] - (x[: -2 * k] + x[2 * k :]) / 2) ** 2) for k in lags]
        variance[wanted] = np.interp(distance, lags, inside)
        end = (after == 0) | (after == known.size)
        if end.any():
            outside = [np.mean((x[k:] - x[:-k]) ** 2) for k in lags]
            variance[wanted[end]] = np.interp(distance[end], lags, outside)
    return variance
