"""The covariance of a model's components and continuum, to first order."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...numerics.arrays import Floats
from ...numerics.profiles import CENTRE, FLUX, GAMMA, SIGMA
from .components import Component, groups_of
from .continuum import FittedContinuum
from .model import LineModel
from .search import correlation_factor
from .window import Window, inverse

# A fit is judged in the pixels within this many FWHM of a centre, and this many pixels more.
JUDGED_FWHM = 1.5
JUDGED_PIXELS = 2.0
# Chi-squared widens the errors as far as it is over this many of its own sigmas too high.
CHI2_SIGMAS = 2.0
# A centre or width that the data leave open is taken as known to within this many widths.
SHAPE_PRIOR = 2.0


class GroupErrors(NamedTuple):
    """The errors of a group's values, four for each component.

    They are ``own @ draws - response @ change``. So ``own`` is (value, draw), for independent draws
    of unit variance, and ``response`` is (value, weight), for a change in the continuum's weights.
    ``slopes`` are the derivatives in the ``window``, as (component, value, pixel).
    """

    components: list[Component]
    window: Window
    slopes: Floats
    reduced_chi2: Floats
    own: Floats
    response: Floats


class ModelErrors(NamedTuple):
    """Each group's errors; and the ``covariance`` of the continuum's weights, with its ``root``."""

    groups: list[GroupErrors]
    covariance: Floats
    root: Floats


def errors_of(model: LineModel) -> ModelErrors:
    """The errors of a model's components and of its continuum."""
    slope_colour = model.segment.noise.per_pixel(
        correlation_factor(model.segment.noise, model.filters.sigmas, order=1)
    )
    errors = [_group_errors(model, group, slope_colour) for group in groups_of(model.components)]
    # The continuum was fitted as if the components were known. Woodbury's identity frees them.
    known = model.continuum.covariance
    freed = np.zeros(known.shape)
    for group in errors if isinstance(model.continuum, FittedContinuum) else ():
        numbers = group.window.columns.numbers
        freed[numbers[:, None], numbers] += _freed_by(group, known[numbers[:, None], numbers])
    covariance = known + known @ freed @ known
    return ModelErrors(errors, covariance, _root(covariance))


def _root(covariance: Floats) -> Floats:
    """A matrix that gives this one when multiplied by its transpose, even if this is singular."""
    variances, vectors = linalg.eigh(covariance)
    return vectors * np.sqrt(variances.clip(0))


def _group_errors(model: LineModel, group: list[Component], slope_colour: Floats) -> GroupErrors:
    window = Window(model, group)
    slopes = window.slopes(group) * np.array([_is_free(one) for one in group])[..., None]
    rows = slopes.reshape(4 * len(group), -1)
    weighted = rows * (model.weights.good / model.weights.variance)[window.pixels]
    covariance = _covariance(group, weighted @ rows.T)

    # That is for white noise, and for a perfect fit.
    reduced_chi2, factors = np.empty(len(group)), np.empty((len(group), 4))
    for k, one in enumerate(group):
        at = model.filter_for(one), model.segment.index_of(one.centre)
        reduced_chi2[k], excess_chi2 = _goodness_of_fit(model, window, one)
        factors[k, [FLUX, GAMMA]] = model.filters.colour[at]
        factors[k, [CENTRE, SIGMA]] = slope_colour[at]
        factors[k] *= max(model.weights.total_scatter[at], excess_chi2)
    is_free = covariance.diagonal() > 0
    scale = np.sqrt(covariance.diagonal()[is_free])
    correlations = covariance[np.ix_(is_free, is_free)] / np.outer(scale, scale)
    own = np.zeros((is_free.size, scale.size))
    own[is_free] = _root(correlations) * scale[:, None]
    return GroupErrors(
        components=group,
        window=window,
        slopes=slopes,
        reduced_chi2=reduced_chi2,
        own=own * np.sqrt(factors).reshape(-1, 1),
        response=covariance @ weighted @ window.columns.values.T,
    )


def _is_free(component: Component) -> list[bool]:
    """For each of its four values."""
    has_shape = not component.has_fixed_shape
    return [True, has_shape, has_shape, has_shape and component.gamma > 0]


def _covariance(group: list[Component], curvature: Floats) -> Floats:
    """Of the group's values, from their curvature matrix. It is zero for those that are fixed."""
    is_free = np.ravel([_is_free(one) for one in group])
    prior = np.ravel([[0, *[(SHAPE_PRIOR * one.width) ** -2] * 3] for one in group])
    covariance = inverse(curvature + np.diag(prior))
    return covariance * np.outer(is_free, is_free)


def _freed_by(group: GroupErrors, covariance: Floats) -> Floats:
    """A group's term in Woodbury's identity, for the continuum's weights under it."""
    window = group.window
    rows = group.slopes.reshape(4 * len(group.components), -1)
    weighted = rows * window.model.continuum.precision[window.pixels]
    coupling = weighted @ window.columns.values.T
    curvature = weighted @ rows.T - coupling @ covariance @ coupling.T
    return coupling.T @ _covariance(group.components, curvature) @ coupling


def _goodness_of_fit(model: LineModel, window: Window, one: Component) -> tuple[float, float]:
    """Reduced chi-squared around a component, and the factor by which that is beyond chance."""
    reach = JUDGED_FWHM * one.fwhm + JUDGED_PIXELS * model.segment.step_at(one.centre)
    is_near = np.abs(model.segment.x[window.pixels] - one.centre) <= reach
    is_near &= model.weights.good[window.pixels]
    variance = model.weights.variance[window.pixels][is_near]
    degrees_of_freedom = max(variance.size - sum(_is_free(one)), 1)
    reduced = float(np.sum(window.residual[is_near] ** 2 / variance)) / degrees_of_freedom
    # The variance of one pixel's square is 2, and more for few counts.
    spread = 2.0
    if model.weights.expected is not None and variance.size:
        spread += float(np.mean(1 / model.weights.expected[window.pixels][is_near]))
    return reduced, reduced / (1 + CHI2_SIGMAS * np.sqrt(spread / degrees_of_freedom))
