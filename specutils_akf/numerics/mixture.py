"""How much of a wavelet level is signal, place by place.

The local signal variance is taken to be drawn from a set of values, whose weights are
fitted to the level by expectation-maximisation. Sparse lines give a wide set, and a dense
forest or pure noise a single value.
"""

import numpy as np

from .arrays import Floats
from .jit import kernel

# Degrees of freedom in one local energy: it averages about four independent coefficients.
DOF = 4
# Trial variances run from where the gain is negligible to where it is one, in steps finer
# than a local energy can tell apart.
LOWEST = 0.015
HIGHEST = 3000.0
STEP = 2.5
MAX_TRIALS = 24
# EM starts from weights that fall by this factor per step, and is stopped early. Both
# keep it from explaining chance clumps of noise as signal.
START_DECAY = 0.3
ITERATIONS = 12
# Log-likelihood that the mixture must gain over a single variance to get half the say,
# and how sharply its say grows from there.
EVIDENCE_NEEDED = 0.5
EVIDENCE_SLOPE = 0.7


@kernel
def _likelihood(energy: float, noise: float, signal: float) -> float:
    """Chi-squared likelihood of `DOF` degrees, with exp(-x) as (1 + x/32)**-32.

    That needs no library call, and its heavier tail suits noise of few counts.
    """
    inverse = 1 / (signal + noise)
    tail = 1 / (1 + energy * inverse * (DOF / 64))
    for _ in range(5):
        tail *= tail
    return (noise * inverse) ** 2 * tail


@kernel
def _trial_variances(energy: Floats, noise: Floats) -> Floats:
    harmonic, mean, top = 0.0, 0.0, 0.0
    for i in range(noise.size):
        harmonic += 1 / noise[i]
        mean += noise[i] / noise.size
        top = max(top, energy[i])
    low = LOWEST * noise.size / harmonic
    high = min(max(top, 4 * mean), HIGHEST * mean)
    count = min(int(np.log(high / low) / np.log(STEP)) + 2, MAX_TRIALS)
    trials = np.empty(count)
    for k in range(count):
        trials[k] = low * (high / low) ** (k / (count - 1))
    trials[0], trials[-1] = low / 10, max(high, top)
    return trials


@kernel
def _single_variance(energy: Floats, noise: Floats) -> float:
    """The best constant signal variance."""
    signal = 0.0
    for _ in range(4):
        excess, information = 0.0, 0.0
        for i in range(noise.size):
            weight = 1 / (signal + noise[i]) ** 2
            excess += weight * (energy[i] - noise[i])
            information += weight
        signal = max(excess / information, 0.0)
    return signal


@kernel
def signal_share(energy: Floats, noise: Floats) -> tuple[Floats, float]:
    """Expected signal / (signal + noise) at each independent coefficient.

    Also returns the log-likelihood per coefficient that the mixture gains over one
    constant variance, which measures how sparse the level is.
    """
    m = energy.size
    trials = _trial_variances(energy, noise)
    table, weights = np.empty((trials.size, m)), np.empty(trials.size)
    for k in range(trials.size):
        weights[k] = START_DECAY**k
        for i in range(m):
            table[k, i] = _likelihood(energy[i], noise[i], trials[k]) + 1e-150

    inverse = np.empty(m)
    for iteration in range(ITERATIONS + 1):
        for i in range(m):
            inverse[i] = 0.0
        for k in range(trials.size):
            weight = weights[k]
            for i in range(m):
                inverse[i] += weight * table[k, i]
        for i in range(m):
            inverse[i] = 1 / inverse[i]
        for k in range(trials.size if iteration < ITERATIONS else 0):
            total = 0.0
            for i in range(m):
                total += table[k, i] * inverse[i]
            weights[k] = weights[k] * total / m + 1e-30

    share = np.zeros(m)
    for k in range(trials.size):
        weight, trial = weights[k], trials[k]
        for i in range(m):
            share[i] += weight * table[k, i] * inverse[i] * trial / (trial + noise[i])

    signal = _single_variance(energy, noise)
    evidence = 0.0
    for i in range(m):
        inverse[i] *= _likelihood(energy[i], noise[i], signal) + 1e-150
    running = 1.0  # logarithms are slow, so one is taken only as the product nears overflow
    for i in range(m):
        running *= inverse[i]
        if i == m - 1 or not 1e-100 < running < 1e100:
            evidence, running = evidence - np.log(running) / DOF, 1.0
    say = 1 / (1 + np.exp(min(EVIDENCE_SLOPE * (EVIDENCE_NEEDED - evidence), 50.0)))
    for i in range(m):
        share[i] = say * share[i] + (1 - say) * signal / (signal + noise[i])
    return share, max(evidence, 0.0) / m
