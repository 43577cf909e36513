"""The wavelet bands of the default method, as responses in the cosine transform.

The filters have the magnitude of Daubechies' and no phase, so a coefficient sits on the pixel
that it describes, and the cosine transform mirrors the ends exactly. Each ends at its first
null, which lets a coarse level be held at a lower rate without aliasing. Within a family the
squared responses sum to one.
"""

from functools import cache, lru_cache
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import fft

from .arrays import Floats

# The levels of each group, and the pixels to one of its coefficients.
GROUPS = (range(4), range(4, 6), range(6, 8), range(8, 12))
STRIDES = (1, 4, 16, 64)
MAX_LEVELS = GROUPS[-1].stop
# Vanishing moments. Sharp bands tell where the signal's power ends; short filters keep a
# line's noise close to it.
SHARP_MOMENTS = 6
SHORT_MOMENTS = 2
# The sharp family halves its two finest levels at these cycles per pixel, because a
# spectrograph cuts the signal off within one of them.
HALVED_AT = (0.36, 0.18)


class BandGroup(NamedTuple):
    """Bands held at one rate, a row each; the first ``sharp`` are of the sharp family.

    ``noise`` is the sigma of each band's coefficients for white noise of unit sigma, and the two
    rows of ``families`` sum the sharp bands and the short ones.
    """

    stride: int
    sharp: int
    levels: np.ndarray
    response: np.ndarray
    noise: np.ndarray
    families: np.ndarray


def _low_pass(sine2: Floats, moments: int) -> Floats:
    """The squared response of Daubechies' scaling filter, given sin(omega / 2) ** 2."""
    terms = sum(comb(moments - 1 + k, k) * sine2**k for k in range(moments))
    return np.clip((1 - sine2) ** moments * terms, 0, 1)


def _powers(frequency: Floats, moments: int, halved: tuple[float, ...]) -> list[tuple[int, Floats]]:
    """Each band's level and squared response."""
    bands, left = [], np.ones(frequency.size)
    for level in range(MAX_LEVELS):
        low = _low_pass(np.sin(np.pi * np.minimum(frequency * 2**level, 0.5)) ** 2, moments)
        power, left = left * (1 - low), left * low
        if level < len(halved):
            warped = (np.tan(np.pi * frequency) / np.tan(np.pi * halved[level])) ** 2
            lower = _low_pass(warped / (1 + warped), SHARP_MOMENTS)
            bands.append((level, power * (1 - lower)))
            power = power * lower
        bands.append((level, power))
    return bands


@lru_cache(maxsize=32)
def groups(pixels: int, moments: int = SHARP_MOMENTS) -> tuple[BandGroup, ...]:
    """The bands for a length that is a multiple of the largest stride."""
    frequency = np.arange(pixels) / (2 * pixels)
    families = _powers(frequency, moments, HALVED_AT), _powers(frequency, SHORT_MOMENTS, ())
    made = []
    for levels, stride in zip(GROUPS, STRIDES, strict=True):
        sharp, short = ([band for band in family if band[0] in levels] for family in families)
        power = np.array([band[1][: pixels // stride] for band in sharp + short])
        # A level too coarse for the spectrum is empty; the floor keeps it from being 0 / 0.
        noise = np.sqrt((power.sum(axis=1, keepdims=True) + 0.05) / (pixels // stride))
        response = np.where(power > 1e-16, np.sqrt(power), 0).astype(np.float32)
        numbers = np.array([band[0] for band in sharp + short])
        sums = np.eye(2, dtype=np.float32).repeat([len(sharp), len(short)], axis=1)
        made.append(BandGroup(stride, len(sharp), numbers, response, noise.astype("f4"), sums))
    return tuple(made)


@cache
def noise_shares() -> Floats:
    """A row with the share of white noise's variance in each band whose noise is read.

    The sharp bands and the coarse levels make up the whole, so the short bands count for nothing.
    """
    finest = groups(4096)[0]
    shares = finest.families[0] * np.mean(finest.response**2, axis=1)
    return np.append(shares, 1 - shares.sum())[None]


@cache
def noise_rows() -> np.ndarray:
    """Which of the bands whose noise is read make up the whole: the sharp ones, and the last."""
    return np.flatnonzero(noise_shares()[0])


@lru_cache(maxsize=32)
def noise_bands(pixels: int) -> np.ndarray:
    """The squared responses of those bands, finest first, which sum to one."""
    bands = _powers(np.arange(pixels) / (2 * pixels), SHARP_MOMENTS, HALVED_AT)
    fine = np.array([power for level, power in bands if level in GROUPS[0]])
    return np.vstack([fine, np.maximum(1 - fine.sum(axis=0), 0)]).astype(np.float32)


def short_levels(pixels: int, depth: int) -> Floats:
    """The responses of the short family's first levels, and then that of all the rest."""
    powers = np.zeros((depth + 1, pixels))
    for level, power in _powers(np.arange(pixels) / (2 * pixels), SHORT_MOMENTS, ())[:depth]:
        powers[level] = power
    powers[-1] = np.maximum(1 - powers.sum(axis=0), 0)
    return np.sqrt(powers)


@lru_cache(maxsize=96)
def local_mean(pixels: int, width: float, own: bool = True) -> Floats:
    """The response of a mean over about ``width`` pixels each way, with or without one's ``own``.

    Its tails fall as a power, so that a weighted mean reaches across any gap.
    """
    distance = np.abs(np.arange(-pixels, pixels))
    kernel = fft.ifftshift((1 + (distance / width) ** 2) ** -2.0)
    kernel[0] *= own
    return fft.rfft(kernel / kernel.sum()).real[:pixels]
