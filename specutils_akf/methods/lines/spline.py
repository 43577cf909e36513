"""The functions that a continuum is a weighted sum of: cubic B-splines, and breaks."""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, ndimage, special

from ...numerics.arrays import Floats
from .segment import Segment

# The spline has this many intervals, but each has at least the first number of pixels, so that it
# cannot follow a line; and at most the second, so that it can follow the orders of an echelle.
USUAL_INTERVALS = 24
SHORTEST_INTERVAL = 80
LONGEST_INTERVAL = 340
# The time of a fit grows as the cube of the intervals, so a very long spectrum gets longer ones.
MOST_INTERVALS = 300


class Break(NamedTuple):
    """A smooth step in the continuum, such as Lyman's or Balmer's.

    Its ``place`` and Gaussian ``sigma`` are on the spline's coordinate, and ``height`` in flux.
    """

    place: float
    sigma: float
    height: float


# The functions of each break, in their order.
HEIGHT, DECLINE, INDEX, SHIFT, WIDEN = range(5)
FUNCTIONS_PER_BREAK = 5
# A galaxy's flux falls from its Lyman break as about this power of the wavelength.
USUAL_INDEX = 2.0


class Columns(NamedTuple):
    """The functions that are not zero in some pixels: their ``numbers``, and (function, pixel)."""

    numbers: np.ndarray
    values: Floats


class Spline:
    """B-splines with even knots on ``coordinate``, which counts intervals along a segment.

    It follows the axis, and grows by about the same for each pixel even where their size changes
    a hundredfold.

    Each B-spline is multiplied by the ``trend``, a power law through the noise. So the penalty on
    their weights is the same whether the flux is per wavelength or per frequency.
    """

    def __init__(self, segment: Segment) -> None:
        size = segment.size
        intervals = max(
            min(size // SHORTEST_INTERVAL, USUAL_INTERVALS), size // LONGEST_INTERVAL, 1
        )
        self.intervals = min(intervals, MOST_INTERVALS)
        self.size = self.intervals + 3
        self.pixels_per_interval = size / self.intervals
        span = int(2 * self.pixels_per_interval) | 1
        usual_step = np.exp(ndimage.uniform_filter1d(np.log(segment.step), span, mode="mirror"))
        lengths = np.diff(segment.x) / np.sqrt(usual_step[1:] * usual_step[:-1])
        along = np.append(0, np.cumsum(lengths))
        self.coordinate = along / along[-1] * self.intervals
        self._last = size - 1
        # An axis that reaches zero is no wavelength or frequency, and has no power laws.
        self._logarithm = np.log(segment.x) if segment.x[0] > 0 else np.zeros(size)
        self.trend = _power_law(segment, self._logarithm)
        knots = np.arange(-3.0, self.intervals + 4)
        design = interpolate.BSpline.design_matrix(self.coordinate, knots, 3)
        # Four of the B-splines are not zero at each pixel.
        self._first = design.indices[::4]
        self._values = design.data.reshape(size, 4) * self.trend[:, None]

    def columns(self, pixels: slice, breaks: list[Break]) -> Columns:
        """The B-splines in these pixels, and after them the functions of each break."""
        first = self._first[pixels]
        numbers = np.arange(first[0], first[-1] + 4)
        values = np.zeros((numbers.size, first.size))
        rows = (first - first[0])[:, None] + np.arange(4)
        values[rows, np.arange(first.size)[:, None]] = self._values[pixels]
        if breaks:
            more = self.size + np.arange(FUNCTIONS_PER_BREAK * len(breaks))
            numbers = np.append(numbers, more)
            values = np.vstack([values, *(self._functions_of(one, pixels) for one in breaks)])
        return Columns(numbers, values)

    def _functions_of(self, one: Break, pixels: slice) -> Floats:
        """Each is as large as the break, so that its weight is of the order of one.

        The first is the step. The next two let its brighter side fall as a power law of its own.
        With the last two, a linear fit tells how far the break's place and width are off.
        """
        beyond = self.coordinate[pixels] - one.place
        offset = beyond / one.sigma
        step = special.ndtr(offset)
        slope = np.exp(-0.5 * np.minimum(offset**2, 100)) / np.sqrt(2 * np.pi)
        functions = np.empty((FUNCTIONS_PER_BREAK, beyond.size))
        functions[HEIGHT] = step
        brighter_side = step if one.height > 0 else step - 1
        at_break = self._logarithm[min(self.coordinate.searchsorted(one.place), self._last)]
        distance = USUAL_INDEX * np.abs(self._logarithm[pixels] - at_break)
        functions[DECLINE] = brighter_side * np.expm1(-distance)
        functions[INDEX] = brighter_side * distance * np.exp(-distance)
        functions[SHIFT] = -slope
        functions[WIDEN] = -slope * offset
        return one.height * functions


def _power_law(segment: Segment, logarithm: Floats) -> Floats:
    """The one that fits the noise best, given the logarithm of the axis. It is about one."""
    offsets = logarithm - logarithm.mean()
    index = offsets @ np.log(segment.noise.sigma) / (offsets @ offsets + 1e-300)
    return np.exp(index * offsets)
