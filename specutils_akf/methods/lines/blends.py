"""Explain what is left beside lines that have been fitted: by wings, a split, or one more line."""

import numpy as np

from ...numerics.arrays import Floats
from .fitting import NARROWEST, Fitter
from .profiles import AREA, CENTRE, GAMMA, KIND, SIGMA, VOIGT, fwhm, model, overlap

# So many lines are fitted again together, the nearest.
TOGETHER = 5
# Wings must lower chi-squared by this much.
WINGS = 4.0
# Two lines are one if they are closer than this share of their FWHM, unless one is this many times
# as wide as the other.
RESOLVED, WIDER = 0.6, 2.5
# Ways to split a line: each part's share of the area, its offset in sigmas and its share of sigma.
SPLITS = (
    ((0.5, -0.75, 0.6), (0.5, 0.75, 0.6)),
    ((0.3, -1.15, 0.4), (0.4, 0, 0.4), (0.3, 1.15, 0.4)),
    ((0.4, 0, 0.5), (0.8, 0, 2.5)),
)
STEPS = 15


def unresolved(lines: Floats) -> np.ndarray:
    """For each pair, whether the two are only a way to describe one profile."""
    width = fwhm(lines)
    alike = (width[:, None] < WIDER * width) & (width < WIDER * width[:, None])
    return overlap(lines, lines, RESOLVED) & alike & ~np.eye(len(lines), dtype=bool)


def improved(
    fitter: Fitter, left: Floats, lines: Floats, peak: Floats, cost: float
) -> Floats | None:
    """The lines, with those near a ``peak`` of what is ``left`` changed; None if nothing is better.

    ``cost`` is what another line must lower chi-squared by. ``left`` is kept up to date.
    """
    distance = np.abs(lines[:, CENTRE] - peak[CENTRE]) / (fwhm(lines) + fwhm(peak[None]))
    near = np.argsort(distance)[: min(TOGETHER, max(np.sum(distance < 3), 1))]
    old, every = lines[near], np.vstack([lines[near], peak])
    reach = 3 * fwhm(every) + 5
    ends = np.searchsorted(
        fitter.x, [(every[:, CENTRE] - reach).min(), (every[:, CENTRE] + reach).max()]
    )
    part = slice(*ends)
    local = fitter._replace(x=fitter.x[part], weight=fitter.weight[part])
    flux = left[part] + model(local.x, old)

    def judged(guess: Floats) -> tuple[float, Floats]:
        guess[:, SIGMA] = guess[:, SIGMA].clip(NARROWEST, fitter.widest)
        fitted, misfit = local.fit(flux, guess, STEPS)
        winged = np.sum(fitted[:, KIND] == VOIGT)
        if len(fitted) > len(old) and unresolved(fitted).sum() > unresolved(old).sum():
            return np.inf, fitted
        return misfit + cost * len(fitted) + WINGS * winged, fitted

    # The line that is split is the highest at the peak.
    height = np.abs(old[:, AREA]) / fwhm(old) / (1 + (2 * distance[near]) ** 4)
    main, rest = old[height.argmax()], np.delete(old, height.argmax(), axis=0)
    plain = np.r_[main[:2], fwhm(main[None]) / 2.355, 0, 0]
    winged = np.r_[plain[:2], 0.8 * plain[SIGMA], 0.4 * plain[SIGMA], VOIGT]
    guesses = [every, np.vstack([rest, winged])][: 1 + (main[GAMMA] == 0)]
    for split in SPLITS:
        parts = np.tile(plain, (len(split), 1))
        shares, offsets, widths = np.transpose(split)
        parts[:, :3] = np.c_[
            plain[AREA] * shares, plain[CENTRE] + offsets * plain[SIGMA], plain[SIGMA] * widths
        ]
        guesses.append(np.vstack([rest, parts]))
    guesses += [np.delete(every, k, axis=0) for k in np.flatnonzero(old[:, AREA] * main[AREA] < 0)]
    score, best = min(map(judged, guesses), key=lambda pair: pair[0])
    if score > judged(old.copy())[0] - 1:
        return None
    left += model(fitter.x, old) - model(fitter.x, best)
    return np.vstack([np.delete(lines, near, axis=0), best])
