"""Try changes to a group of components: one more, one fewer, wings, a split or a merger.

A new component must lower chi-squared by the square of the threshold that `search.threshold` gives,
with the weights of `Weights.for_deciding`. Another shape for a line that is already there costs
less, since it has no place to search for.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ...numerics.arrays import Floats
from .components import LARGEST_GROUP, Component, cancelling, correlation
from .drawing import draw
from .model import LineModel
from .search import WORTH_A_FIT, Candidate
from .window import Fit, Window

# Wings have no place or width to search. They cost what one parameter does in Akaike's criterion.
WINGS_CHI2 = 2.0
# Wings change a profile little, and cannot be seen in a line that is less significant than this.
LEAST_FOR_WINGS = 10.0
# Splitting a line has no place to search either, and costs this fraction of a new line.
SPLIT_COST = 0.5
# Two lines that are resolved make a feature with a sigma of at least this number of pixels.
NARROWEST_DOUBLE = 2.0
# Two profiles that correlate less than this have a dip between them, and are not tried as one.
LEAST_FOR_MERGING = 0.05
# A new component is fitted together with at most this many others.
MOST_NEIGHBOURS = LARGEST_GROUP // 2


def cost_of(components: Sequence[Component], threshold: float) -> float:
    """The chi-squared that these components must save to be worth having."""
    return sum(threshold**2 + WINGS_CHI2 * (one.gamma > 0) for one in components)


def try_candidate(model: LineModel, candidate: Candidate, threshold: float) -> None:
    """Explain a peak of the residuals in the best way, if that is worth its cost."""
    guess = candidate.component
    if _score_now(model, candidate) < WORTH_A_FIT * threshold:
        return
    group = model.components.overlapping(guess)[:MOST_NEIGHBOURS]
    window = Window(model, group, room_for=[guess], deciding=True)
    fits = [window.fit(guesses) for guesses in _ways_to_add(model, group, guess)]
    unchanged = window.fit(group)
    allowed = [unchanged, *(fit for fit in fits if not _not_lines(model, fit.components))]
    best = min(allowed, key=lambda fit: fit.chi2 + cost_of(fit.components, threshold))
    if best is not unchanged:
        model.replace(group, best.components)


def revise(model: LineModel, group: list[Component], threshold: float) -> list[Component]:
    """Fit a group again, drop what is not significant, and settle which components have wings."""
    window = Window(model, group, deciding=True)
    fit = window.fit(group)
    while fit.components:
        significances = window.significances(fit.components)
        if significances.min() < threshold:
            unwanted = fit.components[significances.argmin()]
        elif not_lines := _not_lines(model, fit.components):
            unwanted = not_lines[0]
        else:
            fit = _settle_wings(window, fit, significances)
            split_or_merge = _split_if_double if len(fit.components) == 1 else _merge_if_single
            fit = split_or_merge(window, fit, threshold)
            break
        fit = window.fit([one for one in fit.components if one is not unwanted])
    model.replace(group, fit.components)
    return fit.components


def refit(model: LineModel, group: Sequence[Component]) -> list[Component]:
    """Fit a group of the model's components with the weights for measuring."""
    fitted = Window(model, group).fit(group).components
    model.replace(group, fitted)
    return fitted


def _not_lines(model: LineModel, components: list[Component]) -> list[Component]:
    """Those that only mend the continuum, or cancel another."""
    too_wide = [one for one in components if model.belongs_to_continuum(one, components)]
    return too_wide + cancelling(components)


def _score_now(model: LineModel, candidate: Candidate) -> float:
    """Its score in the residuals as they are, now that stronger candidates have been fitted."""
    pixels, profile, _ = draw(model.segment, candidate.component)
    level = model.continuum.level_in(pixels, model.continuum.columns(pixels))
    residual = model.segment.flux[pixels] - level - model.line_flux[pixels]
    number = model.filter_for(candidate.component)
    precision = model.weights.for_deciding(pixels, number, model.misfit[pixels])
    information = candidate.share_left * (precision @ profile**2)
    return float(profile * precision @ residual / np.sqrt(information + 1e-300))


