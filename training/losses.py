"""What training minimises."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from specutils_akf.methods.default import poisson
from specutils_akf.methods.default.estimator import Result, analyse, estimate
from specutils_akf.methods.default.prepare import BLOCK, Prepared
from specutils_akf.numerics.bands import groups

from .examples import Answers
from .model import TORCH

# The weight of each term. The first is the log of each spectrum's RMS error, so that a gain of
# 1% counts alike at any S/N.
WEIGHTS = {
    "error": 1, "bars": 0.1, "noise": 0.25, "spikes": 0.02, "flux": 0.02, "gate": 0.006, "weak": 0.2
}  # fmt: skip
# Errors below this share of the noise variance earn nothing more.
ENOUGH = 1.5e-3
# The noise in a band is also compared over so many blocks.
POOLED = 49
# A strong line's flux may be off by about this share before it costs much.
FLUX_TOLERANCE = 0.025


def _mean(values: Tensor, weights: Tensor) -> Tensor:
    return (values * weights).sum((1, 2)) / (weights.sum((1, 2)) + 1e-6)


def _variance_loss(square: Tensor, log_sigma: Tensor, freedom: float) -> Tensor:
    """Student's negative log likelihood, which one wild value cannot dominate."""
    ratio = square * torch.exp(-2 * log_sigma.clamp(-20, 20))
    return log_sigma + (freedom + 1) / 2 * torch.log1p(ratio / freedom)


def _noise(result: Result, data: Prepared, answers: Answers) -> Tensor:
    """How well R and sigma describe the noise that was in fact drawn."""
    with torch.no_grad():
        real = 1 - data.padding
        known = TORCH.pool(data.good * real, BLOCK)
        unit = (answers.noise * data.good / data.sigma).clamp(-30, 30)
        cosines, powers = TORCH.dct(unit), []
        for group, rows in zip(groups(unit.shape[-1]), (slice(None), slice(1)), strict=False):
            z = analyse(TORCH, cosines, group, rows) / torch.from_numpy(group.noise[rows])
            powers.append(TORCH.pool(z * z, BLOCK // group.stride))
    power, log_band = torch.cat(powers, 1) + 1e-5, result.first.log_band
    # Where the noise is in doubt, the likelihood alone would make it large. A loss in the logarithm
    # of the power over many blocks makes it too large as often as too small.
    ratio = (power * torch.exp(-2 * log_band)).clamp_max(50) * known
    pooled = functional.avg_pool1d(torch.cat([ratio, known], 1), POOLED, 1, POOLED // 2)
    ratio = (pooled[:, :-1] + 1e-3) / (pooled[:, -1:] + 1e-3)
    # The median of a mean of n squares is 2 / (3 n) low, and a block has about this many of each.
    squares = torch.from_numpy(
        np.float32(BLOCK * np.append(groups(4096)[0].noise[:, 0] ** 2, 1 / 32))
    )[:, None]
    unbiased = 0.5 * torch.log(ratio) + 1 / (3 * squares * pooled[:, -1:] * POOLED + 3)
    bands = 0.3 * _variance_loss(power, log_band, 60) + _rounded_size(unbiased)
    # The coarse band counts for more, since the error of a sum over many pixels depends on it.
    bands = bands.mean(1, keepdim=True) + 0.3 * bands[:, -1:]
    expected = torch.log((answers.sigma / data.sigma).clamp(3e-3, 30))
    size = _rounded_size(result.log_noise - expected)
    return _mean(bands, known) + 0.5 * _mean(size, data.good * real)


def _rounded_size(miss: Tensor) -> Tensor:
    """The absolute value, which the median minimises, with its corner rounded."""
    return 0.6 * torch.sqrt(miss**2 + 0.04)


def _flux(removed: Tensor, answers: Answers) -> Tensor:
    """The share of each strong line's summed flux, and of its peak, that was removed."""
    number, total = answers.line[:, 0].long(), 0
    shape = (len(number), int(number.max()) + 1)

    def summed(values: Tensor) -> Tensor:
        return torch.zeros(shape).scatter_add(1, number, values[:, 0])[:, 1:]

    height = answers.profile.abs()
    for weight in (height**0.25, height**2):
        share = summed(weight * removed) / (summed(weight * height) + 1e-6)
        total = total + torch.log1p((share / FLUX_TOLERANCE) ** 2)
    return total.sum(1) / (summed(height) > 0).sum(1).clamp_min(1)


def _weak(miss: Tensor, data: Prepared, answers: Answers) -> Tensor:
    """The square of the share that weak lines lose together, where there are strong ones too.

    The mean square alone is least if they are erased.
    """
    weak = answers.profile * (answers.line == 0) * data.good / answers.sigma.clamp_min(1e-3)
    lost = (weak * miss / answers.sigma.clamp_min(1e-3)).sum((1, 2)) / ((weak**2).sum((1, 2)) + 10)
    return lost.clamp(-1.5, 1.5) ** 2 * (answers.line.amax((1, 2)) > 0)


def poisson_losses(networks: nn.ModuleList, batch: Tensor) -> dict[str, Tensor]:
    """The terms for counts. Half of the error is in sigmas, so that faint parts count too."""
    exposure, truth = batch[:, 1:2], batch[:, 2:]
    rate = poisson.estimate(TORCH, networks[0], batch[:, :2])
    square, mean = (rate.counts - truth) ** 2, _mean(truth, exposure)[:, None, None] + 1e-6
    errors = [_mean(square / variance, exposure) for variance in (mean, truth + 0.3 * mean)]
    return {
        "error": 0.25 * torch.log(torch.stack(errors) + ENOUGH).sum(0).mean(),
        "bars": _mean(_variance_loss(square.detach(), rate.log_error, 60), exposure).mean(),
    }


def gaussian_losses(networks: nn.ModuleList, batch: Tensor) -> dict[str, Tensor]:
    """Each term of `WEIGHTS`, averaged over a batch."""
    rows = [row.contiguous() for row in batch.split(1, 1)]
    data, answers = (
        Prepared(*rows[: len(Prepared._fields)]),
        Answers(*rows[len(Prepared._fields) :]),
    )
    result = estimate(TORCH, networks, data)
    first, real = result.first, 1 - data.padding
    miss = data.flux - result.removed - answers.truth
    square = miss**2
    typical = _mean(answers.noise.abs().clamp_max(3), real) ** 2
    spikes = functional.binary_cross_entropy_with_logits(
        first.spike, answers.spike, reduction="none"
    )
    in_line = (answers.line > 0) * (answers.profile.abs() / data.base).clamp_max(1)
    terms = {
        "error": 0.5 * torch.log(_mean(square, answers.worth) + ENOUGH * typical + 1e-6),
        "bars": _mean(_variance_loss(square.detach() + 1e-8, result.log_error, 60), real),
        "noise": _noise(result, data, answers),
        "spikes": torch.log1p((spikes * data.good * real).sum((1, 2)) / 8) * 8,
        "flux": _flux(result.removed, answers),
        "gate": _mean(functional.softplus(-first.line), in_line) * 10,
        "weak": _weak(miss, data, answers),
    }
    return {name: value.mean() for name, value in terms.items()}
