"""The lines and the continuum of a whole spectrum, in the units of its axis and its flux."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Floats
from ...numerics.gaps import guess_variance, interpolate
from ...numerics.overlap import overlapping
from ..block import Denoised
from ..noise.counts import Counts
from ..noise.model import NoiseModel, knots
from . import named
from .finding import FINEST, threshold
from .profiles import AREA, CENTRE, FIXED, KIND, SIGMA, fwhm, no_lines, overlap
from .spectrum import Data, LineModel

# Longer stretches are done in parts, which fade into each other over so many pixels.
LONGEST, OVERLAP = 8192, 1024
# A stretch with fewer measured pixels than this is left out.
FEWEST_MEASURED = 12
# Lines are blended if they are closer than this many times their mean FWHM.
BLENDED = 1.5
# They are crowded if they cover over this share of what lies within so many FWHM, or pixels.
COVERED, AROUND = 0.6, (8, 60)
COLUMNS = (
    "pixel", "center", "center_error", "flux", "flux_error", "fwhm", "fwhm_error",
    "equivalent_width", "equivalent_width_error", "significance", "blend", "crowded", "named",
)  # fmt: skip


class Catalogue(NamedTuple):
    """The ``lines``, with `COLUMNS`; and along the pixels, the continuum with its error.

    A blend's lines share a number above zero. ``named`` is the number of a name, or else -1.
    ``confused`` counts the pixels among lines that are too many to be listed.
    """

    lines: Floats
    continuum: Floats
    error: Floats
    confused: int


class _Part(NamedTuple):
    """Some pixels, their weights in the whole, the axis and its step there, and their model."""

    pixels: slice
    weights: Floats
    axis: Floats
    step: Floats
    unit: float
    model: LineModel


def catalogue(
    result: Denoised,
    axis: Floats,
    stretches: list[slice],
    false_alarms: float,
    *,
    keep: bool,
    names: tuple[Floats, Floats] | None = None,
) -> Catalogue:
    """For a result of one row. Lines under two pixels wide are cosmic rays, unless ``keep``.

    ``names`` has ln(wavelength) for each pixel and for each named line; only those are then listed.
    """
    least = threshold(max(int(result.measured.sum()), 1), false_alarms)
    parts = list(_parts(result, axis, stretches))
    for part in parts:
        part.model.search(least)
    chosen = _all_found(parts) if names is None else _named(parts, *names)
    rows, (level, error, known) = [np.zeros((0, len(COLUMNS)))], np.zeros((3, axis.size))
    for part, numbers in zip(parts, chosen, strict=True):
        own = _rows(part, numbers, keep or names is not None)
        own[:, COLUMNS.index("blend")] += (own[:, COLUMNS.index("blend")] > 0) * part.pixels.start
        rows.append(own)
        level[part.pixels] += part.weights * part.unit * part.model.level
        error[part.pixels] += part.weights * part.unit * part.model.level_error
        known[part.pixels] = 1
    if not parts:
        return Catalogue(rows[0], level + np.nan, error + np.nan, 0)
    level, unit = interpolate(level, known > 0), parts[0].unit
    error = np.hypot(
        interpolate(error, known > 0), unit * guess_variance(level / unit, known > 0) ** 0.5
    )
    return Catalogue(
        np.vstack(rows), level, error, int(sum(p.weights @ p.model.confused for p in parts))
    )


def _parts(result: Denoised, axis: Floats, stretches: list[slice]) -> Iterator[_Part]:
    measured, counts = result.measured[0], result.counts[0]
    for stretch in stretches:
        known = stretch.start + np.flatnonzero(measured[stretch])
        for own, weights in overlapping(np.ptp(known) + 1, LONGEST, OVERLAP) if known.size else ():
            pixels = slice(known[0] + own.start, known[0] + own.stop)
            if (good := measured[pixels]).sum() < FEWEST_MEASURED:
                continue
            sigma = interpolate(result.noise.sigma[0, pixels], good)
            unit = float(np.median(sigma))
            at = (knots(good.size) + pixels.start) * result.noise.colour.shape[-1] / axis.size
            noise = NoiseModel(sigma / unit, result.noise.colour[0][:, at.astype(int)])
            # Where the pixels are uneven, places follow the axis and not their numbers.
            steps = np.abs(np.diff(axis[pixels]))
            step = ndimage.uniform_filter1d(steps, 65) + 1e-300
            clean, error = result.flux[0, pixels] / unit, result.error[0, pixels] / unit
            data = Data(
                np.append(0, np.cumsum(np.maximum(steps / step, 1e-6))),
                np.where(good, result.data[0, pixels] / unit, clean), good, clean, error, noise,
                counts and Counts(counts.zero[pixels] / unit, counts.step[pixels] / unit),
            )  # fmt: skip
            yield _Part(
                pixels, weights, axis[pixels], np.append(step, step[-1]), unit, LineModel(data)
            )


def _all_found(parts: list[_Part]) -> list[dict[int, int]]:
    """For each part, the rows of the lines that are its own, none of which has a name."""
    chosen = []
    for part in parts:
        lines = part.model.lines
        own = np.interp(lines[:, CENTRE], part.model.data.x, part.weights) >= 0.5
        chosen.append(dict.fromkeys(np.flatnonzero(own).tolist(), -1))
    return chosen


def _named(parts: list[_Part], logarithm: Floats, wanted: Floats) -> list[dict[int, int]]:
    """For each part, the rows of its named lines, each with the number of its name."""
    found, weights = [no_lines()], [np.zeros(0)]
    for part, rows in zip(parts, _all_found(parts), strict=True):
        lines, x, own = part.model.lines[list(rows)], part.model.data.x, logarithm[part.pixels]
        lines[:, SIGMA:KIND] *= np.interp(lines[:, CENTRE], x, np.abs(np.gradient(own, x)))[:, None]
        lines[:, CENTRE] = np.interp(lines[:, CENTRE], x, own)
        found.append(lines)
        weights.append(part.model.measured().significance[list(rows)])
    shape = named.common_shape(np.vstack(found), np.concatenate(weights), wanted)
    chosen = []
    for part in parts:
        x, own = part.model.data.x, logarithm[part.pixels]
        rising = np.argsort(own)
        places = np.interp(wanted + (shape[0] if shape else 0), own[rising], x[rising], -1, -1)
        seen = ndimage.maximum_filter1d(part.model.data.good, 3) * part.weights
        inside = np.flatnonzero(np.interp(places, x, seen, 0, 0) >= 0.5)
        lines = np.zeros((inside.size, 5))
        lines[:, CENTRE], lines[:, SIGMA] = places[inside], named.USUAL_SIGMA
        if shape:
            lines[:, SIGMA:KIND] = np.outer(
                1 / np.interp(places[inside], x, np.abs(np.gradient(own, x))), shape[1:]
            )
        forced = named.force(part.model, lines).tolist() if inside.size else []
        chosen.append(dict(zip(forced, inside.tolist(), strict=True)))
    return chosen


def _rows(part: _Part, numbers: dict[int, int], keep: bool) -> Floats:
    """The `COLUMNS` of some lines of a part."""
    fitted, rows, x = part.model, list(numbers), part.model.data.x
    every, (covariance, significance) = fitted.lines, (own[rows] for own in fitted.measured())
    lines, errors = every[rows], np.sqrt(np.einsum("kii->ki", covariance))

    def at_centres(values: Floats) -> Floats:
        return np.interp(lines[:, CENTRE], x, values)

    width, step = fwhm(lines), at_centres(part.step)
    slopes = np.transpose([(fwhm(lines + 1e-6 * row) - width) / 1e-6 for row in np.eye(5)[:4]])
    width_error = np.sqrt(np.einsum("ka,kab,kb->k", slopes, covariance, slopes))
    level, doubt = at_centres(fitted.level), at_centres(fitted.level_error)
    level[level < 2 * doubt] = np.nan  # without a continuum there is no equivalent width
    # A higher continuum lowers an emission line's flux too, so the two errors add.
    relative = np.abs(lines[:, AREA]) * doubt / level
    shared = np.minimum(1.5 * width * doubt, errors[:, AREA]) * relative * np.sign(lines[:, AREA])
    equivalent_error = np.sqrt(errors[:, AREA] ** 2 + relative**2 + 2 * shared) / level
    is_fitted = np.where(lines[:, KIND] == FIXED, np.nan, 1)
    blend, crowded = _blends(x, every)
    table = np.c_[
        part.pixels.start + np.rint(at_centres(np.arange(x.size))), at_centres(part.axis),
        errors[:, CENTRE] * step * is_fitted,
        *(np.array([lines[:, AREA], errors[:, AREA]]) * step * part.unit),
        width * step, width_error * step * is_fitted, -lines[:, AREA] / level * step,
        equivalent_error * step, significance, blend[rows],
        crowded[rows] | (at_centres(1.0 * fitted.confused) > 0.5), list(numbers.values()),
    ]  # fmt: skip
    is_sharp = width + 2 * width_error < 0.85 * FINEST * 2.355
    return table if keep else table[~is_sharp]


def _blends(x: Floats, lines: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Each line's blend, or zero; and whether the lines around it leave little continuum."""
    from scipy.sparse import csgraph

    width, touching = fwhm(lines), overlap(lines, lines, BLENDED)
    labels = csgraph.connected_components(touching)[1] + 1 if len(lines) else np.zeros(0)
    # A far broader line is a continuum to this one.
    reach, apart = (
        np.maximum(AROUND[0] * width, AROUND[1]),
        np.abs(lines[:, CENTRE, None] - lines[:, CENTRE]),
    )
    near = (apart < reach[:, None]) & (width < 4 * width[:, None])
    crowded = (near @ (2 * width) > COVERED * 2 * reach) & (near.sum(axis=1) > 5)
    return labels * (touching.sum(axis=1) > 1), crowded
