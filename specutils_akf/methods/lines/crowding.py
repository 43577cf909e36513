"""Lines that overlap, and lines that are too many or too weak to be listed."""

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools
from .blanketing import Blanketing
from .components import extent
from .model import LineModel
from .records import Line

# Lines are blended if they are closer than this many times their mean FWHM.
BLENDED = 1.5
# Lines are crowded where they cover over this fraction of the pixels, in a window of this many.
CROWDED_SHARE = 0.6
CROWDED_WINDOW = 201
# A line that covers more pixels than this is a broad one, and makes no crowd.
WIDEST_IN_A_CROWD = 40


def crowded_pixels(model: LineModel, unlisted: Blanketing) -> Bools:
    """Where the listed lines leave little continuum, or the unlisted ones outweigh the noise."""
    segment = model.segment
    covered = np.zeros(segment.size)
    for one in model.components:
        pixels = segment.between(*extent(one))
        if pixels.stop - pixels.start < WIDEST_IN_A_CROWD:
            covered[pixels.start + 1 : pixels.stop - 1] = 1
    share = ndimage.uniform_filter1d(covered, CROWDED_WINDOW, mode="constant")
    noise = ndimage.uniform_filter1d(model.weights.variance, CROWDED_WINDOW)
    return (share > CROWDED_SHARE) | (unlisted.rms**2 > noise) | _among_bands(model)


def _among_bands(model: LineModel) -> Bools:
    """Where broad emission and broad absorption overlap, so that either may be the continuum's."""
    emits, absorbs = np.zeros((2, model.segment.size), bool)
    for one in filter(model.is_broad, model.components):
        reach = BLENDED * one.fwhm
        pixels = model.segment.between(one.centre - reach, one.centre + reach)
        (emits if one.flux > 0 else absorbs)[pixels] = True
    stretches, _ = ndimage.label(emits | absorbs)
    return np.isin(stretches, stretches[emits & absorbs])


def with_blends(lines: list[Line]) -> list[Line]:
    """The lines of a spectrum, with a number for each set of those that overlap."""
    blends: list[list[Line]] = []
    end = -np.inf
    for line in sorted(lines, key=lambda one: one.centre - BLENDED * one.fwhm / 2):
        if line.centre - BLENDED * line.fwhm / 2 >= end:
            blends.append([])
        blends[-1].append(line)
        end = max(end, line.centre + BLENDED * line.fwhm / 2)
    numbered = [blend[0] for blend in blends if len(blend) == 1]
    for number, blend in enumerate((one for one in blends if len(one) > 1), start=1):
        numbered += [line._replace(blend=number) for line in blend]
    return sorted(numbered, key=lambda one: one.centre)
