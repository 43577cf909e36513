"""From the solution of a tied fit to the row of one of its lines."""

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.profiles import FLUX
from ..lines.errors import CHI2_SIGMAS, JUDGED_FWHM, JUDGED_PIXELS
from ..lines.measurement import LEAST_CONTINUUM, Estimate, centre_of, fwhm_of
from ..lines.records import NAN, ErrorTerms, Line
from ..lines.segment import Segment
from .tied_fit import Solution
from .tied_model import Role

# A further profile is a broad component if it is this many times as wide as the line's first.
BROAD = 1.5
# A line's centre and width are those of its narrow part, if that has this many sigmas.
NARROW_IS_SEEN = 3.0


def line_at(solution: Solution, place: int, segment: Segment, level_error: float = 0.0) -> Line:
    """The line at the place of this index, in the units of the spectrum.

    ``level_error`` is that of `Pixels.level` at the line.
    """
    components, pixels = solution.components, solution.pixels
    own = [
        k
        for k, owner in enumerate(solution.owners)
        if owner.place == place and owner.role is not Role.NEIGHBOUR
    ]
    core = components[own[0]]
    broad = [k for k in own if components[k].width > BROAD * core.width]
    reduced_chi2, widening = _goodness_of_fit(solution, own[0], segment)
    terms = {k: widening * solution.error_terms[k] for k in own}

    def flux_of(members: list[int]) -> tuple[float, Floats]:
        flux = sum(components[k].flux for k in members)
        return flux, np.sum([terms[k][FLUX] for k in members], axis=0)

    def error_of(estimate: Estimate, members: list[int]) -> float:
        """NaN for a value that was not fitted."""
        pairs = zip(estimate.slopes, members, strict=True)
        return float(np.linalg.norm(sum(slopes @ terms[k] for slopes, k in pairs))) or NAN

    shown = [k for k in own if k not in broad]
    narrow_flux, narrow_terms = flux_of(shown)
    if broad and abs(narrow_flux) < NARROW_IS_SEEN * np.linalg.norm(narrow_terms):
        shown = broad
    shown = _of_one_sign(solution, shown)
    centre = centre_of([components[k] for k in shown])
    fwhm = fwhm_of([components[k] for k in shown])

    flux, flux_terms = flux_of(own)
    significance = abs(flux) / float(np.linalg.norm(flux_terms))
    # A level that is too high by one makes a Gaussian fit lose twice its sigma times root pi.
    of_level = -2 * np.sqrt(np.pi) * core.width * level_error
    flux_terms = np.append(flux_terms, of_level)
    nearest = int(np.abs(pixels.middles - centre.value).argmin())
    level = float(solution.continuum[nearest])
    level_terms = np.append(solution.continuum_terms(nearest), level_error)
    equivalent_width = equivalent_width_error = NAN
    if level > LEAST_CONTINUUM * np.linalg.norm(level_terms):
        equivalent_width = -flux / level
        width_terms = (flux_terms + equivalent_width * level_terms) / level
        equivalent_width_error = float(np.linalg.norm(width_terms))

    scale = segment.flux_scale
    line = Line(
        pixel=int(segment.pixels[segment.index_of(centre.value)]),
        centre=centre.value,
        centre_error=error_of(centre, shown),
        flux=scale * flux,
        flux_error=scale * float(np.linalg.norm(flux_terms)),
        fwhm=fwhm.value,
        fwhm_error=error_of(fwhm, shown),
        equivalent_width=equivalent_width,
        equivalent_width_error=equivalent_width_error,
        significance=significance,
        reduced_chi2=reduced_chi2,
        components=tuple(components[k]._replace(flux=scale * components[k].flux) for k in own),
        flux_error_terms=(ErrorTerms((-1, solution.model.places[0].centre), scale * flux_terms),),
    )
    if not broad:
        return line
    broad_flux, broad_terms = flux_of(broad)
    widest = _of_one_sign(solution, broad)
    broad_fwhm = fwhm_of([components[k] for k in widest])
    return replace(
        line,
        broad_flux=scale * broad_flux,
        broad_flux_error=scale * float(np.linalg.norm(broad_terms)),
        broad_fwhm=broad_fwhm.value,
        broad_fwhm_error=error_of(broad_fwhm, widest),
    )


def _of_one_sign(solution: Solution, members: list[int]) -> list[int]:
    """The components with the sign of the strongest. Only their sum has a centre and a width."""
    fluxes = {k: solution.components[k].flux for k in members}
    strongest = max(members, key=lambda k: abs(fluxes[k]))
    return [k for k in members if k == strongest or fluxes[k] * fluxes[strongest] > 0]


def _goodness_of_fit(solution: Solution, index: int, segment: Segment) -> tuple[float, float]:
    """Reduced chi-squared around a component, and the factor by which it widens the errors."""
    one, pixels = solution.components[index], solution.pixels
    reach = JUDGED_FWHM * one.fwhm + JUDGED_PIXELS * segment.step_at(one.centre)
    near = slice(*pixels.middles.searchsorted([one.centre - reach, one.centre + reach]))
    squares = solution.residual[near] ** 2
    degrees_of_freedom = max(squares.size - 1, 1)
    by_chance = 1 + CHI2_SIGMAS * np.sqrt(2 / degrees_of_freedom)
    excess = np.sum(squares / pixels.variance[near]) / degrees_of_freedom / by_chance
    reduced = np.sum(squares / pixels.noise[near]) / degrees_of_freedom
    return float(reduced), float(np.sqrt(max(excess, 1)))
