"""An unnamed line beside the named ones."""

import math

from ..lines.window import NARROWEST_SIGMA
from .request import Place, VelocityAxis
from .tied_fit import Solution
from .tied_model import Kinematics, Multiplet, Parameter, Role, TiedModel

# A neighbour stays within this many sigmas of where it was seen.
MOST_SHIFT = 1.0
# Its sigma is at most this many times that of the named line.
WIDEST = 2.5


def with_neighbour(
    solution: Solution, pixel: int, sigma: float, axis: VelocityAxis
) -> TiedModel | None:
    """The model with one more line, for the residual in one pixel. ``sigma`` is in km/s."""
    place = axis.place_at(axis.position_of(float(solution.pixels.middles[pixel])))
    return place and add_neighbour(solution.model, place, float(solution.residual[pixel]), sigma)


def add_neighbour(model: TiedModel, place: Place, height: float, sigma: float) -> TiedModel:
    """The model with one more line. It keeps the sign of its ``height``."""
    flux = height * sigma * abs(place.per_velocity) * math.sqrt(2 * math.pi)
    bounds = (0.0, math.inf) if height > 0 else (-math.inf, 0.0)
    least = 0.0 if place.instrument else NARROWEST_SIGMA * place.pixel_size
    added = max(sigma - place.instrument, least)
    kinematics = Kinematics(
        velocity=Parameter(0.0, -MOST_SHIFT * sigma, MOST_SHIFT * sigma, spread=MOST_SHIFT * sigma),
        added_sigma=Parameter(
            added, least, most=added + (WIDEST - 1) * sigma, mean=added, spread=sigma / 2
        ),
    )
    line = Multiplet(Parameter(flux, *bounds), {len(model.places): 1.0}, 0, Role.NEIGHBOUR)
    return model._replace(places=[*model.places, place]).with_multiplets(kinematics, [line])
