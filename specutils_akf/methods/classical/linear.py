"""Moving mean, Gaussian and exponential smoothing, with exact errors.

Each is a weighted mean of the usable pixels alone, so masks and ends need no filling.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from astropy.convolution import Box1DKernel, Gaussian1DKernel

from ...numerics.arrays import Floats
from ...numerics.gaps import interpolate
from .. import settings
from ..base import FEWEST_PIXELS, Estimate, Plan, Samples


def box(pixels: int, *, width: float) -> Plan:
    """Check the settings of the moving mean."""
    return _convolution(Box1DKernel, "width", width, pixels)


def gaussian(pixels: int, *, stddev: float) -> Plan:
    """Check the settings of Gaussian smoothing."""
    return _convolution(Gaussian1DKernel, "stddev", stddev, pixels)


def exponential(pixels: int, *, span: float) -> Plan:
    """Check the settings of exponential smoothing."""
    span = settings.number("span", span, 1)
    return Plan(partial(_exponential, 1 - 2 / (span + 1)), {"span": span}, FEWEST_PIXELS)


def _convolution(shape: type, name: str, size: float, pixels: int) -> Plan:
    size = settings.number(name, size)
    if size > pixels:
        raise ValueError(f"{name} is {size:g} but there are only {pixels} pixels; make it smaller.")
    return Plan(partial(_convolve, _kernel(shape, size)), {name: size}, FEWEST_PIXELS)


@lru_cache(maxsize=256)
def _kernel(shape: Callable[..., Box1DKernel], size: float) -> Floats:
    """The astropy kernel, which is the one that specutils uses."""
    return np.asarray(shape(size).array)


def _convolve(kernel: Floats, samples: Samples) -> Estimate:
    def apply(values: Floats, taps: Floats) -> Floats:
        return np.convolve(values * samples.good, taps)[kernel.size // 2 :][: values.size]

    weight = apply(np.ones(samples.flux.size), kernel)
    reached = weight > 1e-100  # elsewhere a gap is wider than the kernel
    weight[~reached] = 1
    flux = interpolate(apply(samples.flux, kernel) / weight, reached)
    if samples.sigma is None or not samples.want_error:
        return Estimate(flux, None)
    return Estimate(
        flux, interpolate(np.sqrt(apply(samples.sigma**2, kernel**2)) / weight, reached)
    )


def _exponential(decay: float, samples: Samples) -> Estimate:
    """As pandas' ``ewm(span).mean()``: an unusable pixel repeats the last result."""
    from scipy.signal import lfilter

    good = samples.good
    latest = np.maximum(np.cumsum(good) - 1, 0)

    def accumulate(values: Floats, factor: float) -> Floats:
        return np.asarray(lfilter([1], [1, -factor], values * good)[good][latest])

    weight = accumulate(np.ones(good.size), decay)
    sigma = None
    if samples.sigma is not None and samples.want_error:
        sigma = np.sqrt(accumulate(samples.sigma**2, decay**2)) / weight
    return Estimate(accumulate(samples.flux, decay) / weight, sigma)
