"""Scalar Kalman filters.

In the paper's letters: a state x moves as x[i] = M x[i-1] + noise of variance Q, and is
seen as z = x + noise of variance R. P is the variance of the estimate and K its gain.
"""

import numpy as np

from .arrays import Floats
from .jit import kernel, unsigned


@kernel
def three_passes(z: Floats, M: Floats, Q: float, R: Floats, P: float) -> tuple[Floats, Floats]:
    """Filter forward, backward and forward again, from x = 0 with variance ``P``.

    Each pass starts where the last ended. Returns the states and gains of the third.
    """
    n = z.size
    states, gains = np.empty(n), np.empty(n)
    x = 0.0
    for sweep in range(3):
        for step in range(n):
            i = n - 1 - step if sweep == 1 else step
            P = M[i] * M[i] * P + Q
            K = P / (P + R[i])
            x = M[i] * x + K * (z[i] - M[i] * x)
            P = K * R[i]
            states[i], gains[i] = x, K
    return states, gains


@kernel
def replay(z: Floats, M: Floats, K: Floats) -> Floats:
    """Run a forward pass with known gains, which is linear in ``z``."""
    states = np.empty(z.size)
    x = 0.0
    for i in range(z.size):
        x = (1 - K[i]) * M[i] * x + K[i] * z[i]
        states[i] = x
    return states


@kernel
def smooth(z: Floats, S: Floats, R: Floats, M: float, stride: int) -> Floats:
    """Rauch-Tung-Striebel smoother for a signal whose variance ``S`` varies along it.

    The state is the signal over sqrt(S), with unit variance, so in signal units the
    process noise is Q = (1 - M**2) S. Each value follows the one ``stride`` before it:
    at the spacing of the decimated transform, white noise stays white in every level.
    """
    n = z.size
    x, back, amplitude = np.zeros(n + stride), np.empty(n), np.empty(n)
    P = np.ones(n + stride)  # x and P hold predictions until their pixel is reached
    x_next, P_next = x[stride:], P[stride:]
    for i in range(n):
        amplitude[i] = np.sqrt(S[i])
    for i in range(n):
        ratio = P[i] / (P[i] * S[i] + R[i])
        x[i] += ratio * amplitude[i] * (z[i] - amplitude[i] * x[i])
        P[i] = ratio * R[i]
        x_next[i], P_next[i] = M * x[i], M * M * P[i] + 1 - M * M
    for i in range(n):
        back[i] = M * P[i] / (M * M * P[i] + 1 - M * M)
    for step in range(n):
        i = unsigned(n - 1 - step)
        x[i] += back[i] * (x_next[i] - M * x[i])
    for i in range(n):
        amplitude[i] *= x[i]
    return amplitude
