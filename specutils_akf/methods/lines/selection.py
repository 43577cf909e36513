"""Choose the components and the breaks of a model, in rounds of searching and fitting.

1. Search from a stiff continuum. The scatter of the residuals falls as lines are subtracted, so it
   is measured again in each round.
2. Measure it in short windows too. Fit all groups again, on a continuum that is now free.
3. Broad lines, breaks and a flexible spline can pass for each other, and a search keeps what it
   took first. So a model with broad lines, or lines on a break, gets rivals in which the
   continuum has the first choice. The likeliest is kept.
"""

import math
from typing import NamedTuple

import numpy as np

from .components import Component, groups_of
from .continuum import FittedContinuum
from .model import LineModel
from .rounds import Rounds
from .trials import cost_of, refit, revise, without_wings

# The first continuum has at least this penalty, with which it bends over some ten intervals. A free
# spline would take the broad lines before they could be found.
FIRST_PENALTY = 30.0
# A component is doubtful if it may only be making up for the wrong shape of a wide feature. It must
# lie within the sum of these two distances of that, in the feature's sigmas and in pixels.
NEAR_IN_SIGMAS = 3.5
NEAR_IN_PIXELS = 7
# Of a component that is this many times as strong as the feature, only the wings are doubtful.
MUCH_STRONGER = 2.0
# A line with a sigma under this number of pixels stays in the first rival.
NARROW_SIGMA = 4.0
# A rival must be likelier by this much in chi-squared, which is two sigma.
CLEARLY_LIKELIER = 4.0
# A broad line on a break more often stands for the break's shape, and costs this many more lines.
ON_A_BREAK = 3.0
# A break costs what a line does, and this much more for the two parameters of its power law.
POWER_LAW_CHI2 = 8.0


class _Feature(NamedTuple):
    """A component or a break, in pixels, with the size of its peak or step."""

    pixel: float
    sigma: float
    height: float

    @property
    def strength(self) -> float:
        """What its signal-to-noise ratio is proportional to."""
        return self.height * math.sqrt(self.sigma)


class _Doubts(NamedTuple):
    """Components that are doubtful as a ``whole``, and those of which only the ``wings`` are."""

    whole: list[Component]
    wings: list[Component]


def select_model(model: LineModel, threshold: float) -> LineModel:
    """The best model that is found from an empty one, which is used up."""
    model.fit_continuum(threshold, least_penalty=FIRST_PENALTY)
    scan = Rounds(model, threshold).run(measure_scatter=True)
    model.weights.complete_scatter(scan)
    # The wings of narrow lines may only have taken up the bends that a stiff continuum lacked.
    for one in model.components:
        if one.gamma and not model.is_broad(one):
            model.replace([one], [without_wings(one)])
    model.fit_continuum(threshold)
    for group in groups_of(model.components):
        revise(model, group, threshold)
    model.fit_continuum(threshold)
    if isinstance(model.continuum, FittedContinuum):
        model = _with_rivals(model, threshold)
    for group in groups_of(model.components):
        refit(model, group)
    return model


def _with_rivals(model: LineModel, threshold: float) -> LineModel:
    """The likeliest of a model and its rivals.

    Narrow lines stay in the first rival, since the search for a break would stop at any real one
    that was taken out. The second does without them, since they may have hidden the break.
    """

    def is_narrow(one: Component) -> bool:
        return model.in_pixels(one)[1] < NARROW_SIGMA

    doubts = _doubts(model)
    doubts = doubts._replace(whole=[one for one in doubts.whole if not is_narrow(one)])
    if doubts.whole or doubts.wings:
        model = _likelier(model, _rival(model, doubts, threshold), threshold)
    doubts = _doubts(model)
    if any(map(is_narrow, doubts.whole)):
        model = _likelier(model, _rival(model, doubts, threshold), threshold)
    return model


def _doubts(model: LineModel) -> _Doubts:
    wide, doubts = _wide_features(model), _Doubts(whole=[], wings=[])
    for one in model.components:
        own = _Feature(*model.in_pixels(one), height=one.height)
        near = [feature for feature in wide if _is_near(own, feature)]
        if any(own.strength <= MUCH_STRONGER * feature.strength for feature in near):
            doubts.whole.append(one)
        elif near and one.gamma:
            doubts.wings.append(one)
    return doubts


def _rival(model: LineModel, doubts: _Doubts, threshold: float) -> LineModel:
    """What a search finds if it starts without breaks or doubtful parts, and tries a break."""
    rival = model.copy()
    rival.widest_lone = 0.0  # the continuum has the first choice
    for one in doubts.whole:
        rival.replace([one], [])
    for one in doubts.wings:
        rival.replace([one], [without_wings(one)])
    _fitted_continuum(rival).set_breaks([])
    rival.fit_continuum(threshold)
    rounds = Rounds(rival, threshold)
    rounds.try_break()
    rounds.run()
    return rival


def _wide_features(model: LineModel) -> list[_Feature]:
    """The broad components and the breaks.

    No broad line may be cut off by an end, so a break there is first fitted with a row of narrow
    lines that reaches the end. Those count too.
    """
    continuum = _fitted_continuum(model)
    every = {one: _Feature(*model.in_pixels(one), height=one.height) for one in model.components}
    features = [own for one, own in every.items() if model.is_broad(one)]
    for end in (0, model.segment.size):
        reach = continuum.spline.pixels_per_interval / 2
        near = [own for own in every.values() if abs(own.pixel - end) < reach]
        if any(_is_near(_Feature(end, 0, 0), own) for own in near):
            features += near
    for one in continuum.breaks:
        pixel = float(continuum.spline.coordinate.searchsorted(one.place))
        sigma = max(one.sigma * continuum.spline.pixels_per_interval, 1.0)
        features.append(_Feature(pixel, sigma, abs(one.height)))
    return features


def _is_near(one: _Feature, wide: _Feature) -> bool:
    return abs(one.pixel - wide.pixel) < NEAR_IN_SIGMAS * wide.sigma + NEAR_IN_PIXELS


def _likelier(first: LineModel, second: LineModel, threshold: float) -> LineModel:
    """The model with the lower sum of chi-squared and the costs of its spline, breaks and lines."""
    misfit = np.maximum(first.misfit, second.misfit)
    precision = first.weights.for_continuum(misfit)

    def cost(model: LineModel) -> float:
        continuum = _fitted_continuum(model)
        smooth = model.segment.flux - model.line_flux - continuum.sum_of_breaks()
        of_spline = FittedContinuum(continuum.spline).fit(smooth, precision)
        of_breaks = (threshold**2 + POWER_LAW_CHI2) * len(continuum.breaks)
        of_breaks += ON_A_BREAK * threshold**2 * _broad_lines_on_breaks(model)
        return of_spline + of_breaks + cost_of(list(model.components), threshold)

    return second if cost(second) < cost(first) - CLEARLY_LIKELIER else first


def _broad_lines_on_breaks(model: LineModel) -> int:
    """The number of broad components that have a break within their FWHM."""
    continuum = _fitted_continuum(model)
    pixels = continuum.spline.coordinate.searchsorted([one.place for one in continuum.breaks])
    places = model.segment.x.take(pixels, mode="clip")
    broad = filter(model.is_broad, model.components)
    return sum(bool(np.any(np.abs(places - one.centre) < one.fwhm / 2)) for one in broad)


def _fitted_continuum(model: LineModel) -> FittedContinuum:
    assert isinstance(model.continuum, FittedContinuum)
    return model.continuum
