"""What follows from the rows of named lines: velocities, dispersions, and the fluxes of blends."""

import math
from functools import cache

from ..lines.components import FWHM_PER_SIGMA
from ..lines.crowding import with_blends
from ..lines.records import NAN, Line, flux_covariance
from .request import LIGHT_SPEED, VelocityAxis


def finished(lines: list[Line], axis: VelocityAxis) -> list[Line]:
    """A row for each name, in their order. Lines without a name count only in blends."""
    lines = with_blends(lines)
    totals = {}
    for blend in {one.blend for one in lines} - {0}:
        members = [one for one in lines if one.blend == blend]
        error = math.sqrt(max(flux_covariance(members).sum(), 0))
        totals[blend] = sum(one.flux for one in members), error
    rows = {}
    for one in lines:
        if one.name_index is not None:
            flux, error = totals.get(one.blend, (one.flux, one.flux_error))
            rows[one.name_index] = _with_velocities(one, one.name_index, axis, flux, error)
    return [rows.get(index) or unobserved(index) for index in range(axis.request.wanted.size)]


@cache
def unobserved(name_index: int) -> Line:
    """The row of a name that was not observed."""
    return Line(name_index=name_index)


def _with_velocities(
    line: Line, index: int, axis: VelocityAxis, blend_flux: float, blend_error: float
) -> Line:
    request, pixel = axis.request, axis.segment.index_of(line.centre)
    known = request.known[index]
    per_axis = float(axis.sizes[pixel] / axis.segment.step[pixel])
    offset = (axis.position_of(line.centre) - request.wanted[index]) / LIGHT_SPEED
    sigma, sigma_error = (per_axis * one / FWHM_PER_SIGMA for one in (line.fwhm, line.fwhm_error))
    dispersion = math.sqrt(max(sigma**2 - request.instrument[line.pixel] ** 2, 0))
    # This is the usual error for a resolved line, and stays finite for an unresolved one.
    dispersion_error = (
        math.sqrt(dispersion**2 + sigma_error * (2 * sigma + sigma_error)) - dispersion
    )
    # A velocity or a width that was assumed is no measurement.
    has_centre, has_width = math.isfinite(line.centre_error), math.isfinite(line.fwhm_error)
    return line._replace(
        velocity=LIGHT_SPEED * _beta(offset, request.convention) if has_centre else NAN,
        velocity_error=per_axis * line.centre_error,
        dispersion=dispersion if has_width else NAN,
        dispersion_error=dispersion_error,
        rest_equivalent_width=line.equivalent_width * _to_rest(axis, pixel),
        rest_equivalent_width_error=line.equivalent_width_error * _to_rest(axis, pixel),
        may_absorb=not (known and known.kind == "forbidden"),
        blend_flux=blend_flux,
        blend_flux_error=blend_error,
    )


def _beta(log_ratio: float, convention: str) -> float:
    """The velocity over that of light, for this logarithm of a ratio of wavelengths."""
    if convention == "optical":
        return math.expm1(log_ratio)
    return -math.expm1(-log_ratio) if convention == "radio" else math.tanh(log_ratio)


def _to_rest(axis: VelocityAxis, pixel: int) -> float:
    """The Angstroms at rest in one unit of the axis."""
    at_rest = math.exp(axis.positions[pixel] / LIGHT_SPEED) / (1 + axis.request.redshift)
    return float(at_rest * axis.sizes[pixel] / LIGHT_SPEED / axis.segment.step[pixel])
