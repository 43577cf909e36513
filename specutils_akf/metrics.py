"""The four measures by which Gilda & Slepian (2019) compare a result with the truth.

Each takes arrays or spectra of one shape, and works along the last axis of an array or
the spectral axis of a spectrum. Units are converted to those of the truth. Masks are not
applied.
"""

from typing import Any

import astropy.units as u
import numpy as np
from scipy.ndimage import uniform_filter1d
from specutils import Spectrum

from .adapters.kinds import spectral_index
from .methods.settings import number, odd
from .numerics.arrays import Floats

__all__ = ["l1", "l2", "linf", "ssim"]

# The constants of Wang et al. (2004), as shares of the data range.
_K1, _K2 = 0.01, 0.03


def _pair(estimate: Any, truth: Any) -> tuple[Floats, Floats]:
    a, b = (
        np.moveaxis(x.flux, spectral_index(x), -1) if isinstance(x, Spectrum) else x
        for x in (estimate, truth)
    )
    if isinstance(a, u.Quantity) and isinstance(b, u.Quantity):
        a = a.to(b.unit)
    a, b = np.asarray(a, dtype=float), np.asarray(b, dtype=float)
    if a.ndim == 0 or a.shape[-1:] != b.shape[-1:]:
        raise ValueError(f"Shapes {a.shape} and {b.shape} differ; put both on the same pixels.")
    return a, b


def _plain(values: Any) -> Any:
    return float(values) if np.ndim(values) == 0 else values


def l1(estimate: Any, truth: Any) -> Any:
    """Mean absolute error.

    Parameters
    ----------
    estimate, truth : array-like or `~specutils.Spectrum`

    Returns
    -------
    float, or an array for a stack

    Examples
    --------
    >>> l1([3, 0, -4, 0], [0, 0, 0, 0])
    1.75
    """
    a, b = _pair(estimate, truth)
    return _plain(np.abs(a - b).mean(axis=-1))


def l2(estimate: Any, truth: Any) -> Any:
    """Root-mean-square error, which the paper's tables call L2.

    Parameters
    ----------
    estimate, truth : array-like or `~specutils.Spectrum`

    Returns
    -------
    float, or an array for a stack

    Examples
    --------
    >>> l2([3, 0, -4, 0], [0, 0, 0, 0])
    2.5
    """
    a, b = _pair(estimate, truth)
    return _plain(np.sqrt(np.mean((a - b) ** 2, axis=-1)))


def linf(estimate: Any, truth: Any) -> Any:
    """Largest absolute error.

    Parameters
    ----------
    estimate, truth : array-like or `~specutils.Spectrum`

    Returns
    -------
    float, or an array for a stack

    Examples
    --------
    >>> linf([3, 0, -4, 0], [0, 0, 0, 0])
    4.0
    """
    a, b = _pair(estimate, truth)
    return _plain(np.abs(a - b).max(axis=-1))


def ssim(estimate: Any, truth: Any, *, width: int = 7, data_range: float | None = None) -> Any:
    """Mean structural similarity (Wang et al. 2004), as scikit-image computes it.

    Parameters
    ----------
    estimate, truth : array-like or `~specutils.Spectrum`
    width : int
        The window of the local statistics, an odd number of pixels.
    data_range : float, optional
        Differences below a few percent of this count for little. The default is the
        truth's maximum minus its minimum.

    Returns
    -------
    float, or an array for a stack
        One for a perfect match.

    Examples
    --------
    >>> import numpy as np
    >>> wave = np.sin(np.arange(100) / 5)
    >>> ssim(wave, wave), ssim(0.5 * wave, wave) < 0.7
    (1.0, True)
    """
    a, b = _pair(estimate, truth)
    if not 3 <= odd("width", width) <= a.shape[-1]:
        raise ValueError(f"width must be from 3 to the {a.shape[-1]} pixels; got {width}.")
    span = (
        np.ptp(b, axis=-1, keepdims=True)
        if data_range is None
        else number("data_range", data_range)
    )
    if np.any(span == 0):
        raise ValueError("The truth is constant, so it has no range; give data_range.")
    a, b = a / span, b / span

    def local(values: Floats) -> Floats:
        return np.asarray(uniform_filter1d(values, width)[..., width // 2 : -(width // 2)])

    mean_a, mean_b, unbiased = local(a), local(b), width / (width - 1)
    cross, power = mean_a * mean_b, mean_a**2 + mean_b**2
    brightness = (2 * cross + _K1**2) / (power + _K1**2)
    covariance = unbiased * (local(a * b) - cross)
    variances = unbiased * (local(a * a + b * b) - power)
    return _plain(np.mean(brightness * (2 * covariance + _K2**2) / (variances + _K2**2), axis=-1))