def _ways_to_add(
    model: LineModel, group: list[Component], guess: Component
) -> Iterator[list[Component]]:
    """First guesses that may explain a peak of the residuals, on or beside a group."""
    yield [*group, guess]
    if not group:
        return
    main = max(group, key=lambda one: _height_at(one, guess.centre))
    others = [one for one in group if one is not main]
    yield [*others, *_side_by_side(main)]
    yield [*others, *_narrow_on_broad(main)]
    if not main.gamma and model.profile != "gaussian":
        yield [*others, _with_wings(main)]


def _height_at(component: Component, place: float) -> float:
    """Roughly, and with long wings, so that the nearest strong component is the highest."""
    return component.height / (1 + ((place - component.centre) / component.fwhm) ** 4)


def _side_by_side(one: Component) -> list[Component]:
    """Two Gaussians with the same total flux, mean and variance."""
    places = one.centre - 0.8 * one.width, one.centre + 0.8 * one.width
    return [Component(one.flux / 2, centre, 0.6 * one.width) for centre in places]


def _narrow_on_broad(one: Component) -> list[Component]:
    """Two Gaussians with the same total flux and mean, and about the same height."""
    return [Component(one.flux / 2, one.centre, factor * one.width) for factor in (0.6, 2.5)]


def _with_wings(gaussian: Component) -> Component:
    """A Voigt profile of about the same height and FWHM."""
    sigma = gaussian.sigma
    return Component(1.15 * gaussian.flux, gaussian.centre, 0.8 * sigma, gamma=0.4 * sigma)


def without_wings(voigt: Component) -> Component:
    """A Gaussian of the same FWHM and about the same height."""
    lorentzian_share = 2 * voigt.gamma / voigt.fwhm
    # A Lorentzian holds 1.48 times the flux of a Gaussian with its height and FWHM.
    return Component(voigt.flux / (1 + 0.48 * lorentzian_share), voigt.centre, voigt.width)


def _split_if_double(window: Window, fit: Fit, threshold: float) -> Fit:
    """Try a lone component as two Gaussians, where one would leave no peak in the residuals.

    A Gaussian may be a faint doublet, and a Voigt profile a narrow line on a broader one.
    """
    (one,) = fit.components
    if window.model.in_pixels(one)[1] < NARROWEST_DOUBLE:
        return fit
    double = window.fit(_narrow_on_broad(without_wings(one)) if one.gamma else _side_by_side(one))
    if fit.chi2 - double.chi2 < SPLIT_COST * threshold**2:
        return fit
    is_significant = window.significances(double.components).min() >= threshold
    return double if is_significant and not _not_lines(window.model, double.components) else fit


def _merge_if_single(window: Window, fit: Fit, threshold: float) -> Fit:
    """Try the two components that overlap most as one. Earlier weights may have split a line."""
    alike = [pair for pair in combinations(fit.components, 2) if pair[0].flux * pair[1].flux > 0]
    pair = max(alike, key=lambda pair: correlation(*pair), default=None)
    if pair is None or correlation(*pair) < LEAST_FOR_MERGING:
        return fit
    single = window.fit([_merged(*pair), *(one for one in fit.components if one not in pair)])
    is_as_good = single.chi2 - fit.chi2 < SPLIT_COST * threshold**2
    return single if is_as_good and not _not_lines(window.model, single.components) else fit


def _merged(first: Component, second: Component) -> Component:
    """A Gaussian with the total flux, mean and variance of the two."""
    flux = first.flux + second.flux
    centre = (first.flux * first.centre + second.flux * second.centre) / flux
    moments = (one.flux * (one.width**2 + (one.centre - centre) ** 2) for one in (first, second))
    return Component(flux, centre, math.sqrt(sum(moments) / flux))


def _settle_wings(window: Window, fit: Fit, significances: Floats) -> Fit:
    """Try each strong Gaussian as a Voigt profile, and each strong Voigt profile as a Gaussian."""
    profile = window.model.profile
    if profile == "gaussian":
        return fit
    for k in np.flatnonzero(significances > LEAST_FOR_WINGS):
        guesses = list(fit.components)
        has_wings = guesses[k].gamma > 0
        guesses[k] = without_wings(guesses[k]) if has_wings else _with_wings(guesses[k])
        other = window.fit(guesses)
        gain = fit.chi2 - other.chi2 + (WINGS_CHI2 if has_wings else -WINGS_CHI2)
        is_better = not has_wings if profile == "voigt" else gain > 0
        if is_better and not _not_lines(window.model, other.components):
            fit = other
    return fit
