"""What is asked of one spectrum and measured in it, in the units of its axis and of its flux."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.gaps import interpolate
from .components import Component
from .segment import Segment

NAN = float("nan")


class UsersContinuum(NamedTuple):
    """A ``level`` and its ``error`` in each pixel of a spectrum. It is NaN where there is none."""

    level: Floats
    error: Floats

    def in_segment(self, segment: Segment) -> "UsersContinuum":
        """The same in the pixels and the units of a segment, with its holes filled."""
        level, error = (values[segment.pixels] / segment.flux_scale for values in self)
        return UsersContinuum(interpolate(level, np.isfinite(level)), error)


class ErrorTerms(NamedTuple):
    """A part of an error: ``terms`` that each multiply an independent draw of unit variance.

    Parts with the same ``source`` have the same draws, so their covariance is a dot product.
    """

    source: tuple[float, ...]
    terms: Floats


class Line(NamedTuple):
    """A row of the table. The defaults are those of a named line that was not observed.

    ``pixel`` is the index nearest to the centre. The lines of a ``blend`` share a number above
    zero. The fields from ``name_index`` to ``may_absorb`` are for named lines. Velocities are in
    km/s, and the equivalent width at rest in Angstroms.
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
    name_index: int | None = None
    velocity: float = NAN
    velocity_error: float = NAN
    dispersion: float = NAN
    dispersion_error: float = NAN
    rest_equivalent_width: float = NAN
    rest_equivalent_width_error: float = NAN
    broad_flux: float = NAN
    broad_flux_error: float = NAN
    broad_fwhm: float = NAN
    broad_fwhm_error: float = NAN
    blend_flux: float = NAN
    blend_flux_error: float = NAN
    may_absorb: bool = True
    components: tuple[Component, ...] = ()
    flux_error_terms: tuple[ErrorTerms, ...] = ()


class Doubt(Enum):
    """What a user is warned of, for each spectrum in which it occurs."""

    CONTINUUM_IS_OFF = auto()
    SHARPER_THAN_RESOLUTION = auto()
    AT_THE_TOLERANCE = auto()


class Catalogue(NamedTuple):
    """The ``lines`` of a spectrum, and along its pixels the ``continuum`` and the whole ``model``.

    Those curves may be empty if they were not asked for. ``crowded_pixels`` counts the pixels among
    lines that are too many to be listed, and ``cosmic_rays`` has the places of the features that
    were taken for those. ``far_shifts`` has the velocity of the named lines, if that is over their
    width.
    """

    lines: list[Line]
    continuum: Floats = np.zeros(0)
    continuum_error: Floats = np.zeros(0)
    model: Floats = np.zeros(0)
    crowded_pixels: int = 0
    cosmic_rays: Sequence[float] = ()
    far_shifts: Sequence[float] = ()
    doubts: Sequence[Doubt] = ()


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
