"""Open anything that an archive or a colleague hands over."""

import gzip
import io
import os
import warnings
from pathlib import Path
from typing import Any

import astropy.units as u
from astropy.io import fits
from astropy.table import Table
from astropy.wcs import FITSFixedWarning
from specutils import Spectrum, SpectrumList

from . import guard, result_ecsv
from .fits_file import read_hdus
from .options import MAX_BYTES, NotASpectrumError, Options, assume
from .tables import from_table
from .text import read_lines, read_text


def read(
    source: Any,
    *,
    hdu: int | str | None = None,
    axis_column: int | str | None = None,
    flux_column: int | str | None = None,
    error_column: int | str | None = None,
    mask_column: int | str | None = None,
    error_type: str | None = None,
    axis_unit: Any = None,
    flux_unit: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_bytes: float = MAX_BYTES,
) -> Spectrum | SpectrumList:
    r"""Read a FITS file or a text table, and warn of anything that had to be assumed.

    Parameters
    ----------
    source : path, `~astropy.io.fits.HDUList`, list of either, or MAST download manifest
        Files may be compressed with gzip.
    hdu : int or str, optional
        The one FITS extension to read.
    axis_column, flux_column, error_column, mask_column : int or str, optional
        A column, or for images an extension, by name or by number from zero. ``"none"``
        leaves out the error or the mask.
    error_type : {"sigma", "variance", "ivar", "relative"}, optional
        What the error column holds.
    axis_unit, flux_unit : str or `~astropy.units.Unit`, optional
        The units that the numbers are in; these replace any that the file states.
    decimal : {".", ","}, optional
        The decimal mark of a text table.
    encoding : str, optional
        That of a text table, if it is not UTF-8 or UTF-16.
    max_bytes : float
        A file that holds, or claims to hold, more than this is refused.

    Returns
    -------
    `~specutils.Spectrum`, or `~specutils.SpectrumList` for several arms, orders or files

    Raises
    ------
    ValueError
        If the file is damaged, too large, ambiguous or no spectrum. The message says which.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from specutils_akf import read
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "star.csv")
    ...     _ = path.write_text("wavelength (nm);flux (mJy)\n500,0;1,5\n500,1;1,4")
    ...     print(read(path).flux)
    [1.5 1.4] mJy
    """
    options = Options(
        hdu, axis_column, flux_column, error_column, mask_column, error_type, axis_unit, flux_unit,
        decimal, encoding, max_bytes,
    )  # fmt: skip
    return bundled(read_all(source, options))


def bundled(spectra: list[Spectrum]) -> Spectrum | SpectrumList:
    """One spectrum by itself, or several in a SpectrumList."""
    return spectra[0] if len(spectra) == 1 else SpectrumList(spectra)


def read_all(source: Any, options: Options) -> list[Spectrum]:
    """The spectra in ``source``; each assumption is warned of once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # Complaints about the spelling of headers change no number.
        for noise in (u.UnitsWarning, FITSFixedWarning, fits.verify.VerifyWarning):
            warnings.simplefilter("ignore", noise)
        spectra = _dispatch(source, options)
    for message, category in dict.fromkeys((str(w.message), w.category) for w in caught):
        warnings.warn(message, category, stacklevel=3)
    return spectra


def _dispatch(source: Any, options: Options) -> list[Spectrum]:
    if isinstance(source, str | os.PathLike):
        return _read_path(Path(source).expanduser(), options)
    if isinstance(source, fits.HDUList):
        return read_hdus(source, options)
    if isinstance(source, Table):
        return (
            _read_manifest(source, options)
            if "Local Path" in source.colnames
            else from_table(source, options)
        )
    if isinstance(source, list | tuple) and source:
        return [spectrum for item in source for spectrum in _dispatch(item, options)]
    raise TypeError(
        "read takes a path, an HDUList, a non-empty list of these, or a MAST download manifest; "
        f"got {source!r:.60}. An archive query that finds nothing returns None."
    )


def _read_path(path: Path, options: Options) -> list[Spectrum]:
    try:
        kind = guard.inspect(path, options.max_bytes)
        if kind == "fits":
            with guard.opened(path) as stream:
                # astropy seeks back and forth, which in a gzip stream starts again each time.
                seekable = (
                    io.BytesIO(stream.read()) if isinstance(stream, gzip.GzipFile) else stream
                )
                with fits.open(seekable, memmap=False, lazy_load_hdus=False) as hdus:
                    return read_hdus(hdus, options, path)
        lines = read_lines(path, options)
        return (
            result_ecsv.read_ecsv(lines)
            if result_ecsv.is_result(lines)
            else read_text(lines, options)
        )
    except NotASpectrumError as error:
        raise NotASpectrumError(f"{path}: {error}") from None
    except (ValueError, KeyError, TypeError, fits.VerifyError) as error:
        damaged = (
            "" if isinstance(error, ValueError) else "it is damaged or not as its format says: "
        )
        raise ValueError(f"{path}: {damaged}{error}") from error


def _read_manifest(manifest: Table, options: Options) -> list[Spectrum]:
    """The spectra among downloaded products, which also include previews and raw frames."""
    spectra: list[Spectrum] = []
    for row in manifest:
        path = Path(str(row["Local Path"]))
        if "Status" in manifest.colnames and row["Status"] == "ERROR":
            assume(f"{path} failed to download, and was left out")
            continue
        try:
            spectra += _read_path(path, options)
        except NotASpectrumError as error:
            assume(f"Left out {str(error).rstrip('.')}")
    if not spectra:
        raise NotASpectrumError("The manifest lists no spectrum; download products such as X1D.")
    return spectra
