"""Values, and their errors, for pixels that were not measured."""

import numpy as np

from .arrays import Bools, Floats

# A guess is judged by the pixels within this many times its distance from a measured one.
NEARBY = 10


def interpolate(values: Floats, good: Bools) -> Floats:
    """Replace the other pixels by straight lines between the good ones; ends stay level."""
    if good.all():
        return values
    filled, known, wanted = values.copy(), np.flatnonzero(good), np.flatnonzero(~good)
    filled[wanted] = np.interp(wanted, known, values[known])
    return filled


def guess_variance(estimate: Floats, good: Bools) -> Floats:
    """Expected squared error from guessing across the gaps; zero at good pixels.

    It is measured on the pixels nearby: how well the values some distance to either side predict
    a pixel, or the value to one side where the gap is at an end.
    """
    variance = np.zeros(good.size)
    if good.all():
        return variance
    known, wanted = np.flatnonzero(good), np.flatnonzero(~good)
    after = np.searchsorted(known, wanted)
    left = np.abs(wanted - known[np.maximum(after - 1, 0)])
    right = np.abs(known[np.minimum(after, known.size - 1)] - wanted)
    distance = 2 * left * right / (left + right)
    end, x = (after == 0) | (after == known.size), estimate[known]
    lags = 2 ** np.arange(int(np.log2(distance.max())) + 2)
    lags = lags[2 * lags < known.size]
    for lag, share in zip(lags.tolist(), np.eye(lags.size), strict=True):
        weight, reach = np.interp(distance, lags, share), NEARBY * max(lag, 2)
        for which, miss, first in (
            (~end, x[lag:-lag] - (x[: -2 * lag] + x[2 * lag :]) / 2, lag),
            (end, x[lag:] - x[:-lag], 0),
        ):
            if (chosen := which & (weight > 0)).any():
                centres = (after[chosen] - first).clip(0, miss.size)
                ends = np.clip([centres - reach, centres + reach], 0, miss.size)
                # Sums of each window, not differences of a running total, keep faint parts exact.
                sums = np.add.reduceat(np.append(miss**2, 0), ends.T.ravel())[::2]
                variance[wanted[chosen]] += weight[chosen] * sums / (ends[1] - ends[0])
    return variance
