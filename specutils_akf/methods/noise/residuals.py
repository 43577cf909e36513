"""The last check on a result: what was removed has to look like the noise.

In windows of 1, 2, 4 and more pixels, up to the whole spectrum, the sum of what was removed is set
against the sigma that the noise model gives that sum.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from .model import FREQUENCIES, NoiseModel

# A sum beyond so many sigma is signal. Noise that is known to a tenth passes in all but about one
# of a thousand spectra of 4,096 pixels.
LIMIT = 6.0
# Beside such a window, as in the wings of a line, so many sigma suffice.
BESIDE = 2.5
# Putting one sum back changes the others a little, so it is repeated.
ROUNDS = 6


def _widths(pixels: int) -> tuple[int, ...]:
    return (*(1 << k for k in range((pixels - 1).bit_length())), pixels)


@cache
def _responses(count: int) -> Floats:
    """The squared responses of sums over the first powers of two."""
    frequency = np.arange(FREQUENCIES) / (2 * FREQUENCIES)
    return (np.sinc(2.0 ** np.arange(count)[:, None] * frequency) / np.sinc(frequency)) ** 2


def _inflation(noise: NoiseModel) -> Floats:
    """For each spectrum and width: the most by which correlation raises a sum's variance."""
    return noise.filtered(_responses(len(_widths(noise.sigma.shape[-1])))).max(axis=-1).clip(1)


def _sums(values: Floats) -> Iterator[Floats]:
    """The sum of every window of each width. Adding pairs keeps faint parts exact."""
    sums = values
    for width in _widths(values.shape[-1])[:-1]:
        yield sums
        sums = sums[..., :-width] + sums[..., width:]
    yield values.sum(axis=-1, keepdims=True)


def significance(removed: Floats, variance: Floats, noise: NoiseModel) -> Floats:
    """For each spectrum, the largest sum in sigmas. Both arrays are zero where there is no data."""
    unit = variance.max(axis=-1, keepdims=True) + 1e-300
    scaled = np.array([removed / np.sqrt(unit), variance / unit + 1e-200])
    squares = [(total * total / allowed).max(axis=-1) for total, allowed in _sums(scaled)]
    return np.sqrt((np.transpose(squares) / _inflation(noise)).max(axis=-1))


def unlike_noise(removed: Floats, variance: Floats, noise: NoiseModel) -> Floats:
    """The part of what was removed from one spectrum whose sums exceed the `LIMIT`."""
    left, near, widths = removed.copy(), np.zeros(removed.size, bool), _widths(removed.size)
    for _ in range(ROUNDS):
        totals: list[Floats] = []
        for k, (allowed, factor) in enumerate(zip(_sums(variance), _inflation(noise), strict=True)):
            width, total = widths[k], (totals := totals or list(_sums(left)))[k]
            square = total**2 / (factor * allowed + 1e-300)
            if square.max() <= LIMIT**2:
                continue
            near |= ndimage.maximum_filter1d(_covered(square > LIMIT**2, width) > 0, 5)
            chosen = (square > BESIDE**2) & (_within(near, width))
            # Each pixel takes its share of a window's variance, averaged over the windows.
            shares = _covered(chosen * total / (allowed + 1e-300), width)
            left -= variance * shares / np.maximum(_covered(chosen, width), 1)
            totals = []
        if significance(left, variance, noise) <= LIMIT:
            break
    return removed - left


def _covered(windows: np.ndarray, width: int) -> Floats:
    """For each pixel, the sum of a value over the windows of this width that hold it."""
    return np.convolve(windows, np.ones(width))


def _within(marked: Bools, width: int) -> Bools:
    """The windows of this width whose pixels are all marked."""
    total = np.append(0, np.cumsum(marked))
    return total[width:] - total[:-width] == width
