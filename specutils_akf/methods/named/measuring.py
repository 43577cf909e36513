"""Measure the named lines of one spectrum, each in the way that suits it.

1. The lines of ionised gas are one fit, in which they share what physics says they do: `gas`.
2. The narrow absorption lines of a star are each fitted under a local continuum: `stars`.
3. Any other line is taken from the model of the whole spectrum: `whole_spectrum`.
"""

from functools import cache

import numpy as np

from ...numerics.arrays import Floats
from ..block import Denoised
from ..lines import search
from ..lines.decomposition import SearchOptions, catalogue_of, doubts_of_given, fitted_models
from ..lines.model import LineModel
from ..lines.records import Catalogue
from ..lines.segment import whole_segment
from .derived import finished, unobserved
from .gas import measure_gas
from .outcome import Outcome
from .overlay import overlay
from .request import Request, VelocityAxis
from .stars import measure_star
from .whole_spectrum import measure_in_models

# A name needs at least this many pixels: for its flux, centre, width and continuum.
PIXELS_PER_NAME = 4
# Up to this many names are always tried, since the lines of a nebula share centre and width.
ALWAYS_TRIED = 100
# A list is taken as a nebula's if this fraction of its lines are known ones. A list for stars or
# quasars has fewer.
LEAST_KNOWN = 0.66
# This fraction is enough if one of them is strictly forbidden.
LEAST_KNOWN_WITH_FORBIDDEN = 0.25
# A star's weak lines can be measured in pixels of up to this many km/s.
LARGEST_STELLAR_PIXEL = 10.0
# A neighbour or a wing is looked for in about this number of pixels, which sets its threshold.
SEARCHED_PIXELS = 500


def measure_named(
    result: Denoised, axis: Floats, options: SearchOptions, request: Request, *, with_curves: bool
) -> Catalogue:
    """A row for each name, for a result of one row. Curves need the whole spectrum to be fitted."""
    options = options._replace(keep_spikes=True)  # a narrow feature on a name is that line

    @cache
    def models() -> list[LineModel]:
        return fitted_models(result, axis, options).models

    segment = whole_segment(result, axis, options.usable(axis.size))
    if segment is None or np.isnan(request.redshift):
        outcome, lines = Outcome([]), [unobserved(k) for k in range(request.wanted.size)]
    else:
        velocities = VelocityAxis(segment, request)
        _refuse_dense_names(velocities)
        outcome = _local_outcome(velocities, options)
        done = {one.name_index for one in outcome.lines}
        rest = [k for k in _observed(velocities) if k not in done]
        if rest and not outcome.covers_all_names:
            more = measure_in_models(models(), request, rest)
            far_shift = outcome.far_shift or more.far_shift
            outcome = outcome._replace(lines=outcome.lines + more.lines, far_shift=far_shift)
        lines = finished(outcome.lines, velocities)
    shifts = [outcome.far_shift] if outcome.far_shift else []
    doubts = [*outcome.doubts, *doubts_of_given(result, options.given)]
    if not with_curves:
        return Catalogue(lines=lines, far_shifts=shifts, doubts=doubts)
    whole = catalogue_of(models(), axis.size, options.given)
    for solution in outcome.solutions:
        assert segment is not None
        overlay(whole, solution, segment, is_given=options.given is not None)
    return whole._replace(lines=lines, crowded_pixels=0, far_shifts=shifts, doubts=doubts)


def _observed(axis: VelocityAxis) -> list[int]:
    """The indices of the names that lie between the ends."""
    return np.flatnonzero(np.isfinite(axis.pixels_at(axis.request.wanted))).tolist()


def _refuse_dense_names(axis: VelocityAxis) -> None:
    count, pixels = len(_observed(axis)), int(axis.segment.good.sum())
    if count > max(ALWAYS_TRIED, pixels / PIXELS_PER_NAME):
        raise ValueError(
            f"{count} of the named lines fall on {pixels} pixels, which cannot tell so many apart. "
            "Name only the lines that this resolution separates, or fit a model spectrum."
        )


def _local_outcome(axis: VelocityAxis, options: SearchOptions) -> Outcome:
    """The lines that a fit of their neighbourhoods can measure."""
    threshold = search.threshold(SEARCHED_PIXELS, options.false_alarms)
    known = [one for one in axis.request.known if one]
    has_forbidden = any(one.is_strictly_forbidden for one in known)
    least = LEAST_KNOWN_WITH_FORBIDDEN if has_forbidden else LEAST_KNOWN
    gas = None
    if len(known) >= least * axis.request.wanted.size:
        gas = measure_gas(axis, threshold, options.given)
    # Without emission, this may be a star. The Sun has [O I] in absorption.
    may_be_a_star = axis.usual_size < LARGEST_STELLAR_PIXEL
    if gas is not None and (gas.has_emission or not may_be_a_star):
        return gas
    if (star := measure_star(axis, threshold, options.given)) is not None:
        return star
    return Outcome([]) if gas is None else gas
