"""The undecimated transform of PyWavelets (`pywt.swt`, unnormalised), compiled.

It is periodic, and white noise has the same variance in every level.
"""

import numpy as np
import pywt

from .arrays import Floats
from .jit import kernel


@kernel
def _add_shifted(values: Floats, shift: int, weight: float, out: Floats) -> None:
    """``out[i] += weight * values[(i + shift) % n]``."""
    shift %= values.size
    head, tail = values[shift:], out[values.size - shift :]
    for i in range(head.size):
        out[i] += weight * head[i]
    for i in range(shift):
        tail[i] += weight * values[i]


@kernel
def _forward(values: Floats, low: Floats, high: Floats, levels: int) -> list[Floats]:
    bands = []
    for level in range(levels):
        smooth, detail = np.zeros(values.size), np.zeros(values.size)
        for k in range(low.size):
            shift = (low.size // 2 - k) << level
            _add_shifted(values, shift, low[k], smooth)
            _add_shifted(values, shift, high[k], detail)
        bands.append(detail)
        values = smooth
    bands.append(values)
    return bands


@kernel
def _merge(smooth: Floats, detail: Floats, low: Floats, high: Floats, level: int) -> Floats:
    out = np.zeros(smooth.size)
    for k in range(low.size):
        shift = (k - low.size // 2) << level
        _add_shifted(smooth, shift, low[k] / 2, out)
        _add_shifted(detail, shift, high[k] / 2, out)
    return out


def forward(values: Floats, wavelet: pywt.Wavelet, levels: int) -> list[Floats]:
    """The details, finest first, and then the approximation."""
    return _forward(values, np.array(wavelet.dec_lo), np.array(wavelet.dec_hi), levels)


def inverse(bands: list[Floats], wavelet: pywt.Wavelet) -> Floats:
    """Undo `forward`, for an orthogonal wavelet."""
    low, high = np.array(wavelet.dec_lo), np.array(wavelet.dec_hi)
    values = bands[-1]
    for level in reversed(range(len(bands) - 1)):
        values = _merge(values, bands[level], low, high, level)
    return values
