"""What the residuals of a nebula's fit may ask for, beyond one shared Gaussian for each line.

These are a broad component under the permitted lines, a wing on the bright ones, kinematics of its
own for one line, and an unnamed neighbour. Each must lower chi-squared by the threshold squared.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ...numerics.profiles import FLUX, profiles_and_slopes
from .gas_lines import GasLine
from .neighbours import with_neighbour
from .request import VelocityAxis
from .tied_fit import Solution
from .tied_model import Kinematics, Multiplet, Parameter, Role, TiedModel

# At most this many peaks of the residuals are tried.
MOST_TRIALS = 10
# A peak is worth a fit from this fraction of the threshold on.
WORTH_A_FIT = 0.85
# A broad component's sigma starts at this many km/s, and is between the next two. The least is a
# FWHM of 1,000 km/s. It is also at least this many times the narrow lines'.
BROAD_SIGMA, LEAST_BROAD_SIGMA, MOST_BROAD_SIGMA = 1500.0, 425.0, 5000.0
BROAD_OVER_NARROW = 2.0
# It may be this many km/s from the narrow lines.
MOST_BROAD_OFFSET = 2000.0
# A wing is given to the lines of this significance. Its sigma starts at this many times theirs.
BRIGHT = 10.0
WING_OVER_NARROW = 2.2
# A line keeps a broad component or a wing of this significance.
LEAST_EXTRA = 2.0
# A cosmic ray has a sigma of about this many pixels.
RAY_SIGMA = 0.25
# A peak within this many sigmas of a line may be part of it.
ON_A_LINE = 4.5


def with_additions(
    solution: Solution, lines: list[GasLine], axis: VelocityAxis, threshold: float
) -> Solution:
    """Add, one at a time, what best explains the highest peak of the residuals."""
    is_open, may_get_broad = (
        np.ones(solution.pixels.flux.size, bool),
        any(one.may_be_broad for one in lines),
    )
    for _ in range(MOST_TRIALS):
        scores = _narrow_scores(solution, len(lines), axis) * is_open
        peak = int(np.abs(scores).argmax())
        trials: list[TiedModel] = []
        if abs(scores[peak]) > WORTH_A_FIT * threshold:
            trials += _for_a_peak(solution, len(lines), peak, axis)
        broad = None
        if may_get_broad and _broad_score(solution, lines) > WORTH_A_FIT * threshold:
            trials.append(broad := _with_broad(solution, lines))
        if not trials:
            break
        fits = [Solution(solution.pixels, one) for one in trials]
        if broad and _has_run_off(fits[-1].model.kinematics[-1]):
            fits[-1] = solution
        best = min(range(len(fits)), key=lambda k: _cost(fits[k], threshold))
        if _cost(fits[best], threshold) < _cost(solution, threshold):
            solution = _pruned(fits[best], lines, threshold)
            may_get_broad &= trials[best] is not broad
        else:
            is_open[max(peak - 4, 0) : peak + 5] = False
            may_get_broad &= trials[-1] is not broad
    return solution


def _has_run_off(broad: Kinematics) -> bool:
    """Whether a broad component is as far or as wide as it may be. It then stands for continuum."""
    velocity, sigma = broad.velocity, broad.sigma
    return not velocity.least < velocity.value < velocity.most or sigma.value >= sigma.most


def _pruned(solution: Solution, lines: list[GasLine], threshold: float) -> Solution:
    """Without the further components that are not seen. A Balmer line has them if any line does.

    If they are only needed together, as in a blend, they stay.
    """
    faint = set()
    for k, owner in enumerate(solution.owners):
        if owner.role is Role.EXTRA and not lines[owner.place].is_balmer:
            error = np.linalg.norm(solution.error_terms[k, FLUX])
            if solution.components[k].flux < LEAST_EXTRA * error:
                faint.add(owner.multiplet)
    if not faint:
        return solution
    kept = [one for k, one in enumerate(solution.model.multiplets) if k not in faint]
    pruned = Solution(solution.pixels, solution.model._replace(multiplets=kept))
    is_as_good = _cost(pruned, threshold) < _cost(solution, threshold) + LEAST_EXTRA**2
    return pruned if is_as_good else solution


def _cost(solution: Solution, threshold: float) -> float:
    """Chi-squared, plus a line's cost for each set of kinematics and Akaike's for each flux."""
    model = solution.model
    return solution.chi2 + threshold**2 * len(model.kinematics) + 2 * len(model.multiplets)


def _cores(solution: Solution, count: int) -> list[int]:
    """The index of the first component of each of the ``count`` lines."""
    cores = {one.place: k for k, one in enumerate(solution.owners) if one.role is Role.CORE}
    return [cores[place] for place in range(count)]


def _narrow_scores(solution: Solution, count: int, axis: VelocityAxis) -> np.ndarray:
    """The significance of the smoothed residuals, in the pixels that are close to a line."""
    pixels, cores = solution.pixels, [solution.components[k] for k in _cores(solution, count)]
    centres, widths = np.array([(one.centre, one.width) for one in cores]).T
    is_near = np.any(
        np.abs(pixels.middles - centres[:, None]) < ON_A_LINE * widths[:, None], axis=0
    )
    sigma = max(0.6 * widths[0] / axis.segment.step_at(centres[0]), 0.6)
    smooth = ndimage.gaussian_filter1d(solution.residual * pixels.weight, sigma)
    return smooth * math.sqrt(2 * math.sqrt(math.pi) * sigma) * is_near


def _broad_score(solution: Solution, lines: list[GasLine]) -> float:
    """The highest significance of a broad emission line, at any of the lines that may have one."""
    cores = _cores(solution, len(lines))
    values = []
    for one, core in zip(lines, cores, strict=True):
        if one.may_be_broad:
            narrow, scale = solution.components[core], abs(one.place.per_velocity)
            sigma = max(BROAD_SIGMA * scale, BROAD_OVER_NARROW * narrow.width)
            values.append((1.0, narrow.centre, sigma, 0.0))
    pixels = solution.pixels
    profiles = profiles_and_slopes(pixels.lower, pixels.upper, np.array(values))[:, FLUX]
    return float(solution.scores(profiles).max())


def _narrow_sigma(solution: Solution, component: int) -> float:
    """A component's sigma in km/s."""
    place = solution.model.places[solution.owners[component].place]
    return solution.components[component].width / abs(place.per_velocity)


