"""Find the redshift: scan, refine the best peaks, and weigh them against each other and none."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from ...numerics.arrays import Floats
from ...numerics.rows import grouped
from .library import Grid, Library
from .likelihood import Likelihood, Peak
from .order import Order, pixel_size
from .scan import Scan, scan

# A match is used if its probability is at least this. With these prior odds of no match, two or
# three made-up spectra of a continuum and noise in a hundred reach it.
SECURE, NO_MATCH = 0.8, 0.25
# The prior odds, for each unit of ln(wavelength), that the strongest line is none of a template's.
# So one line makes a match secure only where few redshifts are possible.
UNKNOWN_LINE = 0.02
# So many peaks of the scan are refined, each with up to so many templates, unless their gain there
# is under this share of the highest.
PEAKS, TEMPLATES, PROMISING = 6, 3, 0.4
# Shifts within 750 km/s are one redshift, unless their errors are larger still. As much around
# zero, where stars are, and around the spectrum's own redshift, has half the prior probability.
NEAR = 0.0025
# The logarithm of the strength of the lines, over those of the template, has Student's prior with
# three degrees of freedom and this scale.
STRENGTH = 0.5
# The scan's curve is kept at so many redshifts.
CURVE = 2048


class Match(NamedTuple):
    """Distinct ``peaks``, the likeliest first, with the ``probabilities`` that each is right.

    ``curve`` is the scan's best score in sigmas, at even steps in ln(1 + z) across the search.
    """

    peaks: list[Peak]
    probabilities: Floats
    curve: np.ndarray

    @property
    def is_secure(self) -> bool:
        """Whether the first peak beats the others, and no match at all."""
        return bool(self.peaks and self.probabilities[0] >= SECURE)


def grid_for(orders: Sequence[Order], library: Library) -> Grid:
    """The templates on a grid that suits these orders."""
    return library.grid(float(np.median([pixel_size(order.axis) for order in orders])))


def best_match(
    orders: Sequence[Order], library: Library, search: tuple[float, float], expected: float
) -> Match:
    """For the orders of one object, in a range of ln(1 + z) whose ``expected`` value is stated."""
    grid, limits = grid_for(orders, library), library.limits(*search)
    scanned, likelihood = scan(orders, grid, limits), Likelihood(orders, grid)
    found = []
    for number, (at, odds) in enumerate(_candidates(scanned, grid, limits, expected)):
        # The other templates add to each one's evidence as they did in the scan.
        others = np.log(np.mean(np.exp(odds - odds.max())))
        templates = np.argsort(-odds)[: 1 if number else TEMPLATES]
        for k in templates[scanned.gain[templates, at] > 0].tolist():
            start = k, scanned.shifts[at], scanned.blur(k, at), limits[k]
            peak = likelihood.maximised(*start)
            if number == 0 and peak.gain < PROMISING * scanned.gain[k, at]:
                again = likelihood.maximised(*start, trusting=False)
                peak = max(peak, again, key=lambda one: one.gain)
            if peak.gain > 0:
                peak = peak._replace(error=peak.error if np.ptp(limits[k]) else 0.0)
                mass = _peak_evidence(peak) + others + _log_prior_mass(peak, limits[k], expected)
                found.append((mass, peak))
    peaks, masses = _distinct(found)
    probabilities = special.softmax([*masses, _no_match(likelihood, peaks)])[:-1]
    return Match(peaks, probabilities, _curve(scanned, search))


def _no_match(likelihood: Likelihood, peaks: list[Peak]) -> float:
    """The log of the prior times the evidence that the spectrum is like none of the templates."""
    # Unrelated spectra that are rich in lines have some in common.
    mass = np.log(NO_MATCH) + likelihood.structure / (10 + np.sqrt(likelihood.structure))
    if peaks and (best := peaks[0]).error:
        line = _peak_evidence(best) - best.gain + likelihood.gain_of_strongest_line(best)
        mass = np.logaddexp(mass, line + np.log(UNKNOWN_LINE * np.sqrt(2 * np.pi) * best.error))
    return float(mass)


def _evidence(gain: np.ndarray | float, rank: np.ndarray) -> np.ndarray:
    """The log Bayes factor, for weights with Zellner's prior at its likeliest scale."""
    each = np.maximum(2 * gain / rank, 1, dtype=np.float32)
    return rank / 2 * (each - 1 - np.log(each))


