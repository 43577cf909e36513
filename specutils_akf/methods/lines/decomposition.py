"""The lines and the continuum of a whole spectrum: the steps of the method, in their order."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats
from ...numerics.gaps import guess_variance, interpolate
from ..block import Denoised
from . import search
from .blanketing import blanketing
from .components import groups_of
from .continuum import Continuum, FittedContinuum, GivenContinuum, level_of, variance_of
from .cosmic_rays import remove_cosmic_rays
from .crowding import crowded_pixels, with_blends
from .errors import errors_of
from .measurement import measure_lines
from .model import LineModel
from .records import Catalogue, Doubt, Line, UsersContinuum
from .segment import Segment, segments_of
from .selection import select_model
from .spline import Spline
from .trials import refit

# A given continuum is in doubt if this fraction of the pixels are over a sigma off, on one side.
OFF_THE_CONTINUUM = 0.9


class SearchOptions(NamedTuple):
    """The options of `find_lines` for one spectrum. ``given`` is the user's own continuum."""

    false_alarms: float
    keep_spikes: bool
    given: UsersContinuum | None
    profile: str = "auto"

    def usable(self, size: int) -> Bools:
        """The pixels that have a continuum, or may get one."""
        return np.ones(size, bool) if self.given is None else np.isfinite(self.given.level)


class FittedModels(NamedTuple):
    """A model for each segment, and the places of the ``cosmic_rays`` that were taken out."""

    models: list[LineModel]
    cosmic_rays: list[float]


def decompose_spectrum(result: Denoised, axis: Floats, options: SearchOptions) -> Catalogue:
    """Find and measure the lines of a denoised result of one row."""
    models, cosmic_rays = fitted_models(result, axis, options)
    catalogue = catalogue_of(models, axis.size, options.given)
    return catalogue._replace(
        cosmic_rays=cosmic_rays, doubts=doubts_of_given(result, options.given)
    )


def doubts_of_given(result: Denoised, given: UsersContinuum | None) -> list[Doubt]:
    """Whether nearly all the flux lies on one side of a given continuum, and beyond its noise."""
    if given is None:
        return []
    used = result.measured[0] & np.isfinite(given.level)
    pulls = (result.data[0] - given.level)[used] / np.hypot(result.noise.sigma[0], given.error)[
        used
    ]
    is_off = pulls.size and max(np.mean(pulls > 1), np.mean(pulls < -1)) > OFF_THE_CONTINUUM
    return [Doubt.CONTINUUM_IS_OFF] if is_off else []


def fitted_models(result: Denoised, axis: Floats, options: SearchOptions) -> FittedModels:
    """Split the spectrum at its gaps, choose a model for each part, and drop the cosmic rays."""
    threshold = search.threshold(max(int(result.measured.sum()), 1), options.false_alarms)
    fitted = FittedModels([], [])
    for segment in segments_of(result, axis, options.usable(axis.size)):
        empty = LineModel(segment, _continuum(segment, options.given), options.profile)
        model = select_model(empty, threshold)
        if not options.keep_spikes and (rays := remove_cosmic_rays(model)):
            fitted.cosmic_rays.extend(one.centre for one in rays)
            model.fit_continuum(threshold)
            for group in groups_of(model.components):
                refit(model, group)
        fitted.models.append(model)
    return fitted


def catalogue_of(models: list[LineModel], size: int, given: UsersContinuum | None) -> Catalogue:
    """Measure the models' lines, and join their curves into those of a spectrum of this size."""
    lines: list[Line] = []
    level, level_error, modelled = np.full((3, size), np.nan)
    is_crowded = np.zeros(size, bool)
    for model in models:
        pixels, scale = model.segment.pixels, model.segment.flux_scale
        errors, unlisted, baseline = errors_of(model), blanketing(model), _baseline(model)
        lines += measure_lines(errors, names={})
        variance = variance_of(model.continuum, errors.covariance) * model.weights.wide_structure()
        modelled[pixels] = scale * (baseline + model.line_flux)
        level[pixels] = scale * (baseline + unlisted.depth)
        level_error[pixels] = scale * np.sqrt(variance + unlisted.error**2)
        is_crowded[pixels] = crowded_pixels(model, unlisted)
    level, level_error = _filled(level, level_error) if given is None else given
    return Catalogue(
        lines=[one._replace(crowded=bool(is_crowded[one.pixel])) for one in with_blends(lines)],
        continuum=level,
        continuum_error=level_error,
        model=np.where(np.isnan(modelled), level, modelled),
        crowded_pixels=int(is_crowded.sum()),
    )


def _continuum(segment: Segment, given: UsersContinuum | None) -> Continuum:
    if given is None:
        return FittedContinuum(Spline(segment))
    return GivenContinuum(*given.in_segment(segment))


def _baseline(model: LineModel) -> Floats:
    """The curve that the lines stand on. For counts it is not negative."""
    level, counts = level_of(model.continuum), model.segment.counts
    return level if counts is None else np.maximum(level, counts.zero)


def _filled(level: Floats, error: Floats) -> tuple[Floats, Floats]:
    """A continuum and its error, with a guess for the pixels that lie in no segment."""
    known = np.isfinite(level)
    if known.all() or not known.any():
        return level, error
    level, unit = interpolate(level, known), np.median(error[known])
    guessed = unit * np.sqrt(guess_variance(level / unit, known))  # the unit keeps squares in range
    return level, np.hypot(interpolate(error, known), guessed)
