"""The pixels around a nebula's lines, and the functions for the continuum of the stars there."""

from itertools import pairwise

import numpy as np
from scipy import ndimage, special

from ...numerics.arrays import Bools, Floats
from ...numerics.profiles import FLUX, profiles_and_slopes
from ..lines.segment import GAP_IN_PIXELS
from .gas_lines import GasLine
from .gas_scan import GasScan, Guess
from .request import LIGHT_SPEED
from .tied_fit import Pixels
from .tied_model import Parameter

# A window reaches this many km/s from each name, which holds a quasar's lines, or this many sigmas.
WINDOW_IN_VELOCITY = 12000.0
WINDOW_IN_SIGMAS = 16.0
# The continuum is straight over at least this many such reaches.
STRAIGHT_IN_WINDOWS = 1.5
# Its smaller bumps are this many km/s wide, or this many sigmas. They count if they are over this
# fraction of the noise in a pixel.
BUMP_IN_VELOCITY = 3000.0
BUMP_IN_SIGMAS = 10.0
LEAST_BUMP = 0.1
# Pixels are kept as they are within this many sigmas of a line, plus this many pixels. Further out
# they are binned by this many sigmas, since only the continuum and broad lines are fitted there.
CORE_IN_SIGMAS = 6.0
CORE_IN_PIXELS = 2.0
BIN_IN_SIGMAS = 4.0
# There, narrow features of this significance are left out.
OUTLIER = 4.0
# A bright line differs from its profiles by this fraction of its height.
PROFILE_ERROR = 0.01
# The Lyman break's place is known to this many of the lines' sigmas. A shift looks like a line.
LYMAN_SHIFT = 0.5
# The stars' Balmer lines are Lorentzians of about this half width in km/s.
STELLAR_HALF_WIDTH = 450.0
# Their equivalent widths at rest are 2 to 10 Angstroms in most populations. The prior's mean is
STELLAR_WIDTH = 2.0
# with this spread for all together,
STELLAR_SPREAD = 4.0
# and this for each.
STELLAR_OWN_SPREAD = 0.8
# Noise may take it this far below zero, or faint lines would be biased. More is broad emission.
LEAST_STELLAR_WIDTH = -3.0
# They are in about these ratios. The higher lines crowd each other and Ca II H, so that their
# continuum is uncertain, and they get a factor of their own.
STELLAR_RATIOS = (
    {"Halpha": 0.75, "Hbeta": 1.0, "Hgamma": 1.0, "Hdelta": 1.0},
    {"Hepsilon": 1.0, "Hzeta": 0.9, "Heta": 0.8},
    {"Na D": 1.0},
)
# The sodium doublet lies beside He I 5876. It is taken as one Gaussian at this wavelength, whose
# sigma in km/s holds its two lines and the motions of the stars.
SODIUM = 5894.1
SODIUM_SIGMA = 200.0


