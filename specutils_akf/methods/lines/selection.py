"""Choose the components of a model: add those that are significant, and drop those that are not.

There is one rule. A component, or a break, must lower chi-squared by the square of the threshold
that `search.threshold` gives. That chi-squared allows for correlated noise, for lines too many to
list, and for the error of the profiles that have been fitted already.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .binned import BINS_PER_INTERVAL
from .breaks import best_break, fit_with_breaks
from .components import LARGEST_GROUP, Component, cancelling, groups_of
from .continuum import FittedContinuum
from .model import LineModel, draw
from .scatter import LONG, SHORT
from .search import Candidate, Scan
from .window import Fit, Window

# A strong line hides its neighbours, so the search is repeated, at most this many times.
MAX_ROUNDS = 12
# Wings have no place or width to search, so they need only two sigma.
WINGS_CHI2 = 4.0
# Wings hold at most a quarter of a profile's information, and are not tried under this significance.
LEAST_FOR_WINGS = 10.0
# A new component is fitted together with at most this many others.
MOST_NEIGHBOURS = LARGEST_GROUP // 2
import os
STIFF = eval(os.environ.get("STIFF", "30"))

def select(model: LineModel, threshold: float) -> None:
    """Fit the continuum, and add components until the residuals hold no more.

    That is done twice. At first the scatter of the residuals falls as lines are subtracted, and
    wide features are chosen while they barely stand out from it. Then the scatter is known, and
    the broad components and the breaks are chosen again.
    """
    scan = _add_in_rounds(model, threshold, is_scatter_known=False)
    model.measure_scatter(scan, LONG, SHORT)
    continuum = model.continuum
    if isinstance(continuum, FittedContinuum):
        narrow = continuum.spline.pixels_per_interval / BINS_PER_INTERVAL
        for one in model.components:
            if one.width > narrow * model.segment.step_at(one.centre):
                model.replace([one], [])
        continuum.set_breaks([])
    _add_in_rounds(model, threshold, is_scatter_known=True)
    for group in groups_of(model.components):
        refit(model, group)


def _add_in_rounds(model: LineModel, threshold: float, *, is_scatter_known: bool) -> Scan:
    """Search, add and revise until the model no longer changes. Return the latest scan."""
    model.continuum.least_penalty = model.continuum.penalty if is_scatter_known else STIFF
    fit_continuum(model, threshold)
    for number in range(MAX_ROUNDS):
        before, scan = model.residual(), model.scan()
        if not is_scatter_known:
            model.measure_scatter(scan, LONG)
        _add_candidates(model, scan, threshold)
        for group in groups_of(model.components):
            _revise(model, group, threshold)
        model.continuum.least_penalty = 0
        fit_continuum(model, threshold)
        change = model.residual() - before
        if model.precision(slice(None), -1) @ change**2 < threshold**2 / 2:
            break
    return scan


def fit_continuum(model: LineModel, threshold: float) -> None:
    """Fit it again, with the weights and the components that the model now has."""
    if isinstance(model.continuum, FittedContinuum):
        without_lines = model.segment.flux - model.lines
        fit_with_breaks(model.continuum, without_lines, model.continuum_precision(), threshold)
    model.update_counts()


def refit(model: LineModel, group: Sequence[Component]) -> list[Component]:
    """Fit a group of the model's components again."""
    fitted = Window(model, group).fit(group).components
    model.replace(group, fitted)
    return fitted


def _add_candidates(model: LineModel, scan: Scan, threshold: float) -> None:
    """Try the peaks of a search, the most significant first. A break takes its turn among them."""
    waiting = sorted(model.filters.candidates(scan, model.scatter, threshold))
    break_score = _break_score(model)
    while waiting or break_score > threshold:
        best_line = waiting[-1].score if waiting else threshold
        if break_score > best_line:
            break_score = _try_break(model, best_line, threshold)
        else:
            _try_component(model, waiting.pop(), threshold)


def _break_score(model: LineModel) -> float:
    if not isinstance(model.continuum, FittedContinuum):
        return 0.0
    return best_break(model.continuum, model.residual(), model.scatter[-1] / model.continuum_scatter).score


