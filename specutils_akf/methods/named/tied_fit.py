"""Fit a `TiedModel` to some pixels, with the solver that the search for lines uses."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...numerics.arrays import Floats
from ...numerics.profile_fit import Problem, residuals_and_slopes, solve
from ...numerics.profiles import CENTRE, FLUX, GAMMA, SIGMA
from ..lines.components import Component
from ..lines.drawing import draw, sum_in
from ..lines.segment import Segment
from .tied_model import Role, TiedModel

# A profile has this many values, and so does a `Kinematics`.
VALUES = 4


class Pixels(NamedTuple):
    """The data of a fit: pixels, or bins of pixels, that run from ``lower`` to ``upper``.

    Attributes
    ----------
    flux, level
        The data, and the part of the continuum that is not fitted.
    noise_variance, variance
        The variance of the noise; and the same with what correlation and structure add.
    misfit
        The error of the lines' profiles. It lowers a pixel's weight, but is not taken as noise.
    baseline
        The functions of the model's baseline, as (function, pixel).
    continuum_functions
        How many of them, from the first, make the continuum. The rest are stellar absorption.
    """

    lower: Floats
    upper: Floats
    flux: Floats
    level: Floats
    noise_variance: Floats
    variance: Floats
    misfit: Floats
    baseline: Floats
    continuum_functions: int = 0

    @property
    def weight(self) -> Floats:
        """One over the error of each, for a fit."""
        return (self.variance + self.misfit**2) ** -0.5

    @property
    def middles(self) -> Floats:
        """Their places on the axis."""
        return (self.lower + self.upper) / 2


class Owner(NamedTuple):
    """The indices of a profile's ``place`` and ``multiplet``, and its ``role``."""

    place: int
    multiplet: int
    role: Role


class Solution:
    """The ``model`` that fits some ``pixels`` best, near a first one, and its ``chi2``.

    ``components`` are its profiles, and ``owners`` says what each belongs to.
    """

    def __init__(self, pixels: Pixels, first: TiedModel) -> None:
        values, least, most, mean, spread = np.array([*map(tuple, first.parameters())]).T
        self.owners, constant, mapping = _mapping(first)
        is_free = least < most
        basis = np.zeros((values.size, pixels.flux.size))
        basis[values.size - len(first.baseline) :] = pixels.baseline
        has_prior = np.isfinite(spread[is_free])
        self._problem = Problem(
            lower=pixels.lower,
            upper=pixels.upper,
            data=pixels.flux - pixels.level - values[~is_free] @ basis[~is_free],
            weight=pixels.weight,
            least=least[is_free],
            most=most[is_free],
            fixed=constant + values[~is_free] @ mapping[~is_free],
            mapping=mapping[is_free],
            basis=basis[is_free],
            prior_data=(mean / spread)[is_free][has_prior],
            prior_slopes=np.ascontiguousarray(np.diag(1 / spread[is_free])[:, has_prior]),
        )
        self._free, self.chi2 = solve(self._problem, values.clip(least, most)[is_free])
        values[is_free] = self._free
        self.pixels, self.model, self._is_free = pixels, first.with_values(values), is_free
        rows = (constant + values @ mapping).reshape(-1, VALUES).tolist()
        self.components = [Component(*row) for row in rows]

    @cached_property
    def _linearised(self) -> tuple[Floats, Floats]:
        return residuals_and_slopes(self._problem, self._free)

    @cached_property
    def residual(self) -> Floats:
        """The flux less the model."""
        return self._linearised[0][: self.pixels.flux.size] / self._problem.weight

    @cached_property
    def _root(self) -> Floats:
        """Times its transpose, this is the inverse of the curvature matrix."""
        lower = _root_of_products(self._linearised[1])
        return linalg.solve_triangular(lower, np.eye(len(lower)), lower=True).T

    @cached_property
    def _error_root(self) -> Floats:
        """Times its transpose, this is the covariance of the free parameters.

        The weights include the misfit and the noise does not, so it is a sandwich estimate.
        """
        slopes, pixels = self._linearised[1].copy(), self.pixels
        slopes[:, : pixels.flux.size] *= np.sqrt(pixels.variance) * self._problem.weight
        return self._root @ (self._root.T @ _root_of_products(slopes))

    @cached_property
    def error_terms(self) -> Floats:
        """The errors of the components' values, as (component, value, independent draw)."""
        terms = self._problem.mapping.T @ self._error_root
        return terms.reshape(len(self.components), VALUES, -1)

    @cached_property
    def continuum(self) -> Floats:
        """The continuum in each pixel."""
        count = self.pixels.continuum_functions
        coefficients = np.array([one.value for one in self.model.baseline[:count]])
        return self.pixels.level + coefficients @ self.pixels.baseline[:count]

    @property
    def baseline(self) -> Floats:
        """What the lines stand on in each pixel: the continuum, less any stellar absorption."""
        coefficients = np.array([one.value for one in self.model.baseline])
        return self.pixels.level + coefficients @ self.pixels.baseline

    def continuum_terms(self, pixels: np.ndarray) -> Floats:
        """The error of the continuum in some pixels, for the draws of `error_terms`."""
        slopes, count = np.zeros((self._is_free.size, pixels.size)), self.pixels.continuum_functions
        first = len(slopes) - len(self.model.baseline)
        slopes[first : first + count] = self.pixels.baseline[:count, pixels]
        return slopes[self._is_free].T @ self._error_root

    @cached_property
    def cores(self) -> dict[int, int]:
        """The index of the first component of the line at each place."""
        return {one.place: k for k, one in enumerate(self.owners) if one.role is Role.CORE}

    def line_flux(self, segment: Segment) -> Floats:
        """The sum of the components in all the pixels of a segment."""
        drawn = [draw(segment, one) for one in self.components]
        return sum_in(slice(0, segment.size), drawn).flux

    def sigma_of(self, component: int) -> float:
        """The width of the component with this index, in km/s."""
        place = self.model.places[self.owners[component].place]
        return self.components[component].width / abs(place.per_velocity)

    def significance(self, component: int) -> float:
        """The size of its flux, over the error of that."""
        error = np.linalg.norm(self.error_terms[component, FLUX])
        return abs(self.components[component].flux) / (float(error) + 1e-300)

    def scores(self, profiles: Floats) -> Floats:
        """The significance of each row of ``profiles``, if it alone were added to the model."""
        residuals, slopes = self._linearised
        weighted, size = profiles * self._problem.weight, self.pixels.flux.size
        followed = weighted @ slopes[:, :size].T @ self._root
        information = np.sum(weighted**2, axis=1)
        left = np.maximum(information - np.sum(followed**2, axis=1), 1e-4 * information)
        return weighted @ residuals[:size] / np.sqrt(left + 1e-300)


