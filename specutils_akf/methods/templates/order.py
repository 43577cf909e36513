"""One order or arm of a spectrum, as templates are matched to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from ..block import Denoised
from ..noise.model import NoiseModel
from .library import continuum

# Structure broader than about so many pixels is weighted by the mean noise over them.
BROAD = 65
# No part counts as having more than this many times the median S/N in the continuum. Where the
# response falls steeply, as in a spectrum without flux calibration, that S/N is far too high.
MOST_SNR = 2.0


@dataclass(frozen=True)
class Order:
    """Arrays along pixels of rising ln(wavelength), which is the ``axis``.

    The spectrum is about ``level + scale * lines``, for the lines of a template, and ``excess`` is
    the data less that level. ``weight`` is at most one over the noise, and zero where there are no
    data. ``sorting`` puts the spectrum's own pixels in this order.
    """

    axis: Floats
    excess: Floats
    weight: Floats
    level: Floats
    scale: Floats
    noise: NoiseModel
    sorting: np.ndarray

    @classmethod
    def of(cls, result: Denoised, row: int, axis: Floats) -> "Order":
        """From one row of a result that is `predictable`."""
        sorting = np.argsort(axis, kind="stable")
        data, flux, good, sigma = (
            x[row, sorting] for x in (result.data, result.flux, result.usable, result.noise.sigma)
        )
        level, scale = continuum(flux, pixel_size(axis[sorting]))
        snr = ndimage.uniform_filter1d(np.log(scale) - np.log(sigma), BROAD)
        weight = good / sigma * np.exp(np.minimum(np.median(snr[good]) + np.log(MOST_SNR) - snr, 0))
        noise = NoiseModel(sigma, result.noise.colour[row])
        return cls(axis[sorting], data - level, weight, level, scale, noise, sorting)

    def in_sigmas(self, flux: Floats) -> Floats:
        """Rows of flux over the noise, less the straight line that joins their ends.

        What is smooth stays so. Divided by each pixel's own noise, it would take on the pattern of
        the sky lines and masks, and any smooth template would match that.
        """
        squared, usual, smooth_weight = self._broad_weights
        broad = ndimage.uniform_filter1d(flux * squared, BROAD) / usual
        smooth = broad * smooth_weight
        smooth -= smooth[..., :1]
        smooth -= smooth[..., -1:] * (np.arange(self.axis.size) / (self.axis.size - 1))
        return (flux - broad) * self.weight + smooth

    @cached_property
    def _broad_weights(self) -> tuple[Floats, Floats, Floats]:
        """The relative inverse variance, its local mean, and the weight of what is smooth."""
        squared = (self.weight / self.weight.max()) ** 2
        usual = ndimage.uniform_filter1d(squared, BROAD).clip(0) + 1e-9
        return squared, usual, ndimage.uniform_filter1d(usual**0.5, 2 * BROAD) * self.weight.max()


def pixel_size(axis: Floats) -> float:
    """The median step of a rising axis."""
    steps = np.diff(axis)
    return float(np.median(steps[steps > 0]))
