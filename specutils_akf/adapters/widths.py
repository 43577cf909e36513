"""Turn a width with a unit into pixels."""

import astropy.units as u
import numpy as np
from astropy.constants import c

# One width in pixels stands for the whole axis only if the pixel size is this uniform.
TOLERANCE = 0.05


def in_pixels(name: str, width: u.Quantity, axis: u.Quantity | None) -> float:
    """How many pixels of ``axis`` a wavelength, frequency or velocity interval spans."""
    if not width.isscalar:
        raise ValueError(f"{name} must be one value; got {width}.")
    if width.unit in (u.pix, u.one):
        return float(width.value)
    if axis is None:
        raise ValueError(f"{name}={width} needs a spectral axis; give it in pixels.")
    axis = u.Quantity(axis.value, axis.unit, dtype=float)
    spectral = axis.unit.is_equivalent(u.AA, u.spectral())
    if axis.unit.is_equivalent(width.unit):
        position = axis.to_value(width.unit)
    elif spectral and width.unit.is_equivalent(u.km / u.s):
        position = np.log(axis.value) * c.to_value(width.unit)
    elif spectral and width.unit.is_equivalent(u.AA, u.spectral()):
        position = axis.to_value(width.unit, u.spectral())
    else:
        raise ValueError(
            f"{name}={width} does not fit a spectral axis in '{axis.unit}'. Give it in that "
            "unit or in pixels."
        )
    steps = np.abs(np.diff(position))
    # Percentiles pass over chip gaps, and means of neighbours over rounding in the axis.
    steps = steps[steps < 4 * np.percentile(steps, 99)]
    usual = steps[steps < 4 * np.median(steps)]
    local = np.convolve(usual, np.ones(min(8, usual.size)), "valid") / min(8, usual.size)
    low, high = np.percentile(local, [1, 99])
    if usual.size < 0.98 * steps.size or high - low > 2 * TOLERANCE * usual.mean():
        raise ValueError(
            f"{name}={width} has no single size in pixels: the pixel size varies too much, from "
            f"{steps.min():.3g} to {steps.max():.3g} {width.unit}. Give {name} in pixels, or in "
            "km/s on a logarithmic grid, or resample the spectrum first."
        )
    return round(float(width.value / usual.mean()), 6)
