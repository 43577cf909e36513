"""From a table of lines to a `LineList`: its wavelengths, their medium, and its names."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.utils.exceptions import AstropyUserWarning

from ...adapters.line_list import LineList, as_text, distinct_names, refuse_repeated_wavelengths
from ...adapters.wavelengths import AIR_FROM, refraction
from ...methods.named.species import STAGES, name_of_code
from ...numerics.arrays import Floats
from ..assembly.reference import medium_stated_in
from .headings import (
    NAME_HEADINGS,
    SPECIES_HEADINGS,
    PlaceHeading,
    best_place_heading,
    headings_among,
    spectral_unit,
)

# Numbers without a unit that are all below the Lyman limit are seldom Angstroms.
LYMAN_LIMIT = 912.0


def from_table(
    table: Table, row_labels: Sequence[str] | None = None, usual_medium: str | None = None
) -> LineList:
    """The lines of a table.

    ``row_labels`` is what errors call each row. ``usual_medium`` holds if the table states none.
    """
    if len(table) == 0:
        raise ValueError("The table of lines has no rows; list at least one line.")
    table = Table(table, copy=False)
    labels = row_labels or [f"row {row}" for row in range(len(table))]
    heading = best_place_heading(table.colnames)
    values = _positive_numbers(table[heading.text], labels)
    listed = values * _unit(table[heading.text], heading, values)
    wavelengths = listed.to_value(u.AA, u.spectral())
    if listed.unit.is_equivalent(u.AA) and wavelengths.max() >= AIR_FROM:
        in_air = _is_in_air(table, heading, usual_medium)
        wavelengths = wavelengths * np.exp(in_air * refraction(np.log(wavelengths)))

    name_heading = _name_heading(table)
    names = _names(table, name_heading, values)
    described = [f"{label} ({name})" for label, name in zip(labels, names, strict=True)]
    refuse_repeated_wavelengths(values, described)
    columns = QTable({"listed_wavelength": listed})
    for other in table.colnames:
        if other not in (heading.text, name_heading, "listed_wavelength"):
            columns[other] = table[other]
    return LineList(distinct_names(names, values), wavelengths, columns)


def _cells(column: Any) -> list[str]:
    """A column as text, which is empty where a value is missing."""
    cells = np.asarray(column).astype(str).tolist()
    missing = np.ma.getmaskarray(column).tolist()
    return ["" if gone is True else str(c).strip() for c, gone in zip(cells, missing, strict=True)]


def _positive_numbers(column: Any, labels: Sequence[str]) -> Floats:
    """They go through text, so that 6065.49 in single precision stays 6065.49."""
    values = np.full(len(column), np.nan)
    for row, cell in enumerate(_cells(column)):
        with suppress(ValueError):
            values[row] = float(cell)
        if not 0 < values[row] < np.inf:
            raise ValueError(
                f"In {labels[row]}, {column.name!r} is {repr(cell) if cell else 'empty'}. Give a "
                "positive number, with a decimal point and no other marks, or drop the row."
            )
    return values


def _unit(column: Any, heading: PlaceHeading, values: Floats) -> u.UnitBase:
    if column.unit not in (None, u.one):
        unit = spectral_unit(str(column.unit))
        if unit is None:
            raise ValueError(
                f"The column {heading.text!r} is in '{column.unit}'; give it a unit of wavelength, "
                "frequency or energy."
            )
        if heading.unit not in (None, unit):
            raise ValueError(
                f"The column {heading.text!r} has the unit '{unit}', and its heading says "
                f"'{heading.unit}'; correct one of them."
            )
        return unit
    if heading.unit is not None:
        return heading.unit
    if not heading.is_wavelength:
        raise ValueError(
            f"The column {heading.text!r} has no unit; put one in its heading, as in 'freq_GHz'."
        )
    if values.max() < LYMAN_LIMIT:
        _warn(
            f"The line list's wavelengths have no unit, and were taken as Angstroms, though none "
            f"is above {values.max():g}. Put the unit in the heading, as in 'wave_nm' or 'wave_um'."
        )
    return u.AA


def _is_in_air(table: Table, heading: PlaceHeading, usual_medium: str | None) -> Any:
    """Whether the wavelengths are in air: one answer, or one for each row."""
    if heading.medium:
        return heading.medium == "air"
    if found := headings_among(table.colnames, ["medium"]):
        return np.array([_medium(cell) == "air" for cell in _cells(table[found[0]])])
    meta = {str(key).lower(): value for key, value in table.meta.items()}
    if meta.get("medium") is not None:
        return _medium(meta["medium"]) == "air"
    comments = [str(comment) for comment in np.atleast_1d(meta.get("comments", []))]
    description = table[heading.text].info.description or ""
    medium = medium_stated_in([description]) or medium_stated_in(comments) or usual_medium
    if medium is None:
        _warn(
            "The line list does not say whether its wavelengths are in air or in vacuum, which "
            "differ by 83 km/s; vacuum was assumed. Name the column 'wave_air' or 'wave_vac', add "
            "the comment '# medium: air' to the file, or set the table's meta['medium']."
        )
    return medium == "air"


def _medium(stated: Any) -> str:
    medium = medium_stated_in([str(stated)])
    if medium is None:
        raise ValueError(f"A line list's medium must be 'air' or 'vacuum'; got {stated!r}.")
    return medium


def _name_heading(table: Table) -> str | None:
    """A column such as "id" holds names only if it is text."""
    for heading in headings_among(table.colnames, NAME_HEADINGS):
        if table[heading].dtype.kind in "USO" or "name" in heading.lower():
            return heading
    return None


def _names(table: Table, heading: str | None, listed: Floats) -> list[str]:
    """A row without a name gets its species and its wavelength as listed."""
    given = _cells(table[heading]) if heading else [""] * len(table)
    return [
        name or f"{species} {as_text(wavelength)}".strip()
        for name, species, wavelength in zip(given, _species(table), listed, strict=True)
    ]


def _species(table: Table) -> list[str]:
    """That of each row, from a column such as "Fe I" or 26.0, or from an element and its stage."""
    columns = {
        h.lower(): _cells(table[h]) for h in headings_among(table.colnames, SPECIES_HEADINGS)
    }
    elements, stages = columns.get("element") or columns.get("elem"), columns.get("ion")
    if elements and stages and all(stage in STAGES or stage.isdecimal() for stage in stages):
        return [f"{element} {stage}" for element, stage in zip(elements, stages, strict=True)]
    return [_decoded(cell) for cell in next(iter(columns.values()), [""] * len(table))]


def _decoded(species: str) -> str:
    try:
        return name_of_code(float(species)) or species
    except ValueError:
        return species


def _warn(text: str) -> None:
    warnings.warn(text, AstropyUserWarning, stacklevel=2)
