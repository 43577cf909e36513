"""The continuum and the model of a whole spectrum, with the local fits of its named lines."""

import numpy as np
from scipy import ndimage

from ..lines.records import Catalogue
from ..lines.segment import Segment
from .tied_fit import Solution
from .tied_model import Role

# A local continuum spans pixels that were left out, up to this many from those that were fitted.
LARGEST_HOLE = 10
# It passes into that of the whole spectrum over this many pixels.
TAPER = 5
# The local model is shown within this many FWHM of its lines.
SHOWN_IN_FWHM = 3.0


def overlay(whole: Catalogue, solution: Solution, segment: Segment, *, is_given: bool) -> None:
    """Put a local fit into the curves of the whole spectrum, so that they match the table.

    The continuum passes smoothly from one to the other. The model is replaced around the lines.
    """
    pixels, scale = solution.pixels, segment.flux_scale
    stretch = segment.between(pixels.lower[0], pixels.upper[-1])
    x, in_spectrum = segment.x[stretch], segment.pixels[stretch]
    nearest = pixels.middles.searchsorted(x).clip(1, pixels.middles.size - 1)
    distance = np.minimum(x - pixels.upper[nearest - 1], pixels.lower[nearest] - x)
    is_fitted = distance < LARGEST_HOLE * segment.step[stretch]
    if not is_given:
        weight = ndimage.uniform_filter1d(is_fitted * 1.0, 2 * TAPER + 1, mode="constant")
        weight = np.clip(2 * weight - 1, 0, 1)
        local = scale * np.interp(x, pixels.middles, solution.continuum)
        whole.continuum[in_spectrum] += weight * (local - whole.continuum[in_spectrum])
    model, is_on_a_line = solution.line_flux(segment), np.zeros(segment.size, bool)
    model[stretch] += np.interp(x, pixels.middles, solution.baseline)
    for one, owner in zip(solution.components, solution.owners, strict=True):
        if owner.role is not Role.NEIGHBOUR:
            reach = SHOWN_IN_FWHM * one.fwhm
            is_on_a_line[segment.between(one.centre - reach, one.centre + reach)] = True
    is_shown = is_on_a_line[stretch] & is_fitted
    whole.model[in_spectrum[is_shown]] = scale * model[stretch][is_shown]
