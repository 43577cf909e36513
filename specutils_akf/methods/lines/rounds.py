"""Search the residuals of a model, add what is found and revise the rest, until nothing changes."""

from .breaks import NO_BREAK, BreakCandidate, best_break
from .components import Component, groups_of
from .continuum import FittedContinuum
from .model import LineModel
from .search import WORTH_A_FIT, Scan
from .trials import revise, try_candidate

# A strong line hides its neighbours, so the search is repeated, at most this many times.
MAX_ROUNDS = 12
# The rounds end once one changes the model by less than this fraction of the cost of a line.
SETTLED = 0.5
WIDEST_FILTER = -1
# A break that was dropped is tried again once its score has grown by this factor.
RETRY = 1.3
# A group is fitted again once the residuals under one of its components reach this many sigmas.
DRIFT = 2.0


class Rounds:
    """The rounds of one search in a ``model``, which they change.

    Call `fit_continuum` first.
    """

    def __init__(self, model: LineModel, threshold: float) -> None:
        self.model, self.threshold = model, threshold
        self._revised = set(model.components)  # those that need no new fit unless they drift
        self._tried_breaks: dict[int, float] = {}  # the score, by the nearest knot

    def run(self, *, measure_scatter: bool = False) -> Scan:
        """Go on while the model gains components, or moves significantly. Return the last scan."""
        model, threshold = self.model, self.threshold
        most_components = len(model.components)
        for _ in range(MAX_ROUNDS):
            before, scan = model.residual(), model.scan()
            if measure_scatter:
                model.weights.measure_scatter(scan)
            broad_before = sum(map(model.is_broad, model.components))
            self._try_candidates(scan)
            self._revise_groups(scan)
            # A stiff continuum stays so for as long as that brings broad lines to light.
            has_gained = sum(map(model.is_broad, model.components)) > broad_before
            least_penalty = model.continuum.least_penalty if has_gained else 0.0
            model.fit_continuum(threshold, least_penalty=least_penalty)
            change = model.residual() - before
            precision = model.weights.for_deciding(slice(None), WIDEST_FILTER, model.misfit)
            is_settled = precision @ change**2 < SETTLED * threshold**2
            if is_settled and len(model.components) <= most_components:
                break
            most_components = max(most_components, len(model.components))
        return scan

    def try_break(self, min_score: float = 0.0) -> float:
        """Fit the best break, if it scores over ``min_score``.

        Returns
        -------
        The score of the break to try next, or zero if the search for breaks should end.
        """
        continuum = self.model.continuum
        score, guess = self._best_break()
        if guess is None or score <= min_score:
            return score
        if score < RETRY * self._tried_breaks.get(round(guess.place), 0.0):
            return 0.0
        self._tried_breaks[round(guess.place)] = score
        assert isinstance(continuum, FittedContinuum)
        count = len(continuum.breaks)
        continuum.set_breaks([*continuum.breaks, guess])
        self.model.fit_continuum(self.threshold)
        was_kept = len(continuum.breaks) > count
        return self._best_break().score if was_kept else 0.0

    def _try_candidates(self, scan: Scan) -> None:
        """Try the peaks of a scan, the highest first. Breaks take their turn among them."""
        model, threshold = self.model, self.threshold
        candidates = model.filters.candidates(scan, model.weights.scatter, threshold)
        # A continuum that is held stiff would take a break wherever it should bend.
        break_score = 0.0 if model.continuum.least_penalty else self._best_break().score
        for candidate in sorted(candidates, reverse=True):
            while break_score > candidate.score:
                break_score = self.try_break(min_score=candidate.score)
            try_candidate(model, candidate, threshold)
        while break_score:
            break_score = self.try_break()

    def _best_break(self) -> BreakCandidate:
        """The best of those that are worth a fit."""
        model = self.model
        if not isinstance(model.continuum, FittedContinuum):
            return NO_BREAK
        best = best_break(model.continuum, model.residual(), model.weights.smooth_scatter())
        return best if best.score > WORTH_A_FIT * self.threshold else NO_BREAK

    def _revise_groups(self, scan: Scan) -> None:
        """Revise those that are new, or that no longer fit since the rest of the model moved."""
        model = self.model

        def is_settled(one: Component) -> bool:
            if one not in self._revised:
                return False
            at = model.filter_for(one), model.segment.index_of(one.centre)
            return bool(scan.score[at] ** 2 < DRIFT**2 * model.weights.scatter[at])

        for group in groups_of(model.components):
            if not all(map(is_settled, group)):
                self._revised.update(revise(model, group, self.threshold))
