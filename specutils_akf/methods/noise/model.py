"""The one description of a spectrum's noise, which can draw more like it."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Floats
from ...numerics.bands import noise_bands
from ...numerics.rows import interpolated_rows

# The colour is held at this many frequencies, from zero to the Nyquist frequency, and at a knot
# for about every so many pixels.
FREQUENCIES = 256
SPACING = 16
# The power that was read at each knot follows the noise that happened to fall there. It is averaged
# over so many knots, about 1,000 pixels, which gives the coarsest band's amplitude to about 10%.
AVERAGED = 65


def knots(pixels: int) -> Floats:
    """The middles of equal parts of a spectrum, in pixels."""
    count = -(-pixels // SPACING)
    return (np.arange(count) + 0.5) * (pixels / count) - 0.5


@dataclass(frozen=True)
class NoiseModel:
    """The size of the noise along spectra, and its power in each band. Indexing picks spectra.

    ``sigma`` is (..., pixel), and zero where nothing was measured. ``colour`` is (..., band, knot),
    for `noise_bands` and `knots`: the amplitude over that of white noise of the same sigma.
    """

    sigma: Floats
    colour: np.ndarray

    @classmethod
    def white(cls, sigma: Floats) -> "NoiseModel":
        """Noise that is independent from pixel to pixel."""
        shape = len(noise_bands(FREQUENCIES)), knots(sigma.shape[-1]).size
        return cls(sigma, np.ones((*sigma.shape[:-1], *shape), np.float32))

    @classmethod
    def from_bands(cls, sigma: Floats, amplitudes: np.ndarray) -> "NoiseModel":
        """The model whose colour follows the running RMS of ``amplitudes`` at the knots."""
        amplitudes = np.sqrt(ndimage.uniform_filter1d(np.square(amplitudes, dtype=float), AVERAGED))
        return cls(sigma, np.float32(amplitudes / np.sqrt(_moment(amplitudes, 0))[..., None, :]))

    def __getitem__(self, rows: Any) -> "NoiseModel":
        return NoiseModel(self.sigma[rows], self.colour[rows])

    def put(self, rows: Any, pixels: slice, part: "NoiseModel") -> None:
        """Set some pixels of some rows."""
        self.sigma[rows, pixels] = part.sigma
        start, stop, _ = pixels.indices(self.sigma.shape[-1])
        places = knots(self.sigma.shape[-1]) + 0.5 - start
        inside = slice(*np.searchsorted(places, [0, stop - start]))
        nearest = (places[inside] * part.colour.shape[-1] / (stop - start)).astype(int)
        self.colour[rows, :, inside] = part.colour[..., nearest]

    def resized(self, sigma: Floats) -> "NoiseModel":
        """The model with another sigma. It whitens as far as the two differ."""
        ratio = self.at_knots(self.sigma) / self.at_knots(sigma)
        share = np.minimum(1.2 * np.minimum(ratio, 1 / ratio), 1)[..., None, :] ** 2
        return NoiseModel(sigma, np.float32(np.sqrt(share * self.colour**2 + 1 - share)))

    def at_knots(self, values: Floats) -> Floats:
        """Values at the pixels, picked at the knots."""
        return values[..., knots(values.shape[-1]).astype(int)]

    def per_pixel(self, values: Floats) -> Floats:
        """Values at the knots, interpolated to the pixels."""
        pixels = self.sigma.shape[-1]
        return interpolated_rows(np.arange(pixels), knots(pixels), values)

    def correlation(self) -> Floats:
        """That of adjacent pixels, at each knot."""
        return _moment(self.colour, 1)

    def power(self, pixels: int) -> Floats:
        """The mean power spectrum over white noise's, for a cosine transform of this length."""
        return (np.sqrt(np.mean(self.colour**2, axis=-1, dtype=float)) @ noise_bands(pixels)) ** 2

    def filtered(self, response: Floats) -> Floats:
        """The variance after each of some filters, over that for white noise, at each knot.

        ``response`` has a row for each filter, with its squared response at the `FREQUENCIES`.
        """
        shares = np.float32(response / response.sum(axis=-1, keepdims=True))
        return shares @ noise_bands(FREQUENCIES).T @ self.colour**2

    def shaped(self, white: np.ndarray) -> Floats:
        """Gaussian noise like this, from white noise of unit variance."""
        pixels, count = white.shape[-1], self.colour.shape[-1]
        length = fft.next_fast_len(pixels, real=True)
        cosines = fft.dct(np.float32(white).take(np.arange(length), -1, mode="wrap"))
        bands = fft.idct(cosines[..., None, :] * noise_bands(length))[..., :pixels]
        amplitudes = self.colour.repeat(np.diff(np.arange(count + 1) * pixels // count), axis=-1)
        return self.sigma * np.einsum("...bi,...bi->...i", bands, amplitudes)


def _moment(amplitudes: np.ndarray, lag: int) -> Floats:
    """The autocovariance at this lag, for each column of band amplitudes."""
    return np.sum(amplitudes * (_quadratic_form(lag) @ amplitudes), axis=-2)


@cache
def _quadratic_form(lag: int) -> Floats:
    bands = noise_bands(FREQUENCIES)
    wave = np.cos(lag * np.pi * np.arange(FREQUENCIES) / FREQUENCIES)
    wave[0] /= 2  # the trapezoid rule
    return (bands * wave) @ bands.T / (FREQUENCIES - 0.5)
