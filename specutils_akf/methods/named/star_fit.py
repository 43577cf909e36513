"""Fit a group of a star's named lines, with their neighbours, under a local continuum."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from ..lines.components import Component
from ..lines.records import UsersContinuum
from ..lines.scatter import SIGMAS_PER_SAMPLE
from ..lines.search import WORTH_A_FIT, correlation_factor
from ..lines.window import NARROWEST_SIGMA
from .envelope import Envelope, Envelopes
from .neighbours import WIDEST, add_neighbour, with_neighbour
from .outcome import FLUX_PRIOR_IN_PEAKS, FLUX_PRIOR_IN_SIGMAS
from .request import Place, VelocityAxis
from .tied_fit import Pixels, Solution
from .tied_model import Kinematics, Multiplet, Parameter, Role, TiedModel

# The continuum is drawn over this many sigmas on each side, which is 3 Angstroms in the Sun.
CONTINUUM_IN_SIGMAS = 56.0
# The lines are fitted over this many.
FIT_IN_SIGMAS = 9.0
# A dip is a neighbour if it is this many sigmas from every name.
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


class StellarName(NamedTuple):
    """A name's index, its ``place`` at the star's velocity, and its likely ``sigma`` in km/s."""

    name_index: int
    place: Place
    sigma: float


def saturation(depth: Floats) -> Floats:
    """The factor by which a line of this depth is wider than a weak one."""
    return 1 + SATURATION * np.clip(depth, 0, 1) ** 2


def shape_of(name: StellarName) -> Component:
    """The profile of unit flux that a name is expected to have."""
    return Component(1.0, name.place.centre, name.sigma * abs(name.place.per_velocity))


class StarFitter:
    """The fits of the groups of a star's ``names``, whose usual ``sigma`` is in km/s.

    ``flux`` has its holes filled, and ``dips`` are the pixels at which there may be a line.
    """

    def __init__(
        self,
        axis: VelocityAxis,
        flux: Floats,
        dips: np.ndarray,
        names: list[StellarName],
        sigma: float,
        given: UsersContinuum | None,
    ) -> None:
        self.axis, self.dips, self.names, self.sigma = axis, dips, names, sigma
        self.given = given and given.in_segment(axis.segment)
        in_pixels, noise = sigma / axis.usual_size, axis.segment.noise
        self.envelopes = Envelopes(axis.segment, flux, in_pixels)
        self.smooth = ndimage.gaussian_filter1d(flux, max(in_pixels / 2, 0.5))
        self.colour = noise.per_pixel(correlation_factor(noise, np.array([in_pixels])))[0]

    def fit(self, group: list[StellarName], threshold: float) -> tuple[Solution, Envelope]:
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

    def _around(self, group: list[StellarName], sigmas: float) -> slice:
        shapes = [shape_of(one) for one in group]
        low = min(one.centre - sigmas * one.sigma for one in shapes)
        high = max(one.centre + sigmas * one.sigma for one in shapes)
        return self.axis.segment.between(low, high)

    def _continuum(self, group: list[StellarName], window: slice) -> Envelope:
        if self.given is not None:
            return Envelope(self.given.level[window], float(self.given.error[window].mean()))
        wide = self._around(group, CONTINUUM_IN_SIGMAS)
        envelope = self.envelopes.around(wide)
        in_wide = slice(window.start - wide.start, window.stop - wide.start)
        return envelope._replace(level=envelope.level[in_wide])

    def _first_model(
        self, group: list[StellarName], window: slice, fraction: Floats, depth: Floats
    ) -> TiedModel:
        """The group, the other names in its window, and the dips that lie on no name."""
        in_window = range(window.start, window.stop)
        names = group + [
            one for one in self.names if one.place.pixel in in_window and one not in group
        ]
        model = TiedModel([one.place for one in names], [], [], [])
        for k, one in enumerate(names):
            pixel = one.place.pixel
            one = one._replace(sigma=one.sigma * float(saturation(fraction[pixel - window.start])))
            shape = shape_of(one)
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

    def _kinematics(self, name: StellarName, *, is_seen: bool) -> Kinematics:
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
        return kinematics if is_seen else kinematics.all_held()

    def _with_additions(
        self, solution: Solution, group: list[StellarName], threshold: float
    ) -> Solution:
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
        sigma = shape_of(group[0]).sigma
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
