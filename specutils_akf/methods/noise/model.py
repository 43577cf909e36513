"""The one description of a spectrum's noise, which can draw more like it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import fft, ndimage

from ...numerics.arrays import Floats
from ..default.bands import noise_bands
from .counts import Counts

# The colour is held at this many frequencies, from zero to the Nyquist frequency.
FREQUENCIES = 256
# The power that was read at each knot follows the noise that happened to fall there. It is averaged
# over so many knots, about 1,000 pixels, which gives the coarsest band's amplitude to about 10%.
AVERAGED = 65


@dataclass(frozen=True)
class NoiseModel:
    """The size of the noise along a spectrum, its power in each band, and whether it is counts.

    ``sigma`` is for each pixel, and zero where nothing was measured. ``colour`` has a row for each
    of `noise_bands` and a column for each of the pixels ``knots``: the amplitude there, over that
    of white noise of the same sigma.
    """

    sigma: Floats
    knots: Floats
    colour: Floats
    counts: Counts | None = None

    @classmethod
    def white(cls, sigma: Floats, counts: Counts | None = None) -> "NoiseModel":
        """Noise that is independent from pixel to pixel."""
        ends = np.array([0.0, sigma.size - 1])
        return cls(sigma, ends, np.ones((len(noise_bands(FREQUENCIES)), 2)), counts)

    @classmethod
    def from_bands(cls, sigma: Floats, knots: Floats, amplitudes: Floats) -> "NoiseModel":
        """The model whose colour follows the running RMS of ``amplitudes``."""
        amplitudes = np.sqrt(ndimage.uniform_filter1d(np.square(amplitudes, dtype=float), AVERAGED))
        return cls(sigma, knots, amplitudes / np.sqrt(_moment(amplitudes, 0)))

    @classmethod
    def joined(cls, sigma: Floats, parts: Sequence[tuple[int, "NoiseModel"]]) -> "NoiseModel":
        """One model with this ``sigma``, and the colours of parts that start at these pixels."""
        if not parts:
            return cls.white(sigma)
        knots = np.concatenate([start + part.knots for start, part in parts])
        order = np.argsort(knots)
        return cls(sigma, knots[order], np.hstack([part.colour for _, part in parts])[:, order])

    def resized(self, sigma: Floats) -> "NoiseModel":
        """The model with another sigma. It whitens as far as the two differ."""
        at = self.knots.astype(int)
        share = np.minimum(1.2 * np.minimum(self.sigma / sigma, sigma / self.sigma)[at], 1) ** 2
        return replace(self, sigma=sigma, colour=np.sqrt(share * self.colour**2 + 1 - share))

    def reversed(self) -> "NoiseModel":
        """The same for the spectrum in reverse."""
        knots = self.sigma.size - 1 - self.knots[::-1]
        counts = self.counts and self.counts.part(np.s_[::-1])
        return NoiseModel(self.sigma[::-1], knots, self.colour[:, ::-1], counts)

    def per_pixel(self, values: Floats) -> Floats:
        """Values at the knots, interpolated to the pixels."""
        return np.interp(np.arange(self.sigma.size), self.knots, values)

    @cached_property
    def correlation(self) -> Floats:
        """That of adjacent pixels, at each knot."""
        return _moment(self.colour, 1)

    def power(self, pixels: int) -> Floats:
        """The mean power spectrum over white noise's, for a cosine transform of this length."""
        return (np.sqrt(np.mean(self.colour**2, axis=1)) @ noise_bands(pixels)) ** 2

    def shaped(self, white: np.ndarray) -> Floats:
        """Gaussian noise like this, from white noise of unit variance."""
        length = fft.next_fast_len(white.size, real=True)
        cosines = fft.dct(np.pad(white.astype(np.float32), (0, length - white.size), "wrap"))
        bands = fft.idct(cosines * noise_bands(length))[:, : white.size]
        edges = np.ceil((self.knots[1:] + self.knots[:-1]) / 2).astype(int)
        amplitudes = np.float32(self.colour).repeat(np.diff(np.r_[0, edges, white.size]), axis=1)
        return self.sigma * np.einsum("bi,bi->i", bands, amplitudes)

    def observe(
        self, expected: Floats, rng: np.random.Generator, white: np.ndarray | None = None
    ) -> Floats:
        """``expected`` flux with noise like this. ``white`` noise is drawn if it is not given."""
        if self.counts is not None:
            rate = self.counts.number(expected)
            known = np.abs(rate) < 1e15  # a masked pixel may hold anything
            drawn = self.counts.flux(rng.poisson(np.where(known, rate, 0).clip(0)))
            return np.where(known, drawn, expected)
        if white is None:
            white = rng.standard_normal(expected.size, np.float32)
        return expected + self.shaped(white)


def _moment(amplitudes: Floats, lag: int) -> Floats:
    """The autocovariance at this lag, for each column of band amplitudes."""
    return np.sum(amplitudes * (_quadratic_form(lag) @ amplitudes), axis=0)


@cache
def _quadratic_form(lag: int) -> Floats:
    bands = noise_bands(FREQUENCIES)
    wave = np.cos(lag * np.pi * np.arange(FREQUENCIES) / FREQUENCIES)
    wave[0] /= 2  # the trapezoid rule
    return (bands * wave) @ bands.T / (FREQUENCIES - 0.5)
