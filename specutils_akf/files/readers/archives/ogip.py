"""X-ray spectra in OGIP's PHA format (OGIP memo 92-007, "The OGIP Spectral File Format").

Type I has a channel in each row, and type II a spectrum. Any column may be a card where it is
constant. With POISSERR, or without STAT_ERR, the errors are Poisson's. QUALITY is zero where a
channel is good. The format has no axis but the channel; gratings and some missions add one.
"""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.io import fits

from ...options import NothingHereError, Options, option, warn_assumption
from ...raw import ANY_BIT, Column, RawSpectrum
from ..fits.source import Source, card, has_columns
from ..fits.table import cells
from ..tables import from_each, pick_columns
from .base import Archive

_UNITS = {"COUNTS": u.ct, "RATE": u.ct / u.s}


def _is_spectrum(hdu: Any) -> bool:
    """Tables of regions and times have none of these columns."""
    is_marked = "SPECTRUM" in (hdu.name, card(hdu.header, "HDUCLAS1"))
    return is_marked and any(has_columns(hdu, "CHANNEL", name) for name in _UNITS)


def _axis(hdus: fits.HDUList, hdu: Any) -> Column:
    """Chandra's bin edges, XMM's cards on CHANNEL, a table of energies, or else the channels."""
    channels = np.asarray(hdu.data["CHANNEL"], float)
    if has_columns(hdu, "BIN_LO", "BIN_HI") and np.any(hdu.data["BIN_HI"]):
        middle = (np.asarray(hdu.data["BIN_LO"], float) + hdu.data["BIN_HI"]) / 2
        return Column(middle, "BIN_LO", hdu.columns["BIN_LO"].unit)
    n = [name.upper() for name in hdu.columns.names].index("CHANNEL") + 1
    first, step, reference, unit = (
        hdu.header.get(f"{key}{n}") for key in ("TCRVL", "TCDLT", "TCRPX", "TCUNI")
    )
    if first is not None and step and unit:
        return Column(first + step * (channels - (reference or 0)), "CHANNEL", unit)
    for bounds in (h for h in hdus if has_columns(h, "CHANNEL", "E_MIN", "E_MAX")):
        if len(bounds.data) == channels.shape[-1]:
            middle = (np.asarray(bounds.data["E_MIN"], float) + bounds.data["E_MAX"]) / 2
            return Column(middle, "E_MIN", bounds.columns["E_MIN"].unit or "keV")
    warn_assumption(
        "The file gives no wavelengths or energies, which are in its response, so the axis is the "
        f"channel number. If a column has them, give {option('axis_column')}"
    )
    return Column(channels, "CHANNEL", u.pix)


def _read(hdus: fits.HDUList, hdu: Any, options: Options) -> list[RawSpectrum]:
    names, stated = hdu.columns.names, hdu.columns.units
    is_poisson = card(hdu.header, "POISSERR") == "TRUE" or not has_columns(hdu, "STAT_ERR")
    declared = {
        "axis": None,
        "flux": next(name for name in _UNITS if has_columns(hdu, name)),
        "error": None if is_poisson else "STAT_ERR",
        "mask": "QUALITY" if has_columns(hdu, "QUALITY") else None,
    }
    picked = pick_columns(names, stated, options, declared, needed=["flux"])
    columns = {role: Column(cells(hdu, i), names[i], stated[i]) for role, i in picked.items()}
    guessed = columns.pop("axis", None)  # unless it was named, that is the bins' lower edges
    flux, axis = columns["flux"], (options.axis_column and guessed) or _axis(hdus, hdu)
    kind, shape = flux.name.upper(), flux.values.shape
    flux.values, flux.unit = flux.values.astype(float), flux.unit or _UNITS.get(kind)
    exposure = hdu.data["EXPOSURE"] if has_columns(hdu, "EXPOSURE") else hdu.header.get("EXPOSURE")
    if "error" not in columns and is_poisson and (kind == "COUNTS" or np.all(exposure)):
        per_count = (
            1 / np.reshape(exposure, (-1,) + (1,) * (len(shape) - 1)) if kind == "RATE" else 1
        )
        columns["error"] = Column(np.sqrt(flux.values.clip(0) * per_count), "POISSERR")
    if "mask" not in columns:
        columns["mask"] = Column(np.array(int(hdu.header.get("QUALITY") or 0)), "QUALITY")
    for column in (axis, *columns.values()):  # one value may stand for a whole spectrum
        is_each_row = column is not axis and column.values.ndim == 1 < len(shape)
        values = column.values[:, None] if is_each_row else column.values
        column.values = np.array(np.broadcast_to(values, shape))
    meta = {"header": Source(hdus, options).header(hdu), "extension": hdu.name}
    whole = RawSpectrum(axis, flux, columns.get("error"), columns["mask"], meta=meta)
    spectra = whole.rows()
    for row, one in enumerate(spectra if len(shape) > 1 else ()):
        labels = (name for name in ("SPEC_NUM", "TG_M", "TG_PART") if has_columns(hdu, name))
        one.meta |= {name.lower(): int(hdu.data[name][row]) for name in labels}
    return spectra


def _find(source: Source) -> list[RawSpectrum]:
    tables = [
        hdu for hdu in source.chosen(list(source.hdus)) if _is_spectrum(hdu) and len(hdu.data)
    ]
    if not tables:
        raise NothingHereError("it has no table of channels with COUNTS or RATE there.")
    return from_each(tables, lambda hdu, options: _read(source.hdus, hdu, options), source.options)


ARCHIVE = Archive(
    "OGIP PHA",
    lambda hdus: any(map(_is_spectrum, hdus)),
    _find,
    error_type="sigma",
    bad_bits=ANY_BIT,
)