def _root_of_products(slopes: Floats) -> Floats:
    """The Cholesky factor of ``slopes @ slopes.T``, even if that leaves a parameter open."""
    products = slopes @ slopes.T
    return np.linalg.cholesky(products + np.diag(1e-10 * products.diagonal() + 1e-100))


def _mapping(model: TiedModel) -> tuple[list[Owner], Floats, Floats]:
    """The profiles' owners; and their values, which are ``constant + parameters @ mapping``."""
    owners = [
        Owner(place, index, one.role)
        for index, one in enumerate(model.multiplets)
        for place in one.ratios
    ]
    first_shape = len(model.multiplets)
    count = first_shape + VALUES * len(model.kinematics) + len(model.baseline)
    constant, mapping = np.zeros((len(owners), VALUES)), np.zeros((count, len(owners), VALUES))
    smallest_pixel = min(place.pixel_size for place in model.places)
    sharpest = min(place.instrument for place in model.places)
    for k, owner in enumerate(owners):
        place, multiplet = model.places[owner.place], model.multiplets[owner.multiplet]
        added = model.kinematics[multiplet.kinematics].added_sigma.value
        first, scale = first_shape + VALUES * multiplet.kinematics, abs(place.per_velocity)
        velocity, sigma, tilt, gamma = range(first, first + VALUES)
        constant[k, CENTRE], constant[k, SIGMA] = place.centre, scale * place.instrument
        mapping[owner.multiplet, k, FLUX] = multiplet.ratios[owner.place]
        mapping[velocity, k, CENTRE] = place.per_velocity
        mapping[sigma, k, SIGMA] = scale * _widening(added, sharpest, place.instrument)
        mapping[tilt, k, SIGMA] = scale * (place.pixel_size / smallest_pixel - 1)
        mapping[gamma, k, GAMMA] = scale
    return owners, constant.ravel(), mapping.reshape(count, -1)


def _widening(added: float, sharpest: float, instrument: float) -> float:
    """What a dispersion adds to an ``instrument``'s sigma, over what it adds to the ``sharpest``.

    The two add in quadrature, so this changes a little with what is ``added``.
    """
    if instrument == sharpest:
        return 1.0
    dispersion_squared = added * (added + 2 * sharpest)
    return (added + 2 * sharpest) / (math.sqrt(dispersion_squared + instrument**2) + instrument)
