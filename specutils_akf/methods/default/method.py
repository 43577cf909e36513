"""The default method on one stretch: its settings, long spectra, and spikes."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats
from ...numerics.gaps import guess_variance, interpolate
from .. import settings
from ..base import FEWEST_WAVELET_PIXELS, GRIDS, SPIKES, Estimate, Plan, Samples
from . import findings, network
from .bands import MAX_LEVELS, SHARP_MOMENTS, groups
from .estimator import estimate
from .prepare import BLOCK, Prepared, prepare
from .safeguards import guarded
from .spikes import far_moved, find_spikes

# Beyond this the filters are longer than any line.
MAX_MOMENTS = 12
# Longer spectra are done in parts, which fade into each other over so many pixels.
LONGEST = 8192
OVERLAP = 512
# float32 is twice as fast, and exact enough for flux of up to this many sigma.
SINGLE_PRECISION = 3e3
# A large spike can hide a small one, so the search is repeated.
SPIKE_ROUNDS = 3
# A level counts as used if this share of it is removed.
USED = 0.02


class Pass(NamedTuple):
    """Arrays by pixel: the result, its error, and what was found of the input's noise.

    ``depth`` is the number of levels used.
    """

    flux: Floats
    error: Floats
    noise: Floats
    spike: Floats
    depth: Floats


def plan(
    pixels: int,
    *,
    wavelet: Any = None,
    levels: int | None = None,
    grid: str = "auto",
    engine: str = "numba",
    spikes: str = "remove",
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
    return Plan(
        run=Denoiser(moments, asked, settings.choice("spikes", spikes, SPIKES) == "keep"),
        settings={**chosen, "spikes": spikes},
        min_pixels=FEWEST_WAVELET_PIXELS,
        grid=settings.choice("grid", grid, GRIDS),
        measures_noise=True,
        holds_gil=True,
    )


@dataclass(frozen=True)
class Denoiser:
    """The method with its settings; ``keep`` takes one-pixel features for lines."""

    moments: int = SHARP_MOMENTS
    levels: int | None = None
    keep: bool = False

    def __call__(self, samples: Samples) -> Estimate:
        """Denoise, and do it again without any spikes that were found."""
        order = _orientation(samples.flux)
        flux, usable = samples.flux[order], samples.good[order]
        stated = None if samples.sigma is None else samples.sigma[order]
        good, result = usable, self._in_parts(flux, stated, usable)
        for _ in range(0 if self.keep else SPIKE_ROUNDS):
            left = good & ~find_spikes(flux, good, result.flux, result.noise, result.spike)
            if not FEWEST_WAVELET_PIXELS <= left.sum() < good.sum():
                break
            # An error taken from the counts is a spike too.
            good, stated = left, None if stated is None else interpolate(stated, left)
            result = self._in_parts(flux, stated, good)
        # Nothing large is removed unless it is counted as a spike.
        real = good & far_moved(flux, result.flux, result.noise)
        result.flux[real], result.error[real] = flux[real], result.noise[real]
        if not good.all():
            np.maximum(result.error, np.sqrt(guess_variance(result.flux, good)), out=result.error)
        found = {
            "levels": self.levels or int(result.depth.max()),
            **findings.of_noise(flux, stated, good, result.flux, result.error, result.noise),
        }
        heights = np.where(usable & ~good, np.abs(flux - result.flux) / result.noise, 0)
        return Estimate(
            result.flux[order], result.error[order], found, result.noise[order], heights[order]
        )

    def _in_parts(self, flux: Floats, sigma: Floats | None, good: Bools) -> Pass:
        if flux.size <= LONGEST:
            return self._once(flux, sigma, good)
        count = -(-(flux.size - OVERLAP) // (LONGEST - OVERLAP))
        joined = np.zeros((len(Pass._fields), flux.size))
        fade = np.sin(np.pi / 2 * (np.arange(OVERLAP) + 0.5) / OVERLAP) ** 2
        for start, stop in pairwise(np.linspace(0, flux.size - OVERLAP, count + 1).astype(int)):
            part, shared = slice(start, stop + OVERLAP), slice(start, start + OVERLAP)
            rows = np.array(
                self._once(flux[part], None if sigma is None else sigma[part], good[part])
            )
            if start:
                rows[:, :OVERLAP] += (1 - fade) * (joined[:, shared] - rows[:, :OVERLAP])
            joined[:, part] = rows
        return Pass(*joined)

    def _once(self, flux: Floats, sigma: Floats | None, good: Bools) -> Pass:
        data, inside, unit, centre = prepare(flux, sigma, good, self.keep)
        single = np.abs(data.flux).max() < SINGLE_PRECISION * data.base.min()
        rows = Prepared(*np.array(data, np.float32 if single else float)[:, None])
        result = estimate(
            network.NUMPY, network.shipped(), rows, self.moments, self.levels or MAX_LEVELS
        )
        reading, bank = result.reading, groups(data.flux.size, self.moments)
        used = [g.levels[cut.mean(axis=1) > USED] for g, cut in zip(bank, result.cut, strict=True)]
        depth = min(np.concatenate(used).max(initial=0) + 1, settings.octaves(flux.size))
        noise = data.sigma * np.exp(reading.noise[0]).repeat(BLOCK)
        removed, error = guarded(data, result, noise)
        return Pass(
            flux=centre + unit * (data.flux - removed)[inside],
            error=unit * error[inside],
            noise=unit * noise[inside],
            spike=reading.spike[0, inside],
            depth=np.full(flux.size, depth),
        )


def _orientation(flux: Floats) -> slice:
    """A direction that the data choose, so that a reversed input gives the reversed result."""
    half = flux.size // 2
    differing = (flux[:half] - flux[: -half - 1 : -1]) / (np.abs(flux).max() or 1.0)
    imbalance = np.sum(differing)
    if abs(imbalance) < 1e-9:  # counts can tie exactly
        imbalance = differing[np.argmax(np.abs(differing) > 1e-9)]
    return slice(None, None, 1 if imbalance >= 0 else -1)
