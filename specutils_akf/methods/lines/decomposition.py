"""The lines and the continuum of a whole spectrum: the steps of the method, in their order."""

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Floats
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
from .named import place_names
from .records import Catalogue, Line, Names, UsersContinuum
from .segment import Segment, segments_of
from .selection import select_model
from .spline import Spline
from .trials import refit


def decomposed(
    result: Denoised,
    axis: Floats,
    false_alarms: float,
    *,
    keep_spikes: bool,
    names: Names | None = None,
    given: UsersContinuum | None = None,
) -> Catalogue:
    """For a result of one row. With ``names``, only the lines that have one are listed."""
    threshold = search.threshold(max(int(result.measured.sum()), 1), false_alarms)
    usable = np.ones(axis.size, bool) if given is None else np.isfinite(given.level)
    segments = segments_of(result, axis, usable)
    models = [select_model(LineModel(one, _continuum(one, given)), threshold) for one in segments]
    cosmic_rays = []
    for model in models:
        if names is None and not keep_spikes and (rays := remove_cosmic_rays(model)):
            cosmic_rays += [one.centre for one in rays]
            model.fit_continuum(threshold)
            for group in groups_of(model.components):
                refit(model, group)
    named = [{} for _ in models] if names is None else place_names(models, names)

    lines: list[Line] = []
    level, level_error, modelled = np.full((3, axis.size), np.nan)
    is_crowded = np.zeros(axis.size, bool)
    for model, components in zip(models, named, strict=True):
        pixels, unit = model.segment.pixels, model.segment.flux_scale
        errors, unlisted = errors_of(model), blanketing(model)
        lines += measure_lines(errors, {one: number for number, one in components.items()})
        baseline = _baseline(model)
        variance = variance_of(model.continuum, errors.covariance) * model.weights.wide_structure()
        modelled[pixels] = unit * (baseline + model.line_flux)
        level[pixels] = unit * (baseline + unlisted.depth)
        level_error[pixels] = unit * np.sqrt(variance + unlisted.error**2)
        is_crowded[pixels] = crowded_pixels(model, unlisted)

    lines = [replace(one, crowded=bool(is_crowded[one.pixel])) for one in with_blends(lines)]
    if names is not None:
        by_name = {one.name: one for one in lines}
        lines = [by_name.get(number, Line(name=number)) for number in range(names.wanted.size)]
    level, level_error = given or _filled(level, level_error)
    return Catalogue(
        lines=lines,
        continuum=level,
        continuum_error=level_error,
        model=np.where(np.isnan(modelled), level, modelled),
        crowded_pixels=int(is_crowded.sum()),
        cosmic_rays=cosmic_rays,
    )


def _continuum(segment: Segment, given: UsersContinuum | None) -> Continuum:
    if given is None:
        return FittedContinuum(Spline(segment))
    level, error = (values[segment.pixels] / segment.flux_scale for values in given)
    return GivenContinuum(interpolate(level, np.isfinite(level)), error)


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
