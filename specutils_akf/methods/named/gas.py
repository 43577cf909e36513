"""The lines of ionised gas, as one fit in which they share a velocity and a width.

Fluxes may have either sign, so that faint ones are unbiased. If the lines together are too faint to
give a velocity and a width, they are held at the stated redshift.
"""

import math

import numpy as np

from ..lines.components import FWHM_PER_SIGMA
from ..lines.records import Doubt, UsersContinuum
from ..lines.window import NARROWEST_GAMMA, NARROWEST_SIGMA
from .gas_additions import with_additions
from .gas_lines import GasLine, gas_lines, multiplet_ratios
from .gas_pixels import gas_pixels
from .gas_scan import WIDEST_NARROW_LINE, GasScan, Guess
from .outcome import FLUX_PRIOR_IN_PEAKS, FLUX_PRIOR_IN_SIGMAS, USUAL_FWHM, Outcome
from .request import Place, VelocityAxis
from .tied_fit import Pixels, Solution
from .tied_model import Kinematics, Multiplet, Parameter, Role, TiedModel, held
from .tied_rows import tied_lines

# Lines are taken as seen from these odds on. Noise reaches them in under 1% of spectra.
SEEN = math.log(30)
# Lines with a sigma of over this many pixels cannot pass for spikes.
WIDER_THAN_A_SPIKE = 1.0
# A fit with a line below zero is kept only if its chi-squared is lower by this much.
NEGATIVE_CHI2 = 4.0
# The pixels are prepared for a guessed width. The fit starts again if that is off by this factor.
POOR_GUESS = 1.4
# The structure is measured again, without the lines, if it multiplies the variance by this much
MORE_THAN_NOISE = 1.3
# and a line has this significance.
BRIGHT = 6.0
# Narrow lines have a sigma under this many times that of the widest filter.
WIDEST_IN_FILTERS = 2.0


def measure_gas(
    axis: VelocityAxis, threshold: float, given: UsersContinuum | None
) -> Outcome | None:
    """None if the lines are in absorption, and none of them is forbidden or semi-forbidden."""
    request, lines = axis.request, gas_lines(axis)
    if not lines:
        return Outcome([], covers_all_names=True)
    nebular = [one.place for one in lines if one.is_nebular] or [one.place for one in lines]
    if axis.segment.spikes.any():
        # Spikes are the lines themselves, unless the rest of the data show wider lines.
        masked = axis.without_spikes()
        guess = GasScan(masked, given).best_guess(nebular, request.tolerance)
        if guess.log_odds > SEEN and guess.sigma > WIDER_THAN_A_SPIKE:
            axis = masked
    scan = GasScan(axis, given)
    guess = scan.best_guess(nebular, request.tolerance)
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

    def first_solution(guess: Guess) -> Solution:
        pixels, baseline = gas_pixels(scan, lines, guess, has_stars=has_stars)
        shared = _kinematics(guess, brightest, places, axis)
        if not is_seen:
            shared = Kinematics._make(held(one.value) for one in shared)
        multiplets = [_multiplet(scan, places, ratios, guess) for ratios in multiplet_ratios(lines)]
        model = TiedModel(places, [shared], multiplets, baseline)
        tied, freer = _without_cancelling(pixels, model), _with_own_velocities(model, lines, scan)
        if freer is model:
            return tied
        # The scan knows no Lyman break, so only a fit can tell that such a line is there.
        free = _without_cancelling(pixels, freer)
        return free if free.chi2 < tied.chi2 - threshold**2 else tied

    solution = first_solution(guess)
    sigma = solution.sigma_of(solution.cores[places.index(brightest)]) / brightest.pixel_size
    if is_seen and max(sigma / guess.sigma, guess.sigma / sigma) > POOR_GUESS:
        guess = guess._replace(velocity=solution.model.kinematics[0].velocity.value, sigma=sigma)
        solution = first_solution(guess)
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
    return Outcome(
        lines=rows,
        solutions=[solution],
        far_shift=velocity if is_far else 0.0,
        doubts=(Doubt.AT_THE_TOLERANCE,) if is_at_the_limit else (),
        covers_all_names=True,
        has_emission=is_seen,
    )


