"""Flux-conserving rebinning."""

import numpy as np
from scipy.interpolate import CubicSpline

from .arrays import Floats


def bin_edges(centres: Floats) -> Floats:
    """Edges halfway between centres; the outer two mirror their neighbours."""
    middle = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middle[0]], middle, [2 * centres[-1] - middle[-1]]])


def rebin(density: Floats, old: Floats, new: Floats) -> Floats:
    """Mean of ``density`` between the ``new`` edges, from its means between the ``old``.

    A spline through the running integral conserves flux, and unlike sharing out each bin
    evenly it hardly blurs. Edges increase, and pixels are the last axis.
    """
    level = np.median(density, axis=-1, keepdims=True)
    integral = np.cumsum((density - level) * np.diff(old), axis=-1)
    spline = CubicSpline(old, np.insert(integral, 0, 0, axis=-1), axis=-1, bc_type="natural")
    return np.asarray(level + np.diff(spline(new)) / np.diff(new))
