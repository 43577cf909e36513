"""Recognise radio spectra, which have no cosmic rays."""

from typing import Any

import astropy.units as u

# Heterodyne receivers reach up to about this frequency. Beyond it detectors have glitches.
HIGHEST_HZ = 2e12


def is_radio(axis: Any, unit: Any) -> bool:
    """By the frequency, if the axis or its rest value gives one; else by the unit of the flux."""
    rest = getattr(axis, "doppler_rest", None)
    for place in (axis, rest):
        if place is not None and not place.unit.is_equivalent(u.km / u.s):
            if place.unit.is_equivalent(u.m):  # the commonest, and quicker without an equivalency
                return bool(place.value.min() * place.unit.to(u.m) > 3e8 / HIGHEST_HZ)
            if place.unit.is_equivalent(u.Hz, u.spectral()):
                return bool(place.unit.to(u.Hz, place.value.max(), u.spectral()) < HIGHEST_HZ)
    if unit is None:
        return False
    by_velocity = axis is not None and axis.unit.is_equivalent(u.km / u.s)
    return bool(
        unit.is_equivalent((u.K, u.Jy / u.beam)) or (by_velocity and unit.is_equivalent(u.Jy))
    )
