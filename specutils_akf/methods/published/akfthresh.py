"""AKFThresh v1 and v2 of Gilda & Slepian (2019).

The steps are here; an `Engine` supplies the transform, the fits and the filter. Letters
are the paper's: D0 is the finest detail, and each level's Kalman filter has measurement
noise R, process noise Q, transition M and gain K.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import ndimage

from ...numerics import kalman, swt
from ...numerics.arrays import Bools, Floats
from ...numerics.propagate import simulated_sigma
from ...numerics.windows import boxcar
from .. import settings
from ..base import FEWEST_WAVELET_PIXELS, GRIDS, Segment, Smoothed, Smoother

ENGINES = ("numba", "reference")
# Pixels over which R and M are fitted: enough to know a variance to about 10%.
WINDOW = 256
# The floor of Q and R, and the first state variance, in units of the variance of D0.
FLOOR = 1e-6
# Support vector regression: scikit-learn's default cost, and a tube that is narrow beside
# the noise, in units of the standard deviation of D0.
SVR_COST = 1.0
SVR_TUBE = 0.1
# For Gaussian data (Croux & Haesbroeck 1999): the variance over that of the tightest half,
# the 97.5% point of a squared deviate, and the variance over that inside this point.
HALF_TO_WHOLE = 7.0101
OUTLIER = 5.0239
TRIMMED_TO_WHOLE = 1.1748
# Noise draws behind the propagated errors.
DRAWS = 12


class Engine(Protocol):
    """What `engine_reference` and `engine_numba` both provide."""

    forward: Callable[[Floats, Any, int], list[Floats]]
    inverse: Callable[[list[Floats], Any], Floats]
    tightest_half: Callable[[Floats], tuple[float, float]]
    svr_slope: Callable[[Floats, Floats, float, float], float]
    three_passes: Callable[[Floats, Floats, float, Floats, float], tuple[Floats, Floats]]


class Filtered(NamedTuple):
    """The result of v1, and each level's M and K."""

    flux: Floats
    filters: list[tuple[Floats, Floats]]


def plan(
    version: int,
    pixels: int,
    *,
    wavelet: Any = None,
    levels: int | None = None,
    grid: str = "auto",
    engine: str = "numba",
) -> Smoother:
    """Check the settings of v1 or v2."""
    basis = settings.orthogonal_wavelet("haar" if wavelet is None else wavelet)
    asked = None if levels is None else settings.depth(levels, pixels)
    tools = import_module(f".engine_{settings.choice('engine', engine, ENGINES)}", __package__)

    def depth(n: int) -> int:
        return settings.octaves(n) // 2 if asked is None else min(asked, settings.octaves(n))

    return Smoother(
        run=partial(_run, version, tools, basis, depth),
        settings={"wavelet": basis.name, "levels": asked, "grid": grid, "engine": engine},
        min_pixels=FEWEST_WAVELET_PIXELS,
        grid=settings.choice("grid", grid, GRIDS),
        # Room for the filters, twice over for v2, and for the windows of R and M.
        margin=lambda n: (2 * (basis.dec_len - 1) << depth(n)) + 2 * WINDOW,
    )


def _run(
    version: int, engine: Engine, wavelet: Any, depth: Callable[[int], int], segment: Segment
) -> Smoothed:
    inside = segment.inside
    levels = depth(inside.stop - inside.start)
    size = np.abs(segment.flux).max() or 1.0
    known = None if segment.variance is None else segment.variance / size**2
    stages = [_v1(engine, wavelet, levels, segment.flux / size, segment, known)]
    flux = stages[0].flux
    slope_in = slope_out = np.ones(flux.size)
    if version == 2:
        # The offset lifts the lowest pixel at least one noise sigma above zero, so that the
        # logarithm cannot magnify it without limit.
        removed = (segment.flux / size - flux)[inside]
        offset = max(removed.std() + FLOOR - flux[inside].min(), 0.0)
        positive = segment.extend(flux[inside] + offset)
        stages.append(_v1(engine, wavelet, levels, np.log(positive), segment, None))
        slope_in, slope_out = 1 / positive, np.exp(stages[1].flux)
        flux = slope_out - offset

    def respond(noise: Floats) -> Floats:
        change = _replay(segment.extend(noise), wavelet, stages[0])
        if version == 2:
            change = slope_out * _replay(slope_in * change, wavelet, stages[1])
        return change[inside]

    sigma = None
    if segment.sigma is not None and segment.want_error:
        sigma = simulated_sigma(respond, segment.sigma[inside], segment.good[inside], DRAWS)
    return Smoothed(flux[inside] * size, sigma, {"levels": levels})


