"""The models that may explain what a nebula's fit has left in its residuals. Sigmas are in km/s."""

import math

from .gas_lines import GasLine
from .neighbours import with_neighbour
from .request import VelocityAxis
from .tied_fit import Solution
from .tied_model import Kinematics, Multiplet, Parameter, Role, TiedModel

# A broad component's sigma starts at this.
BROAD_SIGMA = 1500.0
# It is at least this, which is a FWHM of 1,000 km/s, and this many times the narrow lines'.
LEAST_BROAD_SIGMA = 425.0
BROAD_OVER_NARROW = 2.0
# Few quasars have wider lines than this, or have them further from the narrow ones.
MOST_BROAD_SIGMA = 5000.0
MOST_BROAD_OFFSET = 1500.0
# The prior of its flux is this many times as wide as that of the narrow line.
BROAD_FLUX_PRIOR = 10.0
# A line of this significance may get kinematics of its own, or a wing.
SEEN_WELL = 5.0
# If one line gets a wing, so do all of this significance.
BRIGHT = 10.0
# A wing's sigma starts at this many times the line's, and may grow by this much.
WING_OVER_NARROW = 2.2
MOST_WING_SIGMA = 850.0
# It stays this close, or that of H alpha could take the place of [N II].
MOST_WING_OFFSET = 500.0
# A peak within this many sigmas of a line may be part of it.
ON_A_LINE = 4.5
# The lines of a doublet are untied if one is off by this fraction, as in a telluric band.
BROKEN_RATIO = 0.25


def with_broad(solution: Solution, lines: list[GasLine]) -> TiedModel:
    """The model with a broad component under each line that may have one."""
    model = solution.model
    narrow = min(map(solution.sigma_of, solution.cores.values()))
    least = max(LEAST_BROAD_SIGMA, BROAD_OVER_NARROW * narrow)
    middle = model.kinematics[0].velocity.value
    kinematics = Kinematics(
        Parameter(middle, least=middle - MOST_BROAD_OFFSET, most=middle + MOST_BROAD_OFFSET),
        Parameter(max(BROAD_SIGMA, least), least=least, most=max(MOST_BROAD_SIGMA, 2 * least)),
    )
    broad = [
        _under(one, Role.BROAD, BROAD_FLUX_PRIOR * one.flux.spread)
        for one in model.multiplets
        if one.role is Role.CORE and lines[one.main_place].may_be_broad
    ]
    return _in_emission(model, broad).with_multiplets(kinematics, broad)


def for_a_peak(solution: Solution, peak: int, axis: VelocityAxis) -> list[TiedModel]:
    """The models for a peak of the residuals in the pixel of this index."""
    centre = float(solution.pixels.middles[peak])

    def height_at_peak(index: int) -> float:
        """Roughly, and with long wings, so that the nearest strong line is the highest."""
        one = solution.components[index]
        return one.height / (1 + ((centre - one.centre) / one.fwhm) ** 4)

    nearest = max(solution.cores.values(), key=height_at_peak)
    models = [_with_a_neighbour(solution, peak, nearest, axis)]
    if solution.significance(nearest) > SEEN_WELL:
        models.append(_with_own_kinematics(solution, nearest))
    if solution.significance(nearest) > SEEN_WELL and solution.components[nearest].flux > 0:
        models.append(_with_a_wing(solution, peak, nearest))
        models.append(_with_doublet_untied(solution, peak, nearest))
    return [one for one in models if one is not None]


def _with_a_neighbour(
    solution: Solution, peak: int, nearest: int, axis: VelocityAxis
) -> TiedModel | None:
    """It must not take the place of a line, nor cancel one."""
    centre, line = float(solution.pixels.middles[peak]), solution.components[nearest]
    apart = min(abs(centre - solution.components[k].centre) for k in solution.cores.values())
    is_alike = solution.residual[peak] * line.flux > 0
    if apart < (line.fwhm / 2 if is_alike else line.fwhm):
        return None
    return with_neighbour(solution, peak, solution.sigma_of(nearest), axis)


