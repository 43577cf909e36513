"""Sources in a cube that the components miss, and that only several spaxels together reveal."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from ..prediction.remainder import Alone, Prediction, with_remainder
from .spaxels import blur_matrix, smoothed

# Sources are sought with Gaussians of these sigmas, in (spaxels, pixels).
SOURCES = ((1.1, 1.5), (1.1, 6.0), (2.5, 2.0))
# A source starts to count at the first significance, and counts fully at the second.
SIGNIFICANCE = (4.2, 5.2)
# It is measured with a Gaussian of this share of the width, applied twice to undo its blur.
SHARPER = 0.7


def with_faint_sources(
    spectra: Sequence[Alone], shared: list[Prediction], whole: list[Prediction], present: Bools
) -> list[Prediction]:
    """Add sources to the ``whole`` predictions: those ``shared``, plus their own features."""
    before, after = np.empty((2, len(spectra), spectra[0].data.size), np.float32)
    for k, one in enumerate(spectra):
        before[k], after[k] = ((one.data - p[k].flux) / one.noise.sigma for p in (shared, whole))
        before[k, ~one.good] = after[k, ~one.good] = 0
    sources, variances = _sources(before, after, present)
    predictions = []
    for one, known, source, variance in zip(spectra, whole, sources, variances, strict=True):
        noise = variance * one.noise.sigma**2  # it is the covariance too
        found = Prediction(source * one.noise.sigma, noise, noise)
        predictions.append(with_remainder(known, found))
    return predictions


def _sources(before: np.ndarray, after: np.ndarray, present: Bools) -> tuple[Floats, Floats]:
    """The sources and their error variance, from remainders in sigmas with a row for each spaxel.

    Sources are sought ``before`` each spectrum's own features are taken out, and measured
    ``after``, so that those do not spread.
    """
    seek, left, variance = np.zeros((3, *present.shape, before.shape[1]), np.float32)
    seek[present], left[present] = before, after
    for across, along in SOURCES:
        first, second = (blur_matrix(n, across) ** 2 for n in present.shape)
        score = np.abs(smoothed(seek, across, along))
        white = np.sqrt(first @ present @ second.T + 1e-6)
        score /= (white / np.median(white[present]))[..., None]
        scatter = np.median(score[present][:, ::7]) / 0.6745 + 1e-30
        score /= scatter
        hit = ndimage.maximum_filter1d(score.max(axis=(0, 1)), int(8 * along) | 1) > SIGNIFICANCE[0]
        if not hit.any():
            continue
        sure = np.clip((score[..., hit] - SIGNIFICANCE[0]) / np.ptp(SIGNIFICANCE), 0, 1)
        weight = np.minimum(8 * smoothed(sure, across, along), 1) * present[..., None]
        once = smoothed(left[..., hit], SHARPER * across, SHARPER * along)
        source = weight * (2 * once - smoothed(once, SHARPER * across, SHARPER * along))
        left[..., hit] -= source
        seek[..., hit] *= 1 - weight
        variance[..., hit] += weight * scatter**2 * 2.5 / SHARPER**3
    return after - left[present], variance[present]
