"""Measure the noise of a spectrum, with or without stated errors."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..windows import triangle
from . import periodogram
from .level import fit_level
from .periodogram import BINS_PER_VALUE, WINDOW, probe
from .reading import PURE, Reading, ends_level, read_noise

# Smallest variance, for flux of order one: well above rounding, far below any real noise.
FLOOR = 1e-26
# With fewer windows than this the power spectrum says too little to be fitted.
MIN_WINDOWS = 3
# Windows free of masked pixels are used alone if they cover this share of the data.
MIN_COVER = 0.3
# The first estimate of the noise level uses only so many of the highest frequencies.
TOP_BINS = 5
# Stated variances of which the noise is less than this share are doubted in shape too, and are
# corrected along the spectrum if the correction varies by more than the second factor.
DISTRUSTED = 0.4
CONTRAST = 2.0
# If no errors are stated and white noise is not in plain view, its fitted variance is only
# an upper limit. Smoothing goes by this share of it.
UNSEEN = 0.3


class _Windows(NamedTuple):
    """Windows that begin at ``starts`` among the chosen ``pixels`` of ``size``."""

    size: int
    pixels: slice | Bools
    starts: np.ndarray

    def means(self, values: Floats) -> Floats:
        return periodogram.window_means(values[self.pixels], self.starts, probe().footprint)

    def per_pixel(self, values: Floats) -> Floats:
        places = np.arange(self.size)
        return np.interp(places, places[self.pixels][self.starts + WINDOW // 2], values)


def measure_variance(flux: Floats, stated: Floats | None, good: Bools) -> Floats:
    """Find the variance of the noise in flux of order one."""
    pixels: slice | Bools = slice(None)
    good = periodogram.varying(flux, good)
    starts = periodogram.window_starts(good)
    if starts.size * periodogram.HOP < MIN_COVER * good.sum():
        pixels = good  # close up the usable pixels
        starts = periodogram.window_starts(good[good])
    if starts.size < MIN_WINDOWS:
        return _from_few_pixels(flux, stated, good)

    windows = _Windows(flux.size, pixels, starts)
    power = periodogram.window_power(flux[pixels], starts, probe().real, probe().imaginary) + FLOOR
    if stated is None:
        variance, reading = _without_errors(flux, power, windows)
    else:
        variance, reading = _with_errors(np.maximum(stated, FLOOR), power, windows)
    return np.maximum(variance * reading.proved[0], FLOOR)


def _with_errors(stated: Floats, power: Floats, windows: _Windows) -> tuple[Floats, Reading]:
    """The shape of the variance along the spectrum, and the noise in units of it."""
    level = windows.means(stated)
    reading = read_noise(power, level, stated=True)
    if reading.suspected[0] < DISTRUSTED:
        larger = reading._replace(proved=reading.suspected)
        _, drift, _ = _level(power / level, np.ones(level.size), larger)
        if drift.max() > CONTRAST * drift.min():
            # The noisiest part may be as stated, but no more: beyond that could be signal.
            drift = np.minimum(drift, 1 / reading.suspected[0])
            return stated * windows.per_pixel(drift), read_noise(power, level * drift, stated=True)
    return stated, reading


def _without_errors(flux: Floats, power: Floats, windows: _Windows) -> tuple[Floats, Reading]:
    """As `_with_errors`."""
    bright = np.maximum(triangle(flux, 1), 0)
    bright /= bright.mean() + FLOOR
    brightness = windows.means(bright)
    share, drift, _ = _level(power, brightness, None)
    reading = read_noise(
        power, drift * (1 - share + share * brightness), stated=False, white_only=True
    )
    share, drift, _ = _level(power, brightness, reading)
    reading = read_noise(power, drift * (1 - share + share * brightness), stated=False)
    is_white = abs(reading.proved[1]) < 0.1 * reading.proved[0]
    if is_white and not ends_level(reading.observed, reading.proved[0]):
        reading = reading._replace(proved=UNSEEN * reading.proved)
    variance = windows.per_pixel(drift) * (1 - share + share * bright)
    return variance, reading


def _level(
    power: Floats, brightness: Floats, reading: Reading | None
) -> tuple[float, Floats, bool]:
    """`fit_level` on the highest frequencies, and any others that a reading finds pure."""
    pure = np.arange(len(power)) >= len(power) - TOP_BINS
    expected = np.ones(len(power))
    if reading is not None:
        expected = np.maximum(probe().response @ reading.proved, FLOOR)
        pure |= expected > PURE * reading.observed
    mean = (power[pure] / expected[pure, None]).mean(axis=0)
    return fit_level(mean, brightness, 2 * pure.sum() / BINS_PER_VALUE)


def _from_few_pixels(flux: Floats, stated: Floats | None, good: Bools) -> Floats:
    """White noise: as stated, or from the median second difference."""
    if stated is not None:
        return np.maximum(stated, FLOOR)
    # 0.4549 is the median of a squared unit normal, and 6 the gain of the difference.
    variance = np.median(np.diff(flux[good], 2) ** 2) / (0.4549 * 6)
    return np.full(flux.size, max(variance, FLOOR))
