"""Give a line of the model to each place that a user names, whether one was found there or not.

Offsets and widths are compared in ln(wavelength), where they are velocities over that of light.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from .components import FWHM_PER_SIGMA, Component, groups_of, lines_of
from .model import LineModel
from .records import Names
from .trials import refit
from .window import Window

# The lines may all be off their places by this fraction of the wavelength, which is 500 km/s.
LARGEST_OFFSET = 0.0017
# A found line lies on a name within this fraction of its FWHM.
ON_A_NAME = 0.75
# Without any line to take a width from, the FWHM is this number of pixels.
USUAL_FWHM = 3.0
# A line that is this many times as wide as the common shape is a broad one, and no blend.
BROAD = 2.5


class Shape(NamedTuple):
    """What the named lines have in common, in ln(wavelength). ``offset`` is from their places."""

    offset: float
    sigma: float
    gamma: float


class _Found(NamedTuple):
    """A line's strongest component, in ln(wavelength), and its significance."""

    component: Component
    significance: float


def place_names(models: list[LineModel], names: Names) -> list[dict[int, Component]]:
    """Give the models a component for each name that has none.

    Returns
    -------
    For each model, the numbers of the names that lie in it, each with its component.
    """
    found = [one for model in models for one in _found_in(model, names)]
    shape = _common_shape(found, names.wanted)
    return [_add_missing(model, _wanted_in(model, names, shape)) for model in models]


def _found_in(model: LineModel, names: Names) -> list[_Found]:
    segment, found = model.segment, []
    logarithm = names.pixels[segment.pixels]
    per_axis = _logarithm_per_axis(model, names)
    for group in groups_of(model.components):
        values = Window(model, group).significances(group)
        significance = dict(zip(group, values.tolist(), strict=True))
        for components in lines_of(group):
            main = max(components, key=significance.__getitem__)
            factor = per_axis[segment.index_of(main.centre)]
            centre = float(np.interp(main.centre, segment.x, logarithm))
            converted = Component(main.flux, centre, factor * main.sigma, factor * main.gamma)
            found.append(_Found(converted, significance[main]))
    return found


def _logarithm_per_axis(model: LineModel, names: Names) -> Floats:
    """The change of ln(wavelength) for a unit of the axis, at each pixel."""
    segment = model.segment
    x, first = np.unique(segment.x, return_index=True)
    slopes = np.abs(np.gradient(names.pixels[segment.pixels[first]], x))
    return np.interp(segment.x, x, slopes)


def _common_shape(found: list[_Found], wanted: Floats) -> Shape | None:
    """That of the bright lines near the ``wanted`` places; None if no line is near any."""
    centre = np.array([one.component.centre for one in found])
    fwhm = np.array([one.component.fwhm for one in found])
    significance = np.array([one.significance for one in found])
    apart = centre[:, None] - wanted
    is_near = np.abs(apart) < LARGEST_OFFSET + fwhm[:, None] / 2
    if not is_near.any():
        return None

    def support(offset: float) -> float:
        """How much significance an offset brings onto the names. A large one counts for less."""
        miss = np.abs(apart - offset).min(axis=1)
        closeness = np.exp(-2 * (miss / fwhm) ** 2 - 0.5 * (offset / (LARGEST_OFFSET + fwhm)) ** 2)
        return float(np.sqrt(significance) @ closeness)

    offset = max(apart[is_near].tolist(), key=support)
    names_covered = np.sum(np.abs(apart - offset) < ON_A_NAME * fwhm[:, None], axis=1)
    # A line that covers two names is a blend, and too wide.
    is_used = names_covered == 1 if (names_covered == 1).any() else names_covered > 0
    weight = significance * is_used
    own_offsets = apart[np.arange(len(found)), np.abs(apart - offset).argmin(axis=1)]
    by_width = np.argsort(fwhm)
    median = by_width[np.searchsorted(np.cumsum(weight[by_width]), weight.sum() / 2)]
    return Shape(
        offset=float(np.average(own_offsets, weights=weight**2)),
        sigma=found[median].component.sigma,
        gamma=found[median].component.gamma,
    )


def _wanted_in(model: LineModel, names: Names, shape: Shape | None) -> dict[int, Component]:
    """A component of no flux for each name that lies on or beside a good pixel of the model."""
    segment, wanted = model.segment, {}
    logarithm = names.pixels[segment.pixels]
    rising, per_axis = np.argsort(logarithm), _logarithm_per_axis(model, names)
    shifted = names.wanted + (shape.offset if shape else 0)
    places = np.interp(shifted, logarithm[rising], segment.x[rising], left=np.nan, right=np.nan)
    for number in np.flatnonzero(np.isfinite(places)).tolist():
        place = float(places[number])
        pixel = segment.index_of(place)
        is_in_a_gap = abs(segment.x[pixel] - place) > segment.step[pixel]
        if is_in_a_gap or not model.weights.good[max(pixel - 1, 0) : pixel + 2].any():
            continue
        if shape:
            sigma, gamma = shape.sigma / per_axis[pixel], shape.gamma / per_axis[pixel]
        else:
            sigma, gamma = USUAL_FWHM * segment.step[pixel] / FWHM_PER_SIGMA, 0.0
        wanted[number] = Component(0.0, place, float(sigma), float(gamma), has_fixed_shape=True)
    return wanted


def _add_missing(model: LineModel, wanted: dict[int, Component]) -> dict[int, Component]:
    """Add the ``wanted`` components that no found one stands for; return each name's.

    A found component that covers several names is their blend, and is replaced by them.
    """
    standing_for: dict[int, list[Component]] = {number: [] for number in wanted}
    for one in model.components:
        step = model.segment.step_at(one.centre)
        covered = [number for number, own in wanted.items() if _covers(one, own, step)]
        narrow = [number for number in covered if one.fwhm < BROAD * wanted[number].fwhm]
        if len(narrow) > 1:
            model.replace([one], [])
        elif covered:
            standing_for[min(covered, key=lambda k: abs(wanted[k].centre - one.centre))].append(one)
    chosen = {}
    for number, own in wanted.items():
        if not standing_for[number]:
            model.replace([], [own])
        # On a broad line, a name means the narrow one.
        narrow_ones = [one for one in standing_for[number] if one.fwhm < BROAD * own.fwhm]
        choices = narrow_ones or standing_for[number] or [own]
        chosen[number] = max(choices, key=lambda one: abs(one.flux))
    for _ in range(2):  # neighbouring groups are fitted in turn
        for group in groups_of(model.components):
            fitted = dict(zip(group, refit(model, group), strict=True))
            chosen = {number: fitted.get(one, one) for number, one in chosen.items()}
    return chosen


def _covers(found: Component, wanted: Component, step: float) -> bool:
    half = max(found.fwhm / 2, step)
    return abs(found.centre - wanted.centre) < min(half + wanted.fwhm / 4, 2 * half)
