"""The estimator for few counts, written once for numpy and for torch.

Each level of an undecimated transform pools the counts of three places. Going back down, a place's
expected counts are shared among its three by their posterior mean under a Dirichlet prior
(Timmermann & Nowak 1999; Kolaczyk 1999): the share K as the counts fell, and the rest evenly.
A network sets K. Counts are only ever shared out, so their sum is kept and none is negative.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...numerics.bands import GROUPS, MAX_LEVELS, STRIDES
from . import channels
from .backend import Backend, Network
from .estimator import signal_to_noise
from .prepare import padded_length

# The exposure of a pixel that was not measured, against one for the others: too little to take
# any counts, and enough to divide by.
UNEXPOSED = 1e-9
# Where a level has pooled under about so many counts, their scatter means nothing. The network
# was trained with this value.
FEW = 0.05


class Rate(NamedTuple):
    """The expected counts in each pixel, and the logarithm of their error."""

    counts: Any
    log_error: Any


def padded(counts: np.ndarray, good: np.ndarray) -> tuple[np.ndarray, slice]:
    """Rows of counts and of exposure, at a length that the network takes; and the given pixels."""
    n, total = counts.size, padded_length(counts.size)
    inside, rows = slice((total - n) // 2, (total - n) // 2 + n), np.zeros((2, total))
    rows[:, inside] = np.where(good, counts, 0), good
    rows[1] += UNEXPOSED
    return rows, inside


def _binomial_mean(x: np.ndarray, step: int) -> np.ndarray:
    """Weights 1/4, 1/2 and 1/4, ``step`` apart. With mirrored ends it keeps the sum."""
    if step > x.shape[-1]:
        return x
    wide = np.concatenate([x[..., :step][..., ::-1], x, x[..., -step:][..., ::-1]], -1)
    return 0.5 * x + 0.25 * (wide[..., : -2 * step] + wide[..., 2 * step :])


def estimate(xp: Backend, network: Network, rows: Any, levels: int = MAX_LEVELS) -> Rate:
    """Denoise the ``rows`` that `padded` gave."""
    means = [partial(xp.symmetric, partial(_binomial_mean, step=1 << j)) for j in range(MAX_LEVELS)]
    pooled = [rows]
    for mean in means:
        pooled.append(mean(pooled[-1]))
    counts, exposure = [x[..., :1, :] for x in pooled], [x[..., 1:, :] for x in pooled]

    # A level's excess over the next, as a difference of square roots, has nearly constant variance.
    scores, inputs = [], []
    for group, stride in zip(GROUPS, STRIDES, strict=True):
        z = []
        for j in group:
            own, pool, known = (xp.pool(x, stride) for x in (counts[j], pooled[j + 1], exposure[j]))
            expected = known * pool[..., :1, :] / pool[..., 1:, :]
            z.append(4 * ((own * 2**j + FEW) ** 0.5 - (expected * 2**j + FEW) ** 0.5))
        scores.append(xp.concatenate(z))
        context = {
            "log_counts": 0.3 * xp.log(xp.pool(counts[group.stop], stride) * 2**group.stop + FEW),
            "missing": 1 - xp.pool(exposure[group.start], stride),
        }
        inputs.append(xp.scores(scores[-1]) | context)
    outputs, _ = xp.run(network, channels.COUNTS, inputs)

    expected = counts[levels]
    for group, stride, z, output in reversed([*zip(GROUPS, STRIDES, scores, outputs, strict=True)]):
        R_over_Q = 1 / signal_to_noise(xp, output["log_gain"] - 0.7, z)
        for j in reversed(group[: max(levels - group.start, 0)]):
            ratio = xp.repeat(R_over_Q[..., j - group.start, None, :], stride)
            prior = (counts[j + 1] + FEW / 2**j * exposure[j + 1]) * ratio
            share = expected / (counts[j + 1] + prior)
            shares = means[j](xp.concatenate([share, share * prior / exposure[j + 1]]))
            expected = (pooled[j] * shares).sum(-2)[..., None, :]
    rate = expected / exposure[0]
    # About a count in the whole spectrum is the least that could have been missed.
    variance = xp.stop_gradient(rate) + 0.1 * counts[6] / exposure[6] + 1 / rate.shape[-1]
    return Rate(rate, outputs[0]["log_error"] + 0.5 * xp.log(variance) - 1.5)
