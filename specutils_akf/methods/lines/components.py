"""One component of a line, and which components belong together."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats

FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
# Profiles that correlate better than this are not resolved. It is the correlation of two equal
# ones half a FWHM apart, or of two at one place of which one is four times as wide.
UNRESOLVED = 0.7
# Emission and absorption that correlate better than this cancel. At one place, one of them must
# then be over twice as wide as the other, as a star's Balmer line is beside a nebula's.
CANCELLING = 0.85
# Profiles that correlate better than this are fitted together: equal ones within 1.9 FWHM.
OVERLAPPING = 0.007
# The time of a fit grows as the cube of its components, so longer chains are cut where they overlap
# least. The parts are then fitted in turn.
LARGEST_GROUP = 8
# A line is like a continuum to one that is this many times narrower, and they are fitted in turn.
LARGEST_WIDTH_RATIO = 16


class Component(NamedTuple):
    """A Gaussian, or with ``gamma`` above zero a Voigt profile, in the units of the axis.

    ``gamma`` is the Lorentzian half width. With ``has_fixed_shape``, only the flux is fitted.
    """

    flux: float
    centre: float
    sigma: float
    gamma: float = 0.0
    has_fixed_shape: bool = False

    @property
    def fwhm(self) -> float:
        """To 0.02%, by the formula of Olivero & Longbothum (1977)."""
        gaussian, lorentzian = FWHM_PER_SIGMA * self.sigma, 2 * self.gamma
        return 0.5346 * lorentzian + math.sqrt(0.2166 * lorentzian**2 + gaussian**2)

    @property
    def width(self) -> float:
        """The sigma of a Gaussian with the same FWHM."""
        return self.fwhm / FWHM_PER_SIGMA if self.gamma else self.sigma

    @property
    def height(self) -> float:
        """The size of the peak of such a Gaussian, with the same flux."""
        return abs(self.flux) / (math.sqrt(2 * math.pi) * self.width)


def values_of(components: Sequence[Component]) -> Floats:
    """An array with a row for each, as `numerics.profiles` takes it."""
    rows = [(one.flux, one.centre, one.sigma, one.gamma) for one in components]
    return np.array(rows, float).reshape(-1, 4)


def correlation(first: Component, second: Component) -> float:
    """That of the two profiles, from 0 to 1, as Gaussians; 0 for very unlike widths."""
    one, other = first.width, second.width
    if max(one, other) > LARGEST_WIDTH_RATIO * min(one, other):
        return 0.0
    variance = one**2 + other**2
    apart = first.centre - second.centre
    return math.sqrt(2 * one * other / variance) * math.exp(-0.5 * apart**2 / variance)


def groups_of(components: Iterable[Component]) -> list[list[Component]]:
    """The groups that are fitted together, in the order of the axis."""
    return _linked(components, OVERLAPPING, LARGEST_GROUP)


def lines_of(group: Sequence[Component], names: Mapping[Component, int]) -> list[list[Component]]:
    """The components of each line. Those that are not resolved describe one profile.

    But no line joins components with different ``names``.
    """
    lines = [[one] for one in group if one.has_fixed_shape]
    for is_emission in (True, False):
        alike = [one for one in group if (one.flux > 0) == is_emission and not one.has_fixed_shape]
        for line in _linked(alike, UNRESOLVED, len(group)):
            is_several = len({names[one] for one in line if one in names}) > 1
            lines += [[one] for one in line] if is_several else [line]
    return lines


def cancelling(components: Sequence[Component]) -> list[Component]:
    """Those that mostly cancel a stronger one, so that neither flux would mean anything."""
    return [
        min(one, other, key=lambda component: abs(component.flux))
        for one, other in combinations(components, 2)
        if one.flux * other.flux < 0 and correlation(one, other) > CANCELLING
    ]


def _linked(components: Iterable[Component], least: float, largest: int) -> list[list[Component]]:
    """Single-linkage clusters of at most ``largest``, from the correlations above ``least``."""
    ordered = sorted(components, key=lambda one: one.centre)
    cluster_of = [[k] for k in range(len(ordered))]
    for value, first, second in sorted(_nearby_pairs(ordered), reverse=True):
        own, other = cluster_of[first], cluster_of[second]
        if value > least and own is not other and len(own) + len(other) <= largest:
            own += other
            for k in other:
                cluster_of[k] = own
    return [
        [ordered[member] for member in sorted(cluster)]
        for k, cluster in enumerate(cluster_of)
        if k == min(cluster)
    ]


def _nearby_pairs(components: list[Component]) -> Iterator[tuple[float, int, int]]:
    """The correlation and the indices of each pair whose `extent` overlaps."""
    extents = [extent(one) for one in components]
    open_ones: list[int] = []
    for k in sorted(range(len(components)), key=extents.__getitem__):
        open_ones = [other for other in open_ones if extents[other][1] > extents[k][0]]
        for other in open_ones:
            yield correlation(components[k], components[other]), other, k
        open_ones.append(k)


def extent(component: Component) -> tuple[float, float]:
    """The stretch of the axis within one FWHM of the centre, which holds 98% of a Gaussian."""
    fwhm = component.fwhm
    return component.centre - fwhm, component.centre + fwhm


class ComponentSet:
    """Components that can be looked up by place, in a time that does not grow with their number.

    Each is filed under every bin of the axis, ``bin_size`` wide, that its `extent` touches.
    """

    def __init__(self, bin_size: float) -> None:
        self._bin_size = bin_size
        self._bins: defaultdict[int, set[Component]] = defaultdict(set)

    def __iter__(self) -> Iterator[Component]:
        return iter(sorted(set().union(*self._bins.values()), key=lambda one: one.centre))

    def __len__(self) -> int:
        return len(set().union(*self._bins.values()))

    def replace(self, old: Iterable[Component], new: Iterable[Component]) -> None:
        """Take some out, and put others in."""
        for one in old:
            for number in self._bins_of(one):
                self._bins[number].remove(one)
        for one in new:
            for number in self._bins_of(one):
                self._bins[number].add(one)

    def overlapping(self, component: Component) -> list[Component]:
        """Those that would be fitted together with this one, the most alike first."""
        near = set().union(*(self._bins[number] for number in self._bins_of(component)))
        ranked = sorted(((correlation(component, one), one) for one in near), reverse=True)
        return [one for value, one in ranked if value > OVERLAPPING]

    def _bins_of(self, component: Component) -> range:
        low, high = extent(component)
        return range(math.floor(low / self._bin_size), math.floor(high / self._bin_size) + 1)
