"""Wavelet shrinkage by soft or hard thresholding (Donoho & Johnstone 1994)."""

from functools import partial
from typing import Any

import numpy as np
import pywt

from ...numerics import swt
from ...numerics.arrays import Floats
from ...numerics.statistics import NORMAL_MAD
from .. import settings
from ..base import FEWEST_WAVELET_PIXELS, Segment, Smoothed, Smoother
from ..resimulated import with_errors


def plan(
    pixels: int,
    *,
    levels: int,
    mode: str = "soft",
    threshold: str = "universal",
    wavelet: Any = "haar",
    undecimated: bool = True,
) -> Smoother:
    """Check the settings of wavelet thresholding."""
    basis = settings.orthogonal_wavelet(wavelet)
    if not isinstance(undecimated, bool | np.bool_):
        raise ValueError(f"undecimated must be True or False; got {undecimated!r}.")
    chosen: dict[str, Any] = {
        "levels": settings.depth(levels, pixels),
        "mode": settings.choice("mode", mode, ("soft", "hard")),
        "threshold": settings.choice("threshold", threshold, ("universal", "level")),
        "undecimated": bool(undecimated),
    }
    return Smoother(
        run=partial(_run, basis, **chosen),
        settings={**chosen, "wavelet": basis.name},
        min_pixels=FEWEST_WAVELET_PIXELS,
        grid="pad",
        # A multiple of 2**levels, so that the decimated transform starts at the first pixel.
        margin=lambda n: basis.dec_len << chosen["levels"],
    )


def _run(
    wavelet: pywt.Wavelet,
    segment: Segment,
    *,
    levels: int,
    mode: str,
    threshold: str,
    undecimated: bool,
) -> Smoothed:
    measured = np.flatnonzero(segment.good[segment.inside]) + segment.inside.start
    factor = np.sqrt(2 * np.log(measured.size)) / NORMAL_MAD

    def shrink(details: list[Floats]) -> list[Floats]:
        def cut(d: Floats) -> float:
            return factor * np.median(np.abs(d[measured * d.size // segment.flux.size]))

        cuts = [cut(d) for d in details] if threshold == "level" else [cut(details[0])] * levels
        if mode == "hard":
            return [d * (np.abs(d) >= c) for d, c in zip(details, cuts, strict=True)]
        return [d - np.clip(d, -c, c) for d, c in zip(details, cuts, strict=True)]

    def smooth(flux: Floats) -> Floats:
        if undecimated:
            *details, approximation = swt.forward(flux, wavelet, levels)
            return swt.inverse([*shrink(details), approximation], wavelet)
        approximation, *details = pywt.wavedec(flux, wavelet, "periodization", levels)
        bands = [approximation, *shrink(details[::-1])[::-1]]
        return np.asarray(pywt.waverec(bands, wavelet, "periodization"))

    return with_errors(smooth, segment)
