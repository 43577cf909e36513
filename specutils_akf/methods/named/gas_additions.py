"""Add to a nebula's fit what its residuals ask for, beyond one shared Gaussian for each line.

`gas_trials` has the models that are tried. A new set of kinematics must lower chi-squared by the
threshold squared, and each new flux by a little more.
"""

import math

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from ...numerics.profiles import FLUX, profiles_and_slopes
from ..lines.measurement import centre_of
from .gas_lines import GasLine
from .gas_trials import BROAD_OVER_NARROW, BROAD_SIGMA, ON_A_LINE, for_a_peak, with_broad
from .request import VelocityAxis
from .tied_fit import Solution
from .tied_model import Role
from .tied_rows import BROAD

# At most this many peaks of the residuals are tried.
MOST_TRIALS = 10
# A peak is worth a fit from this fraction of the threshold on.
WORTH_A_FIT = 0.85
# One that nothing explains is not tried again within this many pixels.
TRIED_PIXELS = 4
# What a line's residuals show is narrower than the line. They are smoothed by this fraction of it.
SMOOTHING = 0.6
# A flux costs what a parameter does in Akaike's criterion.
FLUX_COST = 2.0
# Wings may be this many times as high as the cores, since one may be the second peak of a line.
MOST_WING_HEIGHT = 2.0
# No broad line of hydrogen or helium has more than this fraction of H alpha's energy flux.
MOST_OVER_HALPHA = 0.5
# A line keeps a broad component or a wing of this significance.
LEAST_EXTRA = 2.0


def with_additions(
    solution: Solution, lines: list[GasLine], axis: VelocityAxis, threshold: float
) -> Solution:
    """Add, one at a time, what best explains the highest peak of the residuals."""

    def cost(one: Solution) -> float:
        return _cost(one, threshold)

    is_untried = np.ones(solution.pixels.flux.size, bool)
    has_broad = any(one.role is Role.BROAD for one in solution.model.multiplets)
    if has_broad:
        solution = _pruned(_under_halpha(solution, lines), lines, threshold)
    may_get_broad = not has_broad and any(one.may_be_broad for one in lines)
    for _ in range(MOST_TRIALS):
        scores = np.abs(_narrow_scores(solution, axis)) * is_untried
        peak = int(scores.argmax())
        has_peak = scores[peak] > WORTH_A_FIT * threshold
        models = for_a_peak(solution, peak, axis) if has_peak else []
        fits = [Solution(solution.pixels, one) for one in models]
        fits = [one for one in fits if not _has_left_its_name(one, axis.request.tolerance)]
        broad = None
        if may_get_broad and _broad_score(solution, lines) > WORTH_A_FIT * threshold:
            broad = _under_halpha(Solution(solution.pixels, with_broad(solution, lines)), lines)
            fits += [] if _has_run_off(broad) else [broad]
        best = min([solution, *fits], key=cost)
        if broad is not None and (best is broad or best is solution):
            may_get_broad = False
        if best is not solution:
            solution = _pruned(best, lines, threshold)
        elif has_peak:
            is_untried[max(peak - TRIED_PIXELS, 0) : peak + TRIED_PIXELS + 1] = False
        else:
            break
    return solution


def _cost(solution: Solution, threshold: float) -> float:
    model = solution.model
    return solution.chi2 + threshold**2 * len(model.kinematics) + FLUX_COST * len(model.multiplets)


def _has_run_off(broad: Solution) -> bool:
    """Whether a new broad component is as far or as wide as it may be, and so is continuum."""
    velocity, added_sigma, *_ = broad.model.kinematics[-1]
    is_inside = velocity.least < velocity.value < velocity.most
    return not is_inside or added_sigma.value >= added_sigma.most