def _with_broad(solution: Solution, lines: list[GasLine]) -> TiedModel:
    model = solution.model
    cores = [one for one in model.multiplets if one.role is Role.CORE]
    permitted = [one for one in cores if lines[next(iter(one.ratios))].may_be_broad]
    narrow = min(_narrow_sigma(solution, k) for k in _cores(solution, len(lines)))
    least = max(LEAST_BROAD_SIGMA, BROAD_OVER_NARROW * narrow)
    velocity = model.kinematics[0].velocity.value
    broad = Kinematics(
        Parameter(velocity, velocity - MOST_BROAD_OFFSET, velocity + MOST_BROAD_OFFSET),
        Parameter(max(BROAD_SIGMA, 1.2 * least), least, max(MOST_BROAD_SIGMA, 2 * least)),
    )
    return model.with_multiplets(broad, [_extra(one, spread=10) for one in permitted])


def _extra(core: Multiplet, *, spread: float) -> Multiplet:
    """A further component in emission. The prior of its flux has ``spread`` times the core's."""
    flux = Parameter(abs(core.flux.value) / 4, 0.0, math.inf, spread=spread * core.flux.spread)
    return core._replace(flux=flux, role=Role.EXTRA)


def _for_a_peak(
    solution: Solution, count: int, peak: int, axis: VelocityAxis
) -> Iterator[TiedModel]:
    """The models that may explain a peak of the residuals."""
    model, centre = solution.model, float(solution.pixels.middles[peak])
    cores = _cores(solution, count)
    significance = {
        k: abs(solution.components[k].flux) / np.linalg.norm(solution.error_terms[k, FLUX])
        for k in cores
    }

    def height_at_peak(k: int) -> float:
        one = solution.components[k]
        return one.height / (1 + ((centre - one.centre) / one.fwhm) ** 4)

    nearest = max(cores, key=height_at_peak)
    narrow, index = _narrow_sigma(solution, nearest), solution.owners[nearest].multiplet
    multiplet = model.multiplets[index]
    shared = model.kinematics[multiplet.kinematics]
    # A neighbour must not take the place of a line, unless it is a cosmic ray on a wider one.
    distances = [abs(centre - solution.components[k].centre) for k in cores]
    is_apart = min(distances) > solution.components[nearest].fwhm / 2
    if is_apart and (neighbour := with_neighbour(solution, peak, narrow, axis)):
        yield neighbour
    pixel = axis.segment.index_of(centre)
    ray_sigma = RAY_SIGMA * float(axis.sizes[pixel])
    is_ray = axis.segment.spikes[pixel] and narrow > 3 * ray_sigma
    if is_ray and (ray := with_neighbour(solution, peak, ray_sigma, axis)):
        yield ray
    if significance[nearest] < BRIGHT / 2:
        return
    if sum(one.kinematics == multiplet.kinematics for one in model.multiplets) > 1:
        velocity = shared.velocity._replace(mean=shared.velocity.value, spread=narrow)
        least = max(shared.sigma.least, shared.sigma.value - narrow / 2)
        sigma = shared.sigma._replace(least=least, spread=2 * narrow)
        own = shared._replace(velocity=velocity, sigma=sigma)
        others = [one for k, one in enumerate(model.multiplets) if k != index]
        yield model._replace(multiplets=others).with_multiplets(own, [multiplet])
    bright = {solution.owners[k].multiplet for k in cores if significance[k] > BRIGHT} | {index}
    place = model.places[solution.owners[nearest].place]
    side = np.sign((centre - place.centre) / place.per_velocity - shared.velocity.value)
    middle, reach = shared.velocity.value, ON_A_LINE * narrow
    wing = shared._replace(
        velocity=Parameter(middle + side * narrow / 2, middle - reach, middle + reach),
        sigma=Parameter(
            shared.sigma.value + (WING_OVER_NARROW - 1) * narrow,
            max(shared.sigma.least, shared.sigma.value / 2),
            shared.sigma.value + max(2 * LEAST_BROAD_SIGMA, 3 * narrow),
        ),
    )
    yield model.with_multiplets(
        wing, [_extra(model.multiplets[k], spread=1) for k in sorted(bright)]
    )
