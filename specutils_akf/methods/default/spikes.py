"""Decide which pixels are spikes."""

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from ...numerics.order import middle

# A pixel is suspected if the network gives it these log odds, or moved it by so many sigma.
ODDS = 1.5
FAR_MOVED = 10.0
# It was trained on spikes of up to about this many sigma. A higher pixel is suspected if the steps
# beyond its neighbours are under this share of its own.
HIGHEST, LEVEL = 1000.0, 0.01
# Beside one pixel, or two, of a line of FWHM 2 the neighbours hold at least 1, or 0.25, of their
# flux. Beyond these shares, and so many sigma, a feature is no spike whatever the network says.
WINGS = {1: 0.7, 2: 0.2}
CLEAR = 5.0
# The level around a feature is the median of the pixels at these distances.
AROUND = np.arange(3, 7)


def far_moved(flux: Floats, clean: Floats, noise: Floats) -> Bools:
    """The pixels that denoising changed by more than any noise could."""
    return np.abs(flux - clean) > FAR_MOVED * noise


def _beyond_training(flux: Floats, noise: Floats) -> Bools:
    steps = np.pad(np.abs(np.diff(flux)), 2)
    own, outer = np.minimum(steps[1:-2], steps[2:-1]), np.maximum(steps[:-3], steps[3:])
    return (own > HIGHEST * middle(noise)) & (outer < LEVEL * own)


def find_spikes(flux: Floats, good: Bools, clean: Floats, noise: Floats, odds: Floats) -> Bools:
    """The suspected pixels, less those at the ends and those that have the wings of a line."""
    spikes = good & ((odds > ODDS) | far_moved(flux, clean, noise) | _beyond_training(flux, noise))
    if not spikes.any():
        return spikes
    for (run,) in ndimage.find_objects(ndimage.label(spikes)[0]):
        if run.start == 0 or run.stop == flux.size or run.stop - run.start not in WINGS:
            spikes[run] = False
            continue
        around = np.r_[run.start - AROUND, run.stop - 1 + AROUND].clip(0, flux.size - 1)
        level, beside = np.median(flux[around]), [run.start - 1, run.stop]
        inner, outer = np.sum(flux[run] - level), np.sum(flux[beside] - level)
        least = max(WINGS[run.stop - run.start] * abs(inner), CLEAR * np.linalg.norm(noise[beside]))
        spikes[run] = outer * np.sign(inner) < least
    return spikes
