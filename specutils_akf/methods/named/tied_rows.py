"""From the solution of a tied fit to the rows of its lines."""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.profiles import FLUX
from ..lines.components import FWHM_PER_SIGMA, Component
from ..lines.errors import CHI2_SIGMAS, JUDGED_FWHM, JUDGED_PIXELS
from ..lines.measurement import LEAST_CONTINUUM, centre_of, fwhm_of
from ..lines.records import NAN, ErrorTerms, Line
from ..lines.segment import Segment
from .tied_fit import VALUES, Solution
from .tied_model import Role

# A further profile is a broad component if it is this many times as wide as the line's first.
BROAD = 1.5
# A line's centre and width are its narrow part's, unless only the broad one has this many sigmas.
SEEN_SIGMAS = 3.0
# The derivatives of a Gaussian's flux, centre and FWHM by its values.
_SLOPES_OF_A_GAUSSIAN = np.diag([1.0, 1.0, FWHM_PER_SIGMA, 0.0])[:3]


class _Parts(NamedTuple):
    """Indices of a line's components: ``every`` one, the ``broad`` ones, and those of its shape.

    The core is the first of them.
    """

    every: list[int]
    broad: list[int]
    shape: list[int]


class _Measured(NamedTuple):
    """A quantity of each line: its ``values``, and their error ``terms`` as (line, draw)."""

    values: Floats
    terms: Floats

    @property
    def errors(self) -> Floats:
        """They are NaN where nothing was fitted."""
        errors = np.sqrt(np.einsum("ij,ij->i", self.terms, self.terms))
        return np.where(errors > 0, errors, NAN)


def tied_lines(
    solution: Solution, segment: Segment, name_indices: list[int | None], level_errors: Floats
) -> list[Line]:
    """The lines at the solution's first places, in the units of the spectrum.

    Each has an item of ``name_indices``, and one of the errors of `Pixels.level`.
    """
    parts = _parts_of(solution, len(name_indices))
    cores = [solution.components[one.every[0]] for one in parts]
    reduced_chi2, widening = _goodness_of_fit(solution, cores, segment)
    flux, centre, fwhm, broad_flux, broad_fwhm = _measure(solution, parts, widening)

    # The level's error is one more draw. A Gaussian fit takes it over 2 sqrt(pi) sigmas.
    of_level = -2 * math.sqrt(math.pi) * np.array([one.width for one in cores]) * level_errors
    flux = _Measured(flux.values, np.column_stack([flux.terms, of_level]))
    nearest = solution.pixels.upper.searchsorted(centre.values).clip(0, solution.residual.size - 1)
    level_terms = np.column_stack([solution.continuum_terms(nearest), level_errors])
    level = solution.continuum[nearest]
    level = np.where(level > LEAST_CONTINUUM * np.linalg.norm(level_terms, axis=1), level, NAN)
    widths = -flux.values / level
    width = _Measured(widths, (flux.terms + widths[:, None] * level_terms) / level[:, None])

    scale, source = segment.flux_scale, (-1, solution.model.places[0].centre)
    columns = {
        "centre": centre.values,
        "centre_error": centre.errors,
        "flux": scale * flux.values,
        "flux_error": scale * flux.errors,
        "fwhm": fwhm.values,
        "fwhm_error": fwhm.errors,
        "equivalent_width": width.values,
        "equivalent_width_error": width.errors,
        "significance": np.abs(flux.values) / flux.errors,
        "reduced_chi2": reduced_chi2,
        "broad_flux": scale * broad_flux.values,
        "broad_flux_error": scale * broad_flux.errors,
        "broad_fwhm": broad_fwhm.values,
        "broad_fwhm_error": broad_fwhm.errors,
    }
    pixels = segment.pixels[segment.indices_of(centre.values)].tolist()
    components = [Component(scale * one.flux, *one[1:]) for one in solution.components]
    return [
        Line(
            pixel=pixels[k],
            name_index=name_indices[k],
            components=tuple(components[index] for index in parts[k].every),
            flux_error_terms=(ErrorTerms(source, scale * flux.terms[k]),),
            **dict(zip(columns, row, strict=True)),
        )
        for k, row in enumerate(np.transpose(list(columns.values())).tolist())
    ]


