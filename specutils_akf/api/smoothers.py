"""The classical smoothers that Gilda & Slepian (2019) compare with, and specutils' others."""

from typing import Any, TypeVar

import astropy.units as u

from .registry import UNLISTED, run

S = TypeVar("S")


def box_smooth(spectrum: S, width: float | u.Quantity, *, uncertainty: str = "propagate") -> S:
    """Take a moving mean, as `specutils.manipulation.box_smooth` does.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        It is not changed.
    width : float or `~astropy.units.Quantity`
        The window, in pixels or with a unit. Noise falls as its square root. An even width
        gives half weight to the two outer pixels, so nothing is shifted.
    uncertainty : {"propagate", "keep"}
        Return the noise that remains in the result, or the input's uncertainty.

    Returns
    -------
    same class as ``spectrum``

    Examples
    --------
    >>> from specutils_akf import box_smooth, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> smooth = box_smooth(noisy, 5)
    >>> round(float(smooth.uncertainty.array.mean() / noisy.uncertainty.array.mean()), 1)
    0.4
    """
    return run(spectrum, "box", {"width": width}, uncertainty)


def median_smooth(spectrum: S, width: int | u.Quantity, *, uncertainty: str = "propagate") -> S:
    """Take a moving median, as `specutils.manipulation.median_smooth` does.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        It is not changed.
    width : int or `~astropy.units.Quantity`
        The window, an odd number of pixels. With a unit it is rounded to one.
        Features narrower than half of it vanish.
    uncertainty : {"propagate", "keep"}
        Return the noise that remains in the result, or the input's uncertainty.

    Returns
    -------
    same class as ``spectrum``

    Examples
    --------
    >>> from specutils_akf import median_smooth, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> smooth = median_smooth(noisy, 5)
    >>> round(float(smooth.uncertainty.array.mean() / noisy.uncertainty.array.mean()), 1)
    0.5
    """
    return run(spectrum, "median", {"width": width}, uncertainty)


def gaussian_smooth(
    spectrum: S, stddev: float | u.Quantity, *, uncertainty: str = "propagate"
) -> S:
    """Convolve with a Gaussian, as `specutils.manipulation.gaussian_smooth` does.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        It is not changed.
    stddev : float or `~astropy.units.Quantity`
        In pixels or with a unit. It adds in quadrature to the width of every line.
    uncertainty : {"propagate", "keep"}
        Return the noise that remains in the result, or the input's uncertainty.

    Returns
    -------
    same class as ``spectrum``

    Examples
    --------
    >>> from specutils_akf import gaussian_smooth, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> smooth = gaussian_smooth(noisy, 2)
    >>> round(float(smooth.uncertainty.array.mean() / noisy.uncertainty.array.mean()), 1)
    0.4
    """
    return run(spectrum, "gaussian", {"stddev": stddev}, uncertainty)


def trapezoid_smooth(
    spectrum: S, width: float | u.Quantity, *, uncertainty: str = "propagate"
) -> S:
    """Convolve with a trapezoid, as `specutils.manipulation.trapezoid_smooth` does.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        It is not changed.
    width : float or `~astropy.units.Quantity`
        Of the flat top, in pixels or with a unit. Each side falls over one pixel more.
    uncertainty : {"propagate", "keep"}
        Return the noise that remains in the result, or the input's uncertainty.

    Returns
    -------
    same class as ``spectrum``

    Examples
    --------
    >>> from specutils_akf import trapezoid_smooth, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> smooth = trapezoid_smooth(noisy, 3)
    >>> round(float(smooth.uncertainty.array.mean() / noisy.uncertainty.array.mean()), 1)
    0.5
    """
    return run(spectrum, "trapezoid", {"width": width}, uncertainty, method=UNLISTED["trapezoid"])


def convolution_smooth(spectrum: S, kernel: Any, *, uncertainty: str = "propagate") -> S:
    """Convolve with any kernel, as `specutils.manipulation.convolution_smooth` does.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        It is not changed.
    kernel : `~astropy.convolution.Kernel1D` or array-like
        Of odd length. It is normalised, and applied along the spectral axis.
    uncertainty : {"propagate", "keep"}
        Return the noise that remains in the result, or the input's uncertainty.

    Returns
    -------
    same class as ``spectrum``

    Examples
    --------
    >>> from specutils_akf import convolution_smooth, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> smooth = convolution_smooth(noisy, [1, 2, 1])
    >>> round(float(smooth.uncertainty.array.mean() / noisy.uncertainty.array.mean()), 1)
    0.6
    """
    return run(
        spectrum, "convolution", {"kernel": kernel}, uncertainty, method=UNLISTED["convolution"]
    )


