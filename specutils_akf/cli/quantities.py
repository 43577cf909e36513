"""The values of arguments that may have a unit."""

import math
from argparse import ArgumentTypeError

import astropy.units as u

_SPEED = u.km / u.s
# No spectrum of a lower resolving power shows lines.
LEAST_POWER = 5


def redshift(text: str) -> float | u.Quantity:
    """A number, or a velocity."""
    value = _parsed(text)
    if value.unit.is_equivalent(_SPEED):
        return value
    if value.unit != u.one:
        raise ArgumentTypeError(f"give a number, or a velocity such as 2400km/s, not {text!r}")
    return float(value)


def velocity(text: str) -> u.Quantity:
    """A plain number is in km/s."""
    value = _parsed(text)
    if not (value.unit == u.one or value.unit.is_equivalent(_SPEED)):
        raise ArgumentTypeError(f"give km/s, or a velocity such as 500m/s, not {text!r}")
    return value * _SPEED if value.unit == u.one else value


def resolution(text: str) -> float | u.Quantity:
    """A resolving power, or a FWHM as a velocity or in a unit of a spectral axis."""
    value = _parsed(text)
    if value.unit == u.one and LEAST_POWER < value.value < math.inf:
        return float(value)
    is_width = value.unit.is_equivalent(_SPEED) or value.unit.is_equivalent(u.AA, u.spectral())
    if is_width and 0 < value.value < math.inf:
        return value
    raise ArgumentTypeError(
        f"give a resolving power over {LEAST_POWER}, or a FWHM such as 2.5AA or 120km/s, not "
        f"{text!r}"
    )


def _parsed(text: str) -> u.Quantity:
    try:
        value = u.Quantity(text)
    except (TypeError, ValueError):
        value = None
    if value is None or not value.isscalar:
        raise ArgumentTypeError(f"give a number, which a unit may follow, not {text!r}")
    return value
