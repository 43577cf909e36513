"""Write a result in the format that its name asks for."""

import os
import re
from pathlib import Path
from typing import Any

from specutils import SpectrumCollection

from ..adapters.kinds import members
from .options import warn_assumption
from .results.as_ecsv import write_ecsv
from .results.as_fits import write_fits
from .results.atomic import atomic

WRITERS = {".fits": write_fits, ".fit": write_fits, ".ecsv": write_ecsv}
# Both formats put the job's digest and the release within so many bytes of their start.
_START = 2880
_RELEASE = re.compile(rb"(?:AKFVERS = '|akf_version: '?)([\w.+!]+)")


def write(spectrum: Any, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Save spectra as the command line does, so that `read` returns all that they hold.

    The file takes its name only once it is whole. ``spectrum.write(path,
    format="specutils-akf")`` does the same.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, `~specutils.SpectrumList` or `~specutils.SpectrumCollection`
        Denoised or not. Several are read back as a list, and a collection too, with a warning.
    path : path
        Ending in ``.fits`` or ``.ecsv``.
    overwrite : bool
        Replace an existing file.

    Raises
    ------
    FileExistsError
        If there is a file at ``path``, and not ``overwrite``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from specutils_akf import akf_denoise, read, simulate, write
    >>> clean = akf_denoise(simulate.add_noise(simulate.star(), psnr=10, seed=1))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(clean, pathlib.Path(folder, "clean.fits"))
    ...     print(read(pathlib.Path(folder, "clean.fits")).meta["akf"]["method"])
    auto
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"write takes the spectrum and then a path; got {type(path).__name__}.")
    path = Path(path).expanduser()
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists; choose another name, or give overwrite=True.")
    write_job(spectrum, path, "", overwrite=overwrite)
    if isinstance(spectrum, SpectrumCollection):
        warn_assumption(
            "A SpectrumCollection is read back as a SpectrumList, which "
            "SpectrumCollection.from_spectra joins again"
        )


def write_job(container: Any, path: Path, job: str, *, overwrite: bool) -> None:
    """Write atomically. ``job`` is a digest by which `made_by` will know the file."""
    spectra = members(container)
    if path.suffix.lower() not in WRITERS:
        raise ValueError(f"{path} must end in .fits or .ecsv, which says how to write it.")
    if not spectra:
        raise ValueError("There is no spectrum to write: the list is empty.")
    with atomic(path, overwrite=overwrite) as stream:
        WRITERS[path.suffix.lower()](stream, spectra, job)


def made_by(path: Path, job: str) -> str | None:
    """The release that wrote ``path``, if that is the result of this job."""
    with path.open("rb") as stream:
        start = stream.read(_START)
    release = _RELEASE.search(start)
    return release[1].decode() if release and job.encode() in start else None