def exponential_smooth(
    spectrum: S, span: float | u.Quantity, *, uncertainty: str = "propagate"
) -> S:
    """Take an exponentially weighted mean, as pandas' ``ewm(span=span).mean()`` does.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        It is not changed.
    span : float or `~astropy.units.Quantity`
        At least one pixel. Only earlier pixels count, so lines shift by ``(span - 1) / 2``
        pixels towards the end of the array.
    uncertainty : {"propagate", "keep"}
        Return the noise that remains in the result, or the input's uncertainty.

    Returns
    -------
    same class as ``spectrum``

    Examples
    --------
    >>> from specutils_akf import exponential_smooth, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> smooth = exponential_smooth(noisy, 4)
    >>> round(float(smooth.uncertainty.array.mean() / noisy.uncertainty.array.mean()), 1)
    0.5
    """
    return run(spectrum, "exponential", {"span": span}, uncertainty)


def wiener_smooth(spectrum: S, width: int | u.Quantity, *, uncertainty: str = "propagate") -> S:
    """Apply a local Wiener filter, as `scipy.signal.wiener` does.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        It is not changed.
    width : int or `~astropy.units.Quantity`
        The window, an odd number of pixels. With a unit it is rounded to one.
        Pixels move to its mean, except where it varies more than windows do on average.
    uncertainty : {"propagate", "keep"}
        Return the noise that remains in the result, or the input's uncertainty.

    Returns
    -------
    same class as ``spectrum``

    Examples
    --------
    >>> from specutils_akf import wiener_smooth, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> smooth = wiener_smooth(noisy, 9)
    >>> round(float(smooth.uncertainty.array.mean() / noisy.uncertainty.array.mean()), 1)
    0.4
    """
    return run(spectrum, "wiener", {"width": width}, uncertainty)


def savgol_smooth(
    spectrum: S, width: int | u.Quantity, *, order: int = 4, uncertainty: str = "propagate"
) -> S:
    """Fit a polynomial around each pixel, as `scipy.signal.savgol_filter` does.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        It is not changed.
    width : int or `~astropy.units.Quantity`
        The window, an odd number of pixels. With a unit it is rounded to one.
    order : int
        Of the polynomial. A higher one keeps more of each peak, and more noise.
    uncertainty : {"propagate", "keep"}
        Return the noise that remains in the result, or the input's uncertainty.

    Returns
    -------
    same class as ``spectrum``

    Examples
    --------
    >>> from specutils_akf import savgol_smooth, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> smooth = savgol_smooth(noisy, 19)
    >>> round(float(smooth.uncertainty.array.mean() / noisy.uncertainty.array.mean()), 1)
    0.4
    """
    return run(spectrum, "savgol", {"width": width, "order": order}, uncertainty)


def wavelet_smooth(
    spectrum: S,
    levels: int,
    *,
    mode: str = "soft",
    threshold: str = "universal",
    wavelet: Any = "haar",
    undecimated: bool = True,
    uncertainty: str = "propagate",
) -> S:
    """Threshold the wavelet coefficients at sigma * sqrt(2 ln N), for N usable pixels.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        It is not changed.
    levels : int
        Features on scales beyond about ``2**levels`` pixels are untouched.
    mode : {"soft", "hard"}
        Shrink the coefficients that survive by the threshold, or leave them whole.
    threshold : {"universal", "level"}
        Take sigma from the median absolute coefficient of the finest level, or of each.
    wavelet : str or `pywt.Wavelet`
        Any orthogonal wavelet.
    undecimated : bool
        False uses the decimated transform, whose result is blockier.
    uncertainty : {"propagate", "keep"}
        Return the noise that remains in the result, or the input's uncertainty.

    Returns
    -------
    same class as ``spectrum``

    Examples
    --------
    >>> from specutils_akf import wavelet_smooth, simulate
    >>> noisy = simulate.add_noise(simulate.star(), psnr=10, seed=1)
    >>> smooth = wavelet_smooth(noisy, 2)
    >>> round(float(smooth.uncertainty.array.mean() / noisy.uncertainty.array.mean()), 1)
    0.4
    """
    return run(
        spectrum,
        "wavelet",
        {
            "levels": levels,
            "mode": mode,
            "threshold": threshold,
            "wavelet": wavelet,
            "undecimated": undecimated,
        },
        uncertainty,
    )
