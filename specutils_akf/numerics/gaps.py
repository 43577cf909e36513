"""Values, and their errors, for pixels that were not measured. Pixels are the last axis."""

import numpy as np

from .arrays import Bools, Floats
from .rows import by_mask

# A guess is judged by the pixels within this many times its distance from a measured one.
NEARBY = 10


def interpolate(values: Floats, good: Bools) -> Floats:
    """Replace the other pixels by straight lines between the good ones; ends stay level."""
    if good.all():
        return values
    filled = values.copy()
    for row, usable in zip(np.atleast_2d(filled), np.atleast_2d(good), strict=True):
        known, wanted = usable.nonzero()[0], (~usable).nonzero()[0]
        if known.size and wanted.size:
            row[wanted] = np.interp(wanted, known, row[known])
    return filled


def guess_variance(estimate: Floats, good: Bools) -> Floats:
    """Expected squared error from guessing across the gaps; zero at good pixels.

    It is measured on the pixels nearby: how well the values some distance to either side predict
    a pixel, or the value to one side where the gap is at an end.
    """
    variance = np.zeros(good.shape)
    for rows, known, values in by_mask(good, estimate):
        if 0 < known.size < good.shape[-1]:
            variance[rows] = _across_gaps(values, known, good.shape[-1])
    return variance


def _across_gaps(x: Floats, known: np.ndarray, pixels: int) -> Floats:
    variance, wanted = np.zeros((*x.shape[:-1], pixels)), np.delete(np.arange(pixels), known)
    after = np.searchsorted(known, wanted)
    left = np.abs(wanted - known[np.maximum(after - 1, 0)])
    right = np.abs(known[np.minimum(after, known.size - 1)] - wanted)
    distance, end = 2 * left * right / (left + right), (after == 0) | (after == known.size)
    lags = 2 ** np.arange(int(np.log2(distance.max())) + 2)
    lags = lags[2 * lags < known.size]
    for lag, share in zip(lags.tolist(), np.eye(lags.size), strict=True):
        weight, reach = np.interp(distance, lags, share), NEARBY * max(lag, 2)
        for which, first in ((~end, lag), (end, 0)):
            if (chosen := which & (weight > 0)).any():
                miss = x[..., lag:] - x[..., :-lag]
                miss = (miss[..., lag:] - miss[..., :-lag]) / 2 if first else miss
                centres = (after[chosen] - first).clip(0, miss.shape[-1])
                ends = np.clip([centres - reach, centres + reach], 0, miss.shape[-1])
                # Sums of each window, not differences of a running total, keep faint parts exact.
                squares = np.concatenate([miss**2, miss[..., :1]], -1)
                sums = np.add.reduceat(squares, ends.T.ravel(), -1)[..., ::2]
                variance[..., wanted[chosen]] += weight[chosen] * sums / (ends[1] - ends[0])
    return variance
