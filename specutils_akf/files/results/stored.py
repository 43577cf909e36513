"""A spectrum as arrays and a description, which is how both result formats store it.

The layout is described in docs/files.rst. A change to it needs a new `FORMAT`, and files of
every earlier one must still open.
"""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.wcs import WCS
from specutils import Spectrum

from ...adapters import uncertainty as errors
from ...adapters.kinds import new_spectrum, spectral_index
from ..assembly.units import restored
from .wcs_cards import own_wcs

FORMAT = 1
ARRAYS = ("flux", "uncertainty", "mask")


class Stored(NamedTuple):
    """``arrays`` holds the flux and, if there are any, sigma in its unit and the mask."""

    axis: np.ndarray
    arrays: dict[str, np.ndarray]
    description: dict[str, Any]


def check_format(version: Any) -> None:
    """Refuse a file from a later release."""
    if version != FORMAT:
        raise ValueError(
            f"it is in result format {version}, and this release reads {FORMAT}; upgrade "
            "specutils_akf."
        )


def take_apart(spectrum: Spectrum) -> Stored:
    """What must be stored of a spectrum."""
    axis, error, unit = spectrum.spectral_axis, spectrum.uncertainty, spectrum.flux.unit
    values = (
        spectrum.flux.value,
        errors.to_sigma(error, unit, _sigma_type(spectrum)),
        spectrum.mask,
    )
    arrays = {name: np.asarray(v) for name, v in zip(ARRAYS, values, strict=True) if v is not None}
    description = {
        "shape": spectrum.flux.shape,
        "spectral_index": spectral_index(spectrum),
        "dtypes": {name: array.dtype.name for name, array in arrays.items()},
        "axis_unit": axis.unit.to_string(),
        "flux_unit": unit.to_string(),
        "error_power": None if error is None else errors.power_of(error),
        "error_unit": None if error is None or error.unit is None else error.unit.to_string(),
        "radial_velocity": axis.radial_velocity if axis.radial_velocity.value else None,
        "rest_value": spectrum.rest_value,
        "velocity_convention": spectrum.velocity_convention,
        "wcs": own_wcs(spectrum),
        "meta": {k: v for k, v in spectrum.meta.items() if k != "original_wcs"},
    }
    return Stored(np.asarray(axis.value, dtype=float), arrays, description)


def _sigma_type(spectrum: Spectrum) -> type:
    """That of the uncertainty, unless another unit could take it out of range."""
    error = errors.stored(spectrum.uncertainty, spectrum.flux.unit)
    is_single = error is not None and error.values.dtype.str[1:] == "f4" and error.factor == 1
    return np.float32 if is_single else float


def put_together(stored: Stored) -> Spectrum:
    """Undo `take_apart`."""
    about = stored.description
    arrays = {
        name: np.array(stored.arrays[name], dtype=dtype).reshape(about["shape"])
        for name, dtype in about["dtypes"].items()
    }
    unit, error = restored(about["flux_unit"]), None
    if "uncertainty" in arrays:
        kind = next(
            kind for kind, power in errors.CLASSES.values() if power == about["error_power"]
        )
        sigma, own = arrays["uncertainty"], about["error_unit"]
        if own is not None:  # a unit that only this process defines must be the same object
            usual = unit ** about["error_power"]
            own = usual if usual.to_string() == own else restored(own)
        like = kind(np.zeros(1, sigma.dtype), unit=own)
        error = errors.from_sigma(sigma, np.ones(1, bool), like, unit)
    header: fits.Header | None = about["wcs"]
    return new_spectrum(
        arrays["flux"] << unit,
        np.array(stored.axis, dtype=float) * u.Unit(about["axis_unit"]),
        about["spectral_index"],
        uncertainty=error,
        mask=arrays.get("mask"),
        meta=about["meta"],
        wcs=None if header is None else WCS(header, fix=False),
        **{key: about[key] for key in ("radial_velocity", "rest_value", "velocity_convention")},
    )


def axis_name(unit: u.UnitBase) -> str:
    """The name of the axis column."""
    return "wavelength" if unit.is_equivalent(u.m) else "spectral_axis"