def _with_own_kinematics(solution: Solution, core: int) -> TiedModel | None:
    model, index = solution.model, solution.owners[core].multiplet
    multiplet = model.multiplets[index]
    others = [one for k, one in enumerate(model.multiplets) if k != index]
    if all(one.kinematics != multiplet.kinematics for one in others):
        return None
    own = _loosened(model.kinematics[multiplet.kinematics], solution.sigma_of(core))
    return model._replace(multiplets=others).with_multiplets(own, [multiplet])


def _loosened(shared: Kinematics, sigma: float) -> Kinematics:
    """For a line of this sigma. They start from the shared ones, and may at most halve it."""
    least = max(shared.added_sigma.least, shared.added_sigma.value - sigma / 2)
    return shared._replace(
        velocity=shared.velocity._replace(mean=shared.velocity.value, spread=sigma),
        added_sigma=shared.added_sigma._replace(least=least, spread=2 * sigma),
    )


def _with_doublet_untied(solution: Solution, peak: int, core: int) -> TiedModel | None:
    model, index = solution.model, solution.owners[core].multiplet
    doublet, line = model.multiplets[index], solution.components[core]
    is_on_it = abs(solution.pixels.middles[peak] - line.centre) < line.fwhm / 2
    is_far_off = abs(solution.residual[peak]) > BROKEN_RATIO * line.height
    if len(doublet.ratios) == 1 or not (is_on_it and is_far_off):
        return None
    main, weaker = (doublet._replace(ratios={place: 1.0}) for place in doublet.ratios)
    multiplets = [main if k == index else one for k, one in enumerate(model.multiplets)]
    own = _loosened(model.kinematics[doublet.kinematics], solution.sigma_of(core))
    return model._replace(multiplets=multiplets).with_multiplets(own, [weaker])


def _with_a_wing(solution: Solution, peak: int, core: int) -> TiedModel:
    """It starts on the side of the peak. It may also become the second peak of a double line."""
    model, owner, sigma = solution.model, solution.owners[core], solution.sigma_of(core)
    shared = model.kinematics[model.multiplets[owner.multiplet].kinematics]
    offset = solution.pixels.middles[peak] - solution.components[core].centre
    side = math.copysign(1, offset / model.places[owner.place].per_velocity)
    middle, added = shared.velocity.value, shared.added_sigma
    reach = min(ON_A_LINE * sigma, MOST_WING_OFFSET)
    kinematics = shared._replace(
        velocity=Parameter(middle + side * sigma / 2, least=middle - reach, most=middle + reach),
        added_sigma=Parameter(
            added.value + (WING_OVER_NARROW - 1) * sigma,
            least=max(added.least, added.value / 2),
            most=added.value + max(MOST_WING_SIGMA, WING_OVER_NARROW * sigma),
        ),
    )
    bright = [k for k in solution.cores.values() if k == core or solution.significance(k) > BRIGHT]
    cores = [model.multiplets[k] for k in sorted({solution.owners[k].multiplet for k in bright})]
    wings = [_under(one, Role.WING, one.flux.spread) for one in cores]
    return _in_emission(model, wings).with_multiplets(kinematics, wings)


def _in_emission(model: TiedModel, further: list[Multiplet]) -> TiedModel:
    """The model in which the cores of these further components cannot cancel them."""
    places = {one.main_place for one in further}
    multiplets = [
        one._replace(flux=one.flux._replace(least=0.0)) if one.main_place in places else one
        for one in model.multiplets
    ]
    return model._replace(multiplets=multiplets)


def _under(core: Multiplet, role: Role, spread: float) -> Multiplet:
    """A further component in emission, which starts with a quarter of the core's flux."""
    flux = Parameter(abs(core.flux.value) / 4, least=0.0, spread=spread)
    return core._replace(flux=flux, role=role)
