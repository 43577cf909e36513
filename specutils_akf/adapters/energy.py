"""From the integral of a line, along any axis and in any flux density, to its energy flux."""

from typing import Any

import astropy.units as u
import numpy as np

from ..numerics.arrays import Floats
from .wavelengths import angstroms

ENERGY_FLUX = u.erg / u.s / u.cm**2


def energy_per_flux(axis: Any, unit: u.UnitBase) -> Floats:
    """At each pixel, the `ENERGY_FLUX` of a line whose flux is one ``unit`` times the axis's unit.

    It is NaN unless the flux is a physical density, and the axis gives wavelengths.
    """
    # The flux of a spaxel is that in the spaxel. One per beam or per solid angle is no flux.
    for base, power in zip(getattr(unit, "bases", ()), getattr(unit, "powers", ()), strict=True):
        if base.to_string() in ("spaxel", "fiber", "fibre"):
            unit = unit / base**power
    try:
        wavelength = angstroms(axis, "the spectrum's")
        density = u.spectral_density(wavelength * u.AA)
        per_angstrom = unit.to(ENERGY_FLUX / u.AA, np.ones(wavelength.size), density)
    except (u.UnitsError, ValueError):
        return np.full(len(axis), np.nan)
    x, first = np.unique(axis.value, return_index=True)
    if x.size < 3 or isinstance(unit, u.FunctionUnitBase):  # magnitudes do not add
        return np.full(len(axis), np.nan)
    angstroms_per_axis = np.abs(np.gradient(wavelength[first], x, edge_order=2))
    return per_angstrom * np.interp(axis.value, x, angstroms_per_axis)
