"""Put spectra in the form that the network was trained on: no unit, and a rough noise scale."""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Bools, Floats
from ...numerics.bands import STRIDES, local_mean
from ...numerics.rows import by_mask, interpolated_rows
from ...numerics.statistics import quick_median

# Noise is summarised in blocks of so many pixels, and a running median of so many blocks.
BLOCK = 16
BLOCKS = 9
# The floor of the power spectrum is found in windows of so many pixels, between these cycles
# per pixel. Lines, combs and fringes leave gaps in it there, and real noise does not.
WINDOW = 256
FLOOR_BAND = (0.03, 0.3)
# The rough noise is at most this many times that floor.
ABOVE_FLOOR = 1.7
# No part of a spectrum without errors is taken as quieter than this share of the mean, so
# that the edge of a zero-filled part does not look infinitely significant.
QUIETEST = 0.05
# Without errors, the scale is at least these shares of the flux's range, beyond which nothing was
# trained, and of the flux itself, which rounding blurs.
FLOORS = (2e-6, 1e-11)
# Errors of which the scatter is less than this share are scaled down to it. Training covers
# overstatement up to here, and the smoothest real noise shows a little more.
OVERSTATED = 0.15
# The baseline of the errors rises by at most a factor e in so many pixels. What rises faster,
# as a sky line or a detector's edge does, is handled by weights.
RISE = 48
# Pixels up to this factor noisier than the baseline start at full weight.
TOLERANCE = 1.2
# No pixel's error counts as less than this share of the baseline, however small it is said to be.
SMALLEST = 0.1
# Half widths, in pixels, of the two means of its neighbours that can stand in for a pixel.
NEAR, FAR = 1.3, 6.0


class Prepared(NamedTuple):
    """Arrays along the padded pixels; flux and errors are in units of the typical noise.

    ``flux`` is less its median, ``zero`` is where zero flux then lies, and ``near`` and ``far``
    are weighted means of each pixel's neighbours. ``sigma`` is the stated or rough error,
    ``base`` its lower envelope, and ``weight`` the first guess of a pixel's worth, from 0 to 1.
    ``log_scatter`` and ``log_floor`` are the logarithms of two rough measures of the noise, over
    ``sigma``. The rest are flags.
    """

    flux: Any
    near: Any
    far: Any
    zero: Any
    sigma: Any
    base: Any
    weight: Any
    log_scatter: Any
    log_floor: Any
    good: Any
    padding: Any
    no_errors: Any
    keep: Any