def _parts_of(solution: Solution, count: int) -> list[_Parts]:
    components = solution.components
    members = [[solution.cores[place]] for place in range(count)]
    for index, owner in enumerate(solution.owners):
        if owner.role in (Role.WING, Role.BROAD):
            members[owner.place].append(index)
    parts = []
    for every in members:
        broad = [k for k in every[1:] if components[k].width > BROAD * components[every[0]].width]
        shape = [k for k in every if k not in broad]
        if broad and not _is_seen(solution, shape) and _is_seen(solution, broad):
            shape = broad
        parts.append(_Parts(every, broad, _of_one_sign(components, shape)))
    return parts


def _is_seen(solution: Solution, members: list[int]) -> bool:
    error = np.linalg.norm(solution.error_terms[members, FLUX].sum(axis=0))
    return bool(abs(sum(solution.components[k].flux for k in members)) > SEEN_SIGMAS * error)


def _of_one_sign(components: list[Component], members: list[int]) -> list[int]:
    """Those with the sign of the strongest. Only their sum has a centre and a width."""
    strongest = max(members, key=lambda k: abs(components[k].flux))
    sign = components[strongest].flux
    return [k for k in members if k == strongest or components[k].flux * sign > 0]


def _measure(solution: Solution, parts: list[_Parts], widening: Floats) -> list[_Measured]:
    """The lines' flux, centre and FWHM; and the flux and FWHM of their broad components."""
    components = solution.components
    flux, centre, fwhm, broad_flux, broad_fwhm = quantities = range(5)
    values = np.full((len(quantities), len(parts)), NAN)
    slopes = np.zeros((*values.shape, len(components), VALUES))
    for line, one in enumerate(parts):
        core = components[one.every[0]]
        if len(one.every) == 1 and not core.gamma:  # a lone Gaussian, as most lines are
            values[: fwhm + 1, line] = core.flux, core.centre, core.fwhm
            slopes[: fwhm + 1, line, one.every[0]] = _SLOPES_OF_A_GAUSSIAN
            continue
        sums, shapes = [(flux, one.every)], [(centre, centre_of, one.shape)]
        shapes.append((fwhm, fwhm_of, one.shape))
        if one.broad:
            sums.append((broad_flux, one.broad))
            shapes.append((broad_fwhm, fwhm_of, _of_one_sign(components, one.broad)))
        for quantity, members in sums:
            values[quantity, line] = sum(components[k].flux for k in members)
            slopes[quantity, line, members, FLUX] = 1
        for quantity, function, members in shapes:
            estimate = function([components[k] for k in members])
            values[quantity, line], slopes[quantity, line, members] = estimate
    every_term = solution.error_terms.reshape(VALUES * len(components), -1)
    terms = slopes.reshape(*values.shape, -1) @ every_term * widening[:, None]
    return [_Measured(*pair) for pair in zip(values, terms, strict=True)]


def _goodness_of_fit(
    solution: Solution, cores: list[Component], segment: Segment
) -> tuple[Floats, Floats]:
    """Reduced chi-squared around each component, and the factor by which it widens the errors."""
    pixels, squares = solution.pixels, solution.residual**2
    centres, fwhm = np.array([(one.centre, one.fwhm) for one in cores]).T
    reach = JUDGED_FWHM * fwhm + JUDGED_PIXELS * segment.step[segment.indices_of(centres)]
    is_near = np.abs(pixels.middles - centres[:, None]) <= reach[:, None]
    degrees_of_freedom = np.maximum(is_near.sum(axis=1) - 1, 1)
    by_chance = 1 + CHI2_SIGMAS * np.sqrt(2 / degrees_of_freedom)
    excess = is_near @ (squares / pixels.variance) / degrees_of_freedom / by_chance
    return is_near @ (squares / pixels.noise_variance) / degrees_of_freedom, np.sqrt(
        np.maximum(excess, 1)
    )
