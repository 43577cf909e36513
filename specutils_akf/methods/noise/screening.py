"""Settle which pixels are data, before anything is scaled by them."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from ..base import Samples
from .counts import find_counts, gaps_among

# Distances from the median of the distinct values, in their median absolute deviations. Beyond
# the first a value is a fill value if it recurs, as noise never does; beyond the second, if it is
# the first or last pixel; and beyond the third, which no detector spans, wherever it is.
RECURRING, AT_AN_END, ANYWHERE = 30.0, 300.0, 1e8
# Beside a line of FWHM two pixels, the next pixel has more than a tenth of the flux, and over a
# hundredth even in a wing that the end of the spectrum cuts off.
WING, FAR_WING = 0.1, 0.005
# For a method that takes errors as they are, an empty pixel's is this share of a count.
EMPTY_ERROR = 1e-3


def fill_values(flux: Floats, good: Bools) -> Bools:
    """The usable pixels that hold a value such as -9999 or 1e30, which stands for no data."""
    values, filled = flux[good], np.zeros(flux.size, bool)
    distinct = np.unique(values)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        centre = distinct[distinct.size // 2]
        spread = np.partition(np.abs(distinct - centre), distinct.size // 2)[distinct.size // 2]
        if spread == 0 or max(distinct[-1] - centre, centre - distinct[0]) <= RECURRING * spread:
            return filled
        distance = np.minimum(np.abs(values - centre) / spread, 1e300)
    places, wild = np.flatnonzero(good), distance > RECURRING
    outliers, times = np.unique(values[wild], return_counts=True)
    recurs = np.isin(values, outliers[times > 1])
    beside = np.pad(distance, 1)
    for (run,) in ndimage.find_objects(ndimage.label(wild)[0]):
        least, wing = distance[run].min(), max(beside[run.start], beside[run.stop + 1])
        alone, at_an_end = run.stop - run.start == 1, run.start == 0 or run.stop == values.size
        is_level = distance[run].max() < 2 * least
        filled[places[run]] = wing < WING * least and (
            (is_level and recurs[run].all())
            or (alone and at_an_end and least > AT_AN_END and wing < FAR_WING * least)
            or (least > ANYWHERE and wing < least / ANYWHERE**0.5 and (is_level or wing < 10))
        )
    return filled


def screened(samples: Samples, *, fully: bool) -> tuple[Samples, int]:
    """The spectrum with its usable pixels settled, and how many held fill values.

    For every method, an empty pixel among counts is a measurement though its error is zero. If
    ``fully``, fill values are left out too, and any counts are described.
    """
    flux, sigma, good, doubtful = samples.flux, samples.sigma, samples.good, samples.zero_error
    if doubtful is None and not fully:
        return samples, 0
    doubtful = np.zeros(flux.size, bool) if doubtful is None else doubtful
    filled = fill_values(flux, good) if fully else np.zeros(flux.size, bool)
    good = good & ~filled
    counts = find_counts(flux, good | doubtful)
    if counts is None and doubtful.any():  # they may be a gap, filled with a value of its own
        counts = find_counts(flux, good)
    if counts is not None and sigma is not None and doubtful.any():
        number = np.where(good | doubtful, counts.number(flux), 0)
        empty = doubtful & (np.abs(number) < 0.5)
        # Where other empty pixels have errors, an error of zero is a flag.
        if not (number[good] < 0.5).any():
            empty &= ~gaps_among(number, good | empty, empty)
            good, sigma = good | empty, np.where(empty, EMPTY_ERROR * counts.step, sigma)
    return replace(samples, sigma=sigma, good=good, counts=counts), int(filled.sum())
