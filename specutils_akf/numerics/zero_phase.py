"""An undecimated wavelet transform whose filters are symmetric.

The filters have the magnitude response of a Daubechies pair and no phase. So a
coefficient sits on the pixel that it describes, a line gives a peak of its own sign at
every level, and mirroring the ends is exact. Filters have unit gain in their pass band.
"""

from functools import cache
from math import ceil, comb
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .jit import kernel, variable
from .windows import mirrored

# Deeper levels would remove only the last 1/4096 of the noise variance.
MAX_LEVELS = 12
# Lags of the noise autocovariance that are modelled.
LAGS = 32


class Bank(NamedTuple):
    """A filter pair, and how much noise each of its levels passes.

    ``taps`` is the low-pass filter from its centre outwards; the high-pass filter is the
    same with odd taps negated. ``detail_noise @ autocovariance`` is the noise variance of
    each level, and ``smooth_noise @ autocovariance`` that of what is left below it.
    """

    taps: Floats
    detail_noise: Floats
    smooth_noise: Floats


@cache
def bank(moments: int) -> Bank:
    """Design the pair with an even number of vanishing moments."""
    sine2 = np.sin(np.pi * np.arange(129) / 256) ** 2
    polynomial = sum(comb(moments - 1 + k, k) * sine2**k for k in range(moments))
    # Only the smooth factor is truncated, so the vanishing moments stay exact. The number
    # of taps comes to a multiple of six, as `_add_taps` needs.
    reach = 6 * ceil(moments / 3) - 1 - moments // 2
    half = np.fft.irfft(np.sqrt(polynomial))[: reach + 1]
    full = np.concatenate([half[:0:-1], half])
    for _ in range(moments // 2):
        full = np.convolve(full, [0.25, 0.5, 0.25])
    full /= full.sum()

    low_lags = np.correlate(full, full, "full")
    high_lags = low_lags * (-1.0) ** (np.arange(low_lags.size) - full.size + 1)
    return Bank(
        full[full.size // 2 :].copy(),
        _noise_table(high_lags, low_lags),
        _noise_table(low_lags, low_lags),
    )


def _noise_table(last: Floats, low: Floats) -> Floats:
    """Autocorrelation of each level's whole filter at lags 0 to LAGS, both signs summed.

    One level deeper is the same filter stretched by two and low-passed. Lags near zero
    depend only on lags near zero, so the long filters are never built.
    """
    reach = LAGS + low.size
    lags = np.pad(last, reach - last.size // 2)
    table = np.empty((MAX_LEVELS, LAGS))
    for row in table:
        row[:] = lags[reach : reach + LAGS]
        stretched = np.zeros(2 * lags.size - 1)
        stretched[::2] = lags
        lags = np.convolve(stretched, low, "same")[reach : 3 * reach + 1]
    table[:, 1:] *= 2
    return table


@kernel
def _add_taps(padded: Floats, taps: Floats, step: int, first: int, out: Floats) -> None:
    """Add every second tap, from ``first`` on, of a symmetric filter to ``out``.

    Three taps at a time, since the loop is limited by its stores.
    """
    margin = (padded.size - out.size) // 2
    for k in range(first, taps.size, 6):
        u, v, w = taps[k] if k else taps[0] / 2, taps[k + 2], taps[k + 4]
        a, b = padded[margin - k * step :], padded[margin + k * step :]
        c, d = padded[margin - (k + 2) * step :], padded[margin + (k + 2) * step :]
        e, f = padded[margin - (k + 4) * step :], padded[margin + (k + 4) * step :]
        for i in range(out.size):
            out[i] += u * (a[i] + b[i]) + v * (c[i] + d[i]) + w * (e[i] + f[i])


@kernel
def _butterfly(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    total, difference = np.empty(a.size), np.empty(a.size)
    for i in range(a.size):
        total[i] = a[i] + b[i]
        difference[i] = a[i] - b[i]
    return total, difference


@kernel
def split(values: Floats, taps: Floats, level: int) -> tuple[Floats, Floats]:
    """One level of analysis: the smooth part and the detail. Level 0 is the finest."""
    even, odd = np.zeros(values.size), np.zeros(values.size)
    padded = mirrored(values, (taps.size - 1) << level)
    _add_taps(padded, taps, 1 << level, variable(0), even)
    _add_taps(padded, taps, 1 << level, variable(1), odd)
    return _butterfly(even, odd)


@kernel
def merge(smooth: Floats, detail: Floats, taps: Floats, level: int) -> Floats:
    """Undo `split`, to about 1e-3: use it on what is removed, not on what is kept."""
    total, difference = _butterfly(smooth, detail)
    out, margin = np.zeros(smooth.size), (taps.size - 1) << level
    _add_taps(mirrored(total, margin), taps, 1 << level, variable(0), out)
    _add_taps(mirrored(difference, margin), taps, 1 << level, variable(1), out)
    return out


@kernel
def detail_variance(variance: Floats, taps: Floats, level: int, passed: float) -> Floats:
    """Noise variance of a level: ``variance`` under the squared filter, times ``passed``.

    ``variance`` has already been averaged over the ``2**level`` pixels between taps.
    """
    n, step = variance.size, 1 << level
    squared, total = np.empty(6), -(taps[0] ** 2)  # the further taps are below 1e-3 of these
    for k in range(6):
        total += 2 * taps[k] ** 2
    for k in range(6):
        squared[k] = taps[k] ** 2 * passed / total
    out, padded = np.zeros(n), mirrored(variance, 5 * step)
    _add_taps(padded, squared, step, variable(0), out)
    _add_taps(padded, squared, step, variable(1), out)
    # At an end the mirror image adds coherently, which doubles the variance.
    for i in range(min(2 * step, n)):
        factor = 2 - (i + 0.5) / (2 * step)
        out[i] *= factor
        out[n - 1 - i] *= factor
    return out
