"""From the components of a line to its flux, centre, width and equivalent width, with errors."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.profiles import CENTRE, FLUX, SIGMA, profiles_and_slopes
from .components import FWHM_PER_SIGMA, Component, lines_of, values_of
from .errors import GroupErrors, ModelErrors
from .records import NAN, ErrorTerms, Line

# Without a continuum of at least this many of its errors, there is no equivalent width.
LEAST_CONTINUUM = 2.0
# The width of a sum of components is read off this many points along it.
PROFILE_POINTS = 401


class Estimate(NamedTuple):
    """A ``value``, and its ``slopes`` by the four values of each of a line's components."""

    value: float
    slopes: Floats


def measure_lines(errors: ModelErrors, names: Mapping[Component, int]) -> list[Line]:
    """The lines of a segment's model, in the units of the spectrum.

    ``names`` has the index of the name of each component that has one.
    """
    lines = []
    for group in errors.groups:
        significances = group.window.significances(group.components)
        for components in lines_of(group.components, names):
            members = [group.components.index(one) for one in components]
            significance = float(np.linalg.norm(significances[members]))
            name = next((names[one] for one in components if one in names), None)
            line = _line(group, members, errors.root)
            lines.append(line._replace(significance=significance, name_index=name))
    return lines


def _line(group: GroupErrors, members: list[int], root: Floats) -> Line:
    """``members`` are its components' indices in the group. ``root`` is `ModelErrors.root`."""
    window, components = group.window, [group.components[k] for k in members]
    segment = window.model.segment
    rows = (4 * np.array(members)[:, None] + np.arange(4)).ravel()
    continuum_terms = root[window.columns.numbers]
    # Each value's error, as terms of the group's own draws and then of the continuum's.
    own_draws = group.own.shape[1]
    terms = np.hstack([group.own[rows], -group.response[rows] @ continuum_terms])

    def error_terms(estimate: Estimate) -> Floats:
        return estimate.slopes.ravel() @ terms

    flux, centre, fwhm = _flux(components), centre_of(components), fwhm_of(components)
    pixel = segment.index_of(centre.value)
    in_window = min(max(pixel - window.pixels.start, 0), window.level.size - 1)
    level = float(window.level[in_window])
    level_terms = np.append(
        np.zeros(own_draws), window.columns.values[:, in_window] @ continuum_terms
    )
    if level > LEAST_CONTINUUM * np.linalg.norm(level_terms):
        equivalent_width = -flux.value / level
        width_terms = (error_terms(flux) + equivalent_width * level_terms) / level
        equivalent_width_error = float(np.linalg.norm(width_terms))
    else:
        equivalent_width = equivalent_width_error = NAN

    flux_terms, is_fixed = segment.flux_scale * error_terms(flux), components[0].has_fixed_shape
    first_pixel = int(segment.pixels[0])
    return Line(
        pixel=int(segment.pixels[pixel]),
        centre=centre.value,
        centre_error=NAN if is_fixed else float(np.linalg.norm(error_terms(centre))),
        flux=segment.flux_scale * flux.value,
        flux_error=float(np.linalg.norm(flux_terms)),
        fwhm=fwhm.value,
        fwhm_error=NAN if is_fixed else float(np.linalg.norm(error_terms(fwhm))),
        equivalent_width=equivalent_width,
        equivalent_width_error=equivalent_width_error,
        reduced_chi2=float(group.reduced_chi2[members].max()),
        components=tuple(one._replace(flux=segment.flux_scale * one.flux) for one in components),
        flux_error_terms=(
            ErrorTerms(
                source=(first_pixel, group.components[0].centre), terms=flux_terms[:own_draws]
            ),
            ErrorTerms(source=(first_pixel,), terms=flux_terms[own_draws:]),
        ),
    )


def _flux(components: list[Component]) -> Estimate:
    slopes = np.zeros((len(components), 4))
    slopes[:, FLUX] = 1
    return Estimate(sum(one.flux for one in components), slopes)


def centre_of(components: list[Component]) -> Estimate:
    """The mean of their centres, weighted by flux."""
    slopes = np.zeros((len(components), 4))
    if len(components) == 1:  # its flux may be zero
        slopes[:, CENTRE] = 1
        return Estimate(components[0].centre, slopes)
    values = values_of(components)
    if not values[:, FLUX].any():  # a fit may leave no flux at all
        values[:, FLUX] = 1
    total = values[:, FLUX].sum()
    mean = float(values[:, FLUX] @ values[:, CENTRE] / total)
    slopes[:, FLUX] = (values[:, CENTRE] - mean) / total
    slopes[:, CENTRE] = values[:, FLUX] / total
    return Estimate(mean, slopes)


def fwhm_of(components: list[Component]) -> Estimate:
    """That of their sum, before it is averaged over pixels."""
    if len(components) == 1 and not components[0].gamma:
        slopes = np.zeros((1, 4))
        slopes[0, SIGMA] = FWHM_PER_SIGMA
        return Estimate(components[0].fwhm, slopes)
    values = values_of(components)
    values[:, FLUX] = np.maximum(np.abs(values[:, FLUX]), 1e-100)  # a fit may leave no flux at all
    low = min(one.centre - one.fwhm for one in components)
    high = max(one.centre + one.fwhm for one in components)
    x, step = np.linspace(low, high, PROFILE_POINTS, retstep=True)
    every = profiles_and_slopes(x - step / 2, x + step / 2, values)
    profile, steepness = values[:, FLUX] @ every[:, FLUX], -every[:, CENTRE].sum(axis=0)
    peak = profile.argmax()
    left, right = np.flatnonzero(profile >= profile[peak] / 2)[[0, -1]]

    def crossing(at: int) -> Estimate:
        """Where the profile is at half its peak, by Newton's step from a point beside that."""
        place = x[at] + (profile[peak] / 2 - profile[at]) / steepness[at]
        return Estimate(place, (every[..., peak] / 2 - every[..., at]) / steepness[at])

    slopes = crossing(right).slopes - crossing(left).slopes
    slopes[:, FLUX] *= np.sign(components[0].flux)
    return Estimate(float(crossing(right).value - crossing(left).value), slopes)
