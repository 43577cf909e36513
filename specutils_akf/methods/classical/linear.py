"""Convolutions and exponential smoothing, with exact errors.

Each is a weighted mean of the usable pixels alone, so masks and ends need no filling.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from astropy.convolution import Box1DKernel, Gaussian1DKernel, Trapezoid1DKernel

from ...numerics.arrays import Floats
from ...numerics.gaps import interpolate
from .. import settings
from ..base import FEWEST_PIXELS, Segment, Smoothed, Smoother


def box(pixels: int, *, width: float) -> Smoother:
    """Check the settings of the moving mean."""
    return _convolution(Box1DKernel, "width", width, pixels)


def gaussian(pixels: int, *, stddev: float) -> Smoother:
    """Check the settings of Gaussian smoothing."""
    return _convolution(Gaussian1DKernel, "stddev", stddev, pixels)


def trapezoid(pixels: int, *, width: float) -> Smoother:
    """Check the settings of smoothing by a trapezoid."""
    return _convolution(Trapezoid1DKernel, "width", width, pixels)


def convolution(pixels: int, *, kernel: Any) -> Smoother:
    """Check a caller's own kernel."""
    taps = np.atleast_1d(np.squeeze(getattr(kernel, "array", kernel)))
    if taps.dtype.kind not in "fiub" or taps.ndim != 1 or taps.size % 2 == 0:
        raise ValueError(
            "kernel must be a one-dimensional astropy kernel or array of numbers, of odd length. "
            "It is applied along the spectral axis."
        )
    if not abs(taps.sum()) > 1e-8 * np.abs(taps).sum():
        raise ValueError("kernel must be finite and have a sum other than zero, to be normalised.")
    return Smoother(partial(_convolve, taps / taps.sum()), {"kernel": taps.tolist()}, FEWEST_PIXELS)


def exponential(pixels: int, *, span: float) -> Smoother:
    """Check the settings of exponential smoothing."""
    span = settings.number("span", span, 1)
    return Smoother(partial(_exponential, 1 - 2 / (span + 1)), {"span": span}, FEWEST_PIXELS)


def _convolution(shape: type, name: str, size: float, pixels: int) -> Smoother:
    size = settings.number(name, size)
    if size > pixels:
        raise ValueError(f"{name} is {size:g} but there are only {pixels} pixels; make it smaller.")
    return Smoother(partial(_convolve, _kernel(shape, size)), {name: size}, FEWEST_PIXELS)


@lru_cache(maxsize=256)
def _kernel(shape: Callable[..., Box1DKernel], size: float) -> Floats:
    """The astropy kernel, which is the one that specutils uses."""
    return np.asarray(shape(size).array)


def _convolve(kernel: Floats, segment: Segment) -> Smoothed:
    def apply(values: Floats, taps: Floats) -> Floats:
        return np.convolve(values * segment.good, taps)[kernel.size // 2 :][: values.size]

    weight = apply(np.ones(segment.flux.size), kernel)
    # Elsewhere a gap is wider than the kernel, or has left mostly its negative taps.
    reached = weight > (0.25 if kernel.min() < 0 else 1e-100)
    if not reached.any():
        return Smoothed(segment.flux, segment.sigma)
    weight[~reached] = 1
    flux = interpolate(apply(segment.flux, kernel) / weight, reached)
    if segment.sigma is None or not segment.want_error:
        return Smoothed(flux, None)
    return Smoothed(
        flux, interpolate(np.sqrt(apply(segment.sigma**2, kernel**2)) / weight, reached)
    )


def _exponential(decay: float, segment: Segment) -> Smoothed:
    """As pandas' ``ewm(span).mean()``: an unusable pixel repeats the last result."""
    from scipy.signal import lfilter

    good = segment.good
    latest = np.maximum(np.cumsum(good) - 1, 0)

    def accumulate(values: Floats, factor: float) -> Floats:
        return np.asarray(lfilter([1], [1, -factor], values * good)[good][latest])

    weight = accumulate(np.ones(good.size), decay)
    sigma = None
    if segment.sigma is not None and segment.want_error:
        sigma = np.sqrt(accumulate(segment.sigma**2, decay**2)) / weight
    return Smoothed(accumulate(segment.flux, decay) / weight, sigma)
