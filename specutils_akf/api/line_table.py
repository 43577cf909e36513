"""The table of lines of one call, with a column for each thing that was measured."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters.energy import ENERGY_FLUX, energy_per_flux
from ..adapters.line_list import LineList
from ..adapters.runner import Source
from ..adapters.wavelengths import shared_reference
from ..methods.lines.records import Line
from ..numerics.arrays import Floats
from .places import place_columns

# A named line is detected from this many sigma on, and its upper limit is as far above the size
# of its flux.
SIGMAS = 3.0


class Row(NamedTuple):
    """A ``line``, the source that it is from, and the ``number`` of its spectrum in that."""

    owner: int
    number: int
    line: Line


def line_table(
    container: Any, sources: Sequence[Source], rows: Sequence[Row], named: LineList | None
) -> QTable:
    """The table is in the units of the first source."""
    first, owners = sources[0], np.array([row.owner for row in rows], int)
    axis_factors, flux_factors = conversions(sources)
    along = axis_factors[owners] * first.axis.unit
    integrated = flux_factors[owners] * (first.unit * first.axis.unit)
    energy = _energy_factors(sources, rows) * ENERGY_FLUX

    def column(name: str, kind: type = float) -> np.ndarray:
        return np.array([getattr(row.line, name) for row in rows], kind)

    flux = column("flux")
    table = QTable(place_columns(container, sources, [(row.owner, row.number) for row in rows]))
    if named is not None:
        table["name"] = np.array(named.names)[column("name_index", int)]
    table["line_center"] = column("centre") * along
    table["line_type"] = np.select([flux < 0, flux >= 0], ["absorption", "emission"], "unobserved")
    table["line_center_index"] = column("pixel", int)
    table["center_error"] = column("centre_error") * along
    table["flux"] = flux * integrated
    table["flux_error"] = column("flux_error") * integrated
    table["fwhm"] = column("fwhm") * along
    table["fwhm_error"] = column("fwhm_error") * along
    table["equivalent_width"] = column("equivalent_width") * along
    table["equivalent_width_error"] = column("equivalent_width_error") * along
    table["significance"] = column("significance")
    table["blend"] = column("blend", int)
    table["crowded"] = column("crowded", bool)
    if named is not None:
        is_possible = (flux > 0) | column("may_absorb", bool)
        table["detected"] = (table["significance"] >= SIGMAS) & is_possible
        table["upper_limit"] = np.abs(table["flux"]) + SIGMAS * table["flux_error"]
    table["reduced_chi2"] = column("reduced_chi2")
    table["energy_flux"] = flux * energy
    table["energy_flux_error"] = column("flux_error") * energy
    if named is not None:
        speed = u.km / u.s
        units = {"velocity": speed, "dispersion": speed, "rest_equivalent_width": u.AA}
        units |= {"broad_flux": integrated, "broad_fwhm": along, "blend_flux": integrated}
        for name, unit in units.items():
            table[name] = column(name) * unit
            table[f"{name}_error"] = column(f"{name}_error") * unit
    for name in table.colnames:
        if table[name].dtype.kind == "f":
            table[name].info.format = ".8g" if name == "line_center" else ".4g"
    if named is not None:
        _add_listed(table, named.columns, column("name_index", int))
    _add_reference(table, [source.meta for source in sources], owners.tolist())
    return table


def _add_listed(table: QTable, listed: QTable, rows: np.ndarray) -> None:
    """The other columns of the user's list. One with a name of ours gets a prefix."""
    for name in listed.colnames:
        is_taken = name in table.colnames or name in ("medium", "file", "member", "spectrum")
        table[f"listed_{name}" if is_taken else name] = listed[name][rows]


def conversions(sources: Sequence[Source]) -> tuple[Floats, Floats]:
    """What turns each source's axis, and its lines' fluxes, into the units of the first."""
    first = sources[0]
    along, density = np.ones((2, len(sources)))
    for k, source in enumerate(sources):
        if (source.axis.unit, source.unit) == (first.axis.unit, first.unit):
            continue
        try:
            along[k], density[k] = source.axis.unit.to(first.axis.unit), source.unit.to(first.unit)
        except u.UnitsError:
            raise ValueError(
                f"One table cannot hold spectra in {first.unit} against {first.axis.unit}, and in "
                f"{source.unit} against {source.axis.unit}. Convert them, or pass them one by one."
            ) from None
    return along, along * density


def _energy_factors(sources: Sequence[Source], rows: Sequence[Row]) -> Floats:
    factors = np.full(len(rows), np.nan)
    owners = np.array([row.owner for row in rows], int)
    centres = np.array([row.line.centre for row in rows], float)
    for owner in np.unique(owners).tolist():
        source = sources[owner]
        order = np.argsort(source.axis.value)
        per_pixel = energy_per_flux(source.axis, source.unit)
        own = owners == owner
        factors[own] = np.interp(centres[own], source.axis.value[order], per_pixel[order])
    return factors


def _add_reference(table: QTable, metas: list[Mapping[str, Any]], owners: list[int]) -> None:
    """The medium and the frame that all members share. If their media differ, each row's."""
    table.meta |= shared_reference(metas)
    if "medium" not in table.meta and any("medium" in meta for meta in metas):
        table["medium"] = np.array([metas[owner].get("medium", "unknown") for owner in owners], str)
