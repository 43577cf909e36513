"""Measure the noise of a spectrum, with or without stated errors."""

from typing import NamedTuple

import numpy as np

from . import periodogram
from .arrays import Bools, Floats
from .noise_colour import family, fit_noise
from .noise_level import fit_level
from .periodogram import BINS_PER_VALUE, WINDOW, probe
from .windows import triangle

# Smallest variance, for flux of order one: well above rounding, far below any real noise.
FLOOR = 1e-26
# With fewer windows than this the power spectrum says too little to be fitted.
MIN_WINDOWS = 3
# Windows free of masked pixels are used alone if they cover this share of the data.
MIN_COVER = 0.3
# The first estimate of the noise level uses only so many of the highest frequencies.
TOP_BINS = 5
# If both upper quarters of the spectrum are this close to the stated variance, the noise is
# white and nothing else is tried.
AS_STATED = 0.1
# Cost, in chi-squared, of a correlation; more where no stated errors can back it up.
COST_CORRELATION = 4.0
COST_CORRELATION_BLIND = 8.0
# Stated errors back up a correlated reading whose variance is at most this many times theirs.
BACKED = 2.5
# Stated variances of which the noise is less than this share are doubted in shape too, and are
# corrected along the spectrum if the correction varies by more than the second factor.
DISTRUSTED = 0.4
CONTRAST = 2.0
# White noise is a fair alternative if the spectrum ends level, if it has at least this share
# of the stated variance, or if the correlated reading has less than the second share.
FAIR_WHITE = 0.2
BARELY_BACKED = 0.02
# Frequencies count as noise where it makes up this share of the power.
PURE = 0.75
# In line forests the power at different frequencies rises and falls together along the
# spectrum, with a correlation above this; in Gaussian noise it is zero.
BURSTY = 0.13


