"""A continuum that the caller gives, as arrays on the pixels of each spectrum."""

from typing import Any

import astropy.units as u
import numpy as np
from specutils import Spectrum, SpectrumCollection, SpectrumList

from ..methods.lines.records import UsersContinuum
from . import containers, cubes
from .kinds import spectral_index
from .rows import Rows
from .runner import Source
from .uncertainty import Errors

# Two axes are the same if they agree to this fraction of a pixel.
SAME_AXIS = 0.01
_FORMS = (
    "continuum= takes a number such as 1, an array of the flux's shape, a spectrum on the same "
    "pixels, or a fitted model of the spectral axis"
)


def continuum_rows(given: Any, container: Any, sources: list[Source]) -> list[Rows]:
    """The continuum of each source, in the unit of its flux and with the shape of its rows."""
    if cubes.is_spectral_cube(given):
        given = cubes.as_spectrum(given)
    if isinstance(given, Spectrum | SpectrumList | SpectrumCollection):
        own = list(containers.sources_of(lambda *_: sources[0].plan, given))
        if len(own) != len(sources):
            raise ValueError(
                f"The continuum has {len(own)} members, and the spectrum {len(sources)}. Give one "
                "continuum for each."
            )
        return [_of_spectrum(one, source) for one, source in zip(own, sources, strict=True)]
    if callable(given):
        return [_of_values(given(source.axis), source) for source in sources]
    if isinstance(container, Spectrum) and np.ndim(given) == container.flux.ndim:
        return [_of_values(np.moveaxis(given, spectral_index(container), -1), sources[0])]
    if isinstance(container, SpectrumCollection) and np.shape(given) == container.flux.shape:
        each = np.reshape(given, (len(sources), -1))
        return [_of_values(one, source) for one, source in zip(each, sources, strict=True)]
    return [_of_values(given, source) for source in sources]


def continuum_of(rows: Rows, number: int) -> UsersContinuum:
    """That of one spectrum. It is NaN where it is masked."""
    block = rows.block(np.array([number]))
    error = np.zeros(rows.pixels) if block.sigma is None else block.sigma[0]
    level = np.where(block.good[0], block.flux[0], np.nan)
    return UsersContinuum(level=level, error=np.where(np.isfinite(error), error, 0))


def _of_spectrum(continuum: Source, source: Source) -> Rows:
    wanted = source.axis.value
    try:
        axis = continuum.axis.to_value(source.axis.unit, u.spectral())
    except u.UnitsError:
        axis = np.zeros(0)
    tolerance = SAME_AXIS * np.abs(np.gradient(wanted))
    if axis.shape != wanted.shape or np.any(np.abs(axis - wanted) > tolerance):
        raise ValueError(
            "The continuum is not on the spectrum's pixels. Resample it onto their axis."
        )
    rows = _of_values(continuum.rows.flux << continuum.unit, source)
    shape, errors, mask = rows.flux.shape, continuum.rows.errors, continuum.rows.mask
    if errors is not None:
        factor = errors.factor * _factor(continuum.unit, source)
        errors = Errors(np.broadcast_to(errors.values, shape), errors.power, factor)
    return rows._replace(errors=errors, mask=None if mask is None else np.broadcast_to(mask, shape))


def _of_values(given: Any, source: Source) -> Rows:
    shape = source.rows.flux.shape
    try:
        values = np.ma.filled(np.ma.asarray(getattr(given, "value", given), float), np.nan)
    except (TypeError, ValueError):
        raise TypeError(f"{_FORMS}; got {given!r:.60}.") from None
    if isinstance(given, u.Quantity):
        values = values * _factor(given.unit, source)
    if not np.isfinite(values).any():
        raise ValueError(f"{_FORMS}; this one has no finite value.")
    try:
        return Rows(np.broadcast_to(values, shape), None, None)
    except ValueError:
        raise ValueError(f"{_FORMS}; got the shape {values.shape} for {shape}.") from None


def _factor(unit: u.UnitBase, source: Source) -> float:
    try:
        return float(unit.to(source.unit))
    except u.UnitsError:
        raise ValueError(
            f"The continuum is in '{unit}' and the flux in '{source.unit}'. Convert the continuum, "
            "or give plain numbers, which are taken in the flux's unit."
        ) from None