def _without_cancelling(pixels: Pixels, model: TiedModel) -> Solution:
    """One line may take a whole blend, while another cancels the excess. So try a second start."""
    solution = Solution(pixels, model)
    shared, cores = model.kinematics[0], solution.cores.values()
    is_negative = (solution.components[k].flux < 0 and solution.significance(k) > 2 for k in cores)
    if not (shared.velocity.is_free and any(is_negative)):
        return solution
    stated = shared._replace(velocity=shared.velocity._replace(value=0.0, spread=math.inf))
    other = Solution(pixels, model.with_kinematics(0, stated))
    return other if other.chi2 < solution.chi2 + NEGATIVE_CHI2 else solution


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


def _kinematics(
    guess: Guess, brightest: Place, places: list[Place], axis: VelocityAxis
) -> Kinematics:
    """Free ones that start from a guess, with priors that only keep a faint line near that."""
    tolerance, observed = axis.request.tolerance, guess.sigma * brightest.pixel_size
    smallest = min(place.pixel_size for place in places)
    velocity = Parameter(
        guess.velocity, least=-tolerance, most=tolerance, mean=guess.velocity, spread=2 * observed
    )
    most = WIDEST_IN_FILTERS * max(WIDEST_NARROW_LINE, observed)
    tilt = held(0.0)
    if brightest.instrument:
        sharpest = min(place.instrument for place in places)
        dispersion_squared = max(observed**2 - brightest.instrument**2, 0)
        added, least = math.sqrt(dispersion_squared + sharpest**2) - sharpest, 0.0
    else:
        # Most spectrographs have a sigma of about a pixel, which counts for less in a wider line.
        usual = smallest * min(guess.sigma, 1 / guess.sigma)
        added = observed - usual * (brightest.pixel_size / smallest - 1)
        least = NARROWEST_SIGMA * smallest
        tilt = Parameter(usual, least=0.0, spread=guess.sigma * smallest)
    sigma = Parameter(added, least, most, mean=added, spread=observed)
    if axis.request.profile != "voigt":
        return Kinematics(velocity, sigma, tilt)
    gamma = Parameter(observed / 10, least=NARROWEST_GAMMA * smallest, most=most, spread=observed)
    return Kinematics(velocity, sigma, tilt, gamma)


def _multiplet(
    scan: GasScan, places: list[Place], ratios: dict[int, float], guess: Guess
) -> Multiplet:
    place, segment = places[next(iter(ratios))], scan.segment
    pixel = segment.index_of(place.centre + guess.velocity * place.per_velocity)
    reach = math.ceil(2 * guess.sigma)
    peak = np.abs(scan.excess[max(pixel - reach, 0) : pixel + reach + 1]).max()
    area = guess.sigma * segment.step[pixel] * math.sqrt(2 * math.pi)
    height = max(FLUX_PRIOR_IN_PEAKS * peak, FLUX_PRIOR_IN_SIGMAS * segment.noise.sigma[pixel])
    flux = Parameter(float(area * scan.excess[pixel]), spread=float(area * height))
    return Multiplet(flux, ratios, kinematics=0, role=Role.CORE)


def _with_own_velocities(model: TiedModel, lines: list[GasLine], scan: GasScan) -> TiedModel:
    """Give resonance lines, and lines that are not known, kinematics of their own if they are seen.

    The two of a resonance doublet, such as C IV, keep the same.
    """
    species: dict[str | int, list[int]] = {}
    for index, one in enumerate(lines):
        if not one.is_nebular and any(other.is_nebular for other in lines):
            key = one.known.name.rpartition(" ")[0] if one.known else index
            species.setdefault(key, []).append(index)
    axis = scan.axis
    for members in species.values():
        places = [model.places[index] for index in members]
        guesses = (scan.best_guess(places, axis.request.tolerance, sign) for sign in (1, -1))
        guess = max(guesses, key=lambda one: one.log_odds)
        # A line that is not known must not move onto one that is.
        others = np.array([one.place.position for one in lines if one.is_nebular])
        apart = np.abs(others + model.kinematics[0].velocity.value - places[0].position).min()
        fwhm = FWHM_PER_SIGMA * guess.sigma * places[0].pixel_size
        is_clear = apart > axis.request.tolerance + 2 * fwhm
        if guess.log_odds > 2 * SEEN and is_clear:
            own = _kinematics(guess, places[guess.brightest], model.places, axis)
            added = [_multiplet(scan, model.places, {index: 1.0}, guess) for index in members]
            kept = [one for one in model.multiplets if one.main_place not in members]
            model = model._replace(multiplets=kept).with_multiplets(own, added)
    return model
