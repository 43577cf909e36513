"""Small FITS files, built after each format's own description."""

import numpy as np
from astropy.io import fits
from helpers import noise

N = 50
PIXEL, FLUX = np.arange(N), 10 + noise(N)
WAVE = 4000 + 2.0 * PIXEL
ONES = np.ones(N)
LINEAR = {"CRVAL1": 4000, "CDELT1": 2, "CRPIX1": 1, "CUNIT1": "Angstrom", "BUNIT": "Jy"}
OGIP = {"HDUCLASS": "OGIP", "HDUCLAS1": "SPECTRUM", "EXPOSURE": 100.0}
SKY = {
    "CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 10, "CRVAL2": 20, "CRPIX1": 1,
    "CRPIX2": 2, "CDELT1": -1e-4, "CDELT2": 1e-4,
}  # fmt: skip


def image(data, cards=(), name=None):
    """A primary HDU, or with a name, even an empty one, an extension."""
    hdu = fits.PrimaryHDU(data) if name is None else fits.ImageHDU(data, name=name or None)
    hdu.header.update(dict(cards))
    return hdu


def vectors(columns, cards=(), name=None):
    made = [
        fits.Column(k, f"{N}D", unit, array=np.atleast_2d(v)) for k, (v, unit) in columns.items()
    ]
    return fits.BinTableHDU.from_columns(made, fits.Header(dict(cards)), name=name)


def table(columns, cards=(), name=None, units=()):
    """A row for each item of the columns, which may be arrays."""
    arrays = {k: np.asarray(v) for k, v in columns.items()}
    rows = np.rec.fromarrays(
        arrays.values(), [(k, v.dtype, v.shape[1:]) for k, v in arrays.items()]
    )
    hdu = fits.BinTableHDU(rows, name=name)
    for key, unit in dict(units).items():
        hdu.columns[key].unit = unit
    hdu.header.update(dict(cards))
    return hdu


def flags(bad, harmless=0):
    """``bad`` at pixel 20, and ``harmless`` at pixel 30."""
    return (bad * (PIXEL == 20) + harmless * (PIXEL == 30)).astype("i4")


def as_cube(values):
    return np.broadcast_to(values[:, None, None], (N, 2, 3)).copy()
