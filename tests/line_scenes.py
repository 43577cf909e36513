"""Scenes with lines, and statistics of the tables that are made of them."""

import numpy as np
from helpers import line, make, noise
from scipy.special import ndtr

from specutils_akf import find_lines

N = 1500
X = np.arange(N)
AREA = np.sqrt(np.pi / (4 * np.log(2)))  # of a Gaussian whose height and FWHM are one
FWHM_PER_SIGMA = np.sqrt(8 * np.log(2))
TWO = 20 + 15 * line(N, 400, 5) - 8 * line(N, 1000, 12)


def lines_of(truth, seed=0, **options):
    return find_lines(make(truth + noise(N, seed), 1.0), **options)


def draws_of(truth, count, sigma=1.0, axis=None):
    """A stack of spectra that differ only in their white noise."""
    return make(truth + sigma * noise((count, len(truth))), sigma, axis)


def binned_line(edges, centre, fwhm):
    """The mean, between each edge and the next, of a Gaussian of unit flux."""
    return np.diff(ndtr((edges - centre) * FWHM_PER_SIGMA / fwhm)) / np.diff(edges)


def rows_in_each(table, count):
    """For the table of a stack of ``count`` spectra."""
    return np.bincount(table["spectrum"].ravel(), minlength=count)


def spread(pulls):
    """The sigma of normal pulls, which a few outliers do not change."""
    return np.quantile(np.abs(pulls), 0.6827)
