"""LAMOST spectra, of low and medium resolution."""

from dataclasses import replace

import numpy as np
from astropy.io import fits
from specutils import Spectrum

from .assemble import Column, Found, assemble
from .fits_axis import axis_from_header
from .fits_table import read_table
from .options import NotASpectrumError, Options


def is_lamost(hdus: fits.HDUList) -> bool:
    """Whether this is a file of LAMOST's pipeline, in either of its layouts."""
    if str(hdus[0].header.get("TELESCOP", "")).strip().upper() != "LAMOST":
        return False
    if hdus[0].shape:
        return len(hdus[0].shape) == 2 and hdus[0].shape[0] == 5
    return (
        len(hdus) > 1
        and not hdus[1].is_image
        and "IVAR" in hdus[1].columns.names
        and not any(hdus[1].columns.units)
    )


def read_lamost(hdus: fits.HDUList, options: Options) -> list[Spectrum]:
    """The coadded spectrum of each arm; single exposures only if there is none, or by name."""
    header, rows = hdus[0].header, hdus[0].data
    if not is_lamost(hdus):
        raise NotASpectrumError("it is not laid out as LAMOST's spectra are.")
    if rows is not None:
        # The third row is the wavelength, except in the first releases.
        stored = np.all(np.diff(rows[2]) > 0)
        axis = rows[2] if stored else axis_from_header(header, 1, rows.shape[1]).values
        found = Found(
            Column(axis, unit="Angstrom"), Column(rows[0]), Column(rows[1], "IVAR"), "ivar",
            Column(rows[3], "ANDMASK"), meta={"header": header},
        )  # fmt: skip
        return [assemble(found, options)]
    tables = [hdu for hdu in hdus[1:] if hdu.name.startswith("COADD")] or hdus[1:]
    tables = tables if options.hdu is None else [hdus[options.hdu]]
    options = replace(options, axis_unit=options.axis_unit or "Angstrom")
    return [spectrum for hdu in tables for spectrum in read_table(hdu, header, options)]
