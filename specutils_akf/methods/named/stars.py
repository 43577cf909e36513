"""A star's narrow absorption lines, each fitted with its neighbours under a local continuum."""

import numpy as np

from ...numerics.arrays import Floats
from ..lines.components import FWHM_PER_SIGMA, groups_of
from ..lines.records import Doubt, UsersContinuum
from .outcome import Outcome
from .request import VelocityAxis
from .shift import Peaks, common_shift
from .star_fit import StarFitter, StellarName, saturation, shape_of
from .star_scan import StarScan
from .tied_rows import tied_lines

# A star whose lines have a FWHM over this many km/s shows no continuum between them.
WIDEST_FWHM = 100.0
# A line that is this many times as wide as the others is left to the fit of the whole spectrum,
# as is any Balmer line.
WIDEST_OVER_USUAL = 3.0
# A stated resolution is wrong if the lines have less than this fraction of its FWHM.
LEAST_OVER_INSTRUMENT = 0.85
# A line has a width of its own if its peak is within this fraction of its FWHM from the name,
ON_A_NAME = 1 / 6
# and it is this many times as wide as the others.
CLEARLY_WIDER = 1.5
# It must be this deep too. A wide, shallow feature is a blend of weak lines.
LEAST_DEPTH_OF_WIDE = 0.2
# A dip of this significance may be a line.
NEIGHBOUR_SIGNIFICANCE = 3.0


def measure_star(
    axis: VelocityAxis, threshold: float, given: UsersContinuum | None
) -> Outcome | None:
    """The names that lie on narrow lines, or on none. None if this is no such star."""
    scan, request = StarScan(axis), axis.request
    if not scan.is_absorption() or not (peaks := scan.lines()).positions.size:
        return None
    deeper_half = np.argsort(-peaks.strengths)[: peaks.fwhm.size // 2 + 1]
    usual = float(np.median((peaks.fwhm / saturation(peaks.strengths))[deeper_half]))
    if usual > WIDEST_FWHM:
        return None
    doubts: tuple[Doubt, ...] = ()
    if usual < LEAST_OVER_INSTRUMENT * FWHM_PER_SIGMA * np.median(request.instrument):
        axis, doubts = axis.without_instrument(), (Doubt.SHARPER_THAN_RESOLUTION,)
    span = abs(axis.positions[-1] - axis.positions[0])
    shift = common_shift(peaks, request.wanted, span, request.tolerance)
    sigma = usual / FWHM_PER_SIGMA
    dips = scan.dips(sigma / axis.usual_size, NEIGHBOUR_SIGNIFICANCE)
    names = []
    for index, position in enumerate((request.wanted + shift).tolist()):
        fwhm = _own_fwhm(peaks, axis.positions[dips], position, usual)
        known = request.known[index]
        is_narrow = fwhm < WIDEST_OVER_USUAL * usual and not (known and known.kind == "balmer")
        if is_narrow and (place := axis.place_at(position)):
            names.append(StellarName(index, place, max(fwhm / FWHM_PER_SIGMA, place.instrument)))
    star = StarFitter(axis, scan.flux, dips, names, sigma, given)
    by_shape = {shape_of(one): one for one in names}
    lines, solutions = [], []
    for shapes in groups_of(by_shape):
        group = [by_shape[one] for one in shapes]
        solution, continuum = star.fit(group, threshold)
        solutions.append(solution)
        indices: list[int | None] = [one.name_index for one in group]
        rows = tied_lines(solution, axis.segment, indices, np.full(len(group), continuum.error))
        lines += [one._replace(crowded=continuum.is_crowded) for one in rows]
    return Outcome(lines, solutions, far_shift=shift if abs(shift) > usual else 0.0, doubts=doubts)


def _own_fwhm(peaks: Peaks, dips: Floats, position: float, usual: float) -> float:
    """The FWHM that a line would have without saturation.

    It is the usual one, unless the deepest peak on its position is much wider.
    """
    on_it = np.flatnonzero(np.abs(peaks.positions - position) < ON_A_NAME * peaks.fwhm)
    on_it = on_it[peaks.strengths[on_it] > LEAST_DEPTH_OF_WIDE]
    if not on_it.size:
        return usual
    deepest = on_it[peaks.strengths[on_it].argmax()]
    fwhm = float(peaks.fwhm[deepest] / saturation(peaks.strengths[deepest]))
    # Lines that blend look like a wide one, but each makes a dip of the usual width.
    is_lone = np.sum(np.abs(dips - position) < fwhm / 2) <= 1
    is_very_wide = fwhm > 2 * WIDEST_OVER_USUAL * usual  # it has other lines in its wings
    return fwhm if is_very_wide or (is_lone and fwhm > CLEARLY_WIDER * usual) else usual
