"""What the components miss: features of one spectrum, and faint sources in a cube."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from .spaxels import blur_matrix, smoothed

# The denoised remainder is half kept where its power, over so many pixels, is this many times
# its error variance. Most remainders are noise alone, of which the default method leaves some.
REACH = 9
HALF_KEPT = 0.6
# Its mean power counts too, by this factor: a spectrum with some features of its own has more.
SPREAD = 1.5
# Where none is kept, so much of that variance still counts, and more if much is kept elsewhere.
UNSURE = 0.015
# Sources are sought with Gaussians of these sigmas, in (spaxels, pixels).
SOURCES = ((1.1, 1.5), (1.1, 6.0), (2.5, 2.0))
# A source starts to count at the first significance, and counts fully at the second.
SIGNIFICANCE = (4.2, 5.2)
# It is measured with a Gaussian of this share of the width, applied twice to undo its blur.
SHARPER = 0.7
# The lone result takes over from the joint one as this power of a measure of doubt, which has
# these factors and is averaged over so many pixels.
PREFERENCE = 6
DOUBTS = (4.4, 2.5)
COMPARED = 101


class Own(NamedTuple):
    """What is kept of a denoised remainder, and the error variance of that and the rest."""

    flux: Floats
    kept: Floats
    dropped: Floats


def own_features(rest: Floats, error: Floats) -> Own:
    """Keep a denoised remainder where it is significant."""
    power = ndimage.uniform_filter1d(np.minimum(np.abs(rest) / error, 1e3) ** 2, REACH)
    power += SPREAD * np.minimum(power, 2).mean()
    kept = power**2 / (power**2 + HALF_KEPT**2)
    return Own(kept * rest, kept * error**2, (UNSURE + kept.mean() ** 2) * (1 - kept) * error**2)


def faint_sources(before: Floats, after: Floats, present: Bools) -> tuple[Floats, Floats]:
    """Sources that only several spaxels together reveal, and their error variance.

    Both remainders have a row for each spaxel, in sigmas. Sources are sought ``before`` each
    spectrum's own features are taken out, and measured ``after``, so that those do not spread.
    """
    seek, left, variance = np.zeros((3, *present.shape, before.shape[1]), np.float32)
    seek[present], left[present] = before, after
    for across, along in SOURCES:
        first, second = (blur_matrix(n, across) ** 2 for n in present.shape)
        score = np.abs(smoothed(seek, across, along))
        score /= np.sqrt(first @ present @ second.T + 1e-6)[..., None]
        score /= np.median(score[present][:, ::7]) / 0.6745 + 1e-30
        hit = ndimage.maximum_filter1d(score.max(axis=(0, 1)), int(8 * along) | 1) > SIGNIFICANCE[0]
        if not hit.any():
            continue
        sure = np.clip((score[..., hit] - SIGNIFICANCE[0]) / np.ptp(SIGNIFICANCE), 0, 1)
        weight = np.minimum(8 * smoothed(sure, across, along), 1) * present[..., None]
        once = smoothed(left[..., hit], SHARPER * across, SHARPER * along)
        source = weight * (2 * once - smoothed(once, SHARPER * across, SHARPER * along))
        left[..., hit] -= source
        seek[..., hit] *= 1 - weight
        variance[..., hit] += weight * 2.5 / (4 * np.pi * SHARPER**2) ** 1.5 / (across**2 * along)
    return after - left[present], variance[present]


def trust(variance: Floats, leverage: float, own: Own, error: Floats) -> Floats:
    """The weight of the joint result against the lone one, whose ``error`` is given.

    Sharing is no help where the shared flux is as uncertain as that and is largely made of the
    spectrum itself, as ``leverage``, the components for each spectrum, says. Nor is it
    where the remainder is as hard as the whole.
    """
    ratios = np.minimum(np.array([variance, own.kept]) / error**2, 3)
    shared, left = ndimage.uniform_filter1d(ratios, COMPARED)
    doubt = DOUBTS[0] * shared * np.sqrt(leverage) + DOUBTS[1] * left
    return 1 / (1 + doubt**PREFERENCE)
