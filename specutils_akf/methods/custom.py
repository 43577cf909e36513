"""Adapt a user's plain-array function to the method interface."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..numerics.arrays import Floats
from .base import FEWEST_PIXELS, Segment, Smoothed, Smoother
from .resimulated import with_errors

# Arguments that are filled in from the spectrum, if the function names them.
SUPPLIED = ("sigma", "mask")


def plan(function: Callable[..., Any], pixels: int, /, **settings: Any) -> Smoother:
    """Bind the settings of a registered function."""
    return Smoother(partial(_run, function, settings), settings, FEWEST_PIXELS)


def _run(function: Callable[..., Any], settings: dict[str, Any], segment: Segment) -> Smoothed:
    named = inspect.signature(function).parameters

    def call(flux: Floats) -> tuple[Floats, Floats | None]:
        sigma = None if segment.sigma is None else segment.sigma.copy()
        supplied = zip(SUPPLIED, (sigma, ~segment.good), strict=True)
        result = function(flux.copy(), **{k: v for k, v in supplied if k in named}, **settings)
        smooth, error = result if isinstance(result, tuple) else (result, None)
        return checked(smooth), None if error is None else checked(error)

    def checked(values: Any) -> Floats:
        array = np.asarray(values, dtype=float)
        if array.shape != segment.flux.shape or not np.isfinite(array).all():
            raise ValueError(
                f"{getattr(function, '__name__', function)} must return {segment.flux.size} "
                f"finite values, one per pixel; it returned shape {array.shape}, of which "
                f"{np.isfinite(array).sum()} are finite."
            )
        return array

    flux, sigma = call(segment.flux)
    if sigma is not None:
        return Smoothed(flux, sigma)
    return with_errors(lambda values: call(values)[0], segment, flux)
