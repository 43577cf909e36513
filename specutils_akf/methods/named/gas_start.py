"""From the guess of a scan to the first model of a nebula's lines, and its first fit."""

import math

import numpy as np

from ..lines.components import FWHM_PER_SIGMA
from ..lines.crowding import BLENDED
from ..lines.window import NARROWEST_GAMMA, NARROWEST_SIGMA
from .gas_lines import GasLine, multiplet_ratios
from .gas_pixels import gas_pixels
from .gas_scan import WIDEST_NARROW_LINE, GasScan, Guess
from .gas_trials import with_broad
from .outcome import FLUX_PRIOR_IN_PEAKS, FLUX_PRIOR_IN_SIGMAS
from .request import Place, VelocityAxis
from .tied_fit import Pixels, Solution
from .tied_model import Kinematics, Multiplet, Parameter, Role, TiedModel, held

# Lines are taken as seen from these odds on. Noise reaches them in under 1% of spectra.
SEEN = math.log(30)
# A fit with a line below zero is kept only if its chi-squared is lower by this much.
NEGATIVE_CHI2 = 4.0
# Narrow lines have a sigma under this many times that of the widest filter.
WIDEST_IN_FILTERS = 2.0
# The pixels are prepared for a guessed width. The fit starts again if that is off by this factor.
POOR_GUESS = 1.4


class GasStart:
    """The first fit of some ``lines``. A guess gives its sigma at the ``brightest`` of them."""

    def __init__(
        self,
        scan: GasScan,
        lines: list[GasLine],
        brightest: Place,
        threshold: float,
        *,
        has_stars: bool,
    ) -> None:
        self.scan, self.lines, self.brightest = scan, lines, brightest
        self.threshold, self.has_stars = threshold, has_stars
        self.places = [one.place for one in lines]

    def solve_held(self, guess: Guess) -> Solution:
        """With the shared velocity and width held at the guess."""
        pixels, model = self._prepared(guess)
        return self._best_of(pixels, _with_shared_held(model))

    def solve(self, guess: Guess) -> tuple[Guess, Solution]:
        """With them free. It also returns the guess that the pixels were last prepared for."""
        pixels, model = self._prepared(guess)
        solution = self._best_of(pixels, model)
        core = solution.cores[self.places.index(self.brightest)]
        sigma = solution.sigma_of(core) / self.brightest.pixel_size
        if sigma > POOR_GUESS * guess.sigma and any(one.may_be_broad for one in self.lines):
            # A strong broad line may have pulled the narrow ones out to its own width.
            both = with_broad(Solution(pixels, _with_shared_held(model)), self.lines)
            both_fitted = Solution(pixels, both.with_kinematics(0, model.kinematics[0]))
            if both_fitted.chi2 < solution.chi2 - self.threshold**2:
                return guess, both_fitted
        if max(sigma / guess.sigma, guess.sigma / sigma) < POOR_GUESS:
            return guess, solution
        guess = guess._replace(velocity=solution.model.kinematics[0].velocity.value, sigma=sigma)
        return guess, self._best_of(*self._prepared(guess))

    def _prepared(self, guess: Guess) -> tuple[Pixels, TiedModel]:
        scan, places = self.scan, self.places
        pixels, baseline = gas_pixels(scan, self.lines, guess, has_stars=self.has_stars)
        shared = _first_kinematics(guess, self.brightest, places, scan.axis)
        every_ratios = multiplet_ratios(self.lines)
        multiplets = [_first_multiplet(scan, places, ratios, guess) for ratios in every_ratios]
        return pixels, TiedModel(places, [shared], multiplets, baseline)

    def _best_of(self, pixels: Pixels, model: TiedModel) -> Solution:
        """The fit of a model, or of one in which the resonance lines have their own velocities."""
        tied = _without_cancelling(pixels, model)
        freer = _with_own_velocities(model, self.lines, self.scan)
        if freer is model:
            return tied
        # The scan knows no Lyman break, so only a fit can tell that such a line is there.
        free = _without_cancelling(pixels, freer)
        return free if free.chi2 < tied.chi2 - self.threshold**2 else tied


def _with_shared_held(model: TiedModel) -> TiedModel:
    return model.with_kinematics(0, model.kinematics[0].all_held())


def _without_cancelling(pixels: Pixels, model: TiedModel) -> Solution:
    """One line may take a whole blend, while another cancels the excess. So try a second start."""
    solution = Solution(pixels, model)
    shared, cores = model.kinematics[0], list(solution.cores.values())
    blended = [k for k in cores if solution.components[k].flux < 0 and _is_blended(solution, k)]
    if not (shared.velocity.is_free and any(solution.significance(k) > 2 for k in blended)):
        return solution
    stated = shared._replace(velocity=shared.velocity._replace(value=0.0, spread=math.inf))
    other = Solution(pixels, model.with_kinematics(0, stated))
    return other if other.chi2 < solution.chi2 + NEGATIVE_CHI2 else solution


def _first_kinematics(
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


def _first_multiplet(
    scan: GasScan, places: list[Place], ratios: dict[int, float], guess: Guess
) -> Multiplet:
    """A line or a doublet, whose flux starts from the pixel at its centre."""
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
            own = _first_kinematics(guess, places[guess.brightest], model.places, axis)
            added = [_first_multiplet(scan, model.places, {index: 1.0}, guess) for index in members]
            kept = [one for one in model.multiplets if one.main_place not in members]
            model = model._replace(multiplets=kept).with_multiplets(own, added)
    return model


def _is_blended(solution: Solution, index: int) -> bool:
    """Whether a component below zero overlaps a larger one above zero."""
    own = solution.components[index]
    reach = BLENDED * own.fwhm
    return any(
        abs(one.centre - own.centre) < reach and one.flux > -own.flux for one in solution.components
    )
