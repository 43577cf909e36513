"""From the options for named lines, with their units, to a request for each spectrum."""

import math
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from ..methods.lines.components import FWHM_PER_SIGMA
from ..methods.named.recognition import recognised
from ..methods.named.request import LIGHT_SPEED, Request
from ..numerics.arrays import Floats
from .energy import energy_per_flux
from .line_list import LineList
from .runner import Source
from .wavelengths import angstroms, in_vacuum, medium_of, stated_redshift

# In km/s. It covers the rotation of most galaxies, and a redshift given to three decimals.
DEFAULT_TOLERANCE = 500.0
_SPEED = u.km / u.s
_RESOLUTION_FORMS = (
    "resolution= (--resolution) takes the resolving power, or the instrument's FWHM as a velocity "
    "or in the axis's kind of unit: one value, one for each pixel, or a function of the axis"
)


class NamedOptions(NamedTuple):
    """``at``, and the options of `find_lines` that go with it."""

    lines: LineList
    redshift: Any
    tolerance: Any
    resolution: Any


class Requests:
    """The requests for the spectra of one source, which differ only in their redshift."""

    def __init__(self, source: Source, options: NamedOptions, profile: Any) -> None:
        wavelengths = angstroms(source.axis, "the spectrum's", "Named lines")
        lines = options.lines
        self._redshifts = redshifts_of(options.redshift, source)
        self._at_rest = Request(
            positions=LIGHT_SPEED * in_vacuum(np.log(wavelengths), medium_of(source.meta)),
            wanted=LIGHT_SPEED * np.log(lines.wavelengths),
            known=recognised(lines.names, lines.wavelengths),
            redshift=0.0,
            tolerance=tolerance_of(options.tolerance),
            instrument=_instrument(options.resolution, source.axis, wavelengths),
            # A flux that is no physical density is taken as proportional to one.
            energy=np.nan_to_num(energy_per_flux(source.axis, source.unit), nan=1.0),
            profile=profile,
            convention=convention_of(source),
        )

    def of(self, number: int) -> Request:
        """That of the spectrum with this number."""
        redshift, at_rest = float(self._redshifts.flat[number]), self._at_rest
        wanted = at_rest.wanted + LIGHT_SPEED * math.log1p(redshift)
        return at_rest._replace(wanted=wanted, redshift=redshift)


def tolerance_of(given: Any) -> float:
    """In km/s."""
    if given is None:
        return DEFAULT_TOLERANCE
    try:
        value = 0.0 if u.Quantity(given).value == 0 else float(given.to_value(_SPEED))
    except (AttributeError, TypeError, ValueError):
        value = math.nan
    if not 0 <= value < LIGHT_SPEED / 10:
        raise ValueError(
            "tolerance= (--tolerance) takes a velocity under 30,000 km/s, such as 50 * u.km / u.s, "
            f"or 0; got {given!r:.60}."
        )
    return value


def convention_of(source: Source) -> str:
    """That in which the velocities of a source are meant."""
    return getattr(source.axis, "doppler_convention", None) or "relativistic"


def redshifts_of(given: Any, source: Source) -> Floats:
    """One for each spectrum. An unknown one, as `find_redshift` gives, stays NaN."""
    values = u.Quantity(source.redshift if given is None else given)
    convention = convention_of(source)
    if values.unit.is_equivalent(_SPEED) and convention in ("optical", "radio"):
        beta = values.to_value(_SPEED) / LIGHT_SPEED
        values = u.Quantity(beta if convention == "optical" else beta / (1 - beta))
    plain = [np.nan if np.isnan(z) else stated_redshift(z) for z in values.ravel()]
    try:
        return np.broadcast_to(np.reshape(np.array(plain, float), values.shape), source.rows.shape)
    except ValueError:
        raise ValueError(
            f"redshift has shape {values.shape}; give one value, or one for each spectrum, in the "
            f"shape {source.rows.shape}."
        ) from None


def _instrument(given: Any, axis: u.Quantity, wavelengths: Floats) -> Floats:
    """The sigma of the instrument's profile at each pixel, in km/s; zero if it is not given."""
    if given is None:
        return np.zeros(wavelengths.size)
    try:
        values = u.Quantity(given(axis) if callable(given) else given)
        with np.errstate(divide="ignore"):
            if values.unit.is_equivalent(u.one):
                fwhm = LIGHT_SPEED / values.to_value(u.one)
            elif values.unit.is_equivalent(_SPEED):
                fwhm = values.to_value(_SPEED)
            else:
                along = (wavelengths * u.AA).to_value(values.unit, u.spectral())
                fwhm = LIGHT_SPEED * values.value / along
        fwhm = np.broadcast_to(fwhm, wavelengths.shape)
    except (TypeError, ValueError):
        got = f"the shape {np.shape(given)}" if np.ndim(given) else f"{given!r:.60}"
        raise ValueError(f"{_RESOLUTION_FORMS}; got {got} for {axis.size} pixels.") from None
    if not np.all((fwhm > 0) & (fwhm < LIGHT_SPEED / 5)):
        raise ValueError(f"{_RESOLUTION_FORMS}. The resolving power must be finite, and over 5.")
    return np.asarray(fwhm / FWHM_PER_SIGMA, float)
