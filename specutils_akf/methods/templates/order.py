"""One order or arm of a spectrum, as templates are matched to it."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats
from ..block import Denoised
from ..noise.model import NoiseModel
from .library import continuum


class Order(NamedTuple):
    """Arrays along pixels of rising ln(wavelength), which is the ``axis``.

    The spectrum is about ``level + scale * lines``, for the lines of a template. In units of the
    noise, ``pulls`` is the data less that level, and ``envelope`` that scale; both are zero where
    the data are not ``good``. ``sorting`` puts the spectrum's own pixels in this order.
    """

    axis: Floats
    pulls: Floats
    envelope: Floats
    good: Bools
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
        pulls, envelope = (x * good / sigma for x in (data - level, scale))
        noise = NoiseModel(sigma, result.noise.colour[row])
        return cls(axis[sorting], pulls, envelope, good, level, scale, noise, sorting)


def pixel_size(axis: Floats) -> float:
    """The median step of a rising axis."""
    steps = np.diff(axis)
    return float(np.median(steps[steps > 0]))