def padded_length(pixels: int) -> int:
    """The next length that every stride divides and that transforms quickly."""
    return STRIDES[-1] * fft.next_fast_len(-(-pixels // STRIDES[-1]), real=True)


def scatter(flux: Floats, sigma: Floats | None, places: np.ndarray, pixels: int) -> Floats:
    """The rough noise at each pixel, in units of ``sigma`` if that is given.

    ``flux`` and ``sigma`` are those at the ``places``. It compares pixels two apart, since
    resampling empties the differences of adjacent ones.
    """
    step = np.abs(flux[..., 2:-2] - 0.5 * (flux[..., :-4] + flux[..., 4:]))
    if sigma is None:
        step /= np.sqrt(1.5)
    else:
        variance = sigma**2
        step /= np.sqrt(variance[..., 2:-2] + 0.25 * (variance[..., :-4] + variance[..., 4:]))
    count = max(step.shape[-1] // BLOCK, 1)
    edges = np.arange(count + 1) * step.shape[-1] // count
    means = np.add.reduceat(step, edges[:-1], -1) * (np.sqrt(np.pi / 2) / (edges[1:] - edges[:-1]))
    reach = min(BLOCKS, (count - 1) | 1) // 2
    around = np.abs(np.arange(count)[:, None] + np.arange(-reach, reach + 1))
    means = np.sort(means[..., np.minimum(around, 2 * count - 2 - around)])[..., reach]
    return interpolated_rows(np.arange(pixels), places[2 + (edges[:-1] + edges[1:]) // 2], means)


def spectral_floor(flux: Floats, sigma: Floats | None, places: np.ndarray, pixels: int) -> Floats:
    """Like `scatter`, from the lower third of the local power spectrum."""
    size = min(WINDOW, places.size)
    count = -(-places.size // size)
    starts = np.arange(count) * (places.size - size) // max(count - 1, 1)
    windows = starts[:, None] + np.arange(size)
    weights = taper = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 4
    band = slice(int(FLOOR_BAND[0] * size) + 2, int(FLOOR_BAND[1] * size) + 3)
    values, errors = flux.take(windows, -1), 1.0 if sigma is None else sigma.take(windows, -1)
    if sigma is not None:  # pixels far noisier than the rest of their window would hide its floor
        weights = taper * np.minimum(2 * np.sort(errors)[..., size // 2, None] / errors, 1) ** 2
    mean = (weights * values).sum(axis=-1) / weights.sum(axis=-1)
    amplitude = np.sort(np.abs(fft.rfft((values - mean[..., None]) * weights)[..., band]))
    expected = np.sqrt(((weights * errors) ** 2).sum(axis=-1))
    # A third of the amplitudes of unit noise are below sqrt(ln 1.5).
    floor = amplitude[..., amplitude.shape[-1] // 3] / expected / 0.637
    floor = ndimage.maximum_filter1d(floor, 3)  # a noisy arm is not held to its quiet neighbour
    return interpolated_rows(np.arange(pixels), places[starts + size // 2], floor)


def _baseline(sigma: Floats) -> Floats:
    """The lower envelope of the blocks' median errors."""
    blocks = np.log(np.sort(sigma.reshape(*sigma.shape[:-1], -1, BLOCK))[..., BLOCK // 2])
    number = np.arange(blocks.shape[-1])
    ramp = number * (BLOCK / RISE)
    rising = np.minimum.accumulate(blocks - ramp, -1) + ramp
    falling = np.minimum.accumulate((blocks + ramp)[..., ::-1], -1)[..., ::-1] - ramp
    centres, lowest = BLOCK * number + (BLOCK - 1) / 2, np.minimum(rising, falling)
    return np.exp(interpolated_rows(np.arange(sigma.shape[-1]), centres, lowest))


def prepare(
    flux: Floats, sigma: Floats | None, good: Bools, keep: bool = False
) -> tuple[Prepared, slice, Floats, Floats]:
    """The network's input, where the spectra lie in it, and the fluxes taken as one and zero.

    Pixels are the last axis. ``flux`` and ``sigma`` are finite everywhere, and at least eight
    pixels of each spectrum are ``good``. ``keep`` says that real lines may be one pixel wide.
    """
    n, total = flux.shape[-1], padded_length(flux.shape[-1])
    floor, steps = np.empty((2, *flux.shape))
    centre, spread = np.empty(flux.shape[:-1]), np.empty(flux.shape[:-1])
    for rows, places, values, stated in by_mask(good, flux, sigma):
        floor[rows] = spectral_floor(values, stated, places, n)
        steps[rows] = scatter(values, stated, places, n)
        centre[rows], spread[rows] = quick_median(values), np.ptp(values, axis=-1)
    rough = np.minimum(steps, ABOVE_FLOOR * floor)
    if sigma is None:
        least = np.max([QUIETEST * rough.mean(-1), FLOORS[0] * spread, FLOORS[1] * abs(centre)], 0)
        errors = scale = np.maximum(rough, np.where(least > 0, least, FLOORS[1])[..., None])
    else:
        scale = np.clip(np.minimum(steps, 1).mean(-1, keepdims=True) / OVERSTATED, 1e-6, 1)
        errors = sigma * scale
    measures = np.log(np.clip(np.array([rough, floor]) / scale, 0.02, 1e3))
    unit, centre = quick_median(errors)[..., None], centre[..., None]
    errors = np.maximum(errors / unit, 1e-9)

    inside = slice((total - n) // 2, (total - n) // 2 + n)
    rows = np.array([np.where(good, flux - centre, 0) / unit, errors, good, *measures])
    if total > n:
        mirrored = (np.arange(total) - inside.start) % (2 * n)
        rows = rows.take(np.minimum(mirrored, 2 * n - 1 - mirrored), -1)
    y, errors, known, log_scatter, log_floor = rows
    base = _baseline(errors)
    errors = np.maximum(errors, SMALLEST * base)
    weight = np.minimum(TOLERANCE * base / errors, 1) ** 2 * known
    sums = fft.dct(np.array([weight * y, weight]), overwrite_x=True)
    means = (fft.idct(sums * local_mean(total, width, False)) for width in (NEAR, FAR))
    near, far = (flux_sum / (np.abs(weight_sum) + 1e-12) for flux_sum, weight_sum in means)
    zero, padding, no_errors, kept = np.empty((4, *y.shape))
    zero[:], padding[:], no_errors[:], kept[:] = -centre / unit, 1, sigma is None, keep
    padding[..., inside] = 0
    ready = Prepared(
        y, near, far, zero, errors, base, weight, log_scatter, log_floor, known, padding,
        no_errors, kept,
    )  # fmt: skip
    return ready, inside, unit, centre
