"""Tell cosmic rays and bad pixels from narrow lines, and take them out of a model."""

import numpy as np

from .components import FWHM_PER_SIGMA, Component
from .drawing import draw
from .model import LineModel
from .segment import FEWEST_MEASURED
from .window import NARROWEST_SIGMA, Window

# Spectrographs are built so that no line's FWHM is under about this number of pixels.
NARROWEST_LINE = 1.7
# A width is ruled out if it raises chi-squared by this much, which is two and a half sigma.
RULED_OUT = 6.0
# This many narrow features of one width, which is not that of a single pixel, are lines.
SEVERAL = 3
# A cosmic ray has hit the pixels in which it is over this many times the noise.
HIT = 1.0


def remove_cosmic_rays(model: LineModel) -> list[Component]:
    """Drop the components that are too narrow to be lines, mask their pixels, and return them."""
    narrow = [one for one in model.components if _is_too_narrow(model, one)]
    fwhm = _common_fwhm(model, narrow)
    rays = [one for one in narrow if fwhm is None or not _may_have_fwhm(model, one, fwhm)]
    good = model.weights.good.copy()
    for one in rays:
        pixels, profile, _ = draw(model.segment, one)
        good[pixels] &= profile**2 < HIT**2 * model.weights.variance[pixels]
    if good.sum() < FEWEST_MEASURED:  # nothing would be left to fit
        return []
    model.weights.good = good
    for one in rays:
        model.replace([one], [])
    return rays


def _is_too_narrow(model: LineModel, one: Component) -> bool:
    if _fwhm_in_pixels(model, one) >= NARROWEST_LINE:
        return False
    is_spike = model.segment.spikes[model.segment.index_of(one.centre)]
    return bool(is_spike) or not _may_have_fwhm(model, one, NARROWEST_LINE)


def _common_fwhm(model: LineModel, narrow: list[Component]) -> float | None:
    """The FWHM in pixels that several of these have, if the spectrum is that coarsely sampled."""
    least = NARROWEST_SIGMA * FWHM_PER_SIGMA
    resolved = [one for one in narrow if not _may_have_fwhm(model, one, least)]
    if len(resolved) < SEVERAL:
        return None
    fwhm = float(np.median([_fwhm_in_pixels(model, one) for one in resolved]))
    alike = sum(_may_have_fwhm(model, one, fwhm) for one in resolved)
    # A few among many cosmic rays agree by chance.
    return fwhm if alike >= max(SEVERAL, len(resolved) / 2) else None


def _may_have_fwhm(model: LineModel, one: Component, pixels: float) -> bool:
    """Whether a Gaussian with a FWHM of this number of ``pixels`` fits about as well."""
    window = Window(model, [one], deciding=True)
    sigma = pixels * model.segment.step_at(one.centre) / FWHM_PER_SIGMA
    other = Component(one.flux, one.centre, sigma)
    return window.fit([other], fix_widths=True).chi2 < window.fit([one]).chi2 + RULED_OUT


def _fwhm_in_pixels(model: LineModel, one: Component) -> float:
    return one.fwhm / model.segment.step_at(one.centre)
