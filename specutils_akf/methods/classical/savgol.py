"""The Savitzky-Golay filter, with exact errors.

Unusable pixels are interpolated first: a polynomial fitted around a hole can swing wildly
inside it. The ends take the fit to the first and last full window, as in SciPy.
"""

from functools import partial

import numpy as np
from scipy import ndimage, sparse

from ...numerics.arrays import Bools, Floats
from .. import settings
from ..base import FEWEST_PIXELS, Segment, Smoothed, Smoother

# Filter weights held in memory at once.
CHUNK = 1_000_000


def plan(pixels: int, *, width: int, order: int = 4) -> Smoother:
    """Check the settings of the Savitzky-Golay filter."""
    width, order = settings.odd("width", width), settings.whole("order", order, 0)
    if width <= order:
        raise ValueError(f"width must exceed order, which is {order}; got {width}.")
    # Orthonormal polynomials: basis[i] @ basis.T weights a window to give its pixel i.
    points = np.linspace(-1, 1, min(width, max(pixels, order + 1)))
    basis = np.linalg.qr(np.polynomial.legendre.legvander(points, order))[0]
    return Smoother(
        partial(_run, basis), {"width": width, "order": order}, max(width, FEWEST_PIXELS)
    )


def _run(basis: Floats, segment: Segment) -> Smoothed:
    width = len(basis)
    half, taps = width // 2, basis[width // 2] @ basis.T
    flux = ndimage.correlate1d(segment.flux, taps)
    flux[:half] = basis[:half] @ (basis.T @ segment.flux[:width])
    flux[flux.size - half :] = basis[half + 1 :] @ (basis.T @ segment.flux[-width:])
    if segment.sigma is None or not segment.want_error:
        return Smoothed(flux, None)

    variance = ndimage.correlate1d(segment.sigma**2, taps**2)
    plain = ndimage.minimum_filter1d(segment.good, width, mode="constant", cval=0)
    rest, fill = np.flatnonzero(~plain), _interpolation(segment.good)
    for rows in np.array_split(rest, 1 + rest.size * width // CHUNK):
        starts = np.clip(rows - half, 0, flux.size - width)
        columns = (starts[:, None] + np.arange(width)).ravel()
        weights = (basis[rows - starts] @ basis.T).ravel()
        windows = sparse.csr_array(
            (weights, columns, np.arange(rows.size + 1) * width), (rows.size, flux.size)
        )
        variance[rows] = (windows @ fill).power(2) @ segment.sigma**2
    return Smoothed(flux, np.sqrt(variance))


def _interpolation(good: Bools) -> sparse.csr_array:
    """The matrix that replaces each unusable pixel by a line between usable ones."""
    known, pixels = np.flatnonzero(good), np.arange(good.size)
    place = np.interp(pixels, known, np.arange(known.size))
    below = place.astype(int)
    columns = np.concatenate([known[below], known[np.minimum(below + 1, known.size - 1)]])
    weights = np.concatenate([1 - (place - below), place - below])
    return sparse.csr_array((weights, (np.tile(pixels, 2), columns)), (good.size, good.size))
