"""Scalar Kalman filters.

In the paper's letters: a state x moves as x[i] = M x[i-1] + noise of variance Q, and is
seen as z = x + noise of variance R. P is the variance of the estimate and K its gain.
"""

import numpy as np

from .arrays import Floats
from .jit import kernel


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
