"""The lines of ionised gas, as one fit in which they share a velocity and a width.

Fluxes may have either sign, so that faint ones are unbiased. If the lines together are too faint to
give a velocity and a width, they are held at the stated redshift.
"""

import numpy as np

from ..lines.components import FWHM_PER_SIGMA
from ..lines.records import Doubt, UsersContinuum
from .gas_additions import with_additions
from .gas_lines import gas_lines
from .gas_pixels import gas_pixels
from .gas_scan import GasScan, Guess
from .gas_start import SEEN, GasStart
from .outcome import USUAL_FWHM, Outcome
from .request import Place, VelocityAxis
from .tied_fit import Solution
from .tied_model import Parameter, Role
from .tied_rows import tied_lines

# Lines with a sigma of over this many pixels cannot pass for spikes.
WIDER_THAN_A_SPIKE = 1.0
# Lines within this many km/s give a warning, if they are over a sigma beyond the tolerance.
ALWAYS_LOOKED_AT = 500.0
# The structure is measured again, without the lines, if it multiplies the variance by this much
MORE_THAN_NOISE = 1.3
# and a line has this significance.
BRIGHT = 6.0


def measure_gas(
    axis: VelocityAxis, threshold: float, given: UsersContinuum | None
) -> Outcome | None:
    """None if the lines are in absorption, and none of them is forbidden or semi-forbidden."""
    request, lines = axis.request, gas_lines(axis)
    if not lines:
        return Outcome([], covers_all_names=True)
    nebular = [one.place for one in lines if one.is_nebular] or [one.place for one in lines]
    scan, guess = _first_look(axis, nebular, given)
    axis = scan.axis
    is_seen = guess.log_odds > SEEN
    is_nebula = any(one and one.kind == "forbidden" for one in request.known)
    if not is_nebula:
        absorption = scan.best_guess(nebular, request.tolerance, sign=-1)
        if absorption.log_odds > max(guess.log_odds, SEEN):
            return None
    brightest = nebular[guess.brightest]
    if not is_seen:
        sigma = brightest.instrument / brightest.pixel_size or USUAL_FWHM / FWHM_PER_SIGMA
        guess = guess._replace(velocity=0.0, sigma=sigma)

    has_stars = is_nebula or is_seen
    places = [one.place for one in lines]

    start = GasStart(scan, lines, brightest, threshold, has_stars=has_stars)
    guess, solution = start.solve(guess) if is_seen else (guess, start.solve_held(guess))
    if is_seen and _is_sharper_than_instrument(solution, threshold):
        outcome = measure_gas(axis.without_instrument(), threshold, given)
        assert outcome is not None
        return outcome._replace(doubts=(*outcome.doubts, Doubt.SHARPER_THAN_RESOLUTION))
    solution = with_additions(solution, lines, axis, threshold)
    if _may_have_inflated_errors(solution, solution.cores[places.index(brightest)]):
        scan = GasScan(axis, given, solution.line_flux(axis.segment))
        pixels, baseline = gas_pixels(scan, lines, guess, has_stars=has_stars)
        again = Solution(pixels, solution.model._replace(baseline=baseline))
        solution = with_additions(again, lines, axis, threshold)
    if request.instrument.any():  # the widths' tie was linear about those of the last fit
        solution = Solution(solution.pixels, solution.model)

    level_errors = scan.level_error[[place.pixel for place in places]]
    rows = tied_lines(solution, axis.segment, [one.name_index for one in lines], level_errors)
    row, shared = rows[places.index(brightest)], solution.model.kinematics[0]
    velocity = (row.centre - brightest.centre) / brightest.per_velocity
    is_far = abs(row.centre - brightest.centre) > row.fwhm and row.significance > threshold
    is_at_the_limit = shared.velocity.is_free and abs(shared.velocity.value) >= request.tolerance
    if request.tolerance < ALWAYS_LOOKED_AT:
        free = start.scan.best_guess(nebular, ALWAYS_LOOKED_AT)
        beyond = abs(free.velocity) - request.tolerance
        is_at_the_limit |= free.log_odds > SEEN and beyond > free.sigma * brightest.pixel_size
    return Outcome(
        lines=rows,
        solutions=[solution],
        far_shift=velocity if is_far else 0.0,
        doubts=(Doubt.AT_THE_TOLERANCE,) if is_at_the_limit else (),
        covers_all_names=True,
        has_emission=is_seen,
    )


def _first_look(
    axis: VelocityAxis, places: list[Place], given: UsersContinuum | None
) -> tuple[GasScan, Guess]:
    """Spikes are the lines themselves, unless the rest of the data show wider lines."""
    tolerance = axis.request.tolerance
    if axis.segment.spikes.any():
        scan = GasScan(axis.without_spikes(), given)
        guess = scan.best_guess(places, tolerance)
        if guess.log_odds > SEEN and guess.sigma > WIDER_THAN_A_SPIKE:
            return scan, guess
    scan = GasScan(axis, given)
    return scan, scan.best_guess(places, tolerance)


def _may_have_inflated_errors(solution: Solution, brightest: int) -> bool:
    """Whether the scan may have taken broad or bright lines for structure in the continuum."""
    if any(one.role in (Role.WING, Role.BROAD) for one in solution.owners):
        return True
    pixels = solution.pixels
    has_structure = np.mean(pixels.variance / pixels.noise_variance) > MORE_THAN_NOISE
    return bool(has_structure and solution.significance(brightest) > BRIGHT)


def _is_sharper_than_instrument(solution: Solution, threshold: float) -> bool:
    """Whether the lines fit significantly better if they may be narrower than it allows."""
    model, shared = solution.model, solution.model.kinematics[0]
    sharpest = min(place.instrument for place in model.places)
    if not sharpest or shared.added_sigma.value > 0:
        return False
    halved = [place._replace(instrument=place.instrument / 2) for place in model.places]
    free = shared._replace(added_sigma=Parameter(sharpest / 2, least=0.0))
    narrower = Solution(solution.pixels, model._replace(places=halved).with_kinematics(0, free))
    return narrower.chi2 < solution.chi2 - threshold**2
