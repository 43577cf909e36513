"""Decide which pixels are spikes, from the spectrum alone."""

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from ...numerics.statistics import quick_median
from ..block import Denoised
from ..noise.residuals import LIMIT

# A pixel is suspected if the network gives it these log odds, or moved it more than noise could.
ODDS = 1.5
# It was trained on spikes of up to about this many sigma. A higher pixel is suspected if the steps
# beyond its neighbours are under this share of its own.
HIGHEST, LEVEL = 1000.0, 0.01
# Beside one pixel, or two, of a line of FWHM 2 the neighbours hold at least 1, or 0.25, of their
# flux. Beyond these shares, and so many sigma, a feature is no spike whatever the network says.
WINGS = {1: 0.7, 2: 0.2}
CLEAR = 5.0
# The level around a feature is the median of the pixels at these distances.
AROUND = np.arange(3, 7)


def find_spikes(result: Denoised, odds: Floats) -> Bools:
    """More spikes than those that were left out of ``result``, whose network gave these odds."""
    flux, sigma = result.data, result.noise.sigma
    suspects = (odds > ODDS) | (np.abs(flux - result.flux) > LIMIT * sigma)
    steps, least = np.abs(np.diff(flux)), HIGHEST * quick_median(sigma)[:, None]
    if np.any(steps > least):
        steps = np.pad(steps, ((0, 0), (2, 2)))
        own = np.minimum(steps[:, 1:-2], steps[:, 2:-1])
        suspects |= (own > least) & (np.maximum(steps[:, :-3], steps[:, 3:]) < LEVEL * own)
    suspects &= result.measured
    for row in np.flatnonzero(suspects.any(axis=1)):
        suspects[row] &= _too_sharp(flux[row], suspects[row] | result.spikes[row], sigma[row])
    return suspects


def _too_sharp(flux: Floats, suspects: Bools, sigma: Floats) -> Bools:
    """The suspects, less those at the ends and those that have the wings of a line.

    Each run of them is judged whole and in the original flux, so that the removal of one pixel
    makes the next no sharper. Of those within one feature, only the highest can go.
    """
    sharp = np.zeros(flux.size, bool)
    runs = [run for (run,) in ndimage.find_objects(ndimage.label(suspects)[0])]
    for run in sorted(
        runs, key=lambda run: -np.abs(flux[run] - np.median(flux[_around(run, flux)])).max()
    ):
        if run.start > 0 and run.stop < flux.size and run.stop - run.start in WINGS:
            around, beside = _around(run, flux), [run.start - 1, run.stop]
            level = np.median(flux[around])
            inner, outer = np.sum(flux[run] - level), np.sum(flux[beside] - level)
            wings = max(WINGS[run.stop - run.start] * abs(inner), CLEAR * np.hypot(*sigma[beside]))
            near = slice(max(run.start - AROUND[0], 0), run.stop + AROUND[0])
            raised = np.abs(flux[near] - level) > CLEAR * np.median(sigma[around])
            features = ndimage.label(raised | suspects[near])[0]
            is_first = not sharp[near][features == features[run.start - near.start]].any()
            sharp[run] = is_first and outer * np.sign(inner) < wings
    return sharp


def _around(run: slice, flux: Floats) -> np.ndarray:
    return np.concatenate([run.start - AROUND, run.stop - 1 + AROUND]).clip(0, flux.size - 1)
