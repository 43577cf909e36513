"""A star's narrow absorption lines, each fitted with its neighbours under a local continuum."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from ..lines.components import FWHM_PER_SIGMA, Component, groups_of
from ..lines.records import Doubt, UsersContinuum
from ..lines.scatter import SIGMAS_PER_SAMPLE
from ..lines.search import WORTH_A_FIT, correlation_factor
from ..lines.window import NARROWEST_SIGMA
from .envelope import Envelope, Envelopes
from .neighbours import WIDEST, add_neighbour, with_neighbour
from .outcome import FLUX_PRIOR_IN_PEAKS, FLUX_PRIOR_IN_SIGMAS, Outcome
from .request import Place, VelocityAxis
from .shift import Peaks, common_shift
from .star_scan import StarScan
from .tied_fit import Pixels, Solution
from .tied_model import Kinematics, Multiplet, Parameter, Role, TiedModel, held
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
# The continuum is drawn over this many sigmas on each side, which is 3 Angstroms in the Sun.
CONTINUUM_IN_SIGMAS = 56.0
# The lines are fitted over this many.
FIT_IN_SIGMAS = 9.0
# A dip of this significance is a neighbour, if it is this many sigmas from every name.
NEIGHBOUR_SIGNIFICANCE = 3.0
NEIGHBOUR_APART = 1.6
# It must also be this deep. Shallower ones are part of the continuum.
NEIGHBOUR_DEPTH = 0.01
# At most this many more are added for peaks of the residuals.
MOST_ADDED = 2
# The lines of a star lie within this many sigmas of their places, and their sigmas within this
# fraction of the usual one, as Gaussian priors.
CENTRE_SPREAD = 0.25
WIDTH_SPREAD = 0.15
# Saturation and damping widen a line by about this many times the square of its depth.
SATURATION = 0.5
# A line that is less significant than this keeps the usual shape, so that its flux is unbiased.
LEAST_FOR_SHAPE = 3.0
# A Gaussian is allowed to miss a line by this fraction of its depth, before it gets a neighbour
# or wings.
PROFILE_ERROR = 0.04
# Wings must lower that chi-squared by this much.
WINGS_CHI2 = 9.0


class _Name(NamedTuple):
    """A name's index, its ``place`` at the star's velocity, and its likely ``sigma`` in km/s."""

    name_index: int
    place: Place
    sigma: float


def measure_star(
    axis: VelocityAxis, threshold: float, given: UsersContinuum | None
) -> Outcome | None:
    """The names that lie on narrow lines, or on none. None if this is no such star."""
    scan, request = StarScan(axis), axis.request
    if not scan.is_absorption() or not (peaks := scan.lines()).positions.size:
        return None
    deeper_half = np.argsort(-peaks.strengths)[: peaks.fwhm.size // 2 + 1]
    usual = float(np.median((peaks.fwhm / _saturation(peaks.strengths))[deeper_half]))
    if usual > WIDEST_FWHM:
        return None
    doubts: tuple[Doubt, ...] = ()
    if usual < LEAST_OVER_INSTRUMENT * FWHM_PER_SIGMA * np.median(request.instrument):
        axis, doubts = axis.without_instrument(), (Doubt.SHARPER_THAN_RESOLUTION,)
    span = abs(axis.positions[-1] - axis.positions[0])
    shift = common_shift(peaks, request.wanted, span, request.tolerance)
    sigma = usual / FWHM_PER_SIGMA
    dips = scan.dips(sigma / float(np.median(axis.sizes)), NEIGHBOUR_SIGNIFICANCE)
    names = []
    for index, position in enumerate((request.wanted + shift).tolist()):
        fwhm = _own_fwhm(peaks, axis.positions[dips], position, usual)
        known = request.known[index]
        is_narrow = fwhm < WIDEST_OVER_USUAL * usual and not (known and known.kind == "balmer")
        if is_narrow and (place := axis.place_at(position)):
            names.append(_Name(index, place, max(fwhm / FWHM_PER_SIGMA, place.instrument)))
    star = _Star(axis, scan.flux, dips, names, sigma, given)
    by_shape = {_shape_of(one): one for one in names}
    lines, solutions = [], []
    for shapes in groups_of(by_shape):
        group = [by_shape[one] for one in shapes]
        solution, continuum = star.fit(group, threshold)
        solutions.append(solution)
        indices: list[int | None] = [one.name_index for one in group]
        rows = tied_lines(solution, axis.segment, indices, np.full(len(group), continuum.error))
        lines += [one._replace(crowded=continuum.is_crowded) for one in rows]
    return Outcome(lines, solutions, far_shift=shift if abs(shift) > usual else 0.0, doubts=doubts)


def _saturation(depth: Floats) -> Floats:
    """The factor by which a line of this depth is wider than a weak one."""
    return 1 + SATURATION * np.clip(depth, 0, 1) ** 2


def _own_fwhm(peaks: Peaks, dips: Floats, position: float, usual: float) -> float:
    """The FWHM that a line would have without saturation.

    It is the usual one, unless the deepest peak on its position is much wider.
    """
    on_it = np.flatnonzero(np.abs(peaks.positions - position) < ON_A_NAME * peaks.fwhm)
    on_it = on_it[peaks.strengths[on_it] > LEAST_DEPTH_OF_WIDE]
    if not on_it.size:
        return usual
    deepest = on_it[peaks.strengths[on_it].argmax()]
    fwhm = float(peaks.fwhm[deepest] / _saturation(peaks.strengths[deepest]))
    # Lines that blend look like a wide one, but each makes a dip of the usual width.
    is_lone = np.sum(np.abs(dips - position) < fwhm / 2) <= 1
    is_very_wide = fwhm > 2 * WIDEST_OVER_USUAL * usual  # it has other lines in its wings
    return fwhm if is_very_wide or (is_lone and fwhm > CLEARLY_WIDER * usual) else usual


def _shape_of(name: _Name) -> Component:
    return Component(1.0, name.place.centre, name.sigma * abs(name.place.per_velocity))


class _Star:
    """The fits of the groups of a star's ``names``, whose usual ``sigma`` is in km/s.

    ``flux`` has its holes filled, and ``dips`` are the pixels at which there may be a line.
    """

    def __init__(
        self,
        axis: VelocityAxis,
        flux: Floats,
        dips: np.ndarray,
        names: list[_Name],
        sigma: float,
        given: UsersContinuum | None,
    ) -> None:
        self.axis, self.dips, self.names, self.sigma = axis, dips, names, sigma
        self.given = given and given.in_segment(axis.segment)
        in_pixels, noise = sigma / float(np.median(axis.sizes)), axis.segment.noise
        self.envelopes = Envelopes(axis.segment, flux, in_pixels)
        self.smooth = ndimage.gaussian_filter1d(flux, max(in_pixels / 2, 0.5))
        self.colour = noise.per_pixel(correlation_factor(noise, np.array([in_pixels])))[0]

    def fit(self, group: list[_Name], threshold: float) -> tuple[Solution, Envelope]:
        """The solution, whose first places are the group's; and the continuum in its pixels."""
        segment, window = self.axis.segment, self._around(group, FIT_IN_SIGMAS)
        continuum = self._continuum(group, window)
        level = continuum.level
        used = window.start + np.flatnonzero(segment.good[window])
        lower, upper = (edges[used - window.start] for edges in segment.edges(window))
        noise = segment.noise.sigma[used] ** 2
        pixels = Pixels(
            lower=lower,
            upper=upper,
            flux=segment.flux[used],
            level=level[used - window.start],
            noise_variance=noise,
            variance=noise * self.colour[used],
            misfit=np.zeros(used.size),
            baseline=np.zeros((0, used.size)),
        )
        depth = level - self.smooth[window]
        first = self._first_model(group, window, depth / np.abs(level).clip(1e-300), depth)
        peak = ndimage.maximum_filter1d(np.abs(depth), used.size // 3 | 1)[used - window.start]
        cautious = pixels._replace(misfit=PROFILE_ERROR * peak)
        solution = self._with_additions(Solution(cautious, first), group, threshold)
        return Solution(pixels, solution.model), continuum

    def _around(self, group: list[_Name], sigmas: float) -> slice:
        shapes = [_shape_of(one) for one in group]
        low = min(one.centre - sigmas * one.sigma for one in shapes)
        high = max(one.centre + sigmas * one.sigma for one in shapes)
        return self.axis.segment.between(low, high)

    def _continuum(self, group: list[_Name], window: slice) -> Envelope:
        if self.given is not None:
            return Envelope(self.given.level[window], float(self.given.error[window].mean()))
        wide = self._around(group, CONTINUUM_IN_SIGMAS)
        envelope = self.envelopes.around(wide)
        in_wide = slice(window.start - wide.start, window.stop - wide.start)
        return envelope._replace(level=envelope.level[in_wide])

    def _first_model(
        self, group: list[_Name], window: slice, fraction: Floats, depth: Floats
    ) -> TiedModel:
        """The group, the other names in its window, and the dips that lie on no name."""
        in_window = range(window.start, window.stop)
        names = group + [
            one for one in self.names if one.place.pixel in in_window and one not in group
        ]
        model = TiedModel([one.place for one in names], [], [], [])
        for k, one in enumerate(names):
            pixel = one.place.pixel
            one = one._replace(sigma=one.sigma * float(_saturation(fraction[pixel - window.start])))
            shape = _shape_of(one)
            height = float(depth[pixel - window.start])
            area = shape.sigma * math.sqrt(2 * math.pi)
            noise = self.axis.segment.noise.sigma[pixel] * math.sqrt(self.colour[pixel])
            peak = max(FLUX_PRIOR_IN_PEAKS * abs(height), FLUX_PRIOR_IN_SIGMAS * noise)
            flux = Parameter(-height * area, spread=peak * area)
            pixels_in_line = math.sqrt(math.pi) * one.sigma / one.place.pixel_size
            is_seen = abs(height) * math.sqrt(pixels_in_line) > LEAST_FOR_SHAPE * noise
            line = Multiplet(flux, {k: 1.0}, 0, Role.CORE)
            model = model.with_multiplets(self._kinematics(one, is_seen=is_seen), [line])
        for pixel in self.dips[
            slice(*self.dips.searchsorted([window.start, window.stop]))
        ].tolist():
            position = float(self.axis.positions[pixel])
            is_apart = all(
                abs(position - one.place.position) > NEIGHBOUR_APART * one.sigma for one in names
            )
            is_deep = fraction[pixel - window.start] > NEIGHBOUR_DEPTH
            if is_apart and is_deep and (place := self.axis.place_at(position)):
                model = add_neighbour(model, place, -depth[pixel - window.start], self.sigma)
        return model

    def _kinematics(self, name: _Name, *, is_seen: bool) -> Kinematics:
        place, sigma = name.place, name.sigma
        added, reach = sigma - place.instrument, min(sigma, self.axis.request.tolerance)
        least = 0.0 if place.instrument else min(NARROWEST_SIGMA * place.pixel_size, sigma / 2)
        kinematics = Kinematics(
            velocity=Parameter(0.0, -reach, reach, spread=CENTRE_SPREAD * sigma),
            added_sigma=Parameter(
                added, least, added + (WIDEST - 1) * sigma, mean=added, spread=WIDTH_SPREAD * sigma
            ),
        )
        if self.axis.request.profile == "voigt":
            kinematics = _with_wings(kinematics, sigma)
        return kinematics if is_seen else Kinematics._make(held(one.value) for one in kinematics)

    def _with_additions(self, solution: Solution, group: list[_Name], threshold: float) -> Solution:
        """Add wings, and neighbours that made no dip of their own, where they are significant."""
        if self.axis.request.profile == "auto":
            for k, one in enumerate(group):
                own = solution.model.kinematics[k]
                if own.added_sigma.is_free:
                    model = solution.model.with_kinematics(k, _with_wings(own, one.sigma))
                    trial = Solution(solution.pixels, model)
                    solution = trial if trial.chi2 < solution.chi2 - WINGS_CHI2 else solution
        pixels = solution.pixels
        # The fit has taken up part of a missing neighbour, and what it leaves is narrower.
        sharper = self.sigma / group[0].place.pixel_size / 2
        centres = np.array([one.place.centre for one in group])
        sigma = _shape_of(group[0]).sigma
        is_apart = np.abs(pixels.middles - centres[:, None]).min(axis=0) > NEIGHBOUR_APART * sigma
        for _ in range(MOST_ADDED):
            pulls = solution.residual * pixels.weight
            scores = -ndimage.gaussian_filter1d(pulls, sharper) * is_apart
            peak = int(scores.argmax())
            if scores[peak] * math.sqrt(SIGMAS_PER_SAMPLE * sharper) < WORTH_A_FIT * threshold:
                break
            more = with_neighbour(solution, peak, self.sigma, self.axis)
            if not more or (trial := Solution(pixels, more)).chi2 > solution.chi2 - threshold**2:
                break
            solution = trial
        return solution


def _with_wings(kinematics: Kinematics, sigma: float) -> Kinematics:
    """For a Gaussian of this sigma in km/s, a Voigt profile with about its FWHM."""
    narrower = max(kinematics.added_sigma.value - 0.1 * sigma, kinematics.added_sigma.least)
    return kinematics._replace(
        added_sigma=kinematics.added_sigma._replace(
            value=narrower, spread=2 * kinematics.added_sigma.spread
        ),
        gamma=Parameter(sigma / 5, least=sigma / 500, most=3 * sigma, spread=sigma),
    )