class Noise(NamedTuple):
    """Pixels i and i + k have covariance ``variance[i] * correlation[k]``.

    Where the data may hold more noise than can be proved, ``suspected`` is that larger
    covariance, also in units of ``variance``. Smoothing goes by the first, and error bars
    by the second.
    """

    variance: Floats
    correlation: Floats
    suspected: Floats
    model: str

    def summary(self, stated: Floats | None, unit: float) -> dict[str, float | str]:
        """What was found, for the record; ``unit`` is the flux that was taken as one."""
        some = slice(None, None, max(1, self.variance.size // 64))
        variance = self.variance[some]
        return {
            "noise_model": self.model,
            "noise_sigma": float(np.sqrt(np.sort(variance)[variance.size // 2]) * unit),
            "noise_scale": np.nan
            if stated is None
            else float(np.sqrt(np.mean(variance / stated[some]))),
            "noise_correlation": float(self.correlation[1]),
        }


class _Reading(NamedTuple):
    proved: Floats
    suspected: Floats
    observed: Floats


def measure_noise(flux: Floats, stated: Floats | None, good: Bools) -> Noise:
    """Find the variance and correlation of the noise in flux of order one."""
    pixels: slice | Bools = slice(None)
    starts = periodogram.window_starts(good)
    if starts.size * periodogram.HOP < MIN_COVER * good.sum():
        pixels = good  # close up the usable pixels
        starts = periodogram.window_starts(good[good])
    if starts.size < MIN_WINDOWS:
        return _from_few_pixels(flux, stated, good)

    filters = probe()
    power = periodogram.window_power(flux[pixels], starts, filters.real, filters.imaginary)
    power += FLOOR
    centres = np.arange(flux.size)[pixels][starts + WINDOW // 2]

    def by_window(values: Floats) -> Floats:
        return periodogram.window_means(values[pixels], starts, filters.footprint)

    def by_pixel(values: Floats) -> Floats:
        return np.interp(np.arange(flux.size), centres, values)

    if stated is None:
        bright = np.maximum(triangle(flux, 1), 0)
        bright /= bright.mean() + FLOOR
        brightness, reading = by_window(bright), None
        for first in (True, False):
            share, drift, drifts = _level(power, brightness, reading)
            level = drift * (1 - share + share * brightness)
            reading = _read(power, level, stated=False, white_only=first)
        assert reading is not None
        variance = by_pixel(drift) * (1 - share + share * bright)
        model = "drifting" if drifts else "photon" if share else "constant"
    else:
        variance, model = np.maximum(stated, FLOOR), "stated"
        level = by_window(variance)
        reading = _read(power, level, stated=True)
        if reading.suspected[0] < DISTRUSTED:
            larger = reading._replace(proved=reading.suspected)
            _, drift, _ = _level(power / level, np.ones(starts.size), larger)
            if drift.max() > CONTRAST * drift.min():
                # The noisiest part may be as stated, but no more: beyond that could be signal.
                drift = np.minimum(drift * reading.suspected[0], 1.0) / reading.suspected[0]
                variance, reading = (
                    variance * by_pixel(drift),
                    _read(power, level * drift, stated=True),
                )
    size = reading.proved[0]
    variance = np.maximum(variance * size, FLOOR)
    return Noise(variance, reading.proved / size, reading.suspected / size, model)


def _level(
    power: Floats, brightness: Floats, reading: _Reading | None
) -> tuple[float, Floats, bool]:
    """`fit_level` on the highest frequencies, and any others that a reading finds pure."""
    pure = np.arange(len(power)) >= len(power) - TOP_BINS
    expected = np.ones(len(power))
    if reading is not None:
        expected = np.maximum(probe().response @ reading.proved, FLOOR)
        pure |= expected > PURE * reading.observed
    mean = (power[pure] / expected[pure, None]).mean(axis=0)
    return fit_level(mean, brightness, 2 * pure.sum() / BINS_PER_VALUE)


def _read(power: Floats, level: Floats, *, stated: bool, white_only: bool = False) -> _Reading:
    """Noise autocovariances and the observed spectrum, all in units of ``level``."""
    observed, quiet = periodogram.quiet_spectrum(power, level)
    shapes, windows = family(), int(quiet.sum())
    white = fit_noise(observed, windows, stated, shapes, np.inf)
    deviation = max(abs(observed[-4:].mean() - 1), abs(observed[-8:-4].mean() - 1))
    if white_only or (stated and deviation < AS_STATED):
        return _Reading(white, white, observed)
    cost = COST_CORRELATION if stated else COST_CORRELATION_BLIND
    best = fit_noise(observed, windows, stated, shapes, cost)
    if best[1] <= 0:
        return _Reading(best, best, observed)

    # A forest of narrow lines has the same mean spectrum as correlated noise, but comes in
    # bursts. A reading that the stated errors back up stands unless it is shown bursty and
    # white noise is a fair alternative. Any other must be shown steady: too little
    # smoothing is the lesser harm.
    backed = stated and best[0] < BACKED
    share = probe().response @ best / observed
    disputed = np.clip(share - white[0] / observed, 0, 1) * (backed | (share > PURE))
    bursts, error = _burstiness((power / level)[:, quiet] / observed[:, None], disputed)
    if backed:
        stands = (
            white[0] < FAIR_WHITE and best[0] > BARELY_BACKED
        ) or bursts - 2 * error < 2 * BURSTY
    else:
        stands = max(bursts, 0) + error < BURSTY
    if stands:
        return _Reading(best, best, observed)
    # Where white noise accounts for the stated errors, there is no cause to suspect more.
    return _Reading(white, white if stated and white[0] > PURE else best, observed)


def _burstiness(power: Floats, disputed: Floats) -> tuple[float, float]:
    """Correlation between frequencies of their ``disputed`` share of power, and its error."""
    weights = np.triu(np.outer(disputed, disputed), 2)  # adjacent bins overlap
    leverage = np.sum(weights**2)
    if leverage == 0:
        return 0.0, np.inf
    softened = np.log(power + 0.2)  # so that neither a line nor a null dominates
    softened -= softened.mean(axis=1, keepdims=True)
    softened /= np.linalg.norm(softened, axis=1, keepdims=True) + FLOOR
    together = np.sum(weights * (softened @ softened.T)) / leverage
    error = BINS_PER_VALUE / np.sqrt(leverage * power.shape[1])
    return together, error


def _from_few_pixels(flux: Floats, stated: Floats | None, good: Bools) -> Noise:
    """White noise: as stated, or from the median second difference."""
    white = family().lags[0]
    if stated is not None:
        return Noise(np.maximum(stated, FLOOR), white, white, "stated")
    # 0.4549 is the median of a squared unit normal, and 6 the gain of the difference.
    variance = np.median(np.diff(flux[good], 2) ** 2) / (0.4549 * 6)
    return Noise(np.full(flux.size, max(variance, FLOOR)), white, white, "constant")
