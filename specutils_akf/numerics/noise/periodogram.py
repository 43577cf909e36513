"""Power spectra of short windows, the raw material for measuring noise."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..jit import kernel

# Lags of the noise autocovariance that are modelled.
LAGS = 32
# Short enough that most windows miss the strong lines; long enough to resolve the
# frequency dependence of noise that is correlated over a few pixels.
WINDOW = 32
HOP = 16
# Cycles per pixel. The two lowest bins are left out: they hold the continuum.
FREQUENCIES = np.arange(2, WINDOW // 2 + 1) / WINDOW
# Under the Hann taper, this many adjacent bins or windows count as one independent value.
BINS_PER_VALUE = 1.9
# A window with this many times the typical power holds a line. Noise does so once in 1e3.
OUTLIER = 3.0
# If more than this share of the windows are that loud, and their power is level with
# frequency, they hold single photons and not lines.
COMMON = 0.05
# So many hops in a row that all vary are real data.
LIVELY_RUN = 16


class Probe(NamedTuple):
    """Filters for each frequency, and their response to a noise autocovariance."""

    real: Floats
    imaginary: Floats
    response: Floats
    footprint: Floats


@cache
def probe() -> Probe:
    """Tapered waves, differenced so that a sloping continuum gives no power."""
    pixels = np.arange(WINDOW + 2) - 1
    taper = np.sin(np.pi * pixels.clip(0, WINDOW) / WINDOW) ** 2
    waves = np.diff(taper * np.exp(2j * np.pi * np.outer(FREQUENCIES, pixels)))[:, 1:]
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    response = np.array([np.correlate(w, w, "full")[WINDOW - 1 :][:LAGS].real for w in waves])
    response[:, 1:] *= 2
    footprint = np.abs(waves[-1]) ** 2
    return Probe(waves.real.copy(), waves.imag.copy(), response, footprint)


def varying(flux: Floats, good: Bools) -> Bools:
    """The good pixels, less any constant filling beside real data, which has no noise.

    Lines on a noise-free continuum also leave constant runs, but no long lively ones.
    """
    blocks = flux[: flux.size // HOP * HOP].reshape(-1, HOP)
    if not (blocks[:, 0] == blocks[:, -1]).any():
        return good
    lively = np.ptp(blocks, axis=1) > 0
    runs = np.diff(np.flatnonzero(np.diff(lively, prepend=False, append=False)))[::2]
    if lively.all() or runs[runs >= LIVELY_RUN].sum() <= runs.sum() / 2:
        return good
    kept = good & np.pad(np.repeat(lively, HOP), (0, flux.size % HOP), "edge")
    return kept if kept.sum() >= WINDOW else good


def window_starts(good: Bools) -> np.ndarray:
    """First pixels of the windows that hold only usable pixels."""
    starts = np.arange(0, good.size - WINDOW + 1, HOP)
    if good.all():
        return starts
    bad = np.concatenate([[0], np.cumsum(~good)])
    return starts[bad[starts + WINDOW] == bad[starts]]


@kernel
def window_means(values: Floats, starts: np.ndarray, footprint: Floats) -> Floats:
    """The mean of ``values`` in each window, weighted as the noise in it is."""
    out = np.zeros(starts.size)
    for w in range(starts.size):
        for i in range(WINDOW):
            out[w] += footprint[i] * values[starts[w] + i]
    return out


@kernel
def window_power(flux: Floats, starts: np.ndarray, real: Floats, imaginary: Floats) -> Floats:
    """Power by frequency and window; for white noise its mean is the pixel variance."""
    power = np.empty((real.shape[0], starts.size))
    for w in range(starts.size):
        window = flux[starts[w] :]
        for k in range(real.shape[0]):
            a, b = 0.0, 0.0
            for i in range(WINDOW):
                a += real[k, i] * window[i]
                b += imaginary[k, i] * window[i]
            power[k, w] = a * a + b * b
    return power


@kernel
def quiet_spectrum(power: Floats, level: Floats) -> tuple[Floats, Bools]:
    """Mean of ``power / level`` over the windows without lines, and which those are."""
    bins, count = power.shape
    quiet, mean, weight = np.ones(count, np.bool_), np.empty(bins), np.empty(count)
    kept, whole = count, mean
    for _ in range(40):
        for w in range(count):
            weight[w] = quiet[w] / (level[w] * kept)
        loudness = np.zeros(count)
        for k in range(bins):
            total = 1e-100
            for w in range(count):
                total += power[k, w] * weight[w]
            mean[k] = total
            for w in range(count):
                loudness[w] += power[k, w] / (total * bins)
        if kept == count:
            whole = mean.copy()
        before = kept
        for w in range(count):
            if quiet[w] and loudness[w] > OUTLIER * level[w]:
                quiet[w] = False
                kept -= 1
        if kept == before:
            break
    if (
        kept < (1 - COMMON) * count
        and whole[-4:].sum() > 0.8 * whole[2:6].sum() > 0.5 * whole[-4:].sum()
    ):
        return whole, np.ones(count, np.bool_)
    return mean, quiet
