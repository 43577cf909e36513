"""Choose the reader for a FITS file, by what the file is and never by the caller's options."""

from specutils import Spectrum

from .options import NoSuchColumnError, NotASpectrumError, NothingHereError
from .raw import RawSpectrum
from .readers.archives import ARCHIVES
from .readers.fits import loaders
from .readers.fits.image import read_images
from .readers.fits.source import Source
from .readers.fits.table import read_tables
from .results import as_fits


def find_spectra(source: Source) -> list[RawSpectrum] | list[Spectrum]:
    """As a result of ours, by its archive's rules, by specutils' loader, or by the standard's."""
    hdus, options = source.hdus, source.options
    if options.hdu is not None:
        try:
            hdus[options.hdu]
        except (KeyError, IndexError):
            listed = ", ".join(f"{i} {hdu.name}".strip() for i, hdu in enumerate(hdus))
            raise ValueError(f"it has no HDU {options.hdu!r}; there are: {listed}.") from None
    if as_fits.is_result(hdus):
        return _general(source) if options.selects else as_fits.read_fits(hdus)
    for archive in ARCHIVES:
        if archive.recognise(hdus):
            return archive.read(source)
    failure = ""
    # A loader returns no parts of a file, so those that the caller names are fetched directly.
    for kind, label in [] if options.selects else loaders.claims(source):
        try:
            return loaders.load(source, kind, label)
        except ImportError as error:
            failure = f" specutils reads it as '{label}' if you install {error.name}."
        except Exception:  # a loader can fail in any way on an odd file
            failure = failure or f" It is not laid out as specutils' '{label}' loader expects."
    try:
        return _general(source)
    except NotASpectrumError as error:
        raise NotASpectrumError(f"{error}{failure}") from None


def _general(source: Source) -> list[RawSpectrum]:
    reasons: list[ValueError] = []
    for reader in (read_images, read_tables)[:: 1 if source.hdus[0].shape else -1]:
        try:
            return reader(source)
        except (NotASpectrumError, NoSuchColumnError) as reason:
            reasons.append(reason)
    raise next((r for r in reasons if not isinstance(r, NothingHereError)), reasons[-1])
