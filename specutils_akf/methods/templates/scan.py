"""Try every template at every redshift, by matched filters.

The filters take the spectrum for a Gaussian process with its own power spectrum, so that a smooth
continuum is free and a bright spectrum does not match everything (compare Tonry & Davis 1979).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Floats
from ...numerics.rebin import bin_edges
from ...numerics.rows import grouped
from ...numerics.statistics import robust_sigma
from .library import Grid
from .order import Order

# The scan's step is so many of the grid's, which is a little over a pixel.
BINNED = 3
# The templates are broadened by these sigmas, in steps, for the clipped and the whole data.
BLURS = (0.7, 3.0)
# What stands out from a median over so many steps is clipped at so many robust sigmas.
BROAD, CLIPPED = 129, 5.0
# A template counts as having at least this share of the most weight that any redshift gives it.
OVERLAP = 0.02


class Scan(NamedTuple):
    """For each template and each of the ``shifts``, ln(1 + z): the gain in log likelihood.

    ``is_broad`` tells whether the second of the blurs gave it.
    """

    shifts: Floats
    gain: np.ndarray
    is_broad: np.ndarray

    def blur(self, template: int, at: int) -> float:
        """The broadening that gave a gain, in ln(wavelength)."""
        return BLURS[int(self.is_broad[template, at])] * (self.shifts[1] - self.shifts[0])


def scan(orders: Sequence[Order], grid: Grid, limits: Floats) -> Scan:
    """``limits`` has a row for each template. The gain is zero outside them."""
    step, origin = BINNED * grid.step, grid.start + grid.step * (BINNED - 1) / 2
    low, high = limits[:, 0].min(), limits[:, 1].max()
    first, last = min(o.axis[0] for o in orders), max(o.axis[-1] for o in orders)
    # No shift is tried that leaves all the templates out of view.
    low = max(low, first - grid.start - grid.step * grid.lines[0].shape[1])
    count = max(int((min(high, last - grid.start) - low) / step), 0) + 2
    pulls, envelope = _binned(orders, np.arange(first - step / 2, last + step, step))
    # At the k-th shift, the first pixel lies on sample count - 1 - k of the templates' window.
    begin = int(np.ceil((first - low - origin) / step)) - count + 1
    shifts = first - origin - step * (begin + count - 1 - np.arange(count))
    size = 2 * fft.next_fast_len((pulls.size + count + 1) // 2, real=True)
    # Clipping stops lines that the templates lack from hiding the rest, but spoils broad ones.
    # Those need only every second shift.
    clipped = _matched_filter(_clipped(pulls, envelope), envelope, BLURS[0], size, count, 1)
    whole = _matched_filter(pulls, envelope, BLURS[1], size, count, 2)

    gain, is_broad = (np.zeros((len(limits), count), kind) for kind in (np.float32, bool))
    for members in grouped(len(rows) for rows in grid.lines).values():
        for some in np.array_split(members, -(-len(members) * size // 2**16)):
            if some.size:
                windows = fft.rfft([_window(grid.lines[k], begin, size) for k in some])
                narrow, broad = clipped(windows), whole(windows)
                gain[some], is_broad[some] = np.maximum(narrow, broad), broad > narrow
    gain *= (shifts > limits[:, :1] - step) & (shifts < limits[:, 1:] + step)
    return Scan(shifts, gain, is_broad)


def _window(lines: np.ndarray, begin: int, size: int) -> np.ndarray:
    """So many binned samples of a template's rows, from this one on."""
    window = np.zeros((len(lines), size), np.float32)
    start, stop = max(begin, 0), min(begin + size, lines.shape[1] // BINNED)
    for k in range(BINNED if stop > start else 0):
        window[:, start - begin : stop - begin] += lines[
            :, BINNED * start + k : BINNED * stop : BINNED
        ]
    return window


def _binned(orders: Sequence[Order], edges: Floats) -> tuple[Floats, Floats]:
    """The pulls and the envelope of all the orders together, on even pixels."""
    sums, unit = np.zeros((2, edges.size - 1)), max((o.scale * o.weight).max() for o in orders)
    for order in orders:
        own, envelope = bin_edges(order.axis), order.scale * order.weight / unit
        for total, x in zip(sums, (order.in_sigmas(order.excess), envelope), strict=True):
            total += np.diff(np.interp(edges, own, np.append(0, np.cumsum(x * envelope))))
    envelope = np.sqrt(sums[1].clip(1e-12))
    return sums[0] / envelope, envelope


def _clipped(pulls: Floats, envelope: Floats) -> Floats:
    broad = ndimage.uniform_filter1d(ndimage.median_filter(pulls[::4], BROAD // 4).repeat(4), 9)
    narrow = pulls - broad[: pulls.size]
    limit = CLIPPED * robust_sigma(narrow[envelope > 1e-5])
    return pulls - narrow + narrow.clip(-limit, limit)


def _matched_filter(
    pulls: Floats, envelope: Floats, sigma: float, size: int, count: int, stride: int
) -> Callable[[np.ndarray], np.ndarray]:
    """A function from templates' transforms to their gain at each shift, blurred by ``sigma``.

    It is computed at every ``stride``-th shift.
    """
    length, kept = size // stride, slice(size // stride // 2 + 1)
    cosines, frequency = fft.dct(pulls, norm="ortho"), fft.rfftfreq(size)[kept]
    edges = np.unique(np.geomspace(8, pulls.size + 8, 14).astype(int)) - 8
    power = np.add.reduceat(cosines**2, edges[:-1]) / np.diff(edges) + 1e-30
    # Binning empties the highest frequencies, and chance some low ones; neither may count for more.
    power[-1] = power[-2:].max()
    power = np.maximum.accumulate(power[::-1])[::-1]
    centres = (edges[:-1] + edges[1:] - 1) / (4 * pulls.size)

    def power_at(frequencies: Floats) -> Floats:
        return np.exp(np.interp(frequencies, centres, np.log(power)))

    filtered = fft.idct(
        cosines / power_at(np.arange(pulls.size) / (2 * pulls.size)) ** 0.5, norm="ortho"
    )
    data, weight = (
        fft.rfft(np.float32(x), size)[kept].conj() for x in (filtered * envelope, envelope**2)
    )
    blur = np.exp(-np.minimum(2 * (np.pi * sigma * frequency) ** 2, 20))
    whitening = np.float32(blur * power_at(frequency) ** -0.5)

    def at_shifts(transform: np.ndarray) -> np.ndarray:
        return fft.irfft(transform, length)[..., : -(-count // stride)]

    def gain(templates: np.ndarray) -> np.ndarray:
        whitened, rank = templates[..., kept] * whitening, templates.shape[1]
        matches, white = at_shifts(whitened * data), fft.irfft(whitened, length)
        if rank == 1:  # a spectrum, unlike an eigenspectrum, cannot be turned upside down
            variance = at_shifts(fft.rfft(white[:, 0] ** 2) * weight)
            least = OVERLAP * variance.max(axis=1, keepdims=True) + 1e-30
            return np.maximum(matches[:, 0], 0) ** 2 / np.maximum(variance, least) / 2
        (i, j), matches = np.triu_indices(rank), matches.swapaxes(1, 2)
        gram = np.empty((*matches.shape, rank))
        products = at_shifts(fft.rfft(white[:, i] * white[:, j]) * weight).swapaxes(1, 2)
        gram[..., i, j] = gram[..., j, i] = products
        gram += np.eye(rank) * (1e-4 * gram.max(axis=1, keepdims=True) + 1e-30)
        return np.sum(matches * np.linalg.solve(gram, matches[..., None])[..., 0], axis=2) / 2

    return lambda templates: gain(templates).take(np.arange(count)[::-1] // stride, axis=1)