def _v1(
    engine: Engine, wavelet: Any, levels: int, flux: Floats, segment: Segment, known: Floats | None
) -> Filtered:
    """One round of filtering. ``known`` replaces D0 as the measure of the noise."""
    *details, approximation = engine.forward(flux, wavelet, levels)
    clean = ndimage.minimum_filter1d(segment.good, wavelet.dec_len + 1)
    if clean[segment.inside].sum() < max(
        FEWEST_WAVELET_PIXELS, segment.good[segment.inside].sum() / 4
    ):
        clean = segment.good
    sample = np.flatnonzero(clean[segment.inside]) + segment.inside.start

    noise = _robust_variance(engine, details[0][sample]) if known is None else np.median(known)
    unit = np.sqrt(max(noise, 1e-26))
    # Covariance matching. D0's state is zero, so its residuals are its values.
    R = (_running_mean(details[0] ** 2, clean) if known is None else known) / unit**2 + FLOOR

    states, filters = [], []
    for level, detail in enumerate(details):
        z = detail / unit
        if level == 0:
            Q, M, P = 0.0, np.ones(z.size), FLOOR**2
        else:
            Q = max(_robust_variance(engine, z[sample]) - 1, FLOOR)
            M, P = _transition(engine, z), 1.0
        x, K = engine.three_passes(z, M, Q, R, P)
        states.append(x * unit)
        filters.append((M, K))
    return Filtered(engine.inverse([*states, approximation], wavelet), filters)


def _running_mean(values: Floats, good: Bools) -> Floats:
    """Mean over the good pixels in a window, or over all of them where it holds none."""
    count, total = boxcar(good.astype(float), WINDOW), boxcar(values * good, WINDOW)
    return np.divide(total, count, out=np.full(good.size, values[good].mean()), where=count > 0)


def _robust_variance(engine: Engine, values: Floats) -> float:
    """The reweighted minimum covariance determinant estimate."""
    spread = values.std()
    if spread == 0:
        return 0.0
    # Counts give many ties. Rounding makes them break the same way in every engine.
    scaled = np.round(values / spread * 2**24) / 2**24
    ordered = np.sort(scaled)
    half = scaled.size // 2
    if np.min(ordered[half:] - ordered[: scaled.size - half]) == 0:
        return float(spread**2)  # half the values are equal, which says nothing of the rest
    location, variance = engine.tightest_half(scaled)
    kept = scaled[(scaled - location) ** 2 < OUTLIER * HALF_TO_WHOLE * variance]
    return float(kept.var() * TRIMMED_TO_WHOLE * spread**2)


def _transition(engine: Engine, z: Floats) -> Floats:
    """Regress each value on the one before, in half-overlapping windows."""
    starts = np.arange(0, z.size - WINDOW + 1, WINDOW // 2)
    slopes = [
        engine.svr_slope(z[i : i + WINDOW - 1], z[i + 1 : i + WINDOW], SVR_COST, SVR_TUBE)
        for i in starts
    ]
    return np.interp(np.arange(z.size), starts + (WINDOW - 1) / 2, np.clip(slopes, -1, 1))


def _replay(change: Floats, wavelet: Any, stage: Filtered) -> Floats:
    """The response of v1 to a small change of its input, with M and K held."""
    *details, approximation = swt.forward(change, wavelet, len(stage.filters))
    states = [kalman.replay(z, M, K) for z, (M, K) in zip(details, stage.filters, strict=True)]
    return swt.inverse([*states, approximation], wavelet)
