"""One spectrum of a `Decomposition`, as plain arrays and records in the units that are shown."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from astropy.table import QTable
from specutils import Spectrum

from ..adapters import cubes
from ..adapters.kinds import members, spectral_index, spectrum_at
from ..api.decomposition import Decomposition
from ..api.measuring import estimate_uncertainty
from ..methods.default.method import noise_settings
from ..numerics.arrays import Bools, Floats
from ..recording import recorded
from .display import Display
from .traces import Trace, brightest, position, title_of, traces

Rows: TypeAlias = int | str | slice | Sequence[int] | Sequence[str] | np.ndarray


class FittedLine(NamedTuple):
    """A ``row`` of the table. ``member`` is its arm or order, and ``name`` may be empty."""

    row: int
    member: int
    name: str
    centre: float
    fwhm: float
    significance: float
    reduced_chi2: float
    blend: int
    detected: bool
    crowded: bool


class Arm(NamedTuple):
    """One member of a list, or the only spectrum.

    ``data`` always has a sigma, and its curves are the "continuum" and the "model". ``factor``
    turns the member's own fluxes into those that are shown.
    """

    data: Trace
    factor: float
    has_stated_errors: bool


class FittedSpectrum(NamedTuple):
    """``arms`` are by member. ``lines`` are all that were observed in them.

    The rows that the caller asked for are either ``chosen`` lines, or names that are
    ``unobserved``, or else among the number that lie ``elsewhere`` in a stack.
    """

    arms: dict[int, Arm]
    lines: list[FittedLine]
    chosen: list[FittedLine]
    unobserved: list[str]
    elsewhere: int
    display: Display
    title: str


def fitted_spectrum(found: Decomposition, index: Any, rows: Rows | None) -> FittedSpectrum:
    """For the arguments of `plot_lines`."""
    table, spectra = found.lines, _members(found.spectrum)
    is_wanted = _wanted_rows(table, rows)
    where = _default_place(spectra, table, is_wanted if rows is not None else None)
    if index is not None:
        where = checked_place(spectra, position(spectra[0], index))
    display = Display.of(*spectra)

    arms, is_here = {}, np.zeros(len(table), bool)
    parts = zip(spectra, _members(found.continuum), _members(found.model), strict=True)
    settings = noise_settings(_denoising_record(found.denoised))
    for member, (spectrum, continuum, model) in enumerate(parts):
        place = where if spectrum.flux.ndim > 1 else ()
        if _holds(spectrum, place):
            picked = (spectrum_at(one, place) for one in (spectrum, continuum, model))
            arms[member] = _arm(*picked, display=display, noise_options=settings)
            is_here |= _rows_of(table, member, place, _stack_shape(spectrum))

    is_observed = np.isfinite(table["line_center"].value)
    lines = [_line(table, int(row), display) for row in np.flatnonzero(is_here & is_observed)]
    chosen = [line for line in lines if is_wanted[line.row]]
    # A name that one arm lacks may have been observed in another.
    observed_names = {line.name for line in lines}
    names = [_name(table, int(row)) for row in np.flatnonzero(is_here & is_wanted)]
    return FittedSpectrum(
        arms=arms,
        lines=lines,
        chosen=chosen,
        unobserved=[name for name in dict.fromkeys(names) if name not in observed_names],
        elsewhere=int(np.sum(is_wanted & is_observed & ~is_here)),
        display=display,
        title=title_of(spectra[0], where),
    )


def components_of(found: Decomposition, line: FittedLine, arm: Arm) -> Floats:
    """A row for each of a line's profiles, along the pixels of its arm."""
    return np.asarray(found.components(line.row).value * arm.factor)


def _members(container: Any) -> list[Spectrum]:
    return members(cubes.as_spectrum(container) if cubes.is_spectral_cube(container) else container)


def _denoising_record(denoised: Any) -> dict[str, Any]:
    first = denoised if cubes.is_spectral_cube(denoised) else members(denoised)[0]
    return dict(first.meta.get("akf", {}))