def _has_left_its_name(solution: Solution, tolerance: float) -> bool:
    """Whether the wings have most of the height, or take a line's centre beyond the tolerance."""
    wings = [k for k, one in enumerate(solution.owners) if one.role is Role.WING]
    for k in wings:
        index = solution.owners[k].place
        core, wing = solution.components[solution.cores[index]], solution.components[k]
        if wing.width < BROAD * core.width and wing.flux > 0:
            place = solution.model.places[index]
            offset = abs((centre_of([core, wing]).value - place.centre) / place.per_velocity)
            if offset > tolerance + place.pixel_size / 2:
                return True
    cores = {solution.cores[solution.owners[k].place] for k in wings}
    of_wings, of_cores = (sum(solution.components[k].height for k in own) for own in (wings, cores))
    return of_wings > MOST_WING_HEIGHT * of_cores


def _under_halpha(broad: Solution, lines: list[GasLine]) -> Solution:
    """Bound the broad lines of hydrogen and helium by H alpha's. Any more would be continuum."""
    kinds = {index: one.known for index, one in enumerate(lines) if one.known}
    multiplets = list(broad.model.multiplets)
    own = {one.main_place: k for k, one in enumerate(multiplets) if one.role is Role.BROAD}
    halpha = next((place for place, one in kinds.items() if one.name == "Halpha"), None)
    if halpha is None:
        return broad
    energy = multiplets[own[halpha]].flux.value * lines[halpha].place.energy
    for place, k in own.items():
        if place != halpha and place in kinds and kinds[place].kind in ("balmer", "recombination"):
            most = MOST_OVER_HALPHA * energy / lines[place].place.energy
            multiplets[k] = multiplets[k]._replace(flux=multiplets[k].flux._replace(most=most))
    return Solution(broad.pixels, broad.model._replace(multiplets=multiplets))


def _pruned(solution: Solution, lines: list[GasLine], threshold: float) -> Solution:
    """Without the wings and broad components that are not seen, unless the fit needs them together.

    Those of the Balmer lines stay, since the gas that emits one emits them all.
    """
    faint = {
        owner.multiplet
        for k, owner in enumerate(solution.owners)
        if owner.role in (Role.WING, Role.BROAD)
        and not lines[owner.place].is_balmer
        and solution.significance(k) < LEAST_EXTRA
    }
    if not faint:
        return solution
    kept = [one for k, one in enumerate(solution.model.multiplets) if k not in faint]
    pruned = Solution(solution.pixels, solution.model._replace(multiplets=kept))
    is_as_good = _cost(pruned, threshold) < _cost(solution, threshold) + LEAST_EXTRA**2
    return pruned if is_as_good else solution


def _narrow_scores(solution: Solution, axis: VelocityAxis) -> Floats:
    """The significance of the smoothed residuals, in the pixels that are close to a line."""
    pixels, cores = solution.pixels, [solution.components[k] for k in solution.cores.values()]
    centres, widths = np.array([(one.centre, one.width) for one in cores]).T
    distances = np.abs(pixels.middles - centres[:, None]) / widths[:, None]
    sigma = SMOOTHING * max(widths[0] / axis.segment.step_at(centres[0]), 1)
    smooth = ndimage.gaussian_filter1d(solution.residual * pixels.weight, sigma)
    return smooth * math.sqrt(2 * math.sqrt(math.pi) * sigma) * (distances.min(axis=0) < ON_A_LINE)


def _broad_score(solution: Solution, lines: list[GasLine]) -> float:
    """The highest significance of a broad emission line, at any of the lines that may have one."""
    values = []
    for index, one in enumerate(lines):
        if one.may_be_broad:
            narrow = solution.components[solution.cores[index]]
            sigma = max(BROAD_SIGMA * abs(one.place.per_velocity), BROAD_OVER_NARROW * narrow.width)
            values.append((1.0, narrow.centre, sigma, 0.0))
    pixels = solution.pixels
    profiles = profiles_and_slopes(pixels.lower, pixels.upper, np.array(values))[:, FLUX]
    return float(solution.scores(profiles).max())
