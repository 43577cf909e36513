"""Pick the axis, flux, error and mask out of any table's columns."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...recording import recorded
from ..assembly import units
from ..assembly.ordering import SHORTEST_ORDER, has_wavelength, is_ordered, overlap
from ..options import NoSuchColumnError, NotASpectrumError, Options, option, warn_assumption
from ..raw import ROLES, Column, RawSpectrum
from . import names as naming

# The place of each role, by name or number, where a file or an archive declares it.
Declared = Mapping[str, int | str | None]
_NO_WAVELENGTH = {"freq", "frequency", "energy", "velocity", "wavenumber"}
# Names of a column that numbers the orders or segments.
_ORDER = {"order", "sporder", "ord", "segment", "seg", "line", "chip", "arm", "aperture", "channel"}
# Gaia's spectra state no unit, but are known by these columns and are in nanometres.
_GAIA = {"source_id", "solution_id", "wavelength"}


def pick_columns(
    names: Sequence[str],
    stated: Sequence[Any],
    options: Options,
    declared: Declared | None = None,
    *,
    by_position: bool = False,
    needed: Sequence[str] = ROLES[:2],
) -> dict[str, int]:
    """Positions by role: as the caller says, as the file declares, by name, or by unit.

    With ``by_position``, two or three columns that say nothing are axis, flux and error.
    """
    picked: dict[str, int] = {}
    declared = places_of(declared or {}, names)
    for role in ROLES:
        given = options.column(role)
        if given is not None:
            place = naming.locate(names, given, role)
        elif role in declared and (
            role != "error"
            or options.flux_column is None
            or declared.get("flux") == picked.get("flux")
        ):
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
            places = [i for i in places if not naming.is_model_or_sky(names[i])]
            if role not in picked and places:
                picked[role] = places[0]
                if names[places[0]]:
                    warn_assumption(
                        f"Column '{names[places[0]]}' was taken as the {role}", f"{role}_column"
                    )
        if (
            "error" not in picked
            and any(names[i] for i in free_places())
            and options.error_column is None
        ):
            warn_assumption(
                f"Column '{names[free_places()[0]]}' was taken to be no error, and ignored",
                "error_column",
            )
    for role in needed:
        if role not in picked:
            listed = ", ".join(name or str(i) for i, name in enumerate(names[:12]))
            raise NotASpectrumError(
                f"none of its {len(names)} columns ({listed}) is known to be the {role} of a "
                "spectrum; "
                f"give {option('axis_column')}, {option('flux_column')} and "
                f"{option('error_column')}."
            )
    return picked


def places_of(declared: Declared, names: Sequence[str]) -> dict[str, int | None]:
    """``declared`` as positions among ``names``, less the names that are not there."""
    lowered = [name.lower() for name in names]
    return {
        role: lowered.index(place.lower()) if isinstance(place, str) else place
        for role, place in declared.items()
        if not isinstance(place, str) or place.lower() in lowered
    }


def named_axis(axis: Column, options: Options) -> dict[str, str]:
    """Undo a logarithm that the name of ``axis`` states; return what it says of the medium."""
    words = set(naming.words(axis.name))
    if words & {"log", "loglam", "logwave", "loglambda"}:
        if np.nanmax(axis.values) > 6:
            raise ValueError(
                f"'{axis.name}' is too large for log10 of Angstroms; save wavelengths instead."
            )
        unit = units.parse(axis.unit)
        axis.values = 10 ** axis.values.astype(float)
        axis.unit = unit if units.is_spectral(unit) else "Angstrom"
    elif words & _NO_WAVELENGTH and not axis.unit and options.axis_unit is None:
        raise ValueError(
            f"'{axis.name}' states no unit, and is no wavelength; give {option('axis_unit')}."
        )
    for medium, marks in (("air", ("air", "awav")), ("vacuum", ("vac", "vacuum"))):
        if any(word.startswith(marks) or word.endswith(marks) for word in words):
            return {"medium": medium}
    return {}


def from_columns(
    names: Sequence[str],
    stated: Sequence[Any],
    values: Callable[[int], np.ndarray],
    picked: Mapping[str, int],
    options: Options,
    meta: Mapping[str, Any],
) -> list[RawSpectrum]:
    """One spectrum, or one for each numbered order, or for each row that holds arrays."""
    columns = {role: Column(values(i), names[i], stated[i]) for role, i in picked.items()}
    axis, flux = columns["axis"], columns["flux"]
    meta = {**named_axis(axis, options), **meta}
    if not axis.unit and options.axis_unit is None and set(names) >= _GAIA:
        warn_assumption(
            "The spectral axis states no unit; assumed nm, as in Gaia's files", "axis_unit"
        )
        axis.unit = "nm"
    if flux.values.shape[: axis.values.ndim] != axis.values.shape:
        raise NotASpectrumError(f"'{axis.name}' and '{flux.name}' have different lengths.")
    for role in ROLES[2:]:
        if role in columns and columns[role].values.shape != flux.values.shape:
            problem = f"'{columns.pop(role).name}' has another length than the flux"
            if options.column(role) is not None:
                raise ValueError(f"{problem}; give another {option(role + '_column')}.")
            warn_assumption(f"{problem}, and was ignored")
    kind = naming.error_type(columns["error"].name) if "error" in columns else None
    whole = RawSpectrum(
        axis, flux, columns.get("error"), columns.get("mask"), kind, meta=dict(meta)
    )
    # In a stack, the table's rows run along the spectrum; that axis goes last.
    rows = [whole.part(i).changed(np.transpose) for i in np.ndindex(axis.values.shape[:-1])]
    if axis.values.ndim > 1:
        return [row for row in rows if has_wavelength(row.axis.values).sum() > 1] or rows
    numbering = [i for i, name in enumerate(names) if _ORDER & set(naming.words(name))]
    for i in () if is_ordered(axis.values) else set(numbering) - set(picked.values()):
        with suppress(ValueError):  # it holds text
            if orders := _by_number(rows[0], values(i)):
                return orders
    return rows


def _by_number(found: RawSpectrum, numbers: np.ndarray) -> list[RawSpectrum]:
    """The orders that a column numbers, if they overlap."""
    groups = [numbers == number for number in np.unique(numbers)] if numbers.ndim == 1 else []
    if not groups or min(map(np.sum, groups)) < SHORTEST_ORDER:
        return []
    orders = [found.pixels(group) for group in groups]
    return orders if overlap([order.axis.values for order in orders]) else []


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


def by_ucd(names: Sequence[str], ucds: Sequence[Any]) -> dict[str, int]:
    """The roles that no name states, where one column has the IVOA content descriptor for it."""
    starts = {
        "axis": ("em.wl", "em.freq", "em.energy", "em.wavenumber", "spect.dopplerveloc"),
        "flux": ("phot.flux", "phot.count"),
        "error": ("stat.error;phot.", "stat.stdev;phot."),
    }
    declared = {}
    for role in set(starts) - set(map(naming.role, names)):
        places = [i for i, ucd in enumerate(ucds) if str(ucd).lower().startswith(starts[role])]
        places = [i for i in places if not naming.is_model_or_sky(f"{names[i]} {ucds[i]}")]
        if len(places) == 1:
            declared[role] = places[0]
    return declared


def medium_of(ucd: Any) -> dict[str, str]:
    """What the content descriptor of an axis says of the medium, as ESO's files use it."""
    return {"medium": "air"} if "obs.atmos" in str(ucd).lower() else {}