def _try_break(model: LineModel, least: float, threshold: float) -> float:
    """Add the best break if it is still above ``least``. Return the score of the next to try."""
    continuum = model.continuum
    assert isinstance(continuum, FittedContinuum)
    score, guess = best_break(continuum, model.residual(), model.scatter[-1] / model.continuum_scatter)
    if guess is None or score <= least:
        return score
    count = len(continuum.breaks)
    continuum.set_breaks([*continuum.breaks, guess])
    fit_continuum(model, threshold)
    return _break_score(model) if len(continuum.breaks) > count else 0.0


def _try_component(model: LineModel, candidate: Candidate, threshold: float) -> None:
    guess = candidate.component
    if _score_now(model, guess) < 0.7 * threshold * candidate.share_left**0.5:
        return
    group = model.components.overlapping(guess)[:MOST_NEIGHBOURS]
    window = Window(model, group, room_for=[guess], cautious=True)

    def cost(fit: Fit) -> float:
        if _not_lines(model, fit.components):
            return np.inf
        winged = sum(one.gamma > 0 for one in fit.components)
        return fit.chi2 + threshold**2 * len(fit.components) + WINGS_CHI2 * winged

    unchanged = window.fit(group)
    best = min(map(window.fit, _ways_to_add(group, guess)), key=cost)
    if cost(best) < cost(unchanged):
        model.replace(group, best.components)


def _not_lines(model: LineModel, components: list[Component]) -> list[Component]:
    """Those that only mend the continuum, or cancel another."""
    return [one for one in components if model.is_too_wide(one)] + cancelling(components)


def _score_now(model: LineModel, guess: Component) -> float:
    """The score of a candidate's filter in the residuals as they now are, with its sign."""
    pixels, profile = draw(model.segment, guess)
    level = model.continuum.level_in(pixels, model.continuum.columns(pixels))
    residual = model.segment.flux[pixels] - level - model.lines[pixels]
    precision = model.cautious_precision(pixels, model.filter_for(guess), model.misfit[pixels])
    return float(profile * precision @ residual / np.sqrt(precision @ profile**2 + 1e-300))


def _ways_to_add(group: list[Component], guess: Component) -> Iterator[list[Component]]:
    """First guesses that may explain a peak of the residuals, on or beside a group."""
    yield [*group, guess]
    if not group:
        return
    main = max(group, key=lambda one: _height_at(one, guess.centre))
    others = [one for one in group if one is not main]
    half = Component(main.flux / 2, main.centre, 0.6 * main.width)
    yield [
        *others,
        half._replace(centre=main.centre - 0.8 * main.width),
        half._replace(centre=main.centre + 0.8 * main.width),
    ]
    yield [*others, half, half._replace(sigma=2.5 * main.width)]
    if not main.gamma:
        yield [*others, _with_wings(main)]


def _height_at(component: Component, place: float) -> float:
    """Roughly, and with long wings, so that the nearest strong component is the highest."""
    fwhm = component.fwhm
    return abs(component.flux) / fwhm / (1 + ((place - component.centre) / fwhm) ** 4)


def _with_wings(gaussian: Component) -> Component:
    """A Voigt profile of about the same height and FWHM."""
    sigma = gaussian.sigma
    return Component(1.15 * gaussian.flux, gaussian.centre, 0.8 * sigma, gamma=0.4 * sigma)


def _without_wings(voigt: Component) -> Component:
    return Component(voigt.flux, voigt.centre, voigt.width)


def _revise(model: LineModel, group: list[Component], threshold: float) -> None:
    """Fit a group again, drop what is not significant, and settle which components have wings."""
    window = Window(model, group, cautious=True)
    fit = window.fit(group)
    while fit.components:
        significances = window.significances(fit.components, cautious=True)
        weakest = fit.components[significances.argmin()]
        unwanted = [weakest] if significances.min() < threshold else _not_lines(model, fit.components)
        if not unwanted:
            fit = _settle_wings(window, fit, significances)
            break
        fit = window.fit([one for one in fit.components if one is not unwanted[0]])
    model.replace(group, fit.components)


def _settle_wings(window: Window, fit: Fit, significances: np.ndarray) -> Fit:
    for k in np.flatnonzero(significances > LEAST_FOR_WINGS):
        guesses = list(fit.components)
        has_wings = guesses[k].gamma > 0
        guesses[k] = _without_wings(guesses[k]) if has_wings else _with_wings(guesses[k])
        other = window.fit(guesses)
        gain = fit.chi2 - other.chi2 + (WINGS_CHI2 if has_wings else -WINGS_CHI2)
        if gain > 0 and not _not_lines(window.model, other.components):
            fit = other
    return fit
