"""Named lines from the model of the whole spectrum, for lines that are broad or of no known kind.

Their continuum has to be fitted over a long stretch, and they may have any shape.
"""

import numpy as np

from ..lines.blanketing import blanketing
from ..lines.components import FWHM_PER_SIGMA, Component, groups_of
from ..lines.crowding import BLENDED, crowded_pixels
from ..lines.errors import errors_of
from ..lines.measurement import fwhm_of, measure_lines
from ..lines.model import LineModel
from ..lines.records import ErrorTerms, Line, flux_covariance
from ..lines.trials import refit
from .outcome import USUAL_FWHM, Outcome
from .request import Request, VelocityAxis
from .shift import Peaks, common_shift

# A line lies on a name if that is within this fraction of its FWHM.
ON_A_NAME = 0.6
# A second component must be within this fraction.
CENTRED = 1 / 3
# The horns of a rotating disc lie up to this many of their FWHM from the middle.
FURTHEST_HORN = 2.0
# A line that is this many times as wide as another is a broad one, and no blend of such lines.
BROAD = 2.5


def measure_in_models(models: list[LineModel], request: Request, wanted: list[int]) -> Outcome:
    """The names with the ``wanted`` indices. The models get a component for each that has none."""
    axes = [VelocityAxis(model.segment, request) for model in models]
    found = [
        _in_velocities(one, axis)
        for model, axis in zip(models, axes, strict=True)
        for one in model.components
    ]
    positions, fwhm, strengths = (
        np.array([(one.centre, one.fwhm, one.height * np.sqrt(one.width)) for one in found])
        .reshape(-1, 3)
        .T
    )
    peaks, span = Peaks(positions, fwhm, strengths), float(np.ptp(request.positions))
    shift = common_shift(peaks, request.wanted, span, request.tolerance)
    # A hot star's Balmer lines say nothing of the width of its other lines.
    is_balmer = np.array([one is not None and one.kind == "balmer" for one in request.known])
    of_balmer = _usual_shape(found, request.wanted[is_balmer] + shift)
    of_others = _usual_shape(found, request.wanted[~is_balmer] + shift)
    shapes = {k: (of_balmer or of_others) if is_balmer[k] else of_others for k in wanted}
    lines = []
    for model, axis in zip(models, axes, strict=True):
        expected = _expected(axis, shapes, shift)
        lines += _rows(model, _add_missing(model, expected))
    usual = of_others or of_balmer
    is_far = usual is not None and abs(shift) > usual.fwhm
    return Outcome(lines, far_shift=shift if is_far else 0.0)


def _in_velocities(one: Component, axis: VelocityAxis) -> Component:
    """A component whose centre is a position, and whose widths are in km/s."""
    pixel = axis.segment.index_of(one.centre)
    factor = float(axis.sizes[pixel] / axis.segment.step[pixel])
    flux = one.flux * factor / float(axis.segment.noise.sigma[pixel])
    return Component(flux, axis.position_of(one.centre), factor * one.sigma, factor * one.gamma)


def _usual_shape(found: list[Component], wanted: np.ndarray) -> Component | None:
    """Of the lines on the names, that at the median width when weighted by significance.

    One that covers two names is a blend, and is used only if there is no other.
    """
    covered = np.array(
        [np.sum(np.abs(wanted - one.centre) < ON_A_NAME * one.fwhm) for one in found]
    )
    is_used = covered == 1 if np.any(covered == 1) else covered > 0
    used = sorted((one for one, use in zip(found, is_used, strict=True) if use), key=_width)
    if not used:
        return None
    weights = np.cumsum([one.height * np.sqrt(one.width) for one in used])
    return used[int(weights.searchsorted(weights[-1] / 2))]


def _width(one: Component) -> float:
    return one.width


def _expected(
    axis: VelocityAxis, shapes: dict[int, Component | None], shift: float
) -> dict[int, Component]:
    """A component of no flux, with its usual shape, for each name that a segment holds."""
    expected = {}
    for index, usual in shapes.items():
        if place := axis.place_at(axis.request.wanted[index] + shift):
            sigma = place.instrument or USUAL_FWHM * place.pixel_size / FWHM_PER_SIGMA
            sigma, gamma = (usual.sigma, usual.gamma) if usual else (sigma, 0.0)
            scale = abs(place.per_velocity)
            expected[index] = Component(0.0, place.centre, scale * sigma, scale * gamma, True)
    return expected


