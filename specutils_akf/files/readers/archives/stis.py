"""HST STIS x1d and sx1 files: FLUX and ERROR, with a row for each order.

The bad bits of DQ are those in the header's SDQFLAGS (STScI, "STIS Data Handbook", section 2.5).
"""

from astropy.io import fits

from ...assembly.units import FLAM
from ...raw import RawSpectrum, card
from ..fits.source import Source, has_columns
from ..fits.table import read_tables
from .base import Archive

# Where SDQFLAGS is absent: every flag but that of a small blemish.
SERIOUS = 31743


def _recognise(hdus: fits.HDUList) -> bool:
    is_stis = card(hdus[0].header, "INSTRUME") == "STIS"
    return is_stis and len(hdus) > 1 and has_columns(hdus[1], "WAVELENGTH", "FLUX", "SPORDER")


def _find(source: Source) -> list[RawSpectrum]:
    spectra = []
    for hdu in source.chosen([h for h in source.hdus if has_columns(h, "WAVELENGTH", "FLUX")]):
        orders = read_tables(source, [hdu], {"flux": "FLUX", "error": "ERROR", "mask": "DQ"})
        used = hdu.data[hdu.data["WAVELENGTH"].any(axis=-1)]
        scalars = {name.lower(): used[name] for name in used.names if used[name].ndim == 1}
        for row, found in enumerate(orders):
            found.bad_bits = hdu.header.get("SDQFLAGS", SERIOUS)
            applied = found.bad_bits if source.options.bad_bits is None else source.options.bad_bits
            found.meta |= {name: values.tolist()[row] for name, values in scalars.items()}
            found.meta |= {"ext": source.hdus.index(hdu), "header_sci": hdu.header}
            found.meta["sdqflags_applied"] = applied
        spectra += orders
    return spectra


ARCHIVE = Archive("HST STIS", _recognise, _find, "Angstrom", FLAM, "sigma")
