"""Pick the axis, flux, error and mask out of any table's columns."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from specutils import Spectrum

from . import names as naming
from . import units
from .assemble import Column, Found, assemble
from .options import NotASpectrumError, Options, assume, option

ROLES = ("axis", "flux", "error", "mask")
# Gaia's spectra state no unit, but are known by these columns and are in nanometres.
_GAIA = {"source_id", "solution_id", "wavelength"}


def pick_columns(
    names: Sequence[str],
    stated: Sequence[Any],
    options: Options,
    declared: Mapping[str, int] | None = None,
    *,
    by_position: bool = False,
) -> dict[str, int]:
    """Positions by role: as the caller says, as the file declares, by name, or by unit.

    With ``by_position``, two or three columns that say nothing are axis, flux and error.
    """
    picked: dict[str, int] = {}
    for role in ROLES:
        given = getattr(options, f"{role}_column")
        if given is not None:
            place = naming.locate(names, given, role)
        elif declared and role in declared and (role != "error" or options.flux_column is None):
            place = declared[role]
        else:
            free = ["" if i in picked.values() else name for i, name in enumerate(names)]
            flux = names[picked["flux"]] if role == "error" and "flux" in picked else ""
            place = naming.choose(free, role, flux)
        if place is not None:
            picked[role] = place

    def free_places() -> list[int]:
        return [i for i in range(len(names)) if i not in picked.values()]

    spectral = [i for i in free_places() if units.is_spectral(units.parse(stated[i]))]
    if "axis" not in picked and len(spectral) == 1:
        picked["axis"] = spectral[0]
    if len(names) in (2, 3) and (by_position or "axis" in picked):
        for role in ROLES[:3]:
            # Only in a table without names is a column an error by its position alone: in
            # others it may be the sky, or a row number.
            may_be = role != "error" or not (any(names) or options.error_column == "none")
            places = free_places() if may_be else []
            if role not in picked and places:
                picked[role] = places[0]
                if names[places[0]]:
                    assume(f"Column '{names[places[0]]}' was taken as the {role}", f"{role}_column")
        if (
            "error" not in picked
            and any(names[i] for i in free_places())
            and options.error_column is None
        ):
            assume(
                f"Column '{names[free_places()[0]]}' was taken to be no error, and ignored",
                "error_column",
            )
    for role in ROLES[:2]:
        if role not in picked:
            listed = ", ".join(name or str(i) for i, name in enumerate(names[:12]))
            raise NotASpectrumError(
                f"none of its {len(names)} columns ({listed}) is known to be the {role} of a "
                "spectrum; "
                f"give {option('axis_column')}, {option('flux_column')} and "
                f"{option('error_column')}."
            )
    return picked


def from_columns(
    names: Sequence[str],
    stated: Sequence[Any],
    values: Callable[[int], np.ndarray],
    picked: Mapping[str, int],
    options: Options,
    meta: Mapping[str, Any],
) -> list[Spectrum]:
    """One spectrum, or one for each row where the cells of the axis are arrays."""
    columns = {role: Column(values(i), names[i], stated[i]) for role, i in picked.items()}
    axis, flux = columns["axis"], columns["flux"]
    if {"log", "loglam", "logwave", "loglambda"} & set(naming.words(axis.name)):
        if np.nanmax(axis.values) > 6:
            raise ValueError(
                f"'{axis.name}' is too large for log10 of Angstroms; save wavelengths instead."
            )
        axis.values, axis.unit = 10 ** axis.values.astype(float), axis.unit or "Angstrom"
    elif not axis.unit and options.axis_unit is None and set(names) >= _GAIA:
        assume("The spectral axis states no unit; assumed nm, as in Gaia's files", "axis_unit")
        axis.unit = "nm"
    elif (
        not axis.unit
        and options.axis_unit is None
        and {"freq", "frequency", "energy", "velocity", "wavenumber"} & set(naming.words(axis.name))
    ):
        raise ValueError(
            f"'{axis.name}' states no unit, and is no wavelength; give {option('axis_unit')}."
        )
    if flux.values.shape[: axis.values.ndim] != axis.values.shape:
        raise NotASpectrumError(f"'{axis.name}' and '{flux.name}' have different lengths.")
    for role in ROLES[2:]:
        if role in columns and columns[role].values.shape != flux.values.shape:
            assume(f"'{columns.pop(role).name}' has another length than the flux, and was ignored")
    kind = naming.error_type(columns["error"].name) if "error" in columns else None

    def row(index: tuple[int, ...]) -> Found:
        # In a stack, the table's rows run along the spectrum; that axis goes last.
        part = {r: Column(c.values[index].T, c.name, c.unit) for r, c in columns.items()}
        return Found(
            part["axis"], part["flux"], part.get("error"), kind, part.get("mask"), meta=dict(meta)
        )

    return [assemble(row(index), options) for index in np.ndindex(axis.values.shape[:-1])]


def numbers(column: Any, name: str) -> np.ndarray:
    """A table column as a plain array, with NaN in its empty cells."""
    if column.dtype == object and len({np.shape(cell) for cell in column}) == 1:
        column = np.stack(list(column))
    if column.dtype.kind not in "fiub":
        raise NotASpectrumError(f"column '{name}' does not hold numbers, or arrays of one length.")
    return (
        np.asarray(np.ma.filled(column.astype(float), np.nan))
        if np.ma.is_masked(column)
        else np.array(column)
    )


def from_table(table: Any, options: Options) -> list[Spectrum]:
    """The spectra in an astropy Table."""
    names, stated = table.colnames, [column.unit for column in table.itercols()]
    picked = pick_columns(names, stated, options, by_position=True)
    return from_columns(
        names,
        stated,
        lambda i: numbers(table.columns[i], names[i]),
        picked,
        options,
        {"header": table.meta},
    )
