"""Lines whose velocities, widths and fluxes are tied to each other, on a linear baseline."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from ...numerics.arrays import Floats
from .request import Place


class Parameter(NamedTuple):
    """A ``value`` between two bounds, with a Gaussian prior of this ``mean`` and ``spread``."""

    value: float
    least: float = -math.inf
    most: float = math.inf
    mean: float = 0.0
    spread: float = math.inf

    @property
    def is_free(self) -> bool:
        """Whether the bounds leave it any room."""
        return self.least < self.most


def held(value: float) -> Parameter:
    """A parameter that is not fitted."""
    return Parameter(value, value, value)


class Kinematics(NamedTuple):
    """What the lines of one body of gas share, in km/s.

    A line's sigma is ``instrument + added_sigma * widening + tilt * (pixel / smallest - 1)``. The
    widening is one unless the instrument's sigma is known, and differs between the lines.

    Attributes
    ----------
    velocity
        The offset from their places.
    added_sigma
        What they add to the instrument's sigma, at the line where that is least.
    tilt
        If the instrument's sigma is unknown, it is taken to grow with the pixels. This is what a
        line adds to its sigma if its pixels are twice as large as the smallest.
    gamma
        Their Lorentzian half width.
    """

    velocity: Parameter
    added_sigma: Parameter
    tilt: Parameter = held(0.0)
    gamma: Parameter = held(0.0)

    def all_held(self) -> "Kinematics":
        """The same values, of which none is fitted."""
        return Kinematics._make(held(one.value) for one in self)


class Role(Enum):
    """Whether a profile is the first of a line, a further one, or part of no listed line."""

    CORE = auto()
    WING = auto()
    BROAD = auto()
    NEIGHBOUR = auto()


class Multiplet(NamedTuple):
    """Profiles with one free ``flux``, and with the kinematics of this index.

    ``ratios`` has the index of each profile's place, with its flux over the free one.
    """

    flux: Parameter
    ratios: dict[int, float]
    kinematics: int
    role: Role

    @property
    def main_place(self) -> int:
        """The index of the place whose flux is the free one."""
        return next(iter(self.ratios))


class TiedModel(NamedTuple):
    """``multiplets`` at some ``places``, and the coefficients of the ``baseline``'s functions."""

    places: list[Place]
    kinematics: list[Kinematics]
    multiplets: list[Multiplet]
    baseline: list[Parameter]

    def parameters(self) -> list[Parameter]:
        """All of them: the fluxes, then the kinematics, then the baseline."""
        shapes = [parameter for one in self.kinematics for parameter in one]
        return [one.flux for one in self.multiplets] + shapes + self.baseline

    def with_values(self, values: Floats) -> "TiedModel":
        """The model with these values of its `parameters`."""
        pairs = zip(values.tolist(), self.parameters(), strict=True)
        new: Iterator[Parameter] = (Parameter(value, *old[1:]) for value, old in pairs)
        multiplets = [Multiplet(next(new), *one[1:]) for one in self.multiplets]
        kinematics = [Kinematics._make(next(new) for _ in one) for one in self.kinematics]
        return TiedModel(self.places, kinematics, multiplets, list(new))

    def with_multiplets(self, kinematics: Kinematics, added: list[Multiplet]) -> "TiedModel":
        """The model with more multiplets, which all get these new kinematics."""
        added = [one._replace(kinematics=len(self.kinematics)) for one in added]
        return self._replace(
            kinematics=[*self.kinematics, kinematics], multiplets=[*self.multiplets, *added]
        )

    def with_kinematics(self, index: int, kinematics: Kinematics) -> "TiedModel":
        """The model with one of its kinematics replaced."""
        every = list(self.kinematics)
        every[index] = kinematics
        return self._replace(kinematics=every)