def gas_pixels(
    scan: GasScan, lines: list[GasLine], guess: Guess, *, has_stars: bool
) -> tuple[Pixels, list[Parameter]]:
    """The data of the fit, and the coefficients of its baseline.

    A continuum that was given is taken as it is, so it must hold the stars' absorption.
    """
    segment, sizes, sigma = scan.segment, scan.axis.sizes, max(guess.sigma, 1.0)
    positions = np.array([one.place.position for one in lines]) + guess.velocity
    is_named = np.array([one.name_index is not None for one in lines])
    reach = np.maximum(WINDOW_IN_VELOCITY / sizes, WINDOW_IN_SIGMAS * sigma)  # in pixels
    in_window = _distance(scan.axis.positions, positions[is_named]) < reach * sizes
    core = CORE_IN_SIGMAS * sigma + CORE_IN_PIXELS
    in_core = _distance(scan.axis.positions, positions) < core * sizes
    factor = scan.variance_factor(sigma)
    is_outlier = scan.sharpness(sigma) > OUTLIER * np.sqrt(factor)
    used = np.flatnonzero(segment.good & (in_core | (in_window & ~is_outlier)))

    # A bin holds adjacent pixels only.
    is_first = (np.diff(used, prepend=-2) > 1) | (used % int(BIN_IN_SIGMAS * sigma) == 0)
    is_first |= np.diff(segment.x[used], prepend=-np.inf) > 2 * segment.step[used]
    firsts = np.flatnonzero(is_first | in_core[used] | in_core[used - 1])
    lasts = np.append(firsts[1:], used.size) - 1
    precision = segment.noise.sigma[used] ** -2.0
    noise = 1 / np.add.reduceat(precision, firsts)
    middle = used[(firsts + lasts) // 2]
    lower, upper = segment.edges(slice(None))
    lower, upper = lower[used[firsts]], upper[used[lasts]]

    peak = ndimage.maximum_filter1d(
        np.abs(segment.flux - scan.level) * segment.good, int(2 * sigma) | 1
    )
    pixels = Pixels(
        lower=lower,
        upper=upper,
        flux=np.add.reduceat(precision * segment.flux[used], firsts) * noise,
        level=np.add.reduceat(precision * scan.level[used], firsts) * noise,
        noise_variance=noise,
        variance=noise * factor[middle],
        misfit=PROFILE_ERROR * peak[middle],
        baseline=np.zeros((0, noise.size)),
    )
    if scan.is_given:
        return pixels, []

    starts = _window_starts(scan, in_window | in_core)
    straight = _tents(np.cumsum(1 / (STRAIGHT_IN_WINDOWS * reach)), middle, starts)
    step, of_step = _lyman_break(scan, lines, guess, middle)
    bump = np.maximum(BUMP_IN_VELOCITY / sizes, BUMP_IN_SIGMAS * sigma)
    height = scan.continuum_structure(float(bump[bump.size // 2]))[middle]
    height *= height > LEAST_BUMP * segment.noise.sigma[middle]
    bumps = _tents(np.cumsum(1 / bump), middle, starts) * height if height.any() else straight[:0]
    bumps = bumps[bumps.any(axis=1)]
    stars, of_stars = _stellar_absorption(scan, lines if has_stars else [], guess, lower, upper)
    pixels = pixels._replace(
        level=np.zeros(noise.size),
        baseline=np.vstack([straight, step, bumps, stars]),
        continuum_functions=len(straight) + len(step) + len(bumps),
    )
    levels = [Parameter(float(scan.level[middle[row.argmax()]])) for row in straight]
    levels += of_step
    return pixels, levels + [Parameter(0.0, spread=1.0)] * len(bumps) + of_stars


def _distance(positions: Floats, lines: Floats) -> Floats:
    """From each position to the nearest of the ``lines``."""
    ordered = np.sort(lines)
    nearest = ordered[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, positions)]
    return np.abs(positions - nearest)


def _window_starts(scan: GasScan, in_window: Bools) -> np.ndarray:
    """The first pixel of each window. A gap between two detectors begins a new one."""
    segment = scan.segment
    after_gap = np.diff(segment.x, prepend=-np.inf) > GAP_IN_PIXELS * segment.step
    return np.flatnonzero(in_window & (after_gap | ~np.roll(in_window, 1)))


def _tents(coordinate: Floats, pixels: np.ndarray, starts: np.ndarray) -> Floats:
    """Linear B-splines in some pixels, with knots at least one apart on a ``coordinate``."""
    along, count = np.zeros(pixels.size), 0  # each pixel's place among all the knots
    for first, stop in pairwise([*pixels.searchsorted(starts).tolist(), pixels.size]):
        if stop > first:
            own = coordinate[pixels[first:stop]] - coordinate[pixels[first]]
            intervals = max(int(own[-1]), 1)
            along[first:stop] = count + own / (own[-1] or 1) * intervals
            count += intervals + 1
    tents = np.maximum(1 - np.abs(along - np.arange(count)[:, None]), 0)
    return tents[tents.any(axis=1)]


def _lyman_break(
    scan: GasScan, lines: list[GasLine], guess: Guess, pixels: np.ndarray
) -> tuple[Floats, list[Parameter]]:
    """If Lyman alpha is fitted, a step of the continuum there, a bend, and the step's own shift."""
    places = [one.place for one in lines if one.known and one.known.name == "Lyalpha"]
    if not places:
        return np.zeros((0, pixels.size)), []
    beyond = scan.axis.positions[pixels] - places[0].position - guess.velocity
    sigmas = beyond / (guess.sigma * places[0].pixel_size)
    blue_side = special.ndtr(-sigmas)
    shift = (
        np.ptp(scan.level[pixels]) * np.exp(-0.5 * np.minimum(sigmas**2, 100)) / np.sqrt(2 * np.pi)
    )
    functions = np.array([blue_side, blue_side * beyond / WINDOW_IN_VELOCITY, shift])
    return functions, [Parameter(0.0), Parameter(0.0), Parameter(0.0, spread=LYMAN_SHIFT)]


def _sodium_position(scan: GasScan, guess: Guess) -> float:
    return float(LIGHT_SPEED * np.log(SODIUM * (1 + scan.axis.request.redshift)) + guess.velocity)


def _stellar_absorption(
    scan: GasScan, lines: list[GasLine], guess: Guess, lower: Floats, upper: Floats
) -> tuple[Floats, list[Parameter]]:
    """Functions for each series of lines and for each line; and their equivalent widths."""
    rows, names = [], []
    for one in lines:
        place, level = one.place, scan.level[one.place.pixel]
        if one.known and one.is_balmer and level > 0:
            scale = abs(place.per_velocity)
            one_angstrom = scale * LIGHT_SPEED / one.known.wavelength
            centre = place.centre + guess.velocity * place.per_velocity
            sigma = guess.sigma * place.pixel_size * scale
            rows.append((-level * one_angstrom, centre, sigma, STELLAR_HALF_WIDTH * scale))
            names.append(one.known.name)
    if rows and (sodium := scan.axis.place_at(_sodium_position(scan, guess))):
        scale, level = abs(sodium.per_velocity), max(scan.level[sodium.pixel], 0)
        sigma = np.hypot(guess.sigma * sodium.pixel_size, SODIUM_SIGMA) * scale
        rows.append((-level * scale * LIGHT_SPEED / SODIUM, sodium.centre, sigma, 0.0))
        names.append("Na D")
    if not rows:
        return np.zeros((0, lower.size)), []
    values = np.array(rows)
    each = values[:, FLUX, None] * profiles_and_slopes(lower, upper, values)[:, FLUX]
    together = Parameter(
        STELLAR_WIDTH, least=LEAST_STELLAR_WIDTH, mean=STELLAR_WIDTH, spread=STELLAR_SPREAD
    )
    own = [Parameter(0.0, spread=STELLAR_OWN_SPREAD)] * len(rows)
    ratios = np.array([[series.get(name, 0.0) for name in names] for series in STELLAR_RATIOS])
    return np.vstack([ratios @ each, each]), [together] * len(ratios) + own
