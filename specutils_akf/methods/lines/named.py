"""Give a line of the model to each place that a user names, whether one was found there or not."""

import numpy as np

from ...numerics.arrays import Floats
from .profiles import AREA, CENTRE, FIXED, GAMMA, KIND, SIGMA, fwhm
from .spectrum import LineModel

# The lines may all be off their places by up to this share of the wavelength: 500 km/s.
OFFSET = 0.0017
# Without any line to take a width from, the sigma in pixels is this: a FWHM of three.
USUAL_SIGMA = 1.27


def common_shape(
    found: Floats, weight: Floats, wanted: Floats
) -> tuple[float, float, float] | None:
    """The offset, sigma and Lorentzian half width of the bright lines that lie near ``wanted``.

    All places and widths are in ln(wavelength). None if no line was found near any.
    """
    apart = found[:, CENTRE, None] - wanted
    near = np.abs(apart) < OFFSET + fwhm(found)[:, None] / 2
    if not near.any():
        return None
    # Of the offsets that some pair suggests, the best brings the most significance onto the names.
    offsets, width = apart[near], fwhm(found)[:, None, None]
    closeness = np.exp(-2 * ((apart[..., None] - offsets) / width) ** 2)
    closeness *= np.exp(-0.5 * (offsets / (OFFSET + width)) ** 2)
    best = (np.sqrt(weight) @ closeness.max(axis=1)).argmax()
    matched = closeness[..., best] > 0.3
    # A line that covers two names is a blend, and too wide.
    shares = weight * matched.any(axis=1) / np.where(matched.sum(axis=1) > 1, 1e3, 1) + 1e-30
    own = apart[np.arange(len(found)), closeness[..., best].argmax(axis=1)]
    by_width = np.argsort(fwhm(found))
    middle = by_width[np.searchsorted(np.cumsum(shares[by_width]), shares.sum() / 2)]
    return float(np.average(own, weights=shares**2)), found[middle, SIGMA], found[middle, GAMMA]


def force(model: LineModel, wanted: Floats) -> np.ndarray:
    """The row of the model's lines for each ``wanted`` one, which is added if it was not found.

    One that is added keeps its place and width, and replaces a found line that covers several.
    """
    lines, significance = model.lines, model.measured().significance
    reach = np.maximum(fwhm(lines) / 2, 1)[:, None]
    apart = np.abs(lines[:, CENTRE, None] - wanted[:, CENTRE])
    covers = apart < np.minimum(reach + fwhm(wanted) / 4, reach * 2)
    comparable = fwhm(lines)[:, None] < 2.5 * fwhm(wanted)
    merged = (covers & comparable).sum(axis=1) > 1
    # A broad line under several names belongs to the nearest alone.
    covers &= (apart == apart.min(axis=1, keepdims=True)) & ~merged[:, None]
    scores = np.vstack(
        [
            np.zeros(len(wanted)),
            (covers * (significance * 1.0)[:, None] * np.where(comparable, 1e3, 1))[~merged],
        ]
    )
    rows, lines = scores.argmax(axis=0) - 1, lines[~merged]
    added = wanted[rows < 0]
    added[:, AREA], added[:, KIND] = 0, FIXED
    rows[rows < 0] = len(lines) + np.arange(len(added))
    model.refit(np.vstack([lines, added]))
    return rows
