"""The least-squares problem of one group of components, with the continuum under them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics.arrays import Floats
from ...numerics.profile_fit import Problem, solve
from ...numerics.profiles import FLUX, GAMMA, SIGMA, profiles_and_slopes
from .components import Component, values_of
from .continuum import Freedom, fixed
from .drawing import misfit_of
from .model import LineModel

# A window's margin around each centre is the sum of these three. It leaves a component room to
# double its width in one fit.
MARGIN_IN_FWHM = 2.5
MARGIN_IN_GAMMAS = 12.0
MARGIN_IN_PIXELS = 4.0
# No sigma is under this fraction of a pixel. A narrower profile would look no different.
NARROWEST_SIGMA = 0.2
# Nor is a Lorentzian half width under this fraction, so that a Voigt profile stays one.
NARROWEST_GAMMA = 0.01
# Neither is over this fraction of the window, which would no longer hold the line.
WIDEST_IN_WINDOWS = 0.25


class Fit(NamedTuple):
    """Fitted ``components``, and their chi-squared, which compares only within one window."""

    components: list[Component]
    chi2: float


class Window:
    """The pixels around a ``group`` of the model's components, in which others can be tried.

    The window also has room for the components in ``room_for``. Its weights are those for the
    width of the first of them or, if there is none, of the group's narrowest. The model's other
    components stay as they are.

    A window for ``deciding`` has `Weights.for_deciding`, and the continuum is free in its fits. Any
    other has `Weights.for_measuring`, and holds the continuum: those weights take a profile as
    exact, so the misfit of a strong line would pull on it. No fit changes the model.
    """

    def __init__(
        self,
        model: LineModel,
        group: Sequence[Component],
        room_for: Sequence[Component] = (),
        *,
        deciding: bool = False,
    ) -> None:
        self.model, self.deciding = model, deciding
        self.pixels = pixels = _pixels_around(model, [*group, *room_for])
        self.lower, self.upper = model.segment.edges(pixels)
        self.columns = model.continuum.columns(pixels)
        self.level = model.continuum.level_in(pixels, self.columns)
        self.residual = model.segment.flux[pixels] - self.level - model.line_flux[pixels]
        own = model.sum_of(group, pixels)
        self.other_lines = model.line_flux[pixels] - own.flux
        self.other_misfit = model.misfit[pixels] - own.misfit
        self.data = model.segment.flux[pixels] - self.level - self.other_lines
        number = model.filter_for(room_for[0]) if room_for else min(map(model.filter_for, group))
        self.precision = self._precision(number, model.misfit[pixels])

    @cached_property
    def freedom(self) -> Freedom:
        """How the continuum may move here."""
        return self.model.continuum.freedom(self.pixels, self.columns, self.residual)

    def fit(self, guesses: Sequence[Component], *, fix_widths: bool = False) -> Fit:
        """Fit these components, in place of the group."""
        problem, start = self.problem(guesses, fix_widths=fix_widths)
        parameters, chi2 = solve(problem, start)
        values = (problem.fixed + parameters @ problem.mapping).reshape(-1, 4).tolist()
        pairs = zip(values, guesses, strict=True)
        return Fit([Component._make([*own, one.has_fixed_shape]) for own, one in pairs], chi2)

    def problem(
        self, guesses: Sequence[Component], *, fix_widths: bool = False
    ) -> tuple[Problem, Floats]:
        """What `fit` solves, and the parameters to start from.

        They are the values of the components that are free, and then the continuum's weights.
        """
        values = values_of(guesses).ravel()
        bounds = np.array([self._bounds(one) for one in guesses]).reshape(-1, 2)
        is_free = bounds[:, 0] < bounds[:, 1]
        if fix_widths:
            is_free[SIGMA::4] = is_free[GAMMA::4] = False
        basis, prior_data, prior_slopes = self.freedom if self.deciding else fixed(self.data.size)
        own = np.count_nonzero(is_free)
        count = own + len(basis)
        least, most, start = np.full(count, -np.inf), np.full(count, np.inf), np.zeros(count)
        least[:own], most[:own] = bounds[is_free].T
        start[:own] = values[is_free]
        problem = Problem(
            lower=self.lower,
            upper=self.upper,
            data=self.data,
            weight=np.sqrt(self.precision),
            least=least,
            most=most,
            fixed=np.where(is_free, 0, values),
            mapping=_padded(np.eye(values.size)[is_free], before=0, total=count),
            basis=_padded(basis, before=own, total=count),
            prior_data=prior_data,
            prior_slopes=_padded(prior_slopes, before=own, total=count),
        )
        return problem, np.minimum(np.maximum(start, least), most)

    def slopes(self, components: Sequence[Component]) -> Floats:
        """The derivatives of some components in the window, as (component, value, pixel)."""
        return profiles_and_slopes(self.lower, self.upper, values_of(components))

    def significances(self, components: Sequence[Component]) -> Floats:
        """Each flux over its error, with the other fluxes and the continuum free, but no shape.

        For deciding, the error includes the misfit of the other lines.
        """
        model, fluxes = self.model, values_of(components)[:, FLUX]
        shapes = self.slopes(components)[:, FLUX]
        profiles = fluxes[:, None] * shapes
        every_line = self.other_lines + profiles.sum(axis=0)
        misfits = misfit_of(profiles)
        every_misfit = self.other_misfit + misfits.sum(axis=0)
        precisions = np.empty(shapes.shape)
        for k, one in enumerate(components):
            precisions[k] = self._precision(model.filter_for(one), every_misfit - misfits[k])
        # Each component has its own weights, and so its own curvature matrix.
        count, (basis, _, prior_slopes) = len(components), self.freedom
        functions = np.concatenate([shapes, basis])
        curvatures = (functions * precisions[:, None]) @ functions.T
        curvatures[:, count:, count:] += prior_slopes @ prior_slopes.T
        covariances = inverse(curvatures)
        variances = np.array([covariances[k, k, k] for k in range(count)])
        squares = fluxes**2 / variances
        if model.segment.counts is not None:
            squares *= self._deviance_over_chi2(profiles, self.level + every_line)
        return np.sqrt(squares)

    def _precision(self, number: int, misfit: Floats) -> Floats:
        if self.deciding:
            return self.model.weights.for_deciding(self.pixels, number, misfit)
        return self.model.weights.for_measuring(self.pixels, number)

    def _deviance_over_chi2(self, profiles: Floats, modelled: Floats) -> Floats:
        """What corrects each squared significance for Poisson's noise.

        The weights come from counts that include the line, but it is tested against no line.
        """
        model, pixels = self.model, self.pixels
        assert model.segment.counts is not None and model.weights.expected is not None
        counts, fewest = model.segment.counts.part(pixels), model.weights.fewest_counts[pixels]
        with_line = np.maximum(counts.number(modelled), fewest)
        without = np.maximum(counts.number(modelled - profiles), fewest)
        deviance = 2 * special.kl_div(with_line, without).sum(axis=1)
        chi2 = np.sum((profiles / counts.step) ** 2 / model.weights.expected[pixels], axis=1)
        return deviance / (chi2 + 1e-300)

    def _bounds(self, one: Component) -> list[tuple[float, float]]:
        """The least and the most of each of a component's values. They are equal if it is fixed."""
        if one.has_fixed_shape:
            shape = (one.centre, one.sigma, one.gamma)
            return [(-np.inf, np.inf), *((value, value) for value in shape)]
        step = self.model.segment.step_at(one.centre)
        first, last = float(self.lower[0]), float(self.upper[-1])
        widest = max(WIDEST_IN_WINDOWS * (last - first), step)
        return [
            (0, np.inf) if one.flux > 0 else (-np.inf, 0),
            (first, last),
            (NARROWEST_SIGMA * step, widest),
            (NARROWEST_GAMMA * step, widest) if one.gamma else (0, 0),
        ]


def inverse(matrices: Floats) -> Floats:
    """Of curvature matrices, whose parameters may be in any units, and need not be determined."""
    diagonal = np.sqrt(np.einsum("...ii->...i", matrices).clip(0)) + 1e-50
    scale = diagonal[..., None] * diagonal[..., None, :]
    return np.linalg.inv(matrices / scale + 1e-10 * np.eye(scale.shape[-1])) / scale


def _pixels_around(model: LineModel, components: Sequence[Component]) -> slice:
    low, high = np.inf, -np.inf
    for one in components:
        margin = MARGIN_IN_FWHM * one.fwhm + MARGIN_IN_GAMMAS * one.gamma
        margin += MARGIN_IN_PIXELS * model.segment.step_at(one.centre)
        low, high = min(low, one.centre - margin), max(high, one.centre + margin)
    return model.segment.between(low, high)


def _padded(rows: Floats, *, before: int, total: int) -> Floats:
    """These rows, among rows of zeros."""
    padded = np.zeros((total, rows.shape[1]))
    padded[before : before + len(rows)] = rows
    return padded
