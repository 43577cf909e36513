"""What is asked of one spectrum and measured in it, in the units of its axis and of its flux."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from .components import Component

NAN = float("nan")


class Names(NamedTuple):
    """The logarithm of the wavelength of each pixel of a spectrum, and of each named line."""

    pixels: Floats
    wanted: Floats


class UsersContinuum(NamedTuple):
    """A ``level`` and its ``error`` in each pixel of a spectrum. It is NaN where there is none."""

    level: Floats
    error: Floats


class ErrorTerms(NamedTuple):
    """A part of an error: ``terms`` that each multiply an independent draw of unit variance.

    Parts with the same ``source`` have the same draws, so their covariance is a dot product.
    """

    source: tuple[float, ...]
    terms: Floats


@dataclass(frozen=True)
class Line:
    """A row of the table. The defaults are those of a named line that was not observed.

    ``pixel`` is the index nearest to the centre. The lines of a ``blend`` share a number above
    zero. ``name`` is the number of the name that was asked for, if any.
    """

    pixel: int = -1
    centre: float = NAN
    centre_error: float = NAN
    flux: float = NAN
    flux_error: float = NAN
    fwhm: float = NAN
    fwhm_error: float = NAN
    equivalent_width: float = NAN
    equivalent_width_error: float = NAN
    significance: float = NAN
    reduced_chi2: float = NAN
    blend: int = 0
    crowded: bool = False
    name: int | None = None
    components: tuple[Component, ...] = ()
    flux_error_terms: tuple[ErrorTerms, ...] = field(default=(), repr=False)


class Catalogue(NamedTuple):
    """The ``lines`` of a spectrum, and along its pixels the ``continuum`` and the whole ``model``.

    ``crowded_pixels`` counts those among lines that are too many to be listed, and ``cosmic_rays``
    has the places of the features that were taken for those.
    """

    lines: list[Line]
    continuum: Floats
    continuum_error: Floats
    model: Floats
    crowded_pixels: int
    cosmic_rays: list[float]


def flux_covariance(lines: list[Line]) -> Floats:
    """That of the fluxes of some lines of one spectrum."""
    by_source: dict[tuple[float, ...], dict[int, Floats]] = {}
    for row, line in enumerate(lines):
        for source, terms in line.flux_error_terms:
            by_source.setdefault(source, {})[row] = terms
    covariance = np.zeros((len(lines), len(lines)))
    for rows in by_source.values():
        matrix = np.array(list(rows.values()))
        covariance[np.ix_(list(rows), list(rows))] += matrix @ matrix.T
    unobserved = [np.isnan(line.flux) for line in lines]
    covariance[unobserved, :] = covariance[:, unobserved] = np.nan
    return covariance
