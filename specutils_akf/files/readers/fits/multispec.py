"""IRAF's multispec solutions, after "The IRAF/NOAO Spectral World Coordinate Systems"."""

import re

import numpy as np
from astropy.io import fits
from numpy.polynomial import chebyshev, legendre

from ....numerics.arrays import Floats
from ...options import NotASpectrumError

# The text of the solutions is cut into cards of this length, whose trailing spaces FITS drops.
CARD_TEXT = 68
_LINEAR, _LOGARITHMIC, _FUNCTIONS = 0, 1, 2
_CHEBYSHEV, _LEGENDRE, _CUBIC_SPLINE, _LINEAR_SPLINE, _EACH_PIXEL, _SAMPLED = range(1, 7)


def multispec_axes(header: fits.Header, shape: tuple[int, ...]) -> Floats:
    """The wavelength of each pixel of an image of this shape; NaN beyond an order's end."""
    cards = sorted((key for key in header if re.fullmatch(r"WAT2_?\d+", key)), key=_card_number)
    text = "".join(str(header[key]).ljust(CARD_TEXT) for key in cards)
    solutions = {int(n): body for n, body in re.findall(r'spec(\d+)\s*=\s*"([^"]*)"', text)}
    pixels, lines = (
        (np.arange(1, size + 1) - header.get(f"LTV{n}", 0)) / header.get(f"LTM{n}_{n}", 1)
        for n, size in ((1, shape[-1]), (2, shape[-2] if len(shape) > 1 else 1))
    )
    numbers = np.rint(lines).astype(int).tolist()
    if len(solutions) == len(numbers) and not set(numbers) <= set(solutions):
        numbers = list(solutions)
    try:
        axes = [
            _evaluate([float(x) for x in solutions[n].upper().replace("D", "E").split()], pixels)
            for n in numbers
        ]
    except (LookupError, ValueError):
        raise NotASpectrumError(
            "its WAT2 cards lack a whole wavelength solution for some order; calibrate it first."
        ) from None
    return np.broadcast_to(np.array(axes) if len(shape) > 1 else axes[0], shape)


def _card_number(key: str) -> int:
    return int(key[4:].lstrip("_"))


def _evaluate(fields: list[float], pixels: Floats) -> Floats:
    _, _, kind, first, step, count, redshift, _, _, *rest = fields
    if kind == _FUNCTIONS and rest:
        values = np.zeros(pixels.size)
        while rest:
            weight, offset, function, *rest = rest
            part, rest = _function(int(function), rest, pixels)
            values += weight * (offset + part)
    elif kind in (_LINEAR, _LOGARITHMIC):
        values = first + step * (pixels - 1)
        values = 10**values if kind == _LOGARITHMIC else values
    else:
        raise ValueError("not calibrated")
    return np.where(pixels < count + 0.5, values / (1 + redshift), np.nan)


def _function(kind: int, fields: list[float], pixels: Floats) -> tuple[Floats, list[float]]:
    """One term of a solution, and the fields that follow it."""
    size = int(fields[0])
    if kind == _EACH_PIXEL:
        return np.interp(pixels, np.arange(1, size + 1), fields[1 : size + 1]), fields[size + 1 :]
    if kind == _SAMPLED:
        pairs = fields[2 : 2 * size + 2]
        return np.interp(pixels, pairs[::2], pairs[1::2]), fields[2 * size + 2 :]
    count = size + {_CHEBYSHEV: 0, _LEGENDRE: 0, _CUBIC_SPLINE: 3, _LINEAR_SPLINE: 1}[kind]
    low, high, c, rest = fields[1], fields[2], np.array(fields[3 : 3 + count]), fields[3 + count :]
    if c.size < count:
        raise ValueError("cut short")
    x = (pixels - low) / (high - low)
    if kind in (_CHEBYSHEV, _LEGENDRE):
        return (chebyshev.chebval if kind == _CHEBYSHEV else legendre.legval)(2 * x - 1, c), rest
    piece = np.clip((x * size).astype(int), 0, size - 1)
    b = x * size - piece
    a = 1 - b
    if kind == _LINEAR_SPLINE:
        return c[piece] * a + c[piece + 1] * b, rest
    terms = (a**3, 1 + 3 * a * (1 + a * b), 1 + 3 * b * (1 + a * b), b**3)
    return np.sum([c[piece + i] * term for i, term in enumerate(terms)], axis=0), rest
