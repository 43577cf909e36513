"""Recognise photon counts: raw, scaled, or less a background.

Their flux lies on a lattice, ``zero + step * N`` for whole N, and scatters as Poisson's law says.
Files state errors in many ways, or not at all, so those are consulted only if they are sqrt(N).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage, special

from ...numerics.arrays import Bools, Floats
from ...numerics.statistics import quick_median

# A background or a sensitivity is taken as constant over so many pixels. At three counts in a
# pixel, such a block still holds an empty one four times in five.
BLOCK = 32
# Where counts are few, this share of them lies within this distance of a whole number. A third
# of other values would, and a flat field of a few per cent does no harm.
ON_LATTICE = 0.85
NEAR_WHOLE = 0.17
FEW = 6
# The variance of counts over their mean is one. Narrow lines raise it a little.
DISPERSION = (0.65, 1.6)
# In a block of counts, some difference of neighbours is at least this many times the next smaller.
# The lattice is sought if this share of blocks has such a gap, as few of Gaussian noise do.
GAP, GAPPED = 6.0, 0.3
# Fewer photons than this are counts only if the flux is their number.
FEWEST_PHOTONS = 5
# One pixel of a line of FWHM 1.2 holds under this share of the counts in it and its neighbours,
# and two pixels the second share. Counts beyond that by such a chance are a hot pixel.
CORE = {1: 0.8, 2: 0.93}
CHANCE = 1e-6


@dataclass(frozen=True)
class Counts:
    """The flux of an empty pixel, and that which each count adds, along a spectrum."""

    zero: Floats
    step: Floats

    def number(self, flux: Floats) -> Floats:
        """Flux in counts."""
        return (flux - self.zero) / self.step

    def flux(self, number: Any) -> Floats:
        """Counts as flux."""
        return self.zero + self.step * number

    def part(self, where: Any) -> "Counts":
        """The same for some of the pixels."""
        return Counts(self.zero[where], self.step[where])

    def observe(self, expected: Floats, rng: np.random.Generator) -> Floats:
        """The ``expected`` flux with Poisson's noise."""
        rate = self.number(expected)
        known = np.abs(rate) < 1e15  # a masked pixel may hold anything
        return np.where(known, self.flux(rng.poisson(np.where(known, rate, 0).clip(0))), expected)


def find_counts(flux: Floats, good: Bools) -> Counts | None:
    """How the flux is made of counts, if it is."""
    values, places = flux[good], np.flatnonzero(good)
    distinct = np.unique(values)
    if values.size < 8 or distinct.size < 2:
        return None
    for zero, step in _even_lattices(distinct, values.size):
        if _is_poisson((values - zero) / step, raw=(zero, step) == (0, 1)):
            return Counts(np.full(flux.size, zero), np.full(flux.size, step))
    counts = _varying_lattice(values, places, flux.size)
    if counts is not None and _is_poisson(counts.part(good).number(values), raw=False):
        return counts
    return None


def from_root_errors(flux: Floats, sigma: Floats, good: Bools) -> Counts | None:
    """Counts whose errors are sqrt(N), which gives their number however few or sharp they are."""
    places = np.flatnonzero(good)
    with np.errstate(over="ignore", invalid="ignore"):
        number = (flux[places] / sigma[places]) ** 2
        is_whole = (np.abs(number - np.round(number)) < 0.01 * number**0.5) & (flux[places] > 0)
    if not (places.size and is_whole.all() and number.min() < FEW):
        return None
    step = np.interp(np.arange(flux.size), places, flux[places] / np.round(number))
    return Counts(np.zeros(flux.size), step)


