"""What both passes of the adaptive method do to one wavelet level.

Each gives the level a Kalman smoother, whose noise variance R and signal variance S vary
from pixel to pixel, and whose transition M is fitted.
"""

import numpy as np

from ..numerics import kalman
from ..numerics.arrays import Floats
from ..numerics.jit import kernel, unsigned, variable
from ..numerics.windows import (
    block_mean,
    mirrored,
    product,
    spread,
    triangle,
)

# Beyond this level, each is kept at half the rate of the one before: 16 samples for each
# independent coefficient. That halves the time, and leaves in 2% of what should be removed.
FULL_RATE = 3
# Limit on the transition M. Beyond it a smoother rings.
MAX_TRANSITION = 0.8
# Line profiles are one-sided, so fine structure sits in the dips of an absorption
# spectrum and the peaks of an emission one. The fitted tilt of log S is multiplied by
# this, since its one-step fit falls short.
TILT = 1.2
# Prior information that holds an ill-determined tilt near zero.
TILT_PRIOR = 1.5


@kernel
def _transition(x: Floats, S: Floats, R: Floats, stride: int) -> float:
    """M: the correlation of successive independent coefficients.

    Power that falls with frequency makes it negative; a positive value is chance.
    """
    step = max(stride // 4, 1)  # closer samples would say nothing new
    z, lag = np.empty(x.size // step), stride // step
    total = 4.0 * lag  # a prior of four uncorrelated coefficients
    for k in range(z.size):
        at = unsigned(k * step)
        z[k] = x[at] / np.sqrt(S[at] + R[at])
        total += z[k] * z[k]
    following, lagged = z[lag:], 0.0
    for k in range(following.size):
        lagged += z[k] * following[k]
    return min(max(lagged / total, -MAX_TRANSITION), 0.0)


@kernel
def smoothed(d: Floats, guess: Floats, S: Floats, R: Floats, stride: int) -> Floats:
    """The Kalman smoother's estimate of a level, with M fitted to a ``guess`` of it.

    Where S leaps, the smoother scales up its neighbours' evidence without limit. So no
    estimate may exceed the coefficients that it is mainly made from.
    """
    x = kalman.smooth(d, S, R, _transition(guess, S, R, stride), stride)
    before = mirrored(d, stride)
    after = before[2 * stride :]
    for i in range(x.size):
        limit = max(abs(d[i]), max(abs(before[i]), abs(after[i])))
        x[i] = min(max(x[i], -limit), limit)
    return x


@kernel
def fit_tilt(context: Floats, d: Floats, share: Floats, R: Floats, stride: int) -> Floats:
    """Change in log S that the sign and size of the coarser signal predict."""
    n = d.size
    blocks = triangle(block_mean(product(context, context), 4 * stride), variable(2))
    for k in range(blocks.size):
        blocks[k] = np.sqrt(blocks[k] + 1e-6 * R[k * 4 * stride])
    tilt = spread(blocks, 4 * stride, n)
    for i in range(n):
        tilt[i] = context[i] / tilt[i]
    step = max(stride // 4, 1)
    score, information = 0.0, 0.0
    for k in range(n // step):
        at = unsigned(k * step)
        lever = share[at] * tilt[at]
        score += lever * (d[at] * d[at] * (1 - share[at]) / R[at] - 1)
        information += lever * lever
    slope = score / (information + 2 * stride / step * TILT_PRIOR)
    for i in range(n):
        tilt[i] = min(max(slope * tilt[i], -2.0), 2.0)
    return tilt


@kernel
def tilted(tilt: float) -> float:
    """The factor on S: exp(TILT * tilt) to a few percent, in a form that vectorises."""
    x = TILT * tilt
    return ((8 + x) / (8 - x)) ** 4
