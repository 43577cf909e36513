"""What part of a spectrum each panel shows."""

import numpy as np
from scipy import ndimage

from ..grid.layout import LONG_HOLE
from ..numerics.arrays import Bools, Floats
from .traces import Pair, robust_sigma

# A row holds about so many pixels, until there are so many rows.
ROW_PIXELS = 5000
MOST_ROWS = 8
# A gap is wide if it would take this share of a row.
WIDE_GAP = 0.05
# The continuum is a running median over this share of a row. Its extremes are left out, by
# this percentage at each end, as are pixels with this many times the usual error.
CONTINUUM = 1 / 25
TRIMMED = 1.5
NOISY = 5.0
# Around it the range has room for so many sigma of the input's noise,
ROOM = 3.5
# and for lines up to this many times the range that it then has.
LINES = 1.0
# The error is large in a line too, so a pixel this many of its own sigma from the median gets that
# room however noisy it is. It stays out of the continuum, where a noisy edge would set the range.
SIGNIFICANT = 5.0


def rows(pairs: list[Pair], limits: tuple[float, float]) -> list[tuple[float, float]]:
    """The range of the axis in each row. Rows hold equal numbers of usable pixels."""
    axis = np.concatenate([pair.after.axis for pair in pairs])
    inside = (axis >= limits[0]) & (axis <= limits[1])
    if np.unique(axis[inside]).size < 2:
        raise ValueError(
            f"spectral_range holds fewer than two pixels; the axis runs from {axis.min():.6g} to "
            f"{axis.max():.6g}."
        )
    usable = inside & ~np.concatenate([pair.bad for pair in pairs])
    shown = np.unique(axis[usable if usable.sum() > 2 else inside])  # exposures count once
    count = int(np.clip(round(shown.size / ROW_PIXELS), 1, MOST_ROWS))
    steps, share = np.diff(shown), shown.size // count
    cuts = [share * k - 1 for k in range(1, count)]
    for k, cut in enumerate(cuts):  # a row rather ends at a wide gap nearby
        widest = cut - share // 3 + int(np.argmax(steps[cut - share // 3 : cut + share // 3]))
        cuts[k] = widest if steps[widest] > WIDE_GAP * share * np.median(steps) else cut
    starts, stops = shown[[0, *(cut + 1 for cut in cuts)]], shown[[*cuts, -1]]
    if np.isfinite(limits).all():
        starts[0], stops[-1] = limits
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


def flux_range(pairs: list[Pair]) -> tuple[float, float]:
    """A range that shows the continuum and its noise, and the lines that fit beside them."""
    pieces, in_lines = [], []
    for pair in pairs:
        good, error = ~pair.bad & np.isfinite(pair.after.flux), pair.after.sigma
        if good.any() and error is not None and np.isfinite(error[good]).all():
            flux = pair.after.flux[good]
            in_lines.append(flux[np.abs(flux - np.median(flux)) > SIGNIFICANT * error[good]])
            good &= error <= NOISY * np.median(error[good])
        if good.any():
            clean = pair.after.flux[good]
            step = 1 + clean.size // 2000
            width = int(CONTINUUM * clean.size / step) | 1
            continuum = ndimage.median_filter(clean[::step], width, mode="nearest").repeat(step)
            pieces.append([clean, continuum[: clean.size], pair.before.flux[good] - clean])
    if not pieces:
        return 0.0, 1.0
    clean, continuum, residual = np.hstack(pieces)
    low, high = np.percentile(continuum, [TRIMMED, 100 - TRIMMED])
    room = ROOM * max(robust_sigma(residual), robust_sigma(clean - continuum))
    reach = LINES * (high - low + 2 * room)
    shown = np.concatenate([clean, *in_lines])
    low = min(low - room, max(shown.min() - room / 3, low - room - reach))
    high = max(high + room, min(shown.max() + room / 3, high + room + reach))
    margin = 0.04 * (high - low) or 0.1 * abs(high) or 1.0
    return float(low - margin), float(high + margin)


def peaks(values: Floats, above: float) -> np.ndarray:
    """The highest pixel of each run that is ``above`` a value."""
    labels, count = ndimage.label(values > above)
    tops = (
        ndimage.maximum_position(np.nan_to_num(values), labels, range(1, count + 1))
        if count
        else []
    )
    return np.array(tops, int).ravel()


def beyond(pair: Pair, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Where the result, or a spike in the input, runs off the bottom and the top."""
    clean = np.where(pair.bad, np.nan, pair.after.flux)
    shown = np.where(np.abs(pair.pulls) > NOISY, pair.measured, clean)
    return peaks(-shown, -low), peaks(shown, high)


def long_holes(bad: Bools) -> Bools:
    """The masked runs in which the result is no more than a straight line."""
    return np.asarray(ndimage.binary_opening(bad, np.ones(LONG_HOLE + 1)))


def frame(pairs: list[Pair]) -> list[float]:
    """The left, right, bottom and top of a panel that shows all of these."""
    axis = np.concatenate([pair.after.axis for pair in pairs])
    return [float(axis.min()), float(axis.max()), *flux_range(pairs)]


def runs_off(pairs: list[Pair], low: float, high: float) -> bool:
    """Whether a line of the result goes beyond a range of flux by over a tenth of that range."""
    flux, margin = np.concatenate([pair.after.flux[~pair.bad] for pair in pairs]), (high - low) / 10
    return bool(np.any((flux < low - margin) | (flux > high + margin)))


def shades(pairs: list[Pair]) -> list[int]:
    """0 and 1 by turns, in order along the axis."""
    order = np.argsort([pair.after.axis.min() for pair in pairs], kind="stable")
    return (np.argsort(order) % 2).tolist()


def outline(pair: Pair, most: int) -> tuple[Floats, Floats]:
    """The axis and the unmasked result, thinned to the extremes of about ``most`` / 2 runs."""
    after, step = pair.after, max(2 * pair.after.axis.size // max(most, 2), 1)
    axis, flux = after.broken(after.axis), after.broken(np.where(pair.bad, np.nan, after.flux))
    starts = np.arange(0, axis.size, step)
    extremes = [ends.reduceat(flux, starts) for ends in (np.fmin, np.fmax)]
    return np.minimum.reduceat(axis, starts).repeat(2), np.transpose(extremes).ravel()
