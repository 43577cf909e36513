"""A spectrum as the fit sees it: pieces without gaps, each on an ascending axis."""

from bisect import bisect
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from ...numerics.gaps import interpolate
from ...numerics.rows import interpolated_rows
from ..block import Denoised
from ..noise.counts import Counts
from ..noise.model import NoiseModel, knots

# A step in the axis of more pixels than this lies between two detectors, whose continua may differ.
GAP_IN_PIXELS = 64
# A segment with fewer measured pixels than this cannot tell a line from the continuum.
FEWEST_MEASURED = 12


@dataclass(frozen=True)
class Segment:
    """Pixels in ascending order of the spectral axis, with flux in units of the typical noise.

    Attributes
    ----------
    pixels
        Their indices in the spectrum.
    x, step
        The middle and the size of each, in the units of the axis.
    flux, good
        The data, and the pixels that hold any. Elsewhere the flux is zero.
    spikes
        The good pixels that the denoiser took for cosmic rays.
    noise, counts
        The noise as the denoiser found it; and if that is Poisson's, the flux of a count.
    flux_scale
        The spectrum's flux that is one here.
    """

    pixels: np.ndarray
    x: Floats
    step: Floats
    flux: Floats
    good: Bools
    spikes: Bools
    noise: NoiseModel
    counts: Counts | None
    flux_scale: float

    @property
    def size(self) -> int:
        """The number of pixels."""
        return self.x.size

    def index_of(self, place: float) -> int:
        """The pixel nearest to a place on the axis."""
        return bisect(self._boundaries, place)

    def indices_of(self, places: Floats) -> np.ndarray:
        """The pixel nearest to each of some places."""
        return np.searchsorted((self.x[1:] + self.x[:-1]) / 2, places, side="right")

    @cached_property
    def _boundaries(self) -> list[float]:
        """Halfway between the pixels. One value is found faster in a list than in an array."""
        return ((self.x[1:] + self.x[:-1]) / 2).tolist()

    def step_at(self, place: float) -> float:
        """The size of the pixel at a place."""
        return float(self.step[self.index_of(place)])

    def between(self, low: float, high: float) -> slice:
        """The pixels from one place to another, and one more on each side."""
        return slice(max(self.index_of(low) - 1, 0), min(self.index_of(high) + 2, self.size))

    def edges(self, pixels: slice) -> tuple[Floats, Floats]:
        """Where some pixels begin and end."""
        x, half = self.x[pixels], self.step[pixels] / 2
        return x - half, x + half


def segments_of(result: Denoised, axis: Floats, usable: Bools) -> list[Segment]:
    """The segments of a result of one row. Only its ``usable`` pixels may be fitted."""
    order = np.argsort(axis, kind="stable")
    steps = np.diff(axis[order])
    gaps = np.flatnonzero(steps > GAP_IN_PIXELS * pixel_sizes(axis[order])[1:]) + 1
    measured = result.measured[0] & usable
    segments = []
    for start, stop in pairwise([0, *gaps.tolist(), axis.size]):
        known = start + np.flatnonzero(measured[order[start:stop]])
        if known.size >= FEWEST_MEASURED and axis[order[known[-1]]] > axis[order[known[0]]]:
            segments.append(_segment(result, axis, usable, order[known[0] : known[-1] + 1]))
    return segments


def whole_segment(result: Denoised, axis: Floats, usable: Bools) -> Segment | None:
    """All the pixels as one segment, across any gaps. None if they are too few."""
    order = np.argsort(axis, kind="stable")
    known = np.flatnonzero((result.measured[0] & usable)[order])
    if known.size < FEWEST_MEASURED or axis[order[known[-1]]] == axis[order[known[0]]]:
        return None
    return _segment(result, axis, usable, order[known[0] : known[-1] + 1])


def _segment(result: Denoised, axis: Floats, usable: Bools, pixels: np.ndarray) -> Segment:
    measured = (result.measured[0] & usable)[pixels]
    spikes = (result.spikes[0] & usable)[pixels]
    good = measured | spikes  # a spike may be the peak of a narrow line
    sigma = interpolate(result.noise.sigma[0, pixels], measured)
    unit = float(np.median(sigma))
    knots_in_spectrum = np.interp(knots(pixels.size), np.arange(pixels.size), pixels)
    colour = interpolated_rows(knots_in_spectrum, knots(axis.size), result.noise.colour[0])
    counts = result.counts[0]
    if counts is not None:
        counts = Counts(zero=counts.zero[pixels] / unit, step=counts.step[pixels] / unit)
    return Segment(
        pixels=pixels,
        x=axis[pixels],
        step=pixel_sizes(axis[pixels]),
        flux=np.where(good, result.data[0, pixels], 0) / unit,
        good=good,
        spikes=spikes,
        noise=NoiseModel(sigma / unit, colour),
        counts=counts,
        flux_scale=unit,
    )


def pixel_sizes(x: Floats) -> Floats:
    """For an ascending axis. The median keeps the two beside a gap as small as their neighbours."""
    sizes = ndimage.median_filter(np.gradient(x), 5, mode="mirror")
    return interpolate(sizes, sizes > 0)  # an axis may repeat a value
