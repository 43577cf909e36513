"""Sources in a cube that the components miss, and that only several spaxels together reveal."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from ...numerics.statistics import NORMAL_MAD
from ..block import Denoised
from ..prediction.refine import Prediction
from .spaxels import blur_matrix, smoothed

# Sources are sought with Gaussians of these sigmas, in (spaxels, pixels).
SOURCES = ((1.1, 1.5), (1.1, 6.0), (2.5, 2.0))
# A source starts to count at the first significance, and counts fully at the second.
SIGNIFICANCE = (4.2, 5.2)
# It is measured with a Gaussian of this share of the width, applied twice to undo its blur.
SHARPER = 0.7


def add_faint_sources(
    results: Sequence[Denoised],
    predictions: Sequence[Prediction],
    present: Bools,
    own_features: Sequence[Floats],
) -> None:
    """Add sources, in place, to predictions that already hold each spaxel's own features."""
    pairs = list(zip(results, predictions, strict=True))
    after = np.vstack([np.float32((r.data - p.flux) / r.noise.sigma * r.usable) for r, p in pairs])
    features = zip(results, own_features, strict=True)
    before = after + np.vstack([np.float32(x / r.noise.sigma * r.usable) for r, x in features])
    edges = np.cumsum([len(result.flux) for result in results])[:-1]
    found = (np.split(x, edges) for x in _sources(before, after, present))
    for (result, prediction), source, variance in zip(pairs, *found, strict=True):
        prediction.flux[:] += source * result.noise.sigma
        for total in prediction[1:]:  # the variance is the covariance too
            total += variance * result.noise.sigma**2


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
        scatter = np.median(score[present][:, ::7]) / NORMAL_MAD + 1e-30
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
