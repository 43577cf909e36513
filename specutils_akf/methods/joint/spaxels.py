"""What is known from which spaxels are neighbours: their common noise, and smooth maps."""

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Bools, Floats

# The noise's correlation between spaxels is measured up to this distance.
LAGS = 3
# Correlations below this are left over from the signal, or are chance.
NEGLIGIBLE = 0.03
# Maps are split into bands at these radians per spaxel.
BAND_EDGES = (2.4, 1.7, 1.2, 0.8, 0.5, 0.28)
# A band's local power counts as signal beyond this many times that of its noise.
MARGIN = 1.5


class SpaxelGrid:
    """The spaxels of a tile, and the correlation of their noise, taken as separable."""

    def __init__(self, present: Bools, noise: Floats) -> None:
        """``noise`` has a row for each spaxel that is ``present``, and next to no signal."""
        self.present = present
        cube = self.cube(noise / (np.linalg.norm(noise, axis=1, keepdims=True) + 1e-30))
        self.taps = [
            _correlation(np.moveaxis(cube, a, 0), np.moveaxis(present, a, 0)) for a in (0, 1)
        ]

    def cube(self, rows: Floats) -> Floats:
        """Rows laid out on the sky, with zeros where a spaxel is absent."""
        cube = np.zeros((*self.present.shape, rows.shape[1]), rows.dtype)
        cube[self.present] = rows
        return cube

    @property
    def peak(self) -> float:
        """The variance of a wide mean of the noise, over that for independent spaxels."""
        return float(self.taps[0].sum() * self.taps[1].sum())

    def covary(self, maps: Floats) -> Floats:
        """The correlation matrix of the noise, times each column of ``maps``."""
        cube = self.cube(maps)
        for axis, taps in enumerate(self.taps):
            cube = ndimage.convolve1d(cube, taps, axis, mode="constant")
        return cube[self.present]

    def binned(self, size: int) -> Floats:
        """Orthonormal rows that sum squares of ``size`` by ``size`` spaxels."""
        y, x = np.nonzero(self.present)
        _, bins = np.unique(y // size * self.present.shape[1] + x // size, return_inverse=True)
        members = bins == np.arange(bins.max() + 1)[:, None]
        return members / np.sqrt(members.sum(axis=1, keepdims=True))

    def denoised(self, maps: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        """Each column of ``maps`` by a local Wiener filter, and its error variance.

        A first pass takes the signal's power from the data around each coefficient, and a
        second from the first one's result.
        """
        nearest = ndimage.distance_transform_edt(~self.present, return_indices=True)[1]
        values, variance = (self.cube(a)[tuple(nearest)] for a in (maps, sigma**2))
        omega = [np.pi * np.arange(n) / n for n in self.present.shape]
        radius = np.hypot(omega[0][:, None], omega[1])
        lags = np.arange(-LAGS, LAGS + 1)
        spectra = (
            np.cos(np.outer(w, lags)) @ taps for w, taps in zip(omega, self.taps, strict=True)
        )
        power = np.maximum(np.outer(*spectra), 0.01)
        lows = [1.0, *(np.exp(-((radius / edge) ** 4) * np.log(2)) for edge in BAND_EDGES), 0.0]
        cosines, pilot, error = _dct(values), None, np.zeros(values.shape)
        for _ in range(2):
            total, error = np.zeros(values.shape), np.zeros(values.shape)
            for k, edge in enumerate((np.pi, *BAND_EDGES)):
                response = np.sqrt(np.maximum(lows[k] - lows[k + 1], 0))[..., None]
                band, reach = _idct(cosines * response), 1.5 / edge
                R = np.mean(response[..., 0] ** 2 * power) * _blur(variance, reach) + 1e-300
                if pilot is None:
                    S = np.maximum(_blur(band**2, 2 * reach + 0.7) - MARGIN * R, 0)
                else:
                    S = 1.3 * _blur(_idct(pilot * response) ** 2, reach)
                gain = S / (S + R)
                total += _dct(gain * band) * response
                error += gain * R
            pilot = total
        return _idct(total)[self.present], error[self.present]


def _correlation(cube: Floats, present: Bools) -> Floats:
    """The symmetric taps of the correlation along the first axis."""
    taps = np.zeros(LAGS)
    for lag in range(1, min(LAGS, len(cube) - 1) + 1):
        pairs = np.einsum("ijk,ijk->ij", cube[lag:], cube[:-lag])[present[lag:] & present[:-lag]]
        if pairs.size == 0 or (value := np.median(pairs)) < NEGLIGIBLE:
            break
        taps[lag - 1] = value
    return np.r_[taps[::-1], 1, taps]


def _dct(cube: Floats) -> Floats:
    return fft.dctn(cube, axes=(0, 1), norm="ortho")


def _idct(cube: Floats) -> Floats:
    return fft.idctn(cube, axes=(0, 1), norm="ortho")


def _blur(cube: Floats, sigma: float) -> Floats:
    return smoothed(cube, sigma, 0)


def smoothed(cube: Floats, across: float, along: float) -> Floats:
    """A Gaussian mean over spaxels and pixels. Matrix products are the faster way across."""
    first, second = (blur_matrix(n, across).astype(cube.dtype) for n in cube.shape[:2])
    cube = second @ (first @ cube.reshape(len(cube), -1)).reshape(cube.shape)
    return ndimage.gaussian_filter1d(cube, along, truncate=3) if along else cube


def blur_matrix(size: int, sigma: float) -> Floats:
    """The Gaussian mean along one side of a tile."""
    return ndimage.gaussian_filter1d(np.eye(size), sigma, 0)
