"""astropy's uncertainty classes to a standard deviation in flux units, and back."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.nddata import InverseVariance, NDUncertainty, StdDevUncertainty, VarianceUncertainty

from ..numerics.arrays import Bools, Floats

# By kind of error: its class, and the power of sigma that it holds.
CLASSES = {
    "sigma": (StdDevUncertainty, 1),
    "variance": (VarianceUncertainty, 2),
    "ivar": (InverseVariance, -2),
}


def power_of(uncertainty: NDUncertainty) -> int:
    """The power of sigma that an uncertainty holds."""
    power = next((p for kind, p in CLASSES.values() if isinstance(uncertainty, kind)), None)
    if power is None:
        raise TypeError(
            f"An uncertainty of class {type(uncertainty).__name__} could be a sigma or a "
            "variance. Wrap it in astropy.nddata's StdDevUncertainty, VarianceUncertainty or "
            "InverseVariance."
        )
    return power


def _conversion(uncertainty: NDUncertainty, unit: u.UnitBase) -> tuple[int, float]:
    """``power`` and ``factor`` such that sigma = factor * array ** (1 / power)."""
    power = power_of(uncertainty)
    if uncertainty.unit is None or (uncertainty.unit is unit and power == 1):
        return power, 1.0
    try:
        return power, float(uncertainty.unit.to(unit**power) ** (1 / power))
    except u.UnitsError:
        raise ValueError(
            f"The uncertainty is in '{uncertainty.unit}', which does not fit flux in '{unit}'. "
            f"Give it a unit that converts to '{unit**power}'."
        ) from None


def to_sigma(uncertainty: NDUncertainty | None, unit: u.UnitBase) -> np.ndarray | None:
    """Sigma in ``unit``. An inverse variance of zero gives infinity; a negative one, NaN."""
    if uncertainty is None or uncertainty.array is None:
        return None
    power, factor = _conversion(uncertainty, unit)
    if power == 1 and factor == 1:
        return np.asarray(uncertainty.array)
    sigma = np.array(uncertainty.array, dtype=float)
    with np.errstate(all="ignore"):
        if abs(power) == 2:
            np.sqrt(sigma, out=sigma)
        return (
            np.divide(factor, sigma, out=sigma)
            if power < 0
            else np.multiply(factor, sigma, out=sigma)
        )


def from_sigma(
    sigma: Floats, changed: Bools, like: NDUncertainty | None, unit: u.UnitBase, dtype: Any
) -> NDUncertainty:
    """Hold ``sigma`` in the class and unit of ``like``, whose values stay where not ``changed``.

    ``sigma`` is overwritten, since a cube's may be gigabytes. Only a standard deviation
    takes ``dtype``: float32 cannot hold the square of 1e-20.
    """
    if like is None or like.array is None:
        return StdDevUncertainty(sigma.astype(dtype, copy=False), unit=unit, copy=False)
    power, factor = _conversion(like, unit)
    with np.errstate(all="ignore"):
        sigma /= factor
        sigma **= abs(power)
        if power < 0:
            np.reciprocal(sigma, out=sigma)
    if not changed.all():
        np.copyto(sigma, like.array, where=~changed)
    values = sigma.astype(dtype if power == 1 else float, copy=False)
    return type(like)(values, unit=like.unit, copy=False)


def duplicate(uncertainty: NDUncertainty | None) -> NDUncertainty | None:
    """A copy that is not tied to the spectrum it came from."""
    if uncertainty is None:
        return None
    return type(uncertainty)(uncertainty.array, unit=uncertainty.unit, copy=True)