def from_table(table: Any, options: Options) -> list[RawSpectrum]:
    """The spectra in an astropy Table."""
    names, columns = table.colnames, list(table.itercols())
    stated = [getattr(column, "unit", None) for column in columns]
    ucds = [(column.info.meta or {}).get("ucd") for column in columns]
    picked = pick_columns(names, stated, options, by_ucd(names, ucds), by_position=True)
    meta = {"header": table.meta, **medium_of(ucds[picked["axis"]])}
    return from_columns(
        names, stated, lambda i: numbers(columns[i], names[i]), picked, options, meta
    )


def from_each(
    parts: Sequence[Any], read: Callable[[Any, Options], list[RawSpectrum]], options: Options
) -> list[RawSpectrum]:
    """The spectra in each of some tables or images, passing over those that hold none."""
    spectra, reasons, lacking = [], [], []
    for part in parts:
        try:
            spectra += read(part, options)
        except NotASpectrumError as reason:
            reasons.append(reason)
        except NoSuchColumnError as reason:
            lacking.append((part, reason))
    if not spectra:
        raise [*(lack for _, lack in lacking), *reasons][0]
    for part, lack in lacking:
        with suppress(ValueError):  # it held no spectrum anyway
            with recorded():
                read(part, Options(max_bytes=options.max_bytes))
            warn_assumption(f"Passed over '{part.name}', where {str(lack).rstrip('.')}")
    return spectra
