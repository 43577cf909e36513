"""Random numbers, curves and line lists for the simulator."""

import numpy as np
from scipy import fft

from specutils_akf.numerics.arrays import Floats

FWHM = 2.3548


class Draws(np.random.Generator):
    """A seeded generator with the distributions that the simulator uses."""

    def __init__(self, *seed: int) -> None:
        super().__init__(np.random.PCG64(list(seed)))

    def chance(self, probability: float) -> bool:
        """True with this probability."""
        return self.random() < probability

    def between(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return low * (high / low) ** self.random()

    def sign(self, positive: float = 0.5) -> int:
        """Plus or minus one."""
        return 1 if self.chance(positive) else -1

    def curve(self, n: int, scale: float) -> Floats:
        """A smooth curve of unit variance that changes over ``scale`` samples."""
        x = np.linspace(0, n / scale, min(int(24 * n / scale) + 24, n))
        waves = np.cos(np.outer(x, self.normal(0, 1.8, 7)) + self.uniform(0, 7, 7))
        coarse = waves.sum(axis=1) * np.sqrt(2 / 7)
        if x.size == n:
            return coarse
        # Summing an interpolated slope leaves no corners for a very high S/N to find.
        slope = np.interp(np.linspace(0, x[-1], n), x, np.gradient(coarse, x))
        return coarse[0] + np.cumsum(slope) * (x[-1] / n)

    def places(self, n: int, count: int, clustering: float) -> Floats:
        """Positions, more of them in some parts than in others."""
        density = np.cumsum(np.exp(clustering * self.curve(128, self.between(2, 40))))
        return np.interp(
            self.random(count), np.r_[0, density / density[-1]], np.linspace(0, n, 129)
        )

    def power_law(self, n: int, slope: float) -> Floats:
        """A Gaussian process of unit variance whose amplitude falls as frequency ** -slope."""
        values = fft.idct(self.normal(size=n) * (np.arange(n) + self.between(2, 60)) ** -slope)
        return (values - values.mean()) / values.std()


def impulses(n: int, places: Floats, areas: Floats) -> Floats:
    """Each area shared between the two samples nearest its place."""
    inside = (places >= 0) & (places < n - 1)
    left, part = np.divmod(places[inside], 1)
    left, areas = left.astype(int), areas[inside]
    return np.bincount(left, areas * (1 - part), n) + np.bincount(left + 1, areas * part, n)


def broadened(values: Floats, fwhm: float, wings: float = 0.0) -> Floats:
    """Convolve with a Voigt profile, whose Lorentzian half width is ``wings``."""
    omega = np.pi * np.arange(values.size) / values.size
    exponent = np.minimum(0.5 * (omega * fwhm / FWHM) ** 2 + omega * wings, 60)
    return fft.idct(fft.dct(values) * np.exp(-exponent))


def gaussian(x: Floats, centre: float, fwhm: float) -> Floats:
    """A line of unit height."""
    return np.exp(-np.minimum(0.5 * ((x - centre) * FWHM / fwhm) ** 2, 60))
