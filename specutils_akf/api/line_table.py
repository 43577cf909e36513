"""The table of lines of one call, with a column for each thing that was measured."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters.energy import ENERGY_FLUX, energy_per_flux
from ..adapters.line_columns import LineColumns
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
    container: Any, sources: Sequence[Source], columns: LineColumns, named: LineList | None
) -> QTable:
    """The table is in the units of the first source. It uses up the ``columns``."""
    first, labels, column = sources[0], columns.labels(), columns.pop
    owners = labels[:, 0]
    axis_factors, flux_factors = conversions(sources)
    along = axis_factors[owners] * first.axis.unit
    integrated = flux_factors[owners] * (first.unit * first.axis.unit)
    centre, flux, flux_error = column("centre"), column("flux"), column("flux_error")
    energy = _energy_factors(sources, owners, centre) * ENERGY_FLUX
    name_index = column("name_index")

    table = QTable(place_columns(container, sources, labels), copy=False)
    if named is not None:
        table["name"] = np.array(named.names)[name_index]
    table["line_center"] = centre * along
    table["line_type"] = np.select([flux < 0, flux >= 0], ["absorption", "emission"], "unobserved")
    table["line_center_index"] = column("pixel")
    table["center_error"] = column("centre_error") * along
    table["flux"] = flux * integrated
    table["flux_error"] = flux_error * integrated
    table["fwhm"] = column("fwhm") * along
    table["fwhm_error"] = column("fwhm_error") * along
    table["equivalent_width"] = column("equivalent_width") * along
    table["equivalent_width_error"] = column("equivalent_width_error") * along
    table["significance"] = column("significance")
    table["blend"] = column("blend")
    table["crowded"] = column("crowded")
    if named is not None:
        is_possible = (flux > 0) | column("may_absorb")
        table["detected"] = (table["significance"] >= SIGMAS) & is_possible
        table["upper_limit"] = np.abs(table["flux"]) + SIGMAS * table["flux_error"]
    table["reduced_chi2"] = column("reduced_chi2")
    table["energy_flux"] = flux * energy
    table["energy_flux_error"] = flux_error * energy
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
        _add_listed(table, named.columns, name_index)
    _add_reference(table, [source.meta for source in sources], owners)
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


def _energy_factors(sources: Sequence[Source], owners: np.ndarray, centres: Floats) -> Floats:
    factors = np.full(centres.size, np.nan)
    for owner in np.unique(owners).tolist():
        source = sources[owner]
        order = np.argsort(source.axis.value)
        per_pixel = energy_per_flux(source.axis, source.unit)
        own = owners == owner
        factors[own] = np.interp(centres[own], source.axis.value[order], per_pixel[order])
    return factors


def _add_reference(table: QTable, metas: list[Mapping[str, Any]], owners: np.ndarray) -> None:
    """The medium and the frame that all members share. If their media differ, each row's."""
    table.meta |= shared_reference(metas)
    if "medium" not in table.meta and any("medium" in meta for meta in metas):
        table["medium"] = np.array([meta.get("medium", "unknown") for meta in metas], str)[owners]
