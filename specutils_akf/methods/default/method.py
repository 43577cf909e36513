"""The default method: its settings, its choice of estimator, and the check of its result."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.gaps import guess_variance
from ...numerics.order import middle
from .. import settings
from ..base import FEWEST_WAVELET_PIXELS, GRIDS, SPIKES, Estimate, Plan, Samples
from ..noise.evidence import checked
from ..noise.model import NoiseModel
from . import diagnostics
from .bands import MAX_LEVELS, SHARP_MOMENTS
from .stretch import Denoised, Options, of_counts, of_gaussian_noise

# Beyond this the filters are longer than any line.
MAX_MOMENTS = 12
# Counts are few if this share of the pixels is empty, as at 2.3 in a pixel. Above that the
# Gaussian estimator's sharper filters gain more than Poisson's likelihood does.
EMPTY = 0.1
# Many whole numbers are counts only if the variance that was found is within this factor of them.
POISSON_VARIANCE = 1.25


def plan(
    pixels: int,
    *,
    wavelet: Any = None,
    levels: int | None = None,
    grid: str = "auto",
    engine: str = "numba",
    spikes: str = "remove",
    trust_errors: bool = False,
) -> Plan:
    """Check the settings of the default method."""
    if engine != "numba":
        raise ValueError(
            f"method 'auto' has one engine, the default; got {engine!r}. "
            "engine='reference' goes with method='v1' or 'v2'."
        )
    moments = SHARP_MOMENTS
    if wavelet is not None:
        wanted = settings.orthogonal_wavelet(wavelet).vanishing_moments_psi or MAX_MOMENTS
        moments = min(wanted + wanted % 2, MAX_MOMENTS)
    asked = None if levels is None else settings.depth(levels, pixels, MAX_LEVELS)
    chosen = {"wavelet": f"db{moments}", "levels": asked, "grid": grid, "engine": engine}
    options = Options(moments, asked, settings.choice("spikes", spikes, SPIKES) == "keep")
    trusted = {"trust_errors": True} if settings.flag("trust_errors", trust_errors) else {}
    return Plan(
        run=Denoiser(options, bool(trust_errors)),
        settings={**chosen, "spikes": spikes, **trusted},
        min_pixels=FEWEST_WAVELET_PIXELS,
        grid=settings.choice("grid", grid, GRIDS),
        measures_noise=True,
        holds_gil=True,
        screens=True,
    )


@dataclass(frozen=True)
class Denoiser:
    """The method with its settings."""

    options: Options
    trust_errors: bool = False

    def __call__(self, given: Samples) -> Estimate:
        """Denoise one stretch."""
        order = _orientation(given.flux)
        samples = given.part(order)
        one = self._estimate(samples)
        flux, good = samples.flux, one.good
        error = np.maximum(one.error, np.sqrt(guess_variance(one.flux, good)))
        spikes = np.where(samples.good & ~good, np.abs(flux - one.flux) / one.noise.sigma, 0)
        result = Estimate(one.flux, error, {}, one.noise, spikes, covariance=one.covariance)
        found = {"levels": self.options.levels or one.depth, **diagnostics.of_noise(samples, one)}
        result = checked(samples, result, trust_errors=self.trust_errors)
        assert result.noise is not None
        assert result.sigma is not None
        assert result.covariance is not None
        noise = result.noise.reversed() if order.step < 0 else result.noise
        return Estimate(
            result.flux[order], result.sigma[order], found, noise, spikes[order],
            result.conflict, result.covariance[order],
        )  # fmt: skip

    def _estimate(self, samples: Samples) -> Denoised:
        flux, good, counts = samples.flux, samples.good, samples.counts
        if counts is None:
            return of_gaussian_noise(flux, samples.sigma, good, self.options)
        number = counts.number(flux).clip(0)
        if np.mean(number[good] < 0.5) > EMPTY:
            return of_counts(flux, counts, good, self.options)
        result = of_gaussian_noise(flux, counts.step * np.sqrt(number + 1), good, self.options)
        rate = counts.number(result.flux).clip(0)
        excess = middle((result.noise.sigma / counts.step)[good] ** 2 / (rate[good] + 1e-9))
        if abs(np.log(excess)) > np.log(POISSON_VARIANCE):
            return of_gaussian_noise(flux, samples.sigma, good, self.options)
        rate *= number[result.good].sum() / rate[result.good].sum()
        noise = NoiseModel.white(counts.step * np.sqrt(rate + result.error / counts.step), counts)
        return result._replace(flux=counts.flux(rate), noise=noise)


def _orientation(flux: Floats) -> slice:
    """A direction that the data choose, so that a reversed input gives the reversed result."""
    half = flux.size // 2
    differing = (flux[:half] - flux[: -half - 1 : -1]) / (np.abs(flux).max() or 1.0)
    imbalance = np.sum(differing)
    if abs(imbalance) < 1e-9:  # counts can tie exactly
        imbalance = differing[np.argmax(np.abs(differing) > 1e-9)]
    return slice(None, None, 1 if imbalance >= 0 else -1)