def _even_lattices(distinct: Floats, size: int) -> list[tuple[float, float]]:
    """The zeros and the step that sorted ``distinct`` values suggest, if neither varies."""
    if distinct.size > 0.8 * size:
        return []
    gaps = np.diff(distinct)
    usual = np.sort(gaps)[(gaps.size - 1) // 4]
    step = float(np.mean(gaps[np.abs(gaps / usual - 1) < 0.5]))  # text files round the values
    least = float(distinct[0])
    # Only if the least value is a whole number of steps can it be other than an empty pixel.
    is_whole = least >= 0 and abs((least / step + 0.5) % 1 - 0.5) < 0.02
    return [(0.0, step)] * is_whole + [(least, step)]


def _is_poisson(number: Floats, *, raw: bool) -> bool:
    whole = np.round(number.clip(-1, 1e15))
    # A step that is right to a per cent shows no lattice among many counts.
    tested = (number > NEAR_WHOLE) & (whole <= max(FEW, quick_median(whole) + FEW))
    if tested.sum() < (1 if raw else FEWEST_PHOTONS) or np.mean(number < -NEAR_WHOLE) > 0.01:
        return False
    if np.mean(np.abs(number - whole)[tested] < NEAR_WHOLE) < ON_LATTICE:
        return False
    variance = whole[:-2] + 4 * whole[1:-1] + whole[2:]
    ratio = np.diff(whole, 2)[variance > 0] ** 2 / variance[variance > 0]
    chance = np.exp(1 / np.sqrt(ratio.size + 1))
    low, high = DISPERSION[0] / chance, DISPERSION[1] * chance
    return bool(ratio.size and low < np.minimum(ratio, 9).mean() < high)


def sorted_jumps(values: Floats) -> tuple[Floats, Floats]:
    """The sorted differences of neighbours in each block, and each over the next smaller."""
    count = (values.shape[-1] - 1) // BLOCK
    jumps = np.abs(np.diff(values))[..., : count * BLOCK]
    jumps = np.sort(jumps.reshape(*values.shape[:-1], count, BLOCK))
    # The offset stands for the ties' own scatter, so that exact ones do not count as a gap.
    lifted = jumps + 0.01 * jumps[..., -1:] + 1e-300
    return jumps, lifted[..., 3:] / lifted[..., 2:-1]


def _varying_lattice(values: Floats, places: np.ndarray, size: int) -> Counts | None:
    """A smooth zero and step, from the blocks in which neighbours tie or differ by whole steps."""
    jumps, ratios = sorted_jumps(values)
    count, has_gap = len(jumps), ratios.max(axis=1) > GAP
    gapped = np.flatnonzero(has_gap)
    # A block without any count has no gap, and no say.
    if (
        gapped.size < 2
        or has_gap[jumps[:, -1] > 0.2 * quick_median(jumps[gapped, -1])].mean() < GAPPED
    ):
        return None
    pixels, centres = np.arange(size), places[BLOCK // 2 :: BLOCK][:count]
    steps = jumps[gapped, 3 + ratios[gapped].argmax(axis=1)]
    step = np.interp(pixels, centres[gapped], ndimage.median_filter(steps, 5, mode="nearest"))

    # A block's least value is the zero, unless a block nearby has one that is a count lower.
    least = values[: count * BLOCK].reshape(count, BLOCK).min(axis=1)[gapped]
    nearby = ndimage.minimum_filter1d(least, 9)
    empty = least < nearby + 0.6 * step[centres[gapped]]
    counts = Counts(np.interp(pixels, centres[gapped][empty], least[empty]), step)
    for _ in range(3):  # every pixel of few counts now tells the zero or the step
        whole = np.round(counts.part(places).number(values))
        empty, few = whole == 0, (whole > 0) & (whole < FEW)
        if not (empty.any() and few.any()):
            return None
        zero = _block_means(values[empty], places[empty], size)
        steps = (values - zero[places])[few] / whole[few]
        counts = Counts(zero, _block_means(steps, places[few], size))
        if counts.step.min() <= 0:
            return None
    return counts


def _block_means(values: Floats, places: np.ndarray, size: int) -> Floats:
    """A curve through the mean value and place in each block."""
    starts = np.flatnonzero(np.diff(places // BLOCK, prepend=-1))
    lengths = np.diff(starts, append=places.size)
    centres, means = (np.add.reduceat(x, starts) / lengths for x in (places, values))
    return np.interp(np.arange(size), centres, means)


def hot_pixels(number: Floats, good: Bools) -> Bools:
    """Single pixels, and pairs, with too many counts for any line beside their neighbours."""
    hot, number = np.zeros(good.size, bool), np.round(number)
    for width, share in CORE.items():
        inner = np.convolve(number, np.ones(width), "valid")[1:-1]
        total = np.convolve(number, np.ones(width + 2), "valid")
        usable = np.convolve(~good | hot, np.ones(width + 2), "valid") == 0
        suspects = np.flatnonzero(usable & (inner > share * total) & (inner > 20))
        chance = special.betainc(inner[suspects], (total - inner)[suspects] + 1, share)
        found = suspects[chance < CHANCE]
        hot[(found[:, None] + 1 + np.arange(width)).ravel()] = True
    return hot
