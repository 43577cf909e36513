"""Pick the axis, flux, error and mask out of any table's columns."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...recording import recorded
from .. import names as naming
from ..assembly import units
from ..assembly.ordering import SHORTEST_ORDER, has_wavelength, is_ordered, overlap
from ..options import NoSuchColumnError, NotASpectrumError, Options, option, warn_assumption
from ..raw import ROLES, Column, RawSpectrum, card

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

    With ``by_position``, columns that say nothing are axis, flux and, of three, error.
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
    elif by_position and not any(names) and not {"axis", "flux"} <= set(picked):
        picked |= dict(zip([r for r in ROLES[:2] if r not in picked], free_places(), strict=False))
        warn_assumption(
            "Of the unnamed columns, the first were taken as axis and flux", "flux_column"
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


def linear_axis(axis: Column, options: Options) -> Column:
    """Undo a logarithm that the caller, the axis's name or its header declares."""
    words, scale = set(naming.words(axis.name)), options.axis_scale
    is_small = np.nanmax(axis.values, initial=0) < (14 if scale == "ln" else 6)
    is_flagged = is_small and any(map(flags_logarithm, axis.cards))
    if scale is None and (is_flagged or words & {"log", "loglam", "logwave", "loglambda"}):
        scale = "log10"
    if scale in ("log10", "ln"):
        if not is_small:
            raise ValueError(
                f"its axis {axis.name!r} is too large for {scale} of a wavelength; give or correct "
                f"{option('axis_scale')}."
            )
        axis.values = (10 if scale == "log10" else np.e) ** axis.values.astype(float)
        axis.unit = axis.unit if units.is_spectral(units.parse(axis.unit)) else "Angstrom"
    elif words & _NO_WAVELENGTH and not axis.unit and options.axis_unit is None:
        raise ValueError(
            f"'{axis.name}' states no unit, and is no wavelength; give {option('axis_unit')}."
        )
    return axis


def flags_logarithm(header: Any) -> bool:
    """Whether a header says that its axis holds log10, as Marz's and redrock's do."""
    return any(card(header, key) in ("1", "TRUE") for key in ("LOGSCALE", "LOGLAM"))


def column_sets(names: Sequence[str], options: Options, declared: Declared) -> list[Declared]:
    """``declared``, or else each set of columns that holds an order of its own."""
    is_named = (options.axis_column, options.flux_column) != (None, None) or "flux" in declared
    return [*([] if is_named else naming.groups(names))] or [declared]


def from_columns(
    names: Sequence[str],
    column: Callable[[int], Column],
    picked: Mapping[str, int],
    options: Options,
    meta: Mapping[str, Any],
) -> list[RawSpectrum]:
    """One spectrum, or one for each numbered order, or for each row that holds arrays."""
    columns = {role: column(i) for role, i in picked.items()}
    axis, flux = linear_axis(columns["axis"], options), columns["flux"]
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
            if orders := _by_number(rows[0], column(i).values):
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
    """A table column as a plain array, with NaN in empty cells; arrays of one become numbers."""
    if column.dtype == object and len({np.shape(cell) for cell in column}) == 1:
        column = np.stack(list(column))
    if column.dtype.kind not in "fiub":
        raise NotASpectrumError(f"column '{name}' does not hold numbers, or arrays of one length.")
    filled = np.ma.filled(column.astype(float), np.nan) if np.ma.is_masked(column) else column
    return np.array(filled).reshape(-1 if column.size == len(column) else column.shape)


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


def from_table(table: Any, options: Options) -> list[RawSpectrum]:
    """The spectra in an astropy Table."""
    names, columns = table.colnames, list(table.itercols())
    stated = [getattr(column, "unit", None) for column in columns]
    ucds = [(column.info.meta or {}).get("ucd") for column in columns]

    def column(i: int) -> Column:
        return Column(numbers(columns[i], names[i]), names[i], stated[i], str(ucds[i]).upper())

    spectra = []
    for declared in column_sets(names, options, by_ucd(names, ucds)):
        picked = pick_columns(names, stated, options, declared, by_position=True)
        spectra += from_columns(names, column, picked, options, {"header": table.meta})
    return spectra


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
