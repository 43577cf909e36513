"""Maps of a quantity over the spaxels of a tile: smoothing them, and denoising them."""

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Bools, Floats
from ..noise.shared import filled_in, from_modes, to_modes

# Maps are split into bands at these radians per spaxel, about half an octave apart.
BAND_EDGES = (2.4, 1.7, 1.2, 0.8, 0.5, 0.28, 0.14)
# A band's local power counts as signal beyond this many times that of its noise.
MARGIN = 3.5
# The first pass's result has lost some power, which this factor makes up for.
REGAINED = 1.3


def denoised_maps(
    maps: Floats, variance: Floats, present: Bools, power: Floats | None
) -> tuple[Floats, Floats]:
    """Each column of ``maps`` by a local Wiener filter, and its error variance.

    The noise has this ``variance``, and this ``power`` in each mode unless it is white. A first
    pass takes the signal's power from the data around each coefficient, and a second from the
    first one's result.
    """
    modes, variance = to_modes(filled_in(maps, present)), filled_in(variance, present)
    radius = np.hypot(*np.ix_(*(np.pi * np.arange(n) / n for n in present.shape)))
    lows = [1.0, *(np.exp(-((radius / edge) ** 4) * np.log(2)) for edge in BAND_EDGES), 0.0]
    pilot = None
    for _ in range(2):
        total, error = np.zeros((2, *modes.shape))
        for k, edge in enumerate((np.pi, *BAND_EDGES)):
            response = np.sqrt(np.maximum(lows[k] - lows[k + 1], 0))[..., None]
            band, reach = from_modes(modes * response), 1.5 / edge
            share = np.mean(response[..., 0] ** 2 * (1 if power is None else power))
            R = share * smoothed(variance, reach) + 1e-300
            if pilot is None:
                S = np.maximum(smoothed(band**2, 2 * reach + 0.7) - MARGIN * R, 0)
            else:
                S = REGAINED * smoothed(from_modes(pilot * response) ** 2, reach)
            gain = S / (S + R)
            total += to_modes(gain * band) * response
            error += gain * R
        pilot = total
    return from_modes(total)[present], error[present]


def smoothed_maps(maps: Floats, present: Bools, sigma: float) -> Floats:
    """Each column of ``maps`` by a Gaussian mean, in which absent spaxels count as zero."""
    cube = np.zeros((*present.shape, maps.shape[1]))
    cube[present] = maps
    return smoothed(cube, sigma)[present]


def smoothed(cube: Floats, across: float, along: float = 0) -> Floats:
    """A Gaussian mean over spaxels and pixels. Matrix products are the faster way across."""
    first, second = (blur_matrix(n, across).astype(cube.dtype) for n in cube.shape[:2])
    cube = second @ (first @ cube.reshape(len(cube), -1)).reshape(cube.shape)
    return ndimage.gaussian_filter1d(cube, along, truncate=3) if along else cube


def blur_matrix(size: int, sigma: float) -> Floats:
    """The Gaussian mean along one side of a tile."""
    return ndimage.gaussian_filter1d(np.eye(size), sigma, 0)