def _add_missing(model: LineModel, expected: dict[int, Component]) -> dict[int, list[Component]]:
    """Add the ``expected`` components that no found one stands for. Return each name's.

    A found component that covers several names is their blend, and is replaced by them.
    """
    owned: dict[int, list[Component]] = {index: [] for index in expected}
    unnamed = []
    for one in model.components:
        reach = ON_A_NAME * max(one.fwhm, model.segment.step_at(one.centre))
        covered = [k for k, own in expected.items() if abs(own.centre - one.centre) < reach]
        if sum(one.fwhm < BROAD * expected[k].fwhm for k in covered) > 1:
            model.replace([one], [])
        elif covered:
            owned[min(covered, key=lambda k: abs(expected[k].centre - one.centre))].append(one)
        else:
            unnamed.append(one)
    for index, own in expected.items():
        parts = _of_one_line(owned[index], own)
        parts += _horns(parts, own, unnamed)
        unnamed = [one for one in unnamed if one not in parts]
        if not parts:
            model.replace([], [own])
        owned[index] = parts or [own]
    for _ in range(2):  # neighbouring groups are fitted in turn
        for group in groups_of(model.components):
            fitted = dict(zip(group, refit(model, group), strict=True))
            owned = {k: [fitted.get(one, one) for one in parts] for k, parts in owned.items()}
    return owned


def _of_one_line(parts: list[Component], expected: Component) -> list[Component]:
    """The most significant, and the others of its sign that are centred on the name."""
    if not parts:
        return []
    first = max(parts, key=lambda one: one.height * np.sqrt(one.width))
    return [
        one
        for one in parts
        if one is first
        or (one.flux * first.flux > 0 and abs(one.centre - expected.centre) < CENTRED * one.fwhm)
    ]


def _horns(parts: list[Component], expected: Component, others: list[Component]) -> list[Component]:
    """The further peaks of an emission line that rotation has split, on both sides of its name."""
    if any(one.flux < 0 for one in parts):
        return []
    emission = [one for one in others if one.flux > 0]
    near = [
        one
        for one in emission
        if abs(one.centre - expected.centre) < FURTHEST_HORN * one.fwhm
        or any(
            abs(one.centre - part.centre) < BLENDED * (one.fwhm + part.fwhm) / 2 for part in parts
        )
    ]
    sides = {one.centre > expected.centre for one in [*near, *parts]}
    return near if len(sides) == 2 else []


def _rows(model: LineModel, owned: dict[int, list[Component]]) -> list[Line]:
    names = {one: index for index, parts in owned.items() for one in parts}
    crowded = set(model.segment.pixels[crowded_pixels(model, blanketing(model))].tolist())
    measured = [
        line._replace(crowded=line.pixel in crowded)
        for line in measure_lines(errors_of(model), names)
    ]
    return [_joined([line for line in measured if line.name_index == index]) for index in owned]


def _joined(parts: list[Line]) -> Line:
    """One row for all the rows of a name."""
    parts = [one for one in parts if one.flux] or parts[:1]  # a fit may leave one no flux
    if len(parts) == 1:
        return parts[0]
    least = min(one.fwhm for one in parts)
    narrow = [one for one in parts if one.fwhm < BROAD * least]
    broad = [one for one in parts if one not in narrow]
    line = _sum_of(parts, shape_from=narrow)
    if not broad:
        return line
    wide = _sum_of(broad, shape_from=broad)
    return line._replace(
        broad_flux=wide.flux,
        broad_flux_error=wide.flux_error,
        broad_fwhm=wide.fwhm,
        broad_fwhm_error=wide.fwhm_error,
    )


def _sum_of(parts: list[Line], *, shape_from: list[Line]) -> Line:
    """The errors of its centre and width are the largest of the parts' that give those."""
    flux = sum(one.flux for one in parts)
    flux_error = float(np.sqrt(flux_covariance(parts).sum()))
    terms: dict[tuple[float, ...], np.ndarray] = {}
    for source, own in (each for one in parts for each in one.flux_error_terms):
        terms[source] = terms.get(source, 0) + own
    strongest = max(shape_from, key=lambda one: abs(one.flux))
    width = sum(one.equivalent_width for one in parts)
    # The continuum's part is what the strongest's equivalent width has beyond its flux's error.
    of_level = (strongest.equivalent_width_error / strongest.equivalent_width) ** 2
    of_level = max(of_level - (strongest.flux_error / strongest.flux) ** 2, 0)
    weights = [abs(one.flux) for one in shape_from]
    return strongest._replace(
        centre=float(np.average([one.centre for one in shape_from], weights=weights)),
        centre_error=max(one.centre_error for one in shape_from),
        flux=flux,
        flux_error=flux_error,
        fwhm=fwhm_of([part for one in shape_from for part in one.components]).value,
        fwhm_error=max(one.fwhm_error for one in shape_from),
        equivalent_width=width,
        equivalent_width_error=abs(width) * float(np.sqrt((flux_error / flux) ** 2 + of_level)),
        significance=float(np.linalg.norm([one.significance for one in parts])),
        reduced_chi2=max(one.reduced_chi2 for one in parts),
        components=tuple(part for one in parts for part in one.components),
        flux_error_terms=tuple(ErrorTerms(*pair) for pair in terms.items()),
    )
