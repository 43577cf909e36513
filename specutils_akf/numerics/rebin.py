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
    evenly it hardly blurs. Edges increase.
    """
    level = np.median(density)
    integral = np.append(0, np.cumsum((density - level) * np.diff(old)))
    spline = CubicSpline(old, integral, bc_type="natural")
    return np.asarray(level + np.diff(spline(new)) / np.diff(new))
