"""Choose the components and the breaks of a model, in rounds of searching and fitting.

The choice is made twice. In the first pass the scatter of the residuals falls as lines are
subtracted, so wide features are chosen while they barely stand out from it. In the second the
scatter is known, and the broad components and the breaks are chosen again.
"""

import numpy as np

from .breaks import BreakCandidate, best_break
from .components import Component, groups_of
from .continuum import FittedContinuum
from .model import LineModel
from .scatter import LONG, SHORT
from .search import Scan
from .trials import cost_of, refit, revise, try_candidate

# A strong line hides its neighbours, so the search is repeated, at most this many times.
MAX_ROUNDS = 12
# The first continuum has at least this penalty, with which it bends over some ten intervals. A free
# spline would take the broad lines before they could be found.
FIRST_PENALTY = 30.0
# A step and a broad line can pass for each other. So one search multiplies the scores of breaks by
# this factor, and another divides them by it.
PREFERENCE = 2.0
# A group is fitted again once the residuals under one of its components reach this many sigmas.
DRIFT = 2.0


def selected(model: LineModel, threshold: float) -> LineModel:
    """The best model that is found from an empty one, which is used up."""
    _hold_stiff(model, FIRST_PENALTY)
    scan = _Search(model, threshold, break_preference=1.0).run(measure_scatter=True)
    model.weights.measure_scatter(scan, LONG, SHORT)
    _remove_wide_features(model)

    other = model.copy()
    _Search(model, threshold, break_preference=PREFERENCE).run(measure_scatter=False)
    if model.continuum.breaks:
        _Search(other, threshold, break_preference=1 / PREFERENCE).run(measure_scatter=False)
        model = _likelier(model, other, threshold)
    for group in groups_of(model.components):
        refit(model, group)
    return model


def _hold_stiff(model: LineModel, least_penalty: float) -> None:
    if isinstance(model.continuum, FittedContinuum):
        model.continuum.least_penalty = least_penalty


def _remove_wide_features(model: LineModel) -> None:
    """Take out the broad components and the breaks, and keep the spline from following them."""
    for one in model.components:
        if model.is_broad(one):
            model.replace([one], [])
    if isinstance(model.continuum, FittedContinuum):
        _hold_stiff(model, model.continuum.penalty)
        model.continuum.set_breaks([])


def _likelier(first: LineModel, second: LineModel, threshold: float) -> LineModel:
    """Of two models of a segment, the one that costs less, with the spline's roughness counted."""
    misfit = np.maximum(first.misfit, second.misfit)
    precision = first.weights.for_deciding(slice(None), -1, misfit)

    def cost(model: LineModel) -> float:
        continuum = model.continuum
        assert isinstance(continuum, FittedContinuum)
        smooth = model.segment.flux - model.lines - continuum.sum_of_breaks()
        of_spline = FittedContinuum(continuum.spline).fit(smooth, precision)
        of_breaks = threshold**2 * len(continuum.breaks)
        return of_spline + of_breaks + cost_of(list(model.components), threshold)

    return min(first, second, key=cost)


class _Search:
    """One pass over a ``model``, which it changes.

    ``revised`` has the components that were not changed since `revise` last gave them.
    """

    def __init__(self, model: LineModel, threshold: float, *, break_preference: float) -> None:
        self.model, self.threshold, self.break_preference = model, threshold, break_preference
        self.revised: set[Component] = set()

    def run(self, *, measure_scatter: bool) -> Scan:
        """Search, add and revise until the model no longer changes. Return the latest scan."""
        model, threshold = self.model, self.threshold
        model.fit_continuum(threshold)
        for _ in range(MAX_ROUNDS):
            before, scan = model.residual(), model.scan()
            if measure_scatter:
                model.weights.measure_scatter(scan, LONG)
            self._try_candidates(scan)
            self._revise_groups(scan)
            _hold_stiff(model, 0.0)
            model.fit_continuum(threshold)
            change = model.residual() - before
            chi2_of_change = model.weights.for_deciding(slice(None), -1, model.misfit) @ change**2
            if chi2_of_change < threshold**2 / 2:
                break
        return scan

    def _try_candidates(self, scan: Scan) -> None:
        """Try the peaks of a scan, the highest first. Breaks take their turn among them."""
        model, threshold = self.model, self.threshold
        candidates = model.filters.candidates(scan, model.weights.scatter, threshold)
        break_score = self._best_break().score
        for candidate in sorted(candidates, reverse=True):
            least = max(candidate.score / self.break_preference, threshold)
            if break_score > least:
                break_score = self._add_breaks(least)
            try_candidate(model, candidate, threshold)
        if break_score > threshold:
            self._add_breaks(threshold)

    def _add_breaks(self, least: float) -> float:
        """Add those that score over ``least``, and return the score of the next."""
        continuum = self.model.continuum
        assert isinstance(continuum, FittedContinuum)
        while True:
            score, guess = self._best_break()
            if guess is None or score <= least:
                return score
            count = len(continuum.breaks)
            continuum.set_breaks([*continuum.breaks, guess])
            self.model.fit_continuum(self.threshold)
            if len(continuum.breaks) <= count:  # the fit has dropped it, or another
                return 0.0

    def _best_break(self) -> BreakCandidate:
        model, weights = self.model, self.model.weights
        if not isinstance(model.continuum, FittedContinuum):
            return BreakCandidate(0.0, None)
        smooth_scatter = weights.scatter[-1] / weights.rough_scatter
        return best_break(model.continuum, model.residual(), smooth_scatter)

    def _revise_groups(self, scan: Scan) -> None:
        """Revise those that are new, or that no longer fit since the rest of the model moved."""
        model = self.model

        def is_settled(one: Component) -> bool:
            if one not in self.revised:
                return False
            at = model.filter_for(one), model.segment.index_of(one.centre)
            return bool(scan.score[at] ** 2 < DRIFT**2 * model.weights.scatter[at])

        for group in groups_of(model.components):
            if not all(map(is_settled, group)):
                self.revised.update(revise(model, group, self.threshold))
