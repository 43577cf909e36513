"""Choose the reader for a FITS file: specutils' own for a mission it knows, else ours."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from astropy.io import fits, registry
from specutils import Spectrum, SpectrumCollection, SpectrumList

from ..contract.kinds import members
from . import result_fits
from .fits_image import read_images
from .fits_table import is_eso, read_tables
from .lamost import is_lamost, read_lamost
from .options import NotASpectrumError, Options, assume

# Formats that this package adds: how to know one, if it can be known, and how to read it.
READERS: dict[
    str,
    tuple[Callable[[fits.HDUList], bool] | None, Callable[[fits.HDUList, Options], list[Spectrum]]],
] = {
    "specutils-akf": (result_fits.is_result, lambda hdus, _: result_fits.read_fits(hdus)),
    "LAMOST": (is_lamost, read_lamost),
    "ESO phase 3": (is_eso, read_tables),
    "fits-table": (None, read_tables),
    "fits-image": (None, read_images),
}
# The first two of these loaders claim almost any file, and can misread one in silence: a
# logarithmic axis as metres, Angstroms as amperes, or errors in another column as none.
# The last takes any HDUList for a list of files.
PASSED_OVER = ("tabular-fits", "wcs1d-fits", "JWST x1d MIRI MRS")


def read_hdus(hdus: fits.HDUList, options: Options, path: Path | None = None) -> list[Spectrum]:
    """All the spectra in an open FITS file."""
    if options.hdu is not None:
        try:
            hdus[options.hdu]
        except (KeyError, IndexError):
            listed = ", ".join(f"{i} {hdu.name}".strip() for i, hdu in enumerate(hdus))
            raise ValueError(f"it has no HDU {options.hdu!r}; there are: {listed}.") from None
    for recognise, reader in READERS.values():
        if recognise and recognise(hdus):
            return reader(hdus, options)

    # specutils' loaders take none of the options, so any option is a request for ours.
    plain = replace(options, max_bytes=Options.max_bytes) == Options()
    for kind, name in _claims(hdus, path) if plain else ():
        try:
            # JWST's loaders open the file again for its ASDF part.
            return members(kind.read(str(path) if path and "JWST" in name else hdus, format=name))
        except Exception as error:  # a loader can fail in any way on an odd file
            assume(f"specutils' '{name}' loader failed ({error}), so other readers were tried")
    reasons = []
    readers = (read_images, read_tables) if hdus[0].shape else (read_tables, read_images)
    for reader in readers:
        try:
            return reader(hdus, options)
        except NotASpectrumError as reason:
            reasons.append(reason)
    raise next((r for r in reasons if not str(r).startswith("it has no ")), reasons[-1])


def _claims(hdus: fits.HDUList, path: Path | None) -> list[tuple[Any, str]]:
    """The specutils formats that recognise the file, those that return all of it first."""
    name = str(path or "")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = [
            (kind, label)
            for kind in (SpectrumCollection, SpectrumList)
            for label in registry.identify_format("read", kind, name, None, [hdus], {})
            if label not in PASSED_OVER
        ]
    return sorted(found, key=lambda claim: "multi" not in claim[1])