def _peak_evidence(peak: Peak) -> float:
    """The same for a refined peak. Its lines are expected at about the template's own strength.

    A basis's are over the continuum of all its rows, so only weights far above one are unlikely.
    """
    spread, rank = np.hypot(STRENGTH, (2 * peak.gain) ** -0.5), peak.weights.size
    size = np.log(np.mean(peak.weights**2)) / 2 / spread
    if rank > 1:
        return float(_evidence(peak.gain, np.array(rank)) - 2 * np.log1p(max(size, 0) ** 2 / 3))
    height = 2 / (spread * np.sqrt(3 * np.pi * peak.gain))
    return float(peak.gain + np.log(height) - 2 * np.log1p(size**2 / 3))


def _log_prior(shifts: Floats, low: float, high: float, expected: float) -> np.ndarray:
    """The density in ln(1 + z). It falls as (1 + z)**-2, apart from the two likeliest places."""
    if low >= high:
        return np.full(shifts.size, 0 if low == high else -1e9, np.float32)
    density = 2 * np.exp(2 * (low - shifts)) / -np.expm1(2 * (low - high))
    centres = [centre for centre in {0.0, expected} if low - NEAR < centre < high + NEAR]
    for centre in centres:
        density += (np.abs(shifts - centre) < NEAR) / min(2 * NEAR, high - low) / len(centres)
    return np.log(density / (1 + bool(centres)), dtype=np.float32)


def _log_prior_mass(peak: Peak, limits: Floats, expected: float) -> float:
    """The integral of that density times the peak, whose height is one."""
    if not peak.error:
        return 0.0
    low, high = limits
    shifts = np.linspace(*np.clip(peak.shift + np.array([-4, 4]) * peak.error, low, high), CURVE)
    terms = _log_prior(shifts, low, high, expected) - ((shifts - peak.shift) / peak.error) ** 2 / 2
    return float(np.log(np.mean(np.exp(terms)) * np.ptp(shifts) + 1e-300))


def _candidates(
    scanned: Scan, grid: Grid, limits: Floats, expected: float
) -> Iterator[tuple[int, np.ndarray]]:
    """The places of the scan's highest peaks, each with every template's log odds there."""
    ranks, shifts = np.array([len(rows) for rows in grid.lines], np.float32), scanned.shifts
    curve, gains = np.full(shifts.size, -np.inf), scanned.gain.max(axis=0)
    priors: dict[int, np.ndarray] = {}
    for (rank, low, high), members in grouped(zip(ranks, *limits.T, strict=True)).items():
        prior = _log_prior(shifts, low, high, expected)
        curve = np.maximum(curve, _evidence(scanned.gain[members].max(axis=0), rank) + prior)
        priors |= dict.fromkeys(members, prior)
    curve[gains < PROMISING * gains.max()] = -np.inf
    for _ in range(PEAKS):
        if curve[at := int(curve.argmax())] == -np.inf:
            return
        yield at, _evidence(scanned.gain[:, at], ranks) + [priors[k][at] for k in range(ranks.size)]
        runs = ndimage.label(gains > gains[at] / 2)[0]
        curve[(runs == runs[at]) | (np.abs(shifts - shifts[at]) < NEAR)] = -np.inf


def _distinct(found: list[tuple[float, Peak]]) -> tuple[list[Peak], list[float]]:
    """The best peak at each redshift. Its error grows by as much as the others there disagree."""
    peaks, masses, left = [], [], sorted(found, key=lambda pair: -pair[0])
    while left:
        mass, best = left[0]
        apart = np.array([peak.shift - best.shift for _, peak in left])
        same = np.abs(apart) < max(NEAR, 3 * best.error)
        shares = special.softmax([own for own, _ in left] + np.where(same, 0, -np.inf))
        peaks.append(best._replace(error=float(np.sqrt(best.error**2 + shares @ apart**2))))
        masses.append(mass)
        left = [pair for pair, is_same in zip(left, same, strict=True) if not is_same]
    return peaks, masses


def _curve(scanned: Scan, search: tuple[float, float]) -> np.ndarray:
    shifts, score = scanned.shifts, np.sqrt(2 * scanned.gain.max(axis=0))
    pooled = int((search[1] - search[0]) / CURVE / (shifts[1] - shifts[0])) + 1
    highest = ndimage.maximum_filter1d(score, min(pooled, score.size) | 1)
    return np.float32(np.interp(np.linspace(*search, CURVE), shifts, highest, left=0, right=0))
