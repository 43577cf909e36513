"""astropy's uncertainty classes to a standard deviation in flux units, and back."""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.nddata import InverseVariance, NDUncertainty, StdDevUncertainty, VarianceUncertainty

from ..numerics.arrays import Bools

# float32 keeps its precision within so many powers of ten of one.
SINGLE_DECADES = 36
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


class Errors(NamedTuple):
    """Errors as they are stored: sigma is ``factor * values ** (1 / power)``."""

    values: np.ndarray
    power: int = 1
    factor: float = 1.0

    def sigma(self, index: Any = ..., dtype: Any = float) -> np.ndarray:
        """A part, as a new array. An inverse variance of 0 gives infinity; a negative one, NaN."""
        sigma = np.array(self.values[index], dtype=dtype)
        with np.errstate(all="ignore"):
            if abs(self.power) == 2:
                np.sqrt(sigma, out=sigma)
            if self.power < 0:
                return np.divide(self.factor, sigma, out=sigma)
            return sigma if self.factor == 1 else np.multiply(self.factor, sigma, out=sigma)


def stored(uncertainty: NDUncertainty | None, unit: u.UnitBase) -> Errors | None:
    """An uncertainty's own array, and how it converts to sigma in ``unit``."""
    if uncertainty is None or uncertainty.array is None:
        return None
    return Errors(np.asarray(uncertainty.array), *_conversion(uncertainty, unit))


def to_sigma(
    uncertainty: NDUncertainty | None, unit: u.UnitBase, dtype: Any = float
) -> np.ndarray | None:
    """Sigma in ``unit``; ``dtype`` applies if it must be computed."""
    errors = stored(uncertainty, unit)
    if errors is None:
        return None
    return errors.values if errors[1:] == (1, 1) else errors.sigma(dtype=dtype)


def from_sigma(
    sigma: np.ndarray, changed: Bools, like: NDUncertainty | None, unit: u.UnitBase
) -> NDUncertainty:
    """Hold ``sigma`` in the class and unit of ``like``, whose values stay where not ``changed``.

    ``sigma`` is overwritten, since a cube's may be gigabytes. float32 stays so only if it can
    hold the values, which it cannot for the square of 1e-20.
    """
    if like is None or like.array is None:
        return StdDevUncertainty(sigma, unit=unit, copy=False)
    power, factor = _conversion(like, unit)
    with np.errstate(all="ignore"):
        if (power, factor) != (1, 1) and not _fits_single(sigma, changed, like, power, factor):
            sigma = sigma.astype(float, copy=False)
        sigma /= factor
        sigma **= abs(power)
        if power < 0:
            np.reciprocal(sigma, out=sigma)
    if not changed.all():
        np.copyto(sigma, like.array, where=~changed)
    return type(like)(sigma, unit=like.unit, copy=False)


def _fits_single(
    sigma: np.ndarray, changed: Bools, like: NDUncertainty, power: int, factor: float
) -> bool:
    if sigma.itemsize > 4 or (power != 1 and like.array.itemsize > 4):
        return False
    ends = [f.reduce(sigma, None, where=changed, initial=factor) for f in (np.fmin, np.fmax)]
    return all(abs(power * np.log10(float(end) / factor)) < SINGLE_DECADES for end in ends)


def duplicate(uncertainty: NDUncertainty | None) -> NDUncertainty | None:
    """A copy that is not tied to the spectrum it came from."""
    if uncertainty is None:
        return None
    return type(uncertainty)(uncertainty.array, unit=uncertainty.unit, copy=True)
