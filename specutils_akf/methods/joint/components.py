"""Predict each spectrum from components that it has in common with the others."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...numerics.arrays import Floats
from .directions import bin_pixels, fill_holes, leading, significant
from .group import Denoise, Group, whitened
from .known_noise import with_known_noise
from .spaxels import SpaxelGrid, smoothed

# The components are made again from their denoised weights, if they are under this share of
# the spectra. Otherwise it would gain little and take long.
FEW = 0.15
# The noise between spaxels is measured once so many components are taken out, at most.
STRONGEST = 24
# In a stack, a weight's variance is one of these multiples of its noise's.
VARIANCES = np.geomspace(0.02, 2e7, 16)
FITTING_ROUNDS = 30
# The error variance is raised by this factor, for the components that are too faint to be found.
UNSEEN = 1.25
# A prediction is shifted by up to about so many pixels, as a mean over so many spaxels.
LARGEST_SHIFT = 1.0
SHIFT_REACH = 1.2


class Prediction(NamedTuple):
    """The shared flux, its error variance, and the number of components."""

    flux: Floats
    variance: Floats
    components: int


def predict(group: Group, denoise: Denoise) -> Prediction:
    """Alternate between denoising the components as spectra and their weights as maps."""
    values, rows, columns = whitened(group)
    fill_holes(values, group.good)
    noise = _bare_noise(values) * group.good
    level, correlation = _recalibrated(noise, group)
    values, rows = values / level[:, None], rows * level
    sky = None if group.sky is None else SpaxelGrid(group.sky, np.diff(noise)[:, ::2])
    mixing = significant(values, correlation, sky)
    count = mixing.shape[1]
    if count == 0:
        return Prediction(np.zeros(values.shape), np.zeros(values.shape), 0)
    for rounds_left in reversed(range(2 if count <= FEW * len(values) else 1)):
        mixing = mixing * np.where(mixing.sum(axis=0) < 0, -1, 1)
        covaried = mixing if sky is None else sky.covary(mixing)
        sigma = np.sqrt(np.sum(mixing * covaried, axis=0))[:, None]
        raw = mixing.T @ values
        pilot = denoise(raw * columns, sigma * columns) / columns
        clean, error = with_known_noise(raw, pilot, sigma, correlation)
        # A component keeps some of each spectrum's own noise, which must not pass for a match.
        kept = np.minimum(error / sigma, 1) ** 2
        matches = values @ clean.T - covaried * kept.sum(axis=1)
        basis, triangle = np.linalg.qr(clean.T)
        triangle += np.diag(np.copysign(sigma[:, 0], np.diag(triangle)) * 1e-3)
        weights = linalg.solve_triangular(triangle, matches.T, trans="T").T
        noise = 1 + 2 * correlation * np.sum(basis[1:] * basis[:-1], axis=0)
        if sky is None:
            weights, spread = _shrunk(weights, noise)
        else:
            weights, spread = sky.denoised(weights * rows[:, None], rows[:, None] * np.sqrt(noise))
            weights, spread = weights / rows[:, None], spread / rows[:, None] ** 2
        if rounds_left:
            mixing = np.linalg.svd(weights, full_matrices=False)[0]
    variance = UNSEEN * (spread @ basis.T**2 + mixing**2 @ error**2)
    scale = rows[:, None] * columns
    flux = _realigned(weights @ basis.T, values, columns, sky)
    return Prediction(flux * scale, variance * scale**2, count)


def _realigned(flux: Floats, values: Floats, columns: Floats, sky: SpaxelGrid | None) -> Floats:
    """Shift each prediction onto its data. Shrunk weights would pull velocities to their mean."""
    slope = np.gradient(flux * columns, axis=1) / columns
    sums = np.array([np.einsum("ij,ij->i", slope, a) for a in (values - flux, slope)]).T
    if sky is not None:
        sums = smoothed(sky.cube(sums), SHIFT_REACH, 0)[sky.present]
    return flux + slope * sums[:, :1] / (sums[:, 1:] + LARGEST_SHIFT**-2)


def _bare_noise(values: Floats) -> Floats:
    """What the strongest components leave, scaled up for the noise that they took with them."""
    coarse = bin_pixels(values, 4)
    strong = leading(coarse, min(STRONGEST, len(values) // 4), 1.3 * np.sqrt(coarse.shape).sum())
    basis = np.linalg.qr(values.T @ strong)[0]
    strong = np.linalg.qr(values @ basis)[0]
    rest = values - strong @ (strong.T @ values)
    left = (1 - np.sum(strong**2, axis=1, keepdims=True)) * (1 - strong.shape[1] / values.shape[1])
    return rest / np.sqrt(np.maximum(left, 0.01))


def _recalibrated(noise: Floats, group: Group) -> tuple[Floats, float]:
    """Each row's noise and the common correlation, where the others show them to be lower.

    Alone, a spectrum of high S/N has some of its lines taken for noise.
    """
    power = np.sum(noise**2, axis=1) + 1e-30
    lagged = np.einsum("ij,ij->i", noise[:, 1:], noise[:, :-1]) / power
    level = np.sqrt(power / np.maximum(group.good.sum(axis=1), 1))
    level = np.clip(level, max(0.8 * np.median(level.clip(max=1)), 0.2), 1)
    return level, float(np.clip(np.median(lagged), 0, group.correlation))


def _shrunk(weights: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The posterior mean and variance of each weight, under a mixture fitted to its column."""
    square = (weights**2 / noise)[..., None]
    logs = -0.5 * (square / (1 + VARIANCES) + np.log1p(VARIANCES))
    likelihood = np.exp(logs - logs.max(axis=-1, keepdims=True))
    prior = np.ones((weights.shape[1], VARIANCES.size))
    for _ in range(FITTING_ROUNDS):
        posterior = likelihood * prior
        posterior /= posterior.sum(axis=-1, keepdims=True)
        prior = posterior.mean(axis=0) + 1e-12
    gain = posterior @ (VARIANCES / (1 + VARIANCES))
    return gain * weights, gain * noise