def _wanted_rows(table: QTable, rows: Rows | None) -> Bools:
    """Whether each row of the table was asked for."""
    if rows is None:
        return np.ones(len(table), bool)
    is_wanted = np.zeros(len(table), bool)
    if isinstance(rows, slice):
        is_wanted[rows] = True
        return is_wanted
    given = np.atleast_1d(np.asarray(rows))
    if given.dtype.kind == "U":
        names = np.array([_name(table, row) for row in range(len(table))], str)
        if unknown := sorted(set(given.tolist()) - set(names.tolist())):
            raise ValueError(f"No line is named {unknown[0]!r}; the names are those given as at=.")
        return np.isin(names, given)
    try:
        is_wanted[given if given.size else []] = True
    except IndexError:
        raise ValueError(
            f"rows must be names, indices or a boolean mask for the table's {len(table)} lines; "
            f"got {rows!r:.80}."
        ) from None
    return is_wanted


def _stack_shape(spectrum: Spectrum) -> tuple[int, ...]:
    index, shape = spectral_index(spectrum), tuple(spectrum.flux.shape)
    return shape[:index] + shape[index + 1 :]


def _holds(spectrum: Spectrum, place: tuple[int, ...]) -> bool:
    shape = _stack_shape(spectrum)
    return len(place) == len(shape) and all(
        isinstance(i, int) and -n <= i < n for i, n in zip(place, shape, strict=True)
    )


def checked_place(spectra: list[Spectrum], place: tuple[int, ...]) -> tuple[int, ...]:
    """The ``place``, if it picks one spectrum from any of these stacks."""
    if not any(_holds(one, place) for one in spectra):
        raise ValueError(
            f"index={place} (--spaxel) picks no one spectrum from a stack of shape "
            f"{_stack_shape(spectra[0])}."
        )
    return place


def _default_place(
    spectra: list[Spectrum], table: QTable, is_wanted: Bools | None
) -> tuple[int, ...]:
    """The brightest spectrum or, if that has none of the wanted rows, that of the first of them."""
    member = next((k for k, one in enumerate(spectra) if one.flux.ndim > 1), None)
    if member is None:
        return ()
    place = brightest(spectra[member])
    if is_wanted is None or not is_wanted.any():
        return place
    if is_wanted[_rows_of(table, member, place, _stack_shape(spectra[member]))].any():
        return place
    return tuple(np.atleast_1d(table["spectrum"][np.argmax(is_wanted)]).tolist())


def _rows_of(table: QTable, member: int, place: tuple[int, ...], shape: tuple[int, ...]) -> Bools:
    """Whether each row is from the spectrum at this ``place`` in a member of this ``shape``."""
    is_own = np.ones(len(table), bool)
    if "member" in table.colnames:
        is_own &= table["member"] == member
    if place and len(table):
        places = np.reshape(table["spectrum"], (len(table), -1))[:, -len(place) :]
        is_own &= np.all(places == np.mod(place, shape), axis=1)
    return is_own


def _arm(
    spectrum: Spectrum,
    continuum: Spectrum,
    model: Spectrum,
    *,
    display: Display,
    noise_options: dict[str, Any],
) -> Arm:
    data, level, total = (traces(one, (), display)[0] for one in (spectrum, continuum, model))
    has_stated_errors = data.sigma is not None and bool(np.any(data.sigma > 0))
    if not has_stated_errors:
        with recorded(alone=False):  # `decompose` has given the same warnings
            with_noise = estimate_uncertainty(spectrum, **noise_options)
        data = data._replace(sigma=traces(with_noise, (), display)[0].sigma)
    # The model also masks the pixels that the fit could not use, such as those without an error.
    curves = {"continuum": level.flux, "model": total.flux}
    return Arm(
        data=data._replace(bad=data.bad | total.bad, curves=curves),
        factor=spectrum.flux.unit.to(display.flux_unit) * 10.0**-display.power,
        has_stated_errors=has_stated_errors,
    )


def _name(table: QTable, row: int) -> str:
    return str(table["name"][row]) if "name" in table.colnames else ""


def _line(table: QTable, row: int, display: Display) -> FittedLine:
    entry = table[row]
    return FittedLine(
        row=row,
        member=int(entry["member"]) if "member" in table.colnames else 0,
        name=_name(table, row),
        centre=float(entry["line_center"].to_value(display.axis_unit)),
        fwhm=float(entry["fwhm"].to_value(display.axis_unit)),
        significance=float(entry["significance"]),
        reduced_chi2=float(entry["reduced_chi2"]),
        blend=int(entry["blend"]),
        detected=bool(entry["detected"]) if "detected" in table.colnames else True,
        crowded=bool(entry["crowded"]),
    )
